"""Plays a pattern from memory onto the doctor's outputs."""

from amaranth import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .config import DoctorConfig
from .memory import block_ram
from .protocol import MAX_ENTRIES, entry_layout, settings_layout

__all__: list[str] = []


class PatternPlayer(wiring.Component):
    """Plays entries one after another, with no gap between them.

    An entry stands for a run of equal bits, so a few entries can clock a chain of any length. With
    phases of one and two ticks, these three entries give::

        entry   data high, 1 period, clocked | data low, 2 periods, clocked | 1 period
        clock   _~~                          | _~~_~~                       | ___
        data    ~~~                          | ______                       | ___

    A pattern may have one loop. After the entry that is marked `loop_end`, the player goes back to
    `settings.loop_start` until `settings.repeats` has run out.

    Members
    -------
    entry : In(entry_layout)
        The entry that `write` stores.
    write : In(1)
        Appends `entry` to the pattern.
    clear : In(1)
        Makes the next `write` begin a new pattern.
    settings : In(settings_layout)
        They must not change while `playing` is high.
    start : In(1)
        A pulse plays the pattern. Its first levels appear three ticks later.
    playing : Out(1)
        High from the tick after `start` until the last entry has ended.
    levels : Out(len(config.outputs))
        The outputs' levels. They are `config.rest` until the first pattern.
    """

    def __init__(self, config: DoctorConfig) -> None:
        self._layout = entry_layout(config)
        super().__init__(
            {
                "entry": In(self._layout),
                "write": In(1),
                "clear": In(1),
                "settings": In(settings_layout(config)),
                "start": In(1),
                "playing": Out(1),
                "levels": Out(len(config.outputs), init=config.rest),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        writer, address, upcoming = block_ram(m, self._layout, MAX_ENTRIES)
        m.d.comb += [writer.data.eq(self.entry), writer.en.eq(self.write)]
        m.d.sync += writer.addr.eq(Mux(self.clear, 0, writer.addr + self.write))

        # `upcoming` is always the entry after the present one. An entry lasts two ticks or
        # more, which is the time that the address and the memory need to follow.
        settings = self.settings
        # Verilator 5.006 miscompiles this state machine if the next four signals share one struct.
        levels = Signal.like(self.levels)
        clocked, last, second_phase = Signal(), Signal(), Signal()
        # These three count down, and each has run out when it is negative.
        periods = Signal.like(upcoming.periods, reset_less=True)
        ticks = Signal.like(settings.first_ticks, reset_less=True)
        repeats = Signal.like(settings.repeats, reset_less=True)

        with m.FSM() as fsm:
            with m.State("IDLE"):
                # Pose as the last tick of an entry, so that the first tick of PLAY loads entry 0.
                m.d.sync += [ticks.eq(-1), second_phase.eq(1), periods.eq(-1)]
                m.d.sync += [last.eq(0), clocked.eq(0)]
                m.d.sync += [address.eq(0), repeats.eq(settings.repeats)]
                with m.If(self.start):
                    m.next = "PLAY"
            with m.State("PLAY"):
                with m.If(~ticks[-1]):
                    m.d.sync += ticks.eq(ticks - 1)
                with m.Elif(~second_phase):
                    m.d.sync += [ticks.eq(settings.second_ticks), second_phase.eq(1)]
                with m.Else():
                    m.d.sync += [ticks.eq(settings.first_ticks), second_phase.eq(0)]
                    with m.If(~periods[-1]):
                        m.d.sync += periods.eq(periods - 1)
                    with m.Elif(last):
                        m.next = "IDLE"
                    with m.Else():
                        m.d.sync += [levels.eq(upcoming.levels), periods.eq(upcoming.periods)]
                        m.d.sync += [clocked.eq(upcoming.clocked), last.eq(upcoming.last)]
                        m.d.sync += address.eq(address + 1)
                        with m.If(upcoming.loop_end & ~repeats[-1]):
                            m.d.sync += [
                                address.eq(settings.loop_start),
                                repeats.eq(repeats - 1),
                            ]

        m.d.comb += self.playing.eq(fsm.ongoing("PLAY"))
        inverted = Mux(clocked & second_phase, settings.clock, 0)
        m.d.sync += self.levels.eq(levels ^ inverted)
        return m
