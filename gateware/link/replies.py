"""The board's one reply: its state, then who it is."""

from amaranth import Cat, Module, Mux, ResetInserter, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..logic import rom
from . import protocol
from .protocol import FIELD_BITS, FIELD_MARK, LIVE_FIELDS, Identity

__all__: list[str] = []


class Replier(wiring.Component):
    """Sends a reply after `request`. Requests made meanwhile are answered by one more.

    Live fields are read as they are sent, so `bytes` needs a consumer that takes the payload in
    one clock and then pauses for three, as a UART does.
    """

    def __init__(self, identity: Identity) -> None:
        self._identity = identity
        super().__init__(
            {
                "request": In(1),
                "live": In(data.StructLayout(dict.fromkeys(LIVE_FIELDS, FIELD_BITS))),
                "bytes": Out(stream.Signature(8)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        wanted = Signal()
        sending = self.bytes.valid
        crc = protocol.REPLY_CRC(data_width=FIELD_BITS).create()
        m.submodules.crc = ResetInserter(~sending)(crc)

        sources = [self.live[name] for name in LIVE_FIELDS] + [crc.crc]
        *live_rows, crc_row = ({"byte": FIELD_MARK, "source": 1 << n} for n in range(len(sources)))
        rows = [
            {"byte": FIELD_MARK | protocol.VERSION},
            *live_rows,
            *({"byte": FIELD_MARK | field} for field in self._identity.fields()),
            crc_row,
            {"byte": protocol.DELIMITER[0]},
        ]
        table = rom(m, "rows", data.StructLayout({"byte": 8, "source": len(sources)}), rows)
        row = table.data
        field = row.byte[:FIELD_BITS]
        for chosen, source in zip(row.source, sources, strict=True):
            field |= Mux(chosen, source, 0)
        m.d.sync += self.bytes.payload.eq(Cat(field, row.byte[-1]))

        taken = sending & self.bytes.ready
        position = Signal(range(len(rows)), reset_less=True)
        m.d.comb += [
            table.addr.eq(position),
            crc.valid.eq(taken),
            crc.data.eq(self.bytes.payload),
        ]
        with m.If(~sending):
            m.d.sync += [position.eq(0), sending.eq(wanted), wanted.eq(0)]
        with m.Elif(taken):
            m.d.sync += [position.eq(position + 1), sending.eq(self.bytes.payload[-1])]
        with m.If(self.request):
            m.d.sync += wanted.eq(1)
        return m
