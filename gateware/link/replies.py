"""Makes the bytes of the board's replies."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..logic import rom
from . import protocol
from .details import Details
from .protocol import DETAILS_BYTES, FIELD_BITS, FIELD_MARK, LIVE_FIELDS, Identity

__all__: list[str] = []

# Most of a reply is constant, so its bytes are the rows of a ROM. A row whose byte is not constant
# names one of these variables, by a one-hot code, and the variable is ORed into the byte.
_VARIABLES = (*LIVE_FIELDS, "crc")
_ROW = data.StructLayout({"byte": 8, "variable": len(_VARIABLES), "last": 1})


def _rows(identity: Identity, details: Details) -> list[dict[str, int]]:
    """Return the ROM's content: the details record, and from `DETAILS_BYTES` on the plain reply."""

    def constant(fields: list[int]) -> list[dict[str, int]]:
        return [{"byte": FIELD_MARK | field} for field in fields]

    *live, crc = ({"byte": FIELD_MARK, "variable": 1 << n} for n in range(len(_VARIABLES)))
    delimiter = {"byte": protocol.DELIMITER[0]}
    record = [*({"byte": byte} for byte in protocol.DETAILS_START), *constant(details.fields())]
    record += constant([0] * (DETAILS_BYTES - 2 - len(record)))
    reply = [*constant([protocol.VERSION]), *live, *constant(identity.fields())]
    return [*record, crc, delimiter, *reply, crc, delimiter | {"last": 1}]


class Replier(wiring.Component):
    """Sends a reply on request, preceded by the details record if that was asked for.

    Any number of requests that come during a reply are answered by one more reply.

    Parameters
    ----------
    identity
        The constant part of every reply.
    details
        The content of the details record.

    Members
    -------
    request : In(1)
        A pulse asks for a reply.
    with_details : In(1)
        High with `request` to ask for the details record too.
    live : In(StructLayout)
        The fields that change, as `protocol.LIVE_FIELDS` lists them. Each is read when its byte is
        prepared, so they may change at any time.
    bytes : Out(stream.Signature(8))
        The reply, with its CRC and delimiter. A byte is offered every third tick at most.
    """

    def __init__(self, identity: Identity, details: Details) -> None:
        self._rows = _rows(identity, details)
        super().__init__(
            {
                "request": In(1),
                "with_details": In(1),
                "live": In(data.StructLayout(dict.fromkeys(LIVE_FIELDS, FIELD_BITS))),
                "bytes": Out(stream.Signature(8)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        position = Signal(range(len(self._rows)), reset_less=True)
        table = rom(m, "rows", _ROW, self._rows)
        row = table.data
        # The CRC takes in every byte that is sent, its own included, which brings it back to 0. So
        # it needs no reset between two replies.
        m.submodules.crc = crc = protocol.REPLY_CRC(data_width=FIELD_BITS).create()
        m.d.comb += [table.addr.eq(position), crc.data.eq(self.bytes.payload)]

        field = row.byte[:FIELD_BITS]
        variables = [self.live[name] for name in LIVE_FIELDS] + [crc.crc]
        for is_chosen, variable in zip(row.variable, variables, strict=True):
            field |= Mux(is_chosen, variable, 0)

        reply_wanted = Signal()
        details_wanted = Signal()
        with m.FSM():
            with m.State("idle"):
                m.d.sync += position.eq(Mux(details_wanted, 0, DETAILS_BYTES))
                m.d.sync += [reply_wanted.eq(0), details_wanted.eq(0)]
                with m.If(reply_wanted):
                    m.next = "read"
            with m.State("read"):  # the ROM takes a tick to answer
                m.next = "prepare"
            with m.State("prepare"):
                m.d.sync += self.bytes.payload.eq(Cat(field, row.byte[-1]))
                m.next = "offer"
            with m.State("offer"):
                m.d.comb += self.bytes.valid.eq(1)
                with m.If(self.bytes.ready):
                    m.d.comb += crc.valid.eq(1)
                    m.d.sync += position.eq(position + 1)
                    with m.If(row.last):
                        m.next = "idle"
                    with m.Else():
                        m.next = "read"
        with m.If(self.request):
            m.d.sync += reply_wanted.eq(1)
        with m.If(self.request & self.with_details):
            m.d.sync += details_wanted.eq(1)
        return m
