"""Shares the frame store between the serial link and the board's own sources."""

from amaranth import Cat, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..logic import expired, registered
from ..store.interface import FrameSignature
from .source import TurnSignature

__all__: list[str] = []

# The longest pause within a frame from the link. USB leaves gaps inside a packet, but a sender that
# has died must not hold the store for ever. The value is a judgement: far longer than USB's 1 ms
# frames and a PC's usual scheduling delays, and too short for a viewer to mind.
PACKET_GAP_MS = 50


class Arbiter(wiring.Component):
    """Gives the frame store to the writer of highest priority that asks for it.

    The link has the highest priority, and `turns` follow in their order. A writer takes the store
    from one of lower priority at once. The frame that was being written is then discarded, so no
    frame mixes two writers. The link cannot wait for a grant: it has the store three ticks after
    it opens a frame, in time for the frame's first bit.

    Parameters
    ----------
    sys_hz
        The frequency of the `sync` domain.
    turns
        The number of local sources.

    Members
    -------
    link : In(FrameSignature)
        From the serial link.
    turns : In(TurnSignature).array(turns)
        From the local sources.
    frame : Out(FrameSignature)
        To the frame store.
    last_writer : Out(1 + turns)
        Who committed the last frame, one-hot: bit 0 is the link, and bit n + 1 is `turns[n]`.
    committed : Out(1)
        Pulses in the tick after a commit, when `last_writer` is up to date.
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

        # A link that has paused for too long loses the store, and the bits that it had written. It
        # must stay out until that packet ends, or the rest of the packet could pass for a frame.
        link_moves = registered(m, link.bits.valid | ~link.open)
        link_silent = expired(m, self._gap_ticks, link_moves)
        link_stalled = Signal()
        m.d.sync += link_stalled.eq(link.open & (link_stalled | link_silent))
        link_asks = registered(m, link.open & ~link_stalled)
        asks = Cat(link_asks, *(turn.frame.open & frame.ready for turn in self.turns))
        owns = Signal(len(writers))  # one-hot, or 0 while the store is free

        for number, writer in enumerate(writers):
            # Between two owners the store is free for a tick. `open` is low then, which discards
            # the first owner's bits.
            wins = asks[number] & ~asks[:number].any()
            m.d.sync += owns[number].eq(wins & (owns[number] | ~owns.any()))
            m.d.comb += [writer.ready.eq(frame.ready), writer.full.eq(frame.full & owns[number])]
            with m.If(owns[number]):
                m.d.comb += [
                    frame.open.eq(writer.open),
                    frame.bits.valid.eq(writer.bits.valid),
                    frame.bits.payload.eq(writer.bits.payload),
                    frame.form.eq(writer.form),
                    frame.commit.eq(writer.commit & frame.full),
                ]
        for number, turn in enumerate(self.turns, 1):
            m.d.comb += [turn.granted.eq(owns[number]), turn.refused.eq(asks[:number].any())]
        m.d.sync += self.committed.eq(frame.commit)
        with m.If(frame.commit):
            m.d.sync += self.last_writer.eq(owns)
        return m
