"""The SCT2007: four PWM outputs behind two wires."""

import enum

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from ..datasheets import DATASHEETS
from .core import Core, pin_domain

__all__ = ["SCT2007"]

CHIP = DATASHEETS["sct2007"]
assert CHIP.pwm_bits and CHIP.prescaler_bits
LEVEL_BITS, PRESCALER_BITS = CHIP.pwm_bits, CHIP.prescaler_bits
START_ONES = 16
WORD_BITS = 2 + LEVEL_BITS

# As it lies in a shift register, where the first bit ends up highest: the last output is lowest.
SETTING = data.StructLayout(
    {"levels": data.ArrayLayout(LEVEL_BITS, CHIP.outputs), "prescaler": PRESCALER_BITS}
)


class State(enum.Enum):
    IDLE = 0  # passing everything on, and looking for a start mark
    LEAD = 1  # the mark and a 0 have come
    PRESCALER = 2
    WAIT = 3  # in the zeros that nearer chips left in place of their words
    LOAD = 4


class SCT2007(Core):
    """One pixel driver.

        DI   16 ones  01 PS  01 D0  01 D1  01 D2  01 D3  words of further chips  00...
        DO   16 ones  01 PS  0.....................0     words of further chips  00...
        OUTn           ^ on for PS x Dn clocks, with the PS and Dn of the frame before

    Each rising CKI takes one bit, and DO is one flip-flop later. A frame that lacks some of this
    chip's words is dropped, and the last whole one is shown again. PS = 0 gives no pulse.

    Members
    -------
    di, cki, do, cko, out: the pins. CKO is CKI inverted.
    sel: low when REXT0 sets the current of all outputs, high when each has its own resistor.
    rext_used: for the analog side, bit n is high when REXTn is in use.
    hot, cool: the thermal sensor.
    """

    chip = CHIP

    def __init__(self) -> None:
        super().__init__(
            {
                "di": In(1),
                "cki": In(1),
                "sel": In(1),
                "do": Out(1),
                "cko": Out(1, init=1),
                "out": Out(CHIP.outputs),
                "rext_used": Out(CHIP.outputs, init=1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        pin_domain(m, "wire", self.cki)
        lit = self._pulse(m, *self._receive(m))
        m.d.comb += [
            self.cko.eq(~self.cki),
            self.out.eq(Mux(self._shutdown(m), 0, lit)),
            self.rext_used.eq(Mux(self.sel, -1, 1)),
        ]
        return m

    def _receive(self, m: Module) -> tuple[Value, Value, data.View]:
        """Returns: this edge starts a frame; the last frame was whole; what that frame carried."""
        state = Signal(State)
        ones = Signal(range(START_ONES + 1))
        bit = Signal(range(max(WORD_BITS, PRESCALER_BITS)))
        word = Signal(range(CHIP.outputs))
        incoming = Signal(SETTING.size)
        whole = Signal()
        shift_in = incoming.eq(Cat(self.di, incoming[:-1]))

        m.d.wire += [self.do.eq(self.di), ones.eq(Mux(self.di, ones + (ones != START_ONES), 0))]

        with m.If(state == State.IDLE):
            with m.If((ones == START_ONES) & ~self.di):
                m.d.wire += state.eq(State.LEAD)
        with m.Elif(state == State.LEAD):
            m.d.wire += state.eq(State.IDLE)
            with m.If(self.di):
                m.d.wire += [state.eq(State.PRESCALER), bit.eq(0), word.eq(0), whole.eq(0)]
        with m.Elif(state == State.PRESCALER):
            m.d.wire += [shift_in, bit.eq(bit + 1)]
            with m.If(bit == PRESCALER_BITS - 1):
                m.d.wire += [state.eq(State.WAIT), bit.eq(0)]
        with m.Else():
            m.d.wire += bit.eq(bit + 1)
            with m.If(bit == WORD_BITS - 1):
                m.d.wire += [bit.eq(0), word.eq(word + 1)]

            with m.If(state == State.WAIT):
                # Data starts a whole number of chips after PS. A 1 anywhere else is the next
                # start mark, which the further chips must see too.
                with m.If(self.di):
                    m.d.wire += state.eq(State.IDLE)
                    with m.If((bit == 1) & (word == 0)):
                        m.d.wire += [state.eq(State.LOAD), self.do.eq(0)]
            with m.Elif((bit < 2) & (self.di != bit[0])):  # a word without its 01
                m.d.wire += state.eq(State.IDLE)
            with m.Else():
                m.d.wire += self.do.eq(0)
                with m.If(bit >= 2):
                    m.d.wire += shift_in
                with m.If((bit == WORD_BITS - 1) & (word == CHIP.outputs - 1)):
                    m.d.wire += [state.eq(State.IDLE), whole.eq(1)]

        return (state == State.LEAD) & self.di, whole, SETTING(incoming)

    def _pulse(self, m: Module, start: Value, whole: Value, incoming: data.View) -> Value:
        """Returns the outputs that are on."""
        shown = Signal(SETTING)
        ticks_left = Signal(PRESCALER_BITS)
        step = Signal(LEVEL_BITS)
        lit = Signal(CHIP.outputs)

        def begin(setting: data.View) -> None:
            wanted = Cat(level != 0 for level in setting.levels[::-1])
            m.d.wire += [
                lit.eq(Mux(setting.prescaler != 0, wanted, 0)),
                ticks_left.eq(setting.prescaler),
                step.eq(1),
            ]

        with m.If(start & whole):
            m.d.wire += shown.eq(incoming)
            begin(incoming)
        with m.Elif(start):
            begin(shown)
        with m.Elif(lit != 0):
            m.d.wire += ticks_left.eq(ticks_left - 1)
            with m.If(ticks_left == 1):
                m.d.wire += [
                    lit.eq(lit & Cat(level != step for level in shown.levels[::-1])),
                    ticks_left.eq(shown.prescaler),
                    step.eq(step + 1),
                ]
        return lit
