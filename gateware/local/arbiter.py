"""Shares the frame store between the serial link and the board's own source."""

from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..config import ControllerConfig
from ..logic import expired, registered
from ..store import FrameSignature

__all__: list[str] = []

# USB leaves gaps inside a packet, and a sender that died in one must not hold the store for ever.
PACKET_GAP_MS = 50


class Arbiter(wiring.Component):
    """The link always wins: while it sends a frame, and for `yield_ms` after a good one.

    A change of owner discards the frame being written, so no frame mixes the two. The fade
    gives way for good.
    """

    def __init__(self, config: ControllerConfig) -> None:
        per_ms = config.plan.sys_hz / 1e3
        self._gap_ticks = round(PACKET_GAP_MS * per_ms)
        self._yield_ticks = max(round(config.dmx.yield_ms * per_ms), 1) if config.dmx else None
        super().__init__(
            {
                "link": In(FrameSignature()),
                "local": In(FrameSignature()),
                "frame": Out(FrameSignature()),
                "granted": Out(1),
                "last_was_local": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        link, local, frame = self.link, self.local, self.frame
        link_owns = Signal()
        link_commits = registered(m, link.commit & link_owns)

        stalled = expired(m, self._gap_ticks, registered(m, link.bits.valid | ~link.open))
        if self._yield_ticks is None:
            released = Signal(init=1)
            with m.If(link_commits):
                m.d.sync += released.eq(0)
        else:
            released = expired(m, self._yield_ticks, link_commits, at_first=True)
        wanted = registered(m, link.open & ~stalled | link_commits | ~released)

        # Nobody owns the store for one tick between two owners, which rewinds it.
        m.d.sync += [
            link_owns.eq(wanted & ~self.granted),
            self.granted.eq(~wanted & ~link_owns),
        ]
        for source, owns in ((link, link_owns), (local, self.granted)):
            m.d.comb += source.full.eq(frame.full & owns)
            with m.If(owns):
                m.d.comb += [
                    frame.open.eq(source.open),
                    frame.bits.valid.eq(source.bits.valid),
                    frame.bits.payload.eq(source.bits.payload),
                    frame.commit.eq(source.commit & frame.full),
                ]
        with m.If(frame.commit):
            m.d.sync += self.last_was_local.eq(self.granted)
        return m
