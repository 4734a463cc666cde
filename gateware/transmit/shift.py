"""The transmitter for the SCT2024, SCT2168 and CS8818."""

from amaranth import Const, Module, Signal
from amaranth.lib import data

from ..logic import is_power_of_two, one_less, registered, rom
from .interface import Transmitter
from .serializer import Serializer
from .shift_plan import ShiftPlan

__all__ = ["ShiftTransmitter"]

# A comparison goes through one register and its effect through another.
_LEAD = 2


class ShiftTransmitter(Transmitter):
    """Plays a `ShiftPlan`: one timer walks through each step, and a table says how long it is.

    Rows are lit from the highest down, and each is shifted from its far end. OE/ stays high
    until the first fetched row has been latched.
    """

    def __init__(self, plan: ShiftPlan, *, latency: int = 1) -> None:
        self._plan = plan
        super().__init__(plan, latency=latency)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        plan, chain, fetch, pins = self._plan, self._plan.chain, self.fetch, self.pins
        steps = plan.steps

        # The timer starts one tick before the first step, while the table is being read.
        width = max(step.length for step in steps).bit_length()
        timer = Signal(width, init=(1 << width) - 1)
        layout = {"off": width, "end": width, "next_plane": len(fetch.plane), "last": 1}
        table = rom(
            m,
            "schedule",
            data.StructLayout(layout),
            (
                {
                    "off": plan.on_at + step.pulse - _LEAD,
                    "end": step.length - _LEAD,
                    "next_plane": steps[(number + 1) % len(steps)].plane,
                    "last": number == len(steps) - 1,
                }
                for number, step in enumerate(steps)
            ),
        )
        entry = table.data
        slot = Signal(range(len(steps)), init=len(steps) - 1)
        m.d.comb += table.addr.eq(slot)

        row = pins.addr if chain.scan > 1 else Const(0)
        last_row = registered(m, row == 0, init=1)
        end = registered(m, timer == entry.end)
        off = registered(m, timer == entry.off)
        primed = Signal()

        m.d.sync += timer.eq(timer + 1)
        with m.If(timer == plan.latch_ticks - 1):
            m.d.sync += pins.latch.eq(0)
        with m.If(end):
            m.d.sync += [timer.eq(0), pins.latch.eq(1), primed.eq(1)]
            if chain.scan > 1:
                m.d.sync += row.eq(one_less(row, chain.scan, last_row))
            with m.If(last_row):
                m.d.sync += slot.eq(slot + 1)
                with m.If(entry.last):
                    m.d.sync += slot.eq(0)

        with m.If(off):
            m.d.sync += pins.oe.eq(1)
        with m.Elif(primed & (timer == plan.on_at - 1)):
            m.d.sync += pins.oe.eq(0)

        # While a step's last row is lit, the next step's first row is shifted.
        m.d.sync += fetch.start.eq(0)
        with m.If(last_row & (timer == 1)):
            m.d.sync += [fetch.plane.eq(entry.next_plane), fetch.start.eq(entry.last)]

        m.submodules.serializer = serializer = Serializer(plan, self.latency)
        index = Signal(range(chain.leds), init=chain.leds - 1)
        if is_power_of_two(chain.length) or chain.scan == 1:
            position = index[: (chain.length - 1).bit_length()]
        else:
            position = Signal(range(chain.length), init=chain.length - 1)
        last_bit = registered(m, position == 0)
        last_led = registered(m, index == 0)
        with m.If(timer == plan.data_at - self.latency - _LEAD):
            m.d.sync += serializer.run.eq(1)
        with m.If(serializer.step):
            m.d.sync += index.eq(one_less(index, chain.leds, last_led))
            if isinstance(position, Signal):
                m.d.sync += position.eq(one_less(position, chain.length, last_bit))
            with m.If(last_bit):
                m.d.sync += serializer.run.eq(0)

        m.d.comb += [
            fetch.en.eq(serializer.step),
            fetch.index.eq(index),
            serializer.fetched.eq(fetch.data),
            pins.clk.eq(serializer.clk),
            pins.data.eq(serializer.data),
        ]
        return m
