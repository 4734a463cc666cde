"""The real controller and the real chip cores on a bench, joined only by their pins."""

import hashlib
import math
from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import ArrayLike

from ...gateware.config import ControllerConfig
from ...gateware.errors import InputError, RunError, require_number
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

_CHUNK_TICKS = {"verilator": 1 << 17, "amaranth": 1 << 12}
_FEEDBACK_TICKS = 1 << 12  # FBO reaches the controller at the end of a chunk
_REPLY_BITS = protocol.MAX_REPLY_BYTES * (UART_BITS + 3)  # with stop bits, and time to spare
_VERDICT_TICKS = 64  # from the end of a packet to its `activity` pulse, at most
_PATIENCE_CYCLES = 16


class Bench:
    """A controller with its chips, from power-on. Time passes only in the methods that run.

    `send`, `drive` and `press` queue behind what that line already has to do, and take no time.

    Parameters
    ----------
    engine: an `Engine` or its name.
    detail: also measure dark stretches and count pulses.
    check: check the pins against the datasheet's timing.
    flash: the content of the SPI flash from address 0, for a controller with a stored show.
    on_trace: called with each chunk of the pins, `rx` and `tx`.

    Attributes
    ----------
    now: ticks of the system clock since power-on.
    counts: how often each of the controller's `cycle`, `swapped`, `activity` and `error` pulsed.
    last: the tick of the latest of each.
    checker: the `TimingChecker`.
    flash: the model of the SPI flash. Its `content` may be changed.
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
        self._outputs = np.zeros(1, np.uint64)  # of the last tick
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
        """How long after a packet's last byte its reply is sure to be complete."""
        return self._bit_ticks(2 * _REPLY_BITS)  # it may have to wait for the one before it

    @property
    def queued_ticks(self) -> int:
        """How long it takes until every line has done what is queued."""
        return max(0, *(line.busy_until - self.now for line in self._lines.values()))

    @property
    def answered(self) -> bool:
        """Whether all bytes have been sent, and no reply is under way or still to come."""
        last_move = max(self._lines["rx"].busy_until, self._last_rise_of_tx)
        return self.now - last_move > _VERDICT_TICKS + self._bit_ticks(3 * UART_BITS)

    def send(self, data: bytes, baud: float | None = None) -> None:
        """Queue bytes on `rx`, back to back, at the configured baud rate or another."""
        baud = self.config.baud if baud is None else baud
        require_number("baud", baud, 1, self.plan.sys_hz)
        self._lines["rx"].queue_bytes(self.now, data, self.plan.sys_hz / baud)

    def drive(self, line: str, waveform: Iterable[tuple[int, float]]) -> None:
        """Queue `(level, ticks)` pairs on rx, button, dmx or vsync. The last level stays."""
        if line not in self._lines:
            raise InputError(f"this controller has no {line!r}, only {', '.join(self._lines)}")
        self._lines[line].queue_steps(self.now, waveform)

    def press(self, ticks: int = 16) -> None:
        """Queue a press of the button."""
        self.drive("button", [(1, ticks), (0, 1)])

    def run(self, ticks: int, until: str | None = None) -> bool:
        """Run for some ticks. Returns True as soon as the event `until` has pulsed."""
        if until is not None and until not in EVENTS:
            raise InputError(f"the events are {', '.join(EVENTS)}, not {until!r}")
        end, stop = self.now + ticks, self._bits[until] if until else 0
        while self.now < end:
            outputs = self._machine.run(
                self._inputs(min(end - self.now, self._chunk)), stop
            ).outputs
            self._observe(outputs)
            if int(outputs[-1]) & stop:
                return True
        return False

    def run_until(self, event: str) -> None:
        """Run until an event has pulsed. Raises `RunError` if it is long overdue."""
        ticks = self.queued_ticks + self.reply_ticks + _PATIENCE_CYCLES * self.plan.cycle_ticks
        if not self.run(ticks, event):
            raise RunError(f"the controller gave no {event!r} pulse in {ticks} clock cycles")

    def drain(self) -> None:
        """Run until all that is queued has been sent and answered."""
        self.run(self.queued_ticks + self._bit_ticks(_REPLY_BITS))
        if not self.answered:
            self.run(self._bit_ticks(_REPLY_BITS))

    def read(self) -> bytes:
        """Take the bytes that have come out of `tx`."""
        data = bytes(self._received)
        self._received.clear()
        return data

    def replies(self) -> list[Status]:
        """Take the whole replies that have come out of `tx`."""
        *whole, self._received = self._received.split(protocol.DELIMITER)
        records = map(bytes, whole)
        statuses = [codec.parse_reply(r) for r in records if not codec.parse_details(r)]
        if None in statuses:
            raise RunError("the controller sent a damaged reply")
        return [status for status in statuses if status]

    def show(self, levels: ArrayLike, prescaler: int = 0) -> None:
        """Send a frame as a PC would, and run until its first cycle begins.

        `prescaler` is an SCT2007's PS for this frame. `Measurement.levels` counts in the plan's.
        """
        self._tag += 1
        details = self.config.details
        packet = codec.best_packet(self.plan.chain, details, levels, self._tag, prescaler)
        if self.counts["activity"]:
            self.send(bytes(details.gap))  # an earlier frame may still be waiting for its cycle
        self.send(packet.rstrip(protocol.DELIMITER))
        self.run(self._lines["rx"].busy_until - self.now)
        self.send(protocol.DELIMITER)
        # No longer, or the pulse could be that of a frame from the board's own source.
        if not self.run(self._lines["rx"].busy_until - self.now + _VERDICT_TICKS, "activity"):
            raise RunError("the controller did not accept a good frame")
        self.run_until("swapped")

    def cut(self) -> Light:
        """The light since the last cut or measurement, or else since power-on."""
        return self._replay.cut()

    def measure(self) -> Measurement:
        """Let the newest frame settle, run two cycles, and report the second.

        The controller's `cycle` pulses give the period, and the pins must bear it out.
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
        words = np.zeros(count, np.uint8)
        for bit, name in enumerate(IDLE):
            if name in self._lines:
                words |= self._lines[name].levels(self.now, count).view(np.uint8) << bit
            elif self._replay.fbo if name == "fbo" else IDLE[name]:
                words |= 1 << bit
        return words.astype(np.uint64)

    def _observe(self, outputs: Words) -> None:
        pins = record(self._pins, outputs, self.now, self.plan.sys_hz)
        self._replay.feed(pins)
        if self._check:
            self.checker.feed(pins)
        if self._on_trace:
            self._on_trace(record([*self._pins, "rx", "tx"], outputs, self.now, self.plan.sys_hz))
        if self._digest:
            self._digest.update((outputs & np.uint64(self._bits["rx"] - 1)).tobytes())
        self._received += self._listener.feed(outputs & np.uint64(self._bits["tx"]) != 0)
        rises = outputs & ~np.concatenate([self._outputs, outputs[:-1]])
        self._outputs = outputs[-1:]
        if len(tx := np.flatnonzero(rises & np.uint64(self._bits["tx"]))):
            self._last_rise_of_tx = self.now + int(tx[-1])
        for name in EVENTS:
            pulses = np.flatnonzero(rises & np.uint64(self._bits[name]))
            if len(pulses):
                self.counts[name] += len(pulses)
                self.last[name] = self.now + int(pulses[-1])
        self.now += len(outputs)
