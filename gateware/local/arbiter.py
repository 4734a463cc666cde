"""Shares the frame store between the serial link and the board's own sources."""

from amaranth import Cat, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..logic import expired, registered
from ..store.interface import FrameSignature
from .source import TurnSignature

__all__: list[str] = []

# USB leaves gaps inside a packet, and a sender that died in one must not hold the store for ever.
PACKET_GAP_MS = 50


class Arbiter(wiring.Component):
    """Gives the store to the highest rank that asks: the link, and then `turns` in their order.

    A change of owner discards the frame being written, so no frame mixes two sources. The link
    cannot wait for a grant, and has the store three clocks after it opens a frame.

    Members
    -------
    last_writer: of a committed frame. Bit 0 is the link, and each turn has one more.
    committed: pulses when `last_writer` has been set.
    """

    def __init__(self, sys_hz: float, turns: int) -> None:
        self._gap_ticks = round(PACKET_GAP_MS * sys_hz / 1e3)
        super().__init__(
            {
                "link": In(FrameSignature()),
                "turns": In(TurnSignature()).array(turns),
                "frame": Out(FrameSignature()),
                "last_writer": Out(1 + turns),
                "committed": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        link, frame = self.link, self.frame
        writers = [link, *(turn.frame for turn in self.turns)]

        # A link that has stalled stays out for the rest of its packet, which has lost bits.
        link_moves = registered(m, link.bits.valid | ~link.open)
        link_silent = expired(m, self._gap_ticks, link_moves)
        link_stalled = Signal()
        m.d.sync += link_stalled.eq(link.open & (link_stalled | link_silent))
        link_asks = registered(m, link.open & ~link_stalled)
        asks = Cat(link_asks, *(turn.frame.open & frame.ready for turn in self.turns))
        owns = Signal(len(writers))

        for rank, writer in enumerate(writers):
            # Nobody owns the store for one tick between two owners, which rewinds it.
            wins = asks[rank] & ~asks[:rank].any()
            m.d.sync += owns[rank].eq(wins & (owns[rank] | ~owns.any()))
            m.d.comb += [writer.ready.eq(frame.ready), writer.full.eq(frame.full & owns[rank])]
            with m.If(owns[rank]):
                m.d.comb += [
                    frame.open.eq(writer.open),
                    frame.bits.valid.eq(writer.bits.valid),
                    frame.bits.payload.eq(writer.bits.payload),
                    frame.form.eq(writer.form),
                    frame.commit.eq(writer.commit & frame.full),
                ]
        for rank, turn in enumerate(self.turns, 1):
            m.d.comb += [turn.granted.eq(owns[rank]), turn.refused.eq(asks[:rank].any())]
        m.d.sync += self.committed.eq(frame.commit)
        with m.If(frame.commit):
            m.d.sync += self.last_writer.eq(owns)
        return m
