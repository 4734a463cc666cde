"""Logs the changes on the doctor's wires, as a small logic analyser would."""

from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..logic import registered
from .config import DoctorConfig
from .memory import block_ram
from .protocol import MAX_EVENTS, TIME_BITS, event_layout

__all__: list[str] = []


class PinSampler(wiring.Component):
    """Logs the wires' levels when a recording starts, and again whenever a watched wire changes.

    Only changes take memory, so a long wait for a chain's far end costs none. Once the memory is
    full, further changes are dropped.

    Members
    -------
    levels : In(len(config.wires))
        The wires, already synchronised.
    watched : In(len(config.wires))
        The mask of the wires whose changes are logged.
    start : In(1)
        A pulse empties the log, and makes the next tick time 0.
    recording : In(1)
        Must be high from the tick after `start` for as long as changes are to be logged.
    event : Out(event_layout)
        The oldest event that has not been taken.
    empty : Out(1)
        All events have been taken.
    take : In(1)
        A pulse moves on to the next event. `event` and `empty` follow within two ticks.
    """

    def __init__(self, config: DoctorConfig) -> None:
        self._layout = event_layout(config)
        super().__init__(
            {
                "levels": In(len(config.wires)),
                "watched": In(len(config.wires)),
                "start": In(1),
                "recording": In(1),
                "event": Out(self._layout),
                "empty": Out(1),
                "take": In(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        writer, address, oldest = block_ram(m, self._layout, MAX_EVENTS)

        time = Signal(TIME_BITS, reset_less=True)
        logged = Signal(range(MAX_EVENTS + 1))  # its top bit means that the memory is full
        taken = Signal.like(logged)
        previous = registered(m, self.levels)
        due = registered(m, ((self.levels ^ previous) & self.watched).any() | self.start)
        m.d.comb += [
            writer.addr.eq(logged),
            writer.data.time.eq(time),
            writer.data.levels.eq(previous),
            writer.en.eq(due & self.recording & ~logged[-1]),
            address.eq(taken),
            self.event.eq(oldest),
        ]
        m.d.sync += [time.eq(time + 1), self.empty.eq(taken == logged)]
        with m.If(writer.en):
            m.d.sync += logged.eq(logged + 1)
        with m.If(self.take):
            m.d.sync += taken.eq(taken + 1)
        with m.If(self.start):
            m.d.sync += [time.eq(0), logged.eq(0), taken.eq(0)]
        return m
