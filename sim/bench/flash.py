"""A model of the board's SPI flash, a W25Q128, at its pins.

An engine takes its inputs for many ticks at once, but the flash's output depends on the clock that
the controller is about to send. So the model predicts: once a read has begun, it assumes that the
clock goes on at the pace of its last period, and supplies the data bits at that pace. Afterwards it
checks that the clock really did so.
"""

import math

import numpy as np

from ...gateware.errors import RunError
from ..arrays import Bools, Words
from ..engine.machine import Machine, Response

__all__: list[str] = []

WAKE, SLEEP, READ = 0xAB, 0xB9, 0x03
# The W25Q128 needs these times after WAKE, and with CS/ high between two commands.
WAKE_US = 3
DESELECT_NS = 50
_READ_CLOCKS = 32  # A read begins with a command byte and three address bytes.


class Flash:
    """The flash as an iCE40 leaves it after configuration: in deep power-down.

    In that state it ignores every command but WAKE. Once awake, it answers READ in SPI mode 0.
    Whatever a real flash would not take, or this model cannot follow, raises `RunError`.

    Attributes
    ----------
    content
        The bytes from address 0 on, which may be changed at any time. The rest reads as 0xFF.
    asleep
        Whether the flash is in deep power-down.
    reads
        How many read commands have been answered.
    """

    def __init__(self, content: bytes, sys_hz: float) -> None:
        self.content = bytearray(content)
        self.asleep = True
        self.reads = 0
        self._wake_ticks = math.ceil(WAKE_US * sys_hz / 1e6)
        self._deselect_ticks = math.ceil(DESELECT_NS * sys_hz / 1e9)
        self._now = self._awake_at = self._free_at = self._fell_at = 0
        self._clk = self._copi = False
        # These are the bits received since CS/ fell, or None while CS/ is high.
        self._heard: list[bool] | None = None
        self._listening = False
        # A read under way has an address, the tick of its first data bit, and a clock period.
        self._reading: tuple[int, int, int] | None = None

    @property
    def selected(self) -> bool:
        return self._heard is not None

    def drive(self, ticks: int) -> Bools:
        """Predict the flash's data output for up to `ticks` ticks. A floating output reads high.

        While a command is arriving, the result ends before a read could begin. In any case it holds
        only until the chip select CS/ changes.
        """
        if self._reading is None:
            if self._heard is not None:
                ticks = min(ticks, max(_READ_CLOCKS - len(self._heard), 1))
            return np.ones(ticks, np.bool_)
        address, first_fall, period = self._reading
        bit, phase = np.divmod(np.arange(ticks) + self._now - first_fall, period)
        start, count = address + int(bit[0]) // 8, int(bit[-1]) // 8 - int(bit[0]) // 8 + 1
        data = self.content[start : start + count].ljust(count, b"\xff")
        levels = np.unpackbits(np.frombuffer(data, np.uint8))[bit - bit[0] // 8 * 8] != 0
        # A real output needs time to settle, so the model's is wrong in the tick when CLK falls.
        return np.asarray(levels ^ (phase == 0))

    def observe(self, selected: Bools, clk: Bools, copi: Bools) -> None:
        """Take what the controller drove in some ticks. CS/ may change only in the last one."""
        steady = len(selected) - (bool(selected[-1]) != self.selected)
        if self._reading is not None:
            self._check_pace(clk[:steady])
        elif self._heard is not None:
            for tick in range(steady):
                self._listen(self._heard, self._now + tick, bool(clk[tick]), bool(copi[tick]))
        self._now += len(selected)
        self._clk, self._copi = bool(clk[-1]), bool(copi[-1])
        if steady < len(selected):
            self._deselect() if self.selected else self._select()

    def _select(self) -> None:
        if self._clk or self._now < self._free_at:
            raise RunError(
                "the flash was selected with its clock high, or too soon after a command"
            )
        self._heard, self._listening = [], not self.asleep and self._now > self._awake_at

    def _deselect(self) -> None:
        heard = self._heard or []
        command = _number(heard[:8]) if len(heard) >= 8 else None
        if command == WAKE and self.asleep:
            self.asleep, self._awake_at = False, self._now + self._wake_ticks
        elif command == SLEEP and self._listening:
            self.asleep = True
        elif command not in (None, WAKE, READ) and self._listening:
            raise RunError(f"the flash was sent the command {command:#04x}")
        self._heard = self._reading = None
        self._free_at = self._now + self._deselect_ticks

    def _listen(self, heard: list[bool], now: int, clk: bool, copi: bool) -> None:
        if clk and not self._clk:
            if copi != self._copi:
                raise RunError("the flash's input changed as its clock rose")
            heard.append(copi)
        elif self._clk and not clk:
            if self._listening and len(heard) == _READ_CLOCKS and _number(heard[:8]) == READ:
                self._reading = _number(heard[8:]), now, now - self._fell_at
                self.reads += 1
            self._fell_at = now
        self._clk, self._copi = clk, copi

    def _check_pace(self, clk: Bools) -> None:
        assert self._reading is not None
        _, first_fall, period = self._reading
        falls = np.concatenate([[self._clk], clk])[:-1] & ~clk
        if (falls != ((np.arange(len(clk)) + self._now - first_fall) % period == 0)).any():
            raise RunError("the model of the flash needs a steady clock during a read")


def _number(bits: list[bool]) -> int:
    return sum(bit << place for place, bit in enumerate(reversed(bits)))


class FlashMachine:
    """Wraps a `Machine`, and connects a `Flash` to some of its bits. It reports no `light`.

    Parameters
    ----------
    first_output
        The output bit that carries CS/. The next three are its inverse, the clock, and the data
        to the flash.
    cipo_input
        The input bit that takes the data from the flash.
    """

    def __init__(
        self, machine: Machine, flash: Flash, *, first_output: int, cipo_input: int
    ) -> None:
        self._machine, self._flash, self._cipo = machine, flash, np.uint64(cipo_input)
        self._cs_n, self._cs, self._clk, self._copi = (1 << first_output + n for n in range(4))

    def run(self, inputs: Words, stop: int = 0) -> Response:
        flash, parts = self._flash, [np.zeros(0, np.uint64)]
        inputs = inputs & ~(np.uint64(1) << self._cipo)
        while len(inputs):
            cipo = flash.drive(len(inputs)).astype(np.uint64) << self._cipo
            # The prediction holds only until the chip select changes, so the run stops there.
            change = self._cs_n if flash.selected else self._cs
            outputs = self._machine.run(inputs[: len(cipo)] | cipo, stop | change).outputs
            masks = self._cs, self._clk, self._copi
            flash.observe(*(outputs & np.uint64(mask) != 0 for mask in masks))
            parts.append(outputs)
            inputs = inputs[len(outputs) :]
            if int(outputs[-1]) & stop:
                break
        return Response(np.concatenate(parts), np.zeros(0, np.int64), np.zeros((0, 0), np.uint8))
