"""Checks packets, and writes the frames among them into the frame store."""

from amaranth import Cat, Module, Mux, ResetInserter, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..chain import Chain
from ..logic import registered
from ..store import FrameSignature, Packing
from . import protocol
from .uart import BitsSignature

__all__: list[str] = []


class PacketReceiver(wiring.Component):
    """Commits a frame only if the packet's CRC and length are right.

    Members
    -------
    packet, end, whole: from `CobsDecoder`.
    good, bad: one of them pulses after each packet.
    tag: of the last good packet.
    """

    def __init__(self, chain: Chain) -> None:
        # The store's last word may reach into the CRC. These bytes follow it.
        stored_bytes = -(-Packing(chain).stored_bits // 8)
        self._frame_tail = protocol.frame_bytes(chain) + protocol.CRC_BYTES - stored_bytes
        super().__init__(
            {
                "packet": In(BitsSignature()),
                "end": In(1),
                "whole": In(1),
                "frame": Out(FrameSignature()),
                "good": Out(1),
                "bad": Out(1),
                "tag": Out(range(protocol.TAGS)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        frame, bits = self.frame, self.packet.bits
        over = registered(m, self.end)
        crc = protocol.PACKET_CRC(data_width=1).create()
        m.submodules.crc = ResetInserter(over)(crc)
        m.d.comb += [
            crc.valid.eq(bits.valid),
            crc.data.eq(bits.payload),
            frame.bits.valid.eq(bits.valid),
            frame.bits.payload.eq(bits.payload),
        ]

        # The header shifts through the tag, and leaves its top bit in `is_frame`.
        tag = Signal.like(self.tag, reset_less=True)
        is_frame = Signal(reset_less=True)
        in_payload = Signal()
        with m.If(bits.valid & ~in_payload):
            m.d.sync += Cat(tag, is_frame).eq(Cat(tag[1:], is_frame, bits.payload))

        # One more bit is set as each byte ends, from the header of a query or a frame's last word.
        tail = Signal(protocol.CRC_BYTES + 1)
        frame_fits = tail[self._frame_tail - 1] & ~tail[self._frame_tail]
        fits = Mux(is_frame, frame_fits, tail[-2] & ~tail[-1])
        # Any byte may be the last, and the delimiter's bits disturb the CRC.
        correct = Signal()
        matches = registered(m, crc.match_detected)
        with m.If(self.packet.byte):
            m.d.sync += [in_payload.eq(1), frame.open.eq(is_frame), correct.eq(matches & fits)]
            with m.If(frame.full | ~is_frame):
                m.d.sync += tail.eq(Cat(1, tail))
        with m.If(over):
            m.d.sync += [in_payload.eq(0), frame.open.eq(0), correct.eq(0), tail.eq(0)]

        # The store may have been given to another source while the sender paused.
        stored = frame.full | ~frame.open
        m.d.sync += self.good.eq(self.end & correct & self.whole & stored)
        m.d.comb += [self.bad.eq(over & ~self.good), frame.commit.eq(self.good & frame.open)]
        with m.If(self.good):
            m.d.sync += self.tag.eq(tag)
        return m
