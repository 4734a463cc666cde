"""The transmitter for shift-register chips: the SCT2024, the SCT2168, the CS8818 and their like.

`shift_plan` explains the steps of a refresh cycle, and `shift_sequencer` their order. This module
turns one step after another into edges at the pins.
"""

from amaranth import Module, Mux, Signal, Value

from ..logic import reached, registered
from .fm6126a import DATA_LATCH_CLOCKS, Fm6126aSequence
from .interface import Transmitter
from .rows import row_pins
from .serializer import Serializer
from .shift_plan import ShiftPlan
from .shift_sequencer import LedCounter, StepSequencer

__all__ = ["ShiftTransmitter"]


class ShiftTransmitter(Transmitter):
    """Refreshes a chain of shift-register chips according to a `ShiftPlan`.

    A timer counts the ticks of each step, and every pin changes at a fixed count. The step latches
    the bits that the step before shifted in, selects their row, and lights them with a pulse of
    OE/. Meanwhile it fetches and shifts the bits of the next step.

    Real chips wake up with anything in their registers. So OE/ stays high until a whole row has
    been latched, and until a shift register that selects the rows has been cleared.

    The parameters and members are those of `Transmitter`.
    """

    _plan: ShiftPlan
    _plan_type = ShiftPlan

    def elaborate(self, platform: object) -> Module:
        m = Module()
        plan, chain, fetch, pins = self._plan, self._plan.chain, self.fetch, self._chip_pins(m)
        m.submodules.sequencer = sequencer = StepSequencer(plan)
        m.submodules.counter = counter = LedCounter(chain)
        m.submodules.serializer = serializer = Serializer(plan, self.latency)

        # The timer counts from 1, so it cannot match the zeros of a table that is not read yet.
        timer = Signal.like(sequencer.before_end, name="timer", init=1)

        # Latch, in one of two ways. Each way also defines these signals:
        #   step_ends  is high in the last tick of each step.
        #   primed     says that this step latches a complete row, and so may light it.
        #   last_bit   says that the next bit is the last that this step shifts.
        latch_logic = self._latch_fm6126a if chain.startup == "fm6126a" else self._latch_plainly
        step_ends, primed, last_bit = latch_logic(m, timer, pins.latch)
        m.d.sync += timer.eq(timer + 1)
        with m.If(step_ends):
            m.d.sync += timer.eq(1)

        # Select the row.
        changes = sequencer.advance & sequencer.ends_visit
        if chain.scan > 1:
            m.d.comb += pins.addr.eq(row_pins(m, chain, plan.row_clock, sequencer.row, changes))
        # A shift register that selects the rows holds garbage until every row has had its turn.
        rows_clear = Signal(init=chain.rows != "shift")
        with m.If(step_ends & primed & sequencer.last_row):
            m.d.sync += rows_clear.eq(1)

        # Light it.
        pulse_starts = registered(m, primed & (timer == sequencer.before_on))
        pulse_ends = registered(m, timer == sequencer.before_off)
        with m.If(pulse_ends):
            m.d.sync += pins.oe.eq(1)
        with m.Elif(pulse_starts & rows_clear):
            m.d.sync += pins.oe.eq(0)

        # Fetch and shift the next step's bits, early enough for the first to appear at `data_at`.
        with m.If(timer == plan.data_at - self.latency - 1):
            m.d.sync += serializer.run.eq(1)
        with m.Elif(serializer.bit_starts & last_bit):
            m.d.sync += serializer.run.eq(0)
        m.d.comb += [
            counter.sent.eq(serializer.bit_starts),
            counter.fetched.eq(fetch.en),
            counter.keep_row.eq(sequencer.next_keeps_row),
            fetch.en.eq(serializer.bit_starts & ~serializer.literal),
            fetch.index.eq(counter.index),
            fetch.plane.eq(sequencer.next_plane),
            serializer.fetched.eq(fetch.data),
            pins.clk.eq(serializer.clk),
            pins.data.eq(serializer.data),
        ]
        return m

    def _latch_plainly(self, m: Module, timer: Signal, latch: Signal) -> tuple[Value, Value, Value]:
        """Begin each step with a latch pulse, and then shift one whole row."""
        sequencer, counter = m.submodules.sequencer, m.submodules.counter
        step_ends = registered(m, timer == sequencer.before_end)
        primed = Signal()
        with m.If(step_ends):
            m.d.sync += [latch.eq(1), primed.eq(1)]
        with m.Elif(reached(timer, self._plan.latch_ticks)):
            m.d.sync += latch.eq(0)

        # The sequencer's table has been read by the second tick, and no bit is fetched that early.
        second_tick = registered(m, timer == 1)
        m.d.comb += [sequencer.advance.eq(step_ends), sequencer.look_ahead.eq(second_tick)]
        m.d.sync += self.fetch.start.eq(second_tick & sequencer.ends_cycle)
        return step_ends, primed, counter.row_ends

    def _latch_fm6126a(self, m: Module, timer: Signal, latch: Signal) -> tuple[Value, Value, Value]:
        """Latch during each row's last three bits, and write the registers before each cycle.

        Those three bits wait until the next step begins. `Fm6126aSequence` has the waveform.
        """
        sequencer, counter = m.submodules.sequencer, m.submodules.counter
        plan, serializer = self._plan, m.submodules.serializer
        m.submodules.fm6126a = fm6126a = Fm6126aSequence(plan.chain.length)
        step_ends = registered(
            m, Mux(fm6126a.lighting, timer == sequencer.before_end, timer == plan.startup_ticks - 1)
        )

        # A step's first three bits complete the row before. So the plane may change only as the
        # third is fetched.
        period = plan.low + plan.high
        third_fetch = timer == plan.data_at - self.latency + (DATA_LATCH_CLOCKS - 1) * period
        m.d.sync += self.fetch.start.eq(third_fetch & fm6126a.first_step)
        m.d.comb += [
            sequencer.advance.eq(step_ends & fm6126a.begins_row),
            sequencer.look_ahead.eq(third_fetch),
            fm6126a.step_ends.eq(step_ends),
            fm6126a.ends_cycle.eq(sequencer.ends_cycle),
            fm6126a.position.eq(counter.position),
            serializer.literal.eq(fm6126a.writing),
            serializer.value.eq(fm6126a.value),
            serializer.mark.eq(fm6126a.latch),
            latch.eq(serializer.marked),
        ]
        three_bits_follow = registered(m, counter.position == DATA_LATCH_CLOCKS)
        last_bit = Mux(fm6126a.begins_row, three_bits_follow, counter.row_ends)
        return step_ends, fm6126a.lighting, last_bit
