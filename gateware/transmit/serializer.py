"""The clock and data pins, which work alike for all chip families."""

from amaranth import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..logic import delayed
from .plan import Plan

__all__: list[str] = []


class Serializer(wiring.Component):
    """Sends one bit on every lane in each wire clock, for as long as `run` is high.

    With a latency of 2 and clock phases of 3 ticks::

        bit_starts  _-_____-_______     the transmitter fetches a bit, and moves on
        data        ====X=====X====     `latency` + 1 ticks later
        clk         _______---___--     rises one low phase after the data changes

    Parameters
    ----------
    plan
        Gives the clock's phases and the number of lanes.
    latency
        The ticks from `bit_starts` until `fetched` is valid.

    Members
    -------
    run : In(1)
        While it is high, a bit starts at once and then in every period. A bit that has started is
        always finished.
    bit_starts : Out(1)
        Pulses as a bit starts. `literal`, `value` and `mark` are read in this tick.
    literal : In(1)
        Send `value` on every lane in place of `fetched`, as for a header.
    value : In(1)
        The literal bit.
    mark : In(1)
        Raise `marked` for this bit.
    fetched : In(lanes)
        The bit for each lane.
    clk : Out(1)
        The clock pin.
    data : Out(lanes)
        The data pins.
    marked : Out(1)
        High for as long as a marked bit is on the pins. An FM6126A's latch pin follows it.
    falls : Out(1)
        `clk` falls at the end of this tick.
    """

    def __init__(self, plan: Plan, latency: int) -> None:
        self._low, self._high, self._latency = plan.low, plan.high, latency
        lanes = plan.chain.lanes
        super().__init__(
            {
                "run": In(1),
                "bit_starts": Out(1),
                "literal": In(1),
                "value": In(1),
                "mark": In(1),
                "fetched": In(lanes),
                "clk": Out(1),
                "data": Out(lanes),
                "marked": Out(1),
                "falls": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        period = self._low + self._high

        phase = Signal(range(period))  # the ticks since the bit started
        idle = Signal(init=1)  # `phase == 0` as a register, since much logic depends on it
        high = Signal()
        m.d.comb += self.bit_starts.eq(self.run & idle)
        with m.If(phase == period - 1):
            m.d.sync += [phase.eq(0), idle.eq(1), high.eq(0)]
        with m.Elif(self.run | ~idle):
            m.d.sync += [phase.eq(phase + 1), idle.eq(0)]
            with m.If(phase == self._low - 1):
                m.d.sync += high.eq(1)

        # The clock and the literal bits wait for as long as a fetch takes.
        next_clk = delayed(m, high, self._latency)
        m.d.sync += self.clk.eq(next_clk)
        m.d.comb += self.falls.eq(self.clk & ~next_clk)

        due = delayed(m, self.bit_starts, self._latency)
        due_literal = delayed(m, self.literal, self._latency)
        due_value = delayed(m, self.value, self._latency)
        due_mark = delayed(m, self.mark, self._latency)
        bits = Mux(due_literal, due_value.replicate(len(self.data)), self.fetched)
        with m.If(due):
            m.d.sync += [self.data.eq(bits), self.marked.eq(due_mark)]
        with m.Elif(self.falls):
            m.d.sync += self.marked.eq(0)
        return m
