"""Undoes Consistent Overhead Byte Stuffing, which keeps zero bytes out of packets."""

from amaranth import Cat, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .uart import BitsSignature

__all__: list[str] = []


class CobsDecoder(wiring.Component):
    """A code byte n is followed by n - 1 data bytes, and stands for a zero after them unless it
    is 255 or the packet ends.

    Bits pass with no delay, so the delimiter may come out as eight more bits with no `byte`.

    Members
    -------
    error: a byte was damaged, which spoils the packet.
    end: pulses after the zero that ends a packet. Empty packets are dropped.
    whole: read with `end`; low when the packet was spoilt or ended inside a block.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "encoded": In(BitsSignature()),
                "error": In(1),
                "decoded": Out(BitsSignature()),
                "end": Out(1),
                "whole": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        bits, byte = self.encoded.bits, self.encoded.byte
        left = Signal(8, reset_less=True)
        in_packet = Signal()
        in_block = Signal()
        owes_zero = Signal()
        spoilt = Signal()
        has_one = Signal()
        has_zero = Signal()
        passing = in_block | owes_zero

        m.d.comb += [
            self.decoded.bits.valid.eq(bits.valid & passing),
            self.decoded.bits.payload.eq(bits.payload & in_block),
            self.whole.eq(~in_block & ~spoilt),
        ]
        m.d.sync += [
            self.decoded.byte.eq(byte & has_one & passing),
            self.end.eq(byte & ~has_one & in_packet),
        ]
        with m.If(bits.valid):
            m.d.sync += [has_one.eq(has_one | bits.payload), has_zero.eq(has_zero | ~bits.payload)]
        with m.If(byte | self.error):
            m.d.sync += [has_one.eq(0), has_zero.eq(0)]

        with m.If(bits.valid & ~in_block):
            m.d.sync += left.eq(Cat(left[1:], bits.payload))
        with m.If(byte & has_one):
            m.d.sync += [in_packet.eq(1), left.eq(left - 1), in_block.eq(left[1:].any())]
            with m.If(~in_block):
                m.d.sync += owes_zero.eq(has_zero)
        with m.If(self.error):
            m.d.sync += [in_packet.eq(1), spoilt.eq(1)]
        with m.If(self.end):
            m.d.sync += [in_packet.eq(0), in_block.eq(0), owes_zero.eq(0), spoilt.eq(0)]
        return m
