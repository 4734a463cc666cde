"""Runs a controller together with its chips, and plays the part of the PC.

A *tick* is one cycle of the controller's system clock. The controller runs for a chunk of many
ticks at a time. The pins that it drove in that chunk then go into the chip cores and the timing
checker. Simulating the two sides apart is much faster than together. It is exact too, except for
the one signal that leads back to the controller: the SCT2518's feedback output FBO arrives up to a
chunk late.
"""

import hashlib
import math
from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import ArrayLike

from ...gateware.config import ControllerConfig
from ...gateware.errors import InputError, RunError, require_instance, require_number
from ...gateware.link import codec, protocol
from ...gateware.link.protocol import Status
from ..arrays import Words
from ..engine import Engine
from ..light import Light
from ..replay import Replay
from ..timing import TimingChecker
from ..trace import Trace
from .design import EVENTS, IDLE, ControllerDesign, output_names
from .flash import Flash, FlashMachine
from .lines import UART_BITS, Line, Listener, record
from .measurement import Measurement

__all__: list[str] = []

# A chunk takes each engine a second or less, which bounds both the memory and the overhead.
_CHUNK_TICKS = {"verilator": 1 << 17, "amaranth": 1 << 12}
# FBO reaches the controller only at the end of a chunk, so chunks are short where it is wired.
_FEEDBACK_TICKS = 1 << 12
# The longest reply lasts this many bit times, allowing three idle bits after each byte.
_REPLY_BITS = protocol.MAX_REPLY_BYTES * (UART_BITS + 3)
# The link's pipeline is far shorter than this, so a good packet's `activity` pulse comes sooner.
_VERDICT_TICKS = 64
# An event is overdue after this many refresh cycles. A frame needs two or three to be shown.
_PATIENCE_CYCLES = 16


class Bench:
    """A simulated controller with its chips, for a test that plays the part of the PC.

    The bench starts at power-on. `send`, `drive` and `press` only queue levels on an input line,
    behind whatever that line still has to do. Time passes in `run`, `run_until`, `drain`, `show`
    and `measure`.

    An *event* is a pulse on one of four outputs of the controller: "cycle" when a refresh cycle
    begins, "swapped" when that cycle shows a new frame, "activity" for a good packet, and "error"
    for a fault on an input line.

    Parameters
    ----------
    config
        The controller to simulate. Its plan names the chips.
    engine
        The simulator to use, as an `Engine` or its name. By default it is the fastest installed.
    detail
        Whether to measure each LED's longest dark stretch and count its pulses too.
    check
        Whether to check the pins against the datasheet's timing.
    on_trace
        A function that is called with each successive `Trace` of the chips' pins, `rx` and `tx`.
    flash
        The content of the SPI flash from address 0, for a controller with a stored show.

    Attributes
    ----------
    now
        The ticks of the system clock since power-on.
    counts
        How often each event has happened, by its name.
    last
        The tick at which each event last happened, or -1.
    checker
        The `TimingChecker`, which holds the violations found so far.
    flash
        The model of the SPI flash. A test may change its `content` at any time.

    Examples
    --------
    >>> from ledchain.gateware import DATASHEETS, Chain, ControllerConfig, make_plan
    >>> chain = Chain(chip=DATASHEETS["sct2168"], chips=1, depth=2, refresh_hz=50_000)
    >>> bench = Bench(ControllerConfig(plan=make_plan(chain, 12e6)), engine="amaranth")
    >>> bench.show([[0, 1, 2, 3, 3, 2, 1, 0]])
    >>> bench.measure().levels.tolist()
    [[0, 1, 2, 3, 3, 2, 1, 0]]
    """

    def __init__(
        self,
        config: ControllerConfig,
        *,
        engine: Engine | str | None = None,
        detail: bool = False,
        check: bool = True,
        on_trace: Callable[[Trace], None] | None = None,
        flash: bytes = b"",
    ) -> None:
        require_instance("config", config, ControllerConfig)
        self.config, self.plan = config, config.plan
        chain, sys_hz = self.plan.chain, self.plan.sys_hz
        self.engine = Engine.of(engine)
        names = output_names(config)
        self._machine = self.engine.load(lambda: ControllerDesign(config))()
        self.flash = Flash(flash, sys_hz)
        if "flash_cs_n" in names:
            self._machine = FlashMachine(
                self._machine,
                self.flash,
                first_output=names.index("flash_cs_n"),
                cipo_input=len(IDLE),
            )
        self._replay = Replay(chain, engine=self.engine, detail=detail, tick_hz=sys_hz)
        self.checker, self._check, self._on_trace = TimingChecker(chain), check, on_trace

        self._pins = names[: names.index("rx")]
        self._bits = {name: 1 << n for n, name in enumerate(names)}
        self._last_outputs = np.zeros(1, np.uint64)
        wired = {"rx", "button"} | ({"dmx"} if config.dmx else set()) | set(chain.inputs)
        self._lines = {name: Line(IDLE[name]) for name in IDLE if name in wired - {"fbo"}}
        self._chunk = _FEEDBACK_TICKS if "fbo" in wired else _CHUNK_TICKS[self.engine.name]
        self._listener = Listener(sys_hz / config.baud)
        self._received = bytearray()
        self._digest: hashlib.blake2b | None = None
        self._tag = self._last_rise_of_tx = 0
        self.now = 0
        self.counts = dict.fromkeys(EVENTS, 0)
        self.last = dict.fromkeys(EVENTS, -1)

    @property
    def reply_ticks(self) -> int:
        """The ticks after a packet's last byte within which its reply is sure to be complete."""
        return self._bit_ticks(2 * _REPLY_BITS)  # A reply may have to wait for the one before.

    @property
    def queued_ticks(self) -> int:
        """The ticks until every input line has played what is queued on it."""
        return max(0, *(line.busy_until - self.now for line in self._lines.values()))

    @property
    def answered(self) -> bool:
        """Whether all bytes have been sent, and no reply is under way or still to come."""
        last_move = max(self._lines["rx"].busy_until, self._last_rise_of_tx)
        return self.now - last_move > _VERDICT_TICKS + self._bit_ticks(3 * UART_BITS)

    def send(self, data: bytes, baud: float | None = None) -> None:
        """Queue bytes on the serial line `rx`, back to back.

        Parameters
        ----------
        data
            The bytes, exactly as they go on the wire.
        baud
            The sender's rate in bits per second. By default it is the controller's.
        """
        baud = self.config.baud if baud is None else baud
        require_number("baud", baud, 1, self.plan.sys_hz)
        self._lines["rx"].queue_bytes(self.now, data, self.plan.sys_hz / baud)

    def drive(self, line: str, waveform: Iterable[tuple[int, float]]) -> None:
        """Queue a waveform on an input line. The line then stays at the waveform's last level.

        Parameters
        ----------
        line
            "rx", "button", or, where the controller has them, "dmx" or "vsync".
        waveform
            Pairs of a level, 0 or 1, and how many ticks it lasts. Fractions of a tick add up.
        """
        if line not in self._lines:
            raise InputError(f"this controller has no {line!r}, only {', '.join(self._lines)}")
        self._lines[line].queue_steps(self.now, waveform)

    def press(self, ticks: int = 16) -> None:
        """Queue a press of the button.

        Parameters
        ----------
        ticks
            How long the button is held down.
        """
        self.drive("button", [(1, ticks), (0, 1)])

    def run(self, ticks: int, until: str | None = None) -> bool:
        """Let time pass, and return whether the event `until` ended the run.

        Parameters
        ----------
        ticks
            How long to run at most.
        until
            The name of an event at which to stop early.
        """
        if until is not None and until not in EVENTS:
            raise InputError(f"the events are {', '.join(EVENTS)}, not {until!r}")
        end, stop = self.now + ticks, self._bits[until] if until else 0
        while self.now < end:
            inputs = self._inputs(min(end - self.now, self._chunk))
            outputs = self._machine.run(inputs, stop).outputs
            self._observe(outputs)
            if int(outputs[-1]) & stop:
                return True
        return False

    def run_until(self, event: str) -> None:
        """Run until an event happens, and raise `RunError` if it is long overdue.

        Parameters
        ----------
        event
            "cycle", "swapped", "activity" or "error".
        """
        ticks = self.queued_ticks + self.reply_ticks + _PATIENCE_CYCLES * self.plan.cycle_ticks
        if not self.run(ticks, event):
            raise RunError(f"the controller gave no {event!r} pulse in {ticks} clock cycles")

    def drain(self) -> None:
        """Run until all that is queued has been sent and answered."""
        self.run(self.queued_ticks + self._bit_ticks(_REPLY_BITS))
        if not self.answered:
            self.run(self._bit_ticks(_REPLY_BITS))

    def read(self) -> bytes:
        """Return the bytes that the controller has sent on `tx` and that were not yet taken."""
        data = bytes(self._received)
        self._received.clear()
        return data

    def replies(self) -> list[Status]:
        """Like `read`, but return each complete reply as a parsed `Status`."""
        *whole, self._received = self._received.split(protocol.DELIMITER)
        records = map(bytes, whole)
        statuses = [codec.parse_reply(r) for r in records if not codec.parse_details(r)]
        if None in statuses:
            raise RunError("the controller sent a damaged reply")
        return [status for status in statuses if status]

    def show(self, levels: ArrayLike, prescaler: int = 0) -> None:
        """Send a frame as a PC would, and run until the first refresh cycle that shows it begins.

        Parameters
        ----------
        levels
            One whole number for each LED, in an array of shape `(lanes, leds)`.
        prescaler
            The SCT2007's PS for this frame, or 0 for the plan's. `Measurement.levels` always
            assumes the plan's, so a smaller PS shows there as lower levels.
        """
        self._tag += 1
        details = self.config.details
        packet = codec.best_packet(self.plan.chain, details, levels, self._tag, prescaler)
        if self.counts["activity"]:
            self.send(bytes(details.gap))  # An earlier frame may still occupy the free buffer.
        self.send(packet.rstrip(protocol.DELIMITER))
        self.run(self._lines["rx"].busy_until - self.now)
        self.send(protocol.DELIMITER)
        # A longer wait could mistake a frame from DMX512 or a stored show for this one.
        if not self.run(self._lines["rx"].busy_until - self.now + _VERDICT_TICKS, "activity"):
            raise RunError("the controller did not accept a good frame")
        self.run_until("swapped")

    def cut(self) -> Light:
        """Return the light since the last call of `cut` or `measure`, or since power-on."""
        return self._replay.cut()

    def measure(self) -> Measurement:
        """Let the newest frame settle, run two refresh cycles, and report the second.

        The length of a cycle is the time between two "cycle" events. To confirm it, the pins of
        both cycles are hashed, and `Measurement.repeats` tells whether they were the same.
        """
        self.run(self.plan.ready_ticks - self.now)
        if not self.counts["cycle"]:
            self.run_until("cycle")
        self.run(self.last["cycle"] + self.plan.settle_ticks - self.now)
        start, pulse = self.now, self.last["cycle"]
        self._digest = first = hashlib.blake2b()
        self.run_until("cycle")
        period = self.last["cycle"] - pulse
        self.run(start + period - self.now)
        self.cut()
        self._digest = second = hashlib.blake2b()
        self.run(period)
        self._digest = None
        return Measurement(
            plan=self.plan,
            light=self.cut(),
            repeats=first.digest() == second.digest(),
            violations=self.checker.violations,
            engine=self.engine.name,
        )

    def _bit_ticks(self, bits: int) -> int:
        return math.ceil(bits * self.plan.sys_hz / self.config.baud)

    def _inputs(self, count: int) -> Words:
        """Return the controller's input words for the next `count` ticks."""
        words = np.zeros(count, np.uint8)
        for bit, name in enumerate(IDLE):
            if name in self._lines:
                words |= self._lines[name].levels(self.now, count).view(np.uint8) << bit
            elif IDLE[name] or (name == "fbo" and self._replay.fbo):
                words |= 1 << bit
        return words.astype(np.uint64)

    def _observe(self, outputs: Words) -> None:
        """Pass one chunk of output words to the chips, the checker and the UART; count events."""
        pins = record(self._pins, outputs, self.now, self.plan.sys_hz)
        self._replay.feed(pins)
        if self._check:
            self.checker.feed(pins)
        if self._on_trace:
            self._on_trace(record([*self._pins, "rx", "tx"], outputs, self.now, self.plan.sys_hz))
        if self._digest:
            # The chips' pins are all the bits below `rx`.
            self._digest.update((outputs & np.uint64(self._bits["rx"] - 1)).tobytes())
        self._received += self._listener.feed(outputs & np.uint64(self._bits["tx"]) != 0)
        rises = outputs & ~np.concatenate([self._last_outputs, outputs[:-1]])
        self._last_outputs = outputs[-1:]
        if len(tx := np.flatnonzero(rises & np.uint64(self._bits["tx"]))):
            self._last_rise_of_tx = self.now + int(tx[-1])
        for name in EVENTS:
            pulses = np.flatnonzero(rises & np.uint64(self._bits[name]))
            if len(pulses):
                self.counts[name] += len(pulses)
                self.last[name] = self.now + int(pulses[-1])
        self.now += len(outputs)
