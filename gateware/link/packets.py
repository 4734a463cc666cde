"""Checks packets, and writes the frames among them into the frame store."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..chain import Chain
from ..logic import registered
from ..store import FrameSignature, Packing
from . import protocol

__all__: list[str] = []


class PacketReceiver(wiring.Component):
    """Works one bit at a time, which keeps the CRC and the store's packing small.

    Bytes and `end` must be 16 clocks apart. A frame is committed only if its CRC and its length
    are right.

    Members
    -------
    bytes, end, whole: from `CobsDecoder`.
    good, bad: one of them pulses after each packet.
    tag: of the last good packet.
    """

    bytes: In(stream.Signature(8, always_ready=True))
    end: In(1)
    whole: In(1)
    frame: Out(FrameSignature())
    good: Out(1)
    bad: Out(1)
    tag: Out(range(protocol.TAGS))

    def __init__(self, chain: Chain) -> None:
        # The store's last word may reach into the CRC. These bytes follow it.
        stored_bytes = -(-Packing(chain).stored_bits // 8)
        self._frame_tail = protocol.frame_bytes(chain) + protocol.CRC_BYTES - stored_bytes
        super().__init__()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        frame = self.frame
        m.submodules.crc = crc = protocol.PACKET_CRC(data_width=1).create()

        shift, count = Signal(8, reset_less=True), Signal(3)
        shifting, in_packet, in_payload = Signal(), Signal(), Signal()
        advance = shifting & frame.bits.ready
        m.d.comb += [
            crc.start.eq(~in_packet),
            crc.valid.eq(registered(m, advance)),
            crc.data.eq(registered(m, shift[0])),
            frame.bits.valid.eq(shifting & in_payload),
            frame.bits.payload.eq(shift[0]),
        ]
        with m.If(advance):
            m.d.sync += [count.eq(count + 1), shifting.eq(~count.all())]
        with m.If(self.bytes.valid):
            m.d.sync += [shifting.eq(1), in_packet.eq(1), in_payload.eq(in_packet)]
        with m.If(~shifting):
            m.d.sync += shift.eq(self.bytes.payload)
        with m.Elif(frame.bits.ready):
            m.d.sync += shift.eq(shift[1:])

        # The header shifts through the tag, and leaves its top bit in `is_frame`.
        tag, is_frame = Signal.like(self.tag, reset_less=True), Signal(reset_less=True)
        with m.If(advance & ~in_payload):
            m.d.sync += Cat(tag, is_frame).eq(Cat(tag[1:], is_frame, shift[0]))
        m.d.comb += frame.open.eq(in_payload & is_frame)

        # One more bit is set for each byte that follows the payload.
        tail = Signal(protocol.CRC_BYTES + 1)
        arrived = registered(m, self.bytes.valid)
        with m.If(~in_payload):
            m.d.sync += tail.eq(0)
        with m.Elif(arrived & (frame.full | ~is_frame)):
            m.d.sync += tail.eq(Cat(1, tail))
        frame_fits = frame.full & tail[self._frame_tail - 1] & ~tail[self._frame_tail]
        fits = registered(m, Mux(is_frame, frame_fits, tail[-2] & ~tail[-1]))
        correct = registered(m, crc.match_detected) & fits & self.whole

        m.d.sync += [self.good.eq(self.end & correct), self.bad.eq(self.end & ~correct)]
        m.d.comb += frame.commit.eq(self.good & is_frame)
        with m.If(self.good):
            m.d.sync += self.tag.eq(tag)
        with m.If(self.good | self.bad):
            m.d.sync += [in_packet.eq(0), in_payload.eq(0)]
        return m
