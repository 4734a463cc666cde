"""An SPI flash at its pins, as a W25Q128 is after an iCE40 has configured itself from it."""

import math

import numpy as np

from ...gateware.errors import RunError
from ..arrays import Bools, Words
from ..engine.machine import Machine, Response

__all__: list[str] = []

WAKE, SLEEP, READ = 0xAB, 0xB9, 0x03
WAKE_US = 3  # from the end of WAKE until a command is understood
DESELECT_NS = 50
_READ_CLOCKS = 32  # the command and its address


class Flash:
    """Starts in deep power-down, in which it ignores all but 0xAB. It reads with 0x03, in mode 0.

    An engine takes its inputs for many ticks at once. So the flash expects a read to go on at the
    pace of its last clock, and checks afterwards that it did. Whatever a real flash would not
    take, or this model cannot follow, raises `RunError`.

    Attributes
    ----------
    content: from address 0; the rest is blank. It may be changed at any time.
    asleep: in deep power-down.
    reads: how many have been answered.
    """

    def __init__(self, content: bytes, sys_hz: float) -> None:
        self.content = bytearray(content)
        self.asleep = True
        self.reads = 0
        self._wake_ticks = math.ceil(WAKE_US * sys_hz / 1e6)
        self._deselect_ticks = math.ceil(DESELECT_NS * sys_hz / 1e9)
        self._now = self._awake_at = self._free_at = self._fell_at = 0
        self._clk = self._copi = False
        self._heard: list[bool] | None = None  # since CS/ fell; None while it is high
        self._listening = False
        self._reading: tuple[int, int, int] | None = None  # address, first fall, period

    @property
    def selected(self) -> bool:
        return self._heard is not None

    def drive(self, ticks: int) -> Bools:
        """The data output for as many of the next ticks as can be foreseen; high when it floats.

        It is only good for the ticks up to a change of CS/.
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
        # The output takes a while to settle, and is wrong in the tick of a fall.
        return np.asarray(levels ^ (phase == 0))

    def observe(self, selected: Bools, clk: Bools, copi: Bools) -> None:
        """Take the pins of some ticks. CS/ may change only in the last of them."""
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
            raise RunError("the flash was selected with its clock high, or too soon again")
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
    """A `Machine` with a flash on some of its pins. Its `light` is not reported.

    Parameters
    ----------
    first_output: the bit of the pin CS/. Its inverse, the clock and the data to the flash follow.
    cipo_input: the bit for the data from the flash.
    """

    def __init__(
        self, machine: Machine, flash: Flash, *, first_output: int, cipo_input: int
    ) -> None:
        self._machine, self._flash, self._cipo = machine, flash, np.uint64(cipo_input)
        self._high, self._low, self._clk, self._copi = (1 << first_output + n for n in range(4))

    def run(self, inputs: Words, stop: int = 0) -> Response:
        flash, parts = self._flash, [np.zeros(0, np.uint64)]
        inputs = inputs & ~(np.uint64(1) << self._cipo)
        while len(inputs):
            cipo = flash.drive(len(inputs)).astype(np.uint64) << self._cipo
            change = self._high if flash.selected else self._low
            outputs = self._machine.run(inputs[: len(cipo)] | cipo, stop | change).outputs
            flash.observe(
                *(outputs & np.uint64(b) != 0 for b in (self._low, self._clk, self._copi))
            )
            parts.append(outputs)
            inputs = inputs[len(outputs) :]
            if int(outputs[-1]) & stop:
                break
        return Response(np.concatenate(parts), np.zeros(0, np.int64), np.zeros((0, 0), np.uint8))
