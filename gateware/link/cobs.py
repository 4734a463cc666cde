"""Undoes Consistent Overhead Byte Stuffing, which keeps zero bytes out of packets."""

from amaranth import Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..logic import registered

__all__: list[str] = []


class CobsDecoder(wiring.Component):
    """A code byte n is followed by n - 1 data bytes, and stands for a zero after them unless it
    is 255 or the packet ends.

    Bytes must be three clocks apart. They pass with no delay, and there is no back-pressure.

    Members
    -------
    end: pulses one clock after the zero that ends a packet. Empty packets are dropped.
    whole: read with `end`; low when the packet ended inside a block.
    """

    encoded: In(stream.Signature(8, always_ready=True))
    decoded: Out(stream.Signature(8, always_ready=True))
    end: Out(1)
    whole: Out(1)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        byte = self.encoded.payload
        left = Signal(8, reset_less=True)
        in_packet, owes_zero = Signal(), Signal()
        is_code = registered(m, ~in_packet | (left == 1), init=1)

        m.d.comb += [
            self.decoded.valid.eq(self.encoded.valid & byte.any() & (~is_code | owes_zero)),
            self.decoded.payload.eq(Mux(is_code, 0, byte)),
            self.whole.eq(is_code),
        ]
        m.d.sync += self.end.eq(self.encoded.valid & ~byte.any() & in_packet)
        with m.If(self.encoded.valid):
            m.d.sync += [in_packet.eq(byte.any()), left.eq(Mux(is_code, byte, left - 1))]
            with m.If(is_code):
                m.d.sync += owes_zero.eq(~byte.all())
        with m.If(~in_packet & ~self.encoded.valid):
            m.d.sync += owes_zero.eq(0)
        return m
