"""The SCT2007: a pixel driver with four PWM outputs, behind a clock wire and a data wire.

There is no latch pin, so the data itself says where a frame begins. Each rising CKI takes one bit
from DI. A frame is a *start mark* of 16 ones, a 12-bit prescaler PS for all chips, and then four
10-bit levels D0 to D3 for each chip, the nearest chip first. Every field follows the two *lead
bits* 01, so no data can hold 16 ones in a row. Zeros fill the time until the next frame::

    DI    1111111111111111 01 PS  01 D0  01 D1  01 D2  01 D3  words of farther chips  00...
    DO    1111111111111111 01 PS  0........................0  words of farther chips  00...
    OUTn                    ^ on from this edge for PS x Dn clocks, as the frame before said

A chip has no address. It takes the first four words that it finds after PS, and passes everything
on with zeros in their place. The next chip skips those zeros, and so finds its own words first.

What a frame carries is shown during the *next* frame, as one pulse on each output. CKI is the time
base of that pulse, so it must never stop.

The datasheet leaves some things open, and no capture of a real chip is known. The core assumes:

- Each field is sent with its most significant bit first. `bit_order` can change that.
- DO is a flip-flop that takes DI on the rising CKI. The next chip runs on CKO, which is CKI
  inverted, and so takes that bit half a clock later.
- A pulse uses the PS that was sent together with its level. PS = 0 gives no pulse.
- A new frame ends a pulse that is still running.
- A frame that lacks some of this chip's words is dropped, and the last complete one is shown again.
"""

from collections.abc import Mapping, Sequence
from typing import Literal

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import Out

from ..datasheets import DATASHEETS, Datasheet
from ..errors import require_choice
from .core import Core, Nets, bus, pin_domain, series

__all__ = ["SCT2007"]

START_ONES = 16
LEAD_BITS = 2


class SCT2007(Core):
    """StarChips' SCT2007: four outputs with a 10-bit PWM, loaded over two wires.

    A frame is 16 ones, then 01 and the 12-bit prescaler PS, then 01 and a 10-bit level for each
    output, and then at least two zeros. During the next frame, each output is on for PS times its
    level, in clocks. All outputs are off at power-on.

    Parameters
    ----------
    chip
        The record of a chip that works like this one. The default is the SCT2007's.
    bit_order
        Which end of PS and of each level comes first. The datasheet does not say.

    Members
    -------
    di : In(1)
        DI, the serial data.
    cki : In(1)
        CKI. Each rising edge takes a bit from `di`, and advances the PWM.
    sel : In(1)
        SEL. Low lets REXT0 set the current of all outputs; high gives each its own resistor.
    do : Out(1)
        DO, the data for the next chip, with zeros in place of this chip's words.
    cko : Out(1, init=1)
        CKO, the clock for the next chip. It is `cki` inverted.
    out : Out(4)
        Bit n is high while OUTn sinks current.
    rext_used : Out(4, init=1)
        For a model of the analog side: bit n is high while REXTn sets a current.
    hot : In(1)
        The die is above 160 °C. The outputs are off from then until `cool`.
    cool : In(1, init=1)
        The die is below 110 °C.

    Examples
    --------
    Send a frame with PS = 2 twice, and count the clocks for which each output is on:

    >>> from amaranth.sim import Simulator
    >>> from ledchain.gateware.chips import SCT2007
    >>> words = "".join(f"01{level:010b}" for level in (0, 1, 7, 30))
    >>> frame = "1" * 16 + f"01{2:012b}" + words + "00"
    >>> chip, clocks_on = SCT2007(), [0, 0, 0, 0]
    >>> async def bench(ctx):
    ...     for bit in frame * 2:
    ...         ctx.set(chip.di, int(bit))
    ...         ctx.set(chip.cki, 1)
    ...         ctx.set(chip.cki, 0)
    ...         for n in range(4):
    ...             clocks_on[n] += ctx.get(chip.out[n])
    >>> simulator = Simulator(chip)
    >>> simulator.add_testbench(bench)
    >>> simulator.run()
    >>> clocks_on
    [0, 2, 14, 60]
    """

    chip = DATASHEETS["sct2007"]

    def __init__(
        self, chip: Datasheet | None = None, *, bit_order: Literal["msb", "lsb"] = "msb"
    ) -> None:
        require_choice("bit_order", bit_order, ("msb", "lsb"))
        super().__init__(chip)
        self.bit_order = bit_order
        assert self.chip.pwm_bits and self.chip.prescaler_bits
        self._level_bits, self._prescaler_bits = self.chip.pwm_bits, self.chip.prescaler_bits
        # What a frame carries for one chip.
        self._payload = data.StructLayout(
            {
                "prescaler": self._prescaler_bits,
                "levels": data.ArrayLayout(self._level_bits, self.chip.outputs),
            }
        )

    def _own_members(self) -> dict[str, wiring.Member]:
        return {
            self.chip.pin("clk_out").port: Out(1, init=1),
            "rext_used": Out(self.chip.outputs, init=1),
        }

    def elaborate(self, platform: object) -> Module:
        m = Module()
        pin_domain(m, "wire", self.pin("clk"))
        frame_starts, complete, received = self._receive(m)
        lit = self._pulse(m, frame_starts, complete, received)
        m.d.comb += [
            self.pin("clk_out").eq(~self.pin("clk")),
            self.out.eq(Mux(self._shutdown(m), 0, lit)),
            self.rext_used.eq(Mux(self.pin("sel"), -1, 1)),  # all of them, or only REXT0
        ]
        return m

    def _receive(self, m: Module) -> tuple[Value, Value, data.View]:
        """Follow the frames on DI, keep this chip's part, and drive DO.

        Returns
        -------
        frame_starts
            High if the coming edge of CKI takes the 1 before PS.
        complete
            High once PS and all of this chip's levels have arrived, until the next frame starts.
        received
            That PS and those levels.
        """
        di, do = self.pin("data"), self.pin("data_out")
        word_bits, outputs = LEAD_BITS + self._level_bits, self.chip.outputs
        ones = Signal(range(START_ONES + 1))  # how many have come in a row, up to a start mark
        bit = Signal(range(max(word_bits, self._prescaler_bits)))  # within PS, or within a word
        word = Signal(range(outputs))  # within one chip's words
        incoming = Signal(self._payload)
        complete = Signal()
        shift_in = incoming.eq(Cat(incoming.as_value()[1:], di))
        word_ends, last_word = bit == word_bits - 1, word == outputs - 1

        def count_bits_and_words() -> None:
            m.d.wire += bit.eq(bit + 1)
            with m.If(word_ends):
                m.d.wire += [bit.eq(0), word.eq(Mux(last_word, 0, word + 1))]

        # DO repeats DI, except where a state below puts a zero in its place.
        m.d.wire += [do.eq(di), ones.eq(Mux(di, ones + (ones != START_ONES), 0))]

        with m.FSM(domain="wire") as fsm:
            with m.State("IDLE"):  # waiting for a start mark and the 0 after it
                with m.If((ones == START_ONES) & ~di):
                    m.next = "LEAD"

            with m.State("LEAD"):  # a 1 now starts the frame
                with m.If(di):
                    m.d.wire += [bit.eq(0), word.eq(0), complete.eq(0)]
                    m.next = "PRESCALER"
                with m.Else():
                    m.next = "IDLE"

            with m.State("PRESCALER"):
                m.d.wire += [shift_in, bit.eq(bit + 1)]
                with m.If(bit == self._prescaler_bits - 1):
                    m.d.wire += bit.eq(0)
                    m.next = "SKIP"

            with m.State("SKIP"):  # over the zeros that nearer chips left in place of their words
                count_bits_and_words()
                # Our first word begins a whole number of chips after PS, so its lead 1 is bit 1 of
                # a word 0. A 1 at any other place belongs to the next start mark, which the farther
                # chips must see too.
                with m.If(di & (bit == 1) & (word == 0)):
                    m.d.wire += do.eq(0)
                    m.next = "LEVELS"
                with m.Elif(di):
                    m.next = "IDLE"

            with m.State("LEVELS"):  # taking this chip's words
                count_bits_and_words()
                # A word must begin with 01, so each lead bit equals its own place in the word.
                with m.If((bit < LEAD_BITS) & (di != bit[0])):
                    m.next = "IDLE"
                with m.Else():
                    m.d.wire += do.eq(0)
                    with m.If(bit >= LEAD_BITS):
                        m.d.wire += shift_in
                    with m.If(word_ends & last_word):
                        m.d.wire += complete.eq(1)
                        m.next = "IDLE"

        # The first bit of each field has been shifted to the field's low end.
        received = incoming
        if self.bit_order == "msb":
            fields = (incoming.prescaler, *incoming.levels)
            received = self._payload(Cat(field[::-1] for field in fields))
        return fsm.ongoing("LEAD") & di, complete, received

    def _pulse(self, m: Module, frame_starts: Value, complete: Value, received: data.View) -> Value:
        """Give each output one pulse of PS x Dn clocks in every frame. Returns those that are on.

        No multiplier is needed. The pulses are counted in *units* of PS clocks, and an output goes
        off at the end of the unit whose number is its level.
        """
        shown = Signal(self._payload)
        clocks_left = Signal(self._prescaler_bits)  # in this unit
        unit = Signal(self._level_bits)  # counts from 1
        lit = Signal(self.chip.outputs)

        def begin_pulses(payload: data.View) -> None:
            wanted = Cat(level != 0 for level in payload.levels)
            m.d.wire += [
                lit.eq(Mux(payload.prescaler != 0, wanted, 0)),
                clocks_left.eq(payload.prescaler),
                unit.eq(1),
            ]

        with m.If(frame_starts & complete):
            m.d.wire += shown.eq(received)
            begin_pulses(received)
        with m.Elif(frame_starts):
            begin_pulses(shown)
        with m.Elif(lit != 0):
            m.d.wire += clocks_left.eq(clocks_left - 1)
            with m.If(clocks_left == 1):
                m.d.wire += [
                    lit.eq(lit & Cat(level != unit for level in shown.levels)),
                    clocks_left.eq(shown.prescaler),
                    unit.eq(unit + 1),
                ]
        return lit

    @staticmethod
    def nets(ports: Mapping[str, Value], cores: Sequence[Core]) -> Nets:
        yield "data", series(ports["data"], cores, "data", "data_out")
        # CKO is an inverter with no delay here, so every second chip has the same clock. Wiring
        # them so spares Amaranth's simulator a ripple along the chain, whose cost would grow with
        # the square of the chain's length.
        yield "clk", bus(ports["clk"], cores[::2], "clk")
        yield "cko", bus(cores[0].pin("clk_out"), cores[1::2], "clk")

    def notes(self) -> list[str]:
        return [f"PS and the levels are taken {self.bit_order.upper()} first."]
