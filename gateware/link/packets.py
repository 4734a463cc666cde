"""Checks the packets that arrive, and writes the frames among them into the frame store.

docs/inside/protocol.md defines the kinds of packet and their fields.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from amaranth import Cat, Const, Module, ResetInserter, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..logic import registered
from ..store.interface import FrameSignature
from ..store.packing import Packing
from . import protocol
from .expander import Expander
from .protocol import CRC_BYTES, Options
from .uart import BitsSignature

__all__: list[str] = []


class PacketReceiver(wiring.Component):
    """Writes a frame into the store as it arrives, and commits it only if its packet is good.

    A packet is good if its CRC is right and it ends exactly where it should. The state says what
    the arriving byte is. Each kind of packet takes its own path::

        query      header -> query_crc -> options
        frame      header -> levels -> crc -> complete
        details    header -> query_crc -> options -> crc -> complete
        extended   header -> query_crc -> options -> [prescaler] -> levels or table
                                                                    -> crc -> complete

    The state `table` covers the whole payload of an 8-bit frame. A query ends where a longer packet
    has its options byte, so a packet may end only in `options` or `complete`. A wrong CRC, or a
    byte too many, leads to `wrong`. The end of a packet leads from every state back to `header`.

    Parameters
    ----------
    packing
        How frames lie in the store. If it has `groups`, 8-bit frames (a table of levels, and a byte
        for each LED) are accepted.
    prescalers
        The values of the SCT2007's prescaler that a frame may ask for. If the range is empty,
        extended frames have no prescaler field.

    Members
    -------
    packet : In(BitsSignature)
        The packet's bytes, from `CobsDecoder`.
    end, intact : In(1)
        The members of `CobsDecoder` that have the same names.
    frame : Out(FrameSignature)
        To the frame store.
    good, bad : Out(1)
        One of the two pulses in the tick after `end`.
    details : Out(1)
        Pulses with `good` if the packet asks for the *details*, which describe the bitstream.
    tag : Out(7)
        The low seven bits of the last good packet's header, which the reply repeats.
    """

    def __init__(self, packing: Packing, prescalers: range) -> None:
        self._packing, self._prescalers = packing, prescalers
        super().__init__(
            {
                "packet": In(BitsSignature()),
                "end": In(1),
                "intact": In(1),
                "frame": Out(FrameSignature()),
                "good": Out(1),
                "bad": Out(1),
                "details": Out(1),
                "tag": Out(range(protocol.TAGS)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        frame, bits, packing = self.frame, self.packet.bits, self._packing
        ended = registered(m, self.end)  # the tick of the verdict, after which all starts afresh

        # The CRC takes in the packet's own CRC too, and then matches a constant. It is judged at
        # the last byte of each CRC field, because `CobsDecoder` may add bits after the packet.
        crc = protocol.PACKET_CRC(data_width=1).create()
        m.submodules.crc = ResetInserter(ended)(crc)
        m.d.comb += [crc.valid.eq(bits.valid), crc.data.eq(bits.payload)]
        crc_matches = registered(m, crc.match_detected)

        header = Signal(8, reset_less=True)
        count = Signal(range(CRC_BYTES))  # the bytes of a CRC or of the prescaler so far
        in_options = Signal()
        in_prescaler = Signal()
        in_table = Signal()
        has_frame, has_table = self._read_options(m, in_options, ended)
        prescaler_allowed = self._read_prescaler(m, in_prescaler, ended)
        table_ends = self._feed_store(m, in_table, has_table)

        @contextmanager
        def after_byte_in(state: str) -> Iterator[None]:
            """Define a state, and what happens when a whole byte has arrived in it."""
            with m.State(state):
                with m.If(self.packet.byte):
                    yield
                with m.If(ended):
                    m.next = "header"

        def check_crc(is_right: Value, then: str) -> None:
            m.d.sync += count.eq(count + 1)
            with m.If((count == CRC_BYTES - 1) & is_right):
                m.next = then
            with m.Elif(count == CRC_BYTES - 1):
                m.next = "wrong"

        def begin_levels() -> None:
            m.d.sync += frame.open.eq(1)
            m.next = "levels"

        def begin_payload() -> None:
            with m.If(has_table):
                m.next = "table" if packing.groups else "wrong"
            with m.Else():
                begin_levels()

        with m.FSM() as fsm:
            with after_byte_in("header"):
                with m.If(header & protocol.FRAME_FLAG):
                    begin_levels()
                with m.Else():
                    m.next = "query_crc"
            with after_byte_in("query_crc"):
                check_crc(crc_matches, then="options")
            with after_byte_in("options"):
                with m.If(~has_frame):
                    m.next = "crc"
                with m.Else():
                    if self._prescalers:
                        m.next = "prescaler"
                    else:
                        begin_payload()
            if self._prescalers:
                with after_byte_in("prescaler"):
                    m.d.sync += count.eq(~count[0])  # 0, 1, and back to 0 for the CRC
                    with m.If(count[0]):
                        begin_payload()
            if packing.groups:
                with after_byte_in("table"), m.If(table_ends):
                    m.next = "crc"
            with after_byte_in("levels"), m.If(frame.full):
                # The store counts the levels, so no second counter is needed here. But it counts
                # whole words, and may have filled up its last one with the first bytes of the CRC.
                # `count` starts at the number of those bytes.
                stored_bytes = -(-packing.stored_bits // 8)
                m.d.sync += count.eq(stored_bytes - protocol.frame_bytes(packing.chain))
                m.next = "crc"
            with after_byte_in("crc"):
                check_crc(crc_matches & prescaler_allowed, then="complete")
            with after_byte_in("complete"):
                m.next = "wrong"
            with after_byte_in("wrong"):
                pass

        with m.If(bits.valid & fsm.ongoing("header")):
            m.d.sync += header.eq(Cat(header[1:], bits.payload))
        with m.If(ended):
            m.d.sync += [count.eq(0), frame.open.eq(0)]
        with m.If(self.good):
            m.d.sync += self.tag.eq(header)

        # A frame can arrive correctly and still not be in the store: the store may have had no
        # room, or have been given to another source while the sender paused.
        is_stored = frame.full | ~frame.open
        may_end = fsm.ongoing("options") | fsm.ongoing("complete")
        m.d.sync += self.good.eq(self.end & self.intact & may_end & is_stored)
        m.d.comb += [
            in_options.eq(fsm.ongoing("options")),
            in_prescaler.eq(fsm.ongoing("prescaler") if self._prescalers else 0),
            in_table.eq(fsm.ongoing("table") if packing.groups else 0),
            self.bad.eq(ended & ~self.good),
            self.details.eq(self.good & fsm.ongoing("complete") & ~frame.open),
            frame.commit.eq(self.good & frame.open),
        ]
        return m

    def _read_options(self, m: Module, in_options: Value, ended: Value) -> tuple[Value, Value]:
        """Return the bits `Options.FRAME` and `Options.TABLE` of the options byte.

        A board with neither 8-bit frames nor a prescaler has no use for extended frames. It takes
        both bits for 0, so that such a frame fails as a request for details that is too long.
        """
        if not (self._packing.groups or self._prescalers):
            return Const(0), Const(0)
        # These are the byte's last two bits, so they are what remains in a two-bit shift register.
        assert (Options.FRAME, Options.TABLE) == (0x80, 0x40)
        has_frame = Signal()
        has_table = Signal()
        with m.If(ended):
            m.d.sync += has_table.eq(0)
        with m.Elif(self.packet.bits.valid & in_options):
            m.d.sync += [has_frame.eq(self.packet.bits.payload), has_table.eq(has_frame)]
        return has_frame, has_table

    def _read_prescaler(self, m: Module, in_prescaler: Value, ended: Value) -> Value:
        """Hand the prescaler field to the store. Return whether it is 0 or one of `prescalers`."""
        if not self._prescalers:
            return Const(1)
        prescaler = Signal(8 * protocol.PRESCALER_BYTES)
        with m.If(ended):
            m.d.sync += prescaler.eq(0)
        with m.Elif(self.packet.bits.valid & in_prescaler):
            m.d.sync += prescaler.eq(Cat(prescaler[1:], self.packet.bits.payload))
        m.d.comb += self.frame.form.prescaler.eq(prescaler)
        too_small = registered(m, prescaler.any() & (prescaler < self._prescalers[0]))
        too_large = registered(m, prescaler > self._prescalers[-1])
        return ~too_small & ~too_large

    def _feed_store(self, m: Module, in_table: Value, has_table: Value) -> Value:
        """Send the store the packet's own bits, or for an 8-bit frame those from the expander.

        Returns a flag that is high while the last byte of an 8-bit frame's payload arrives.
        """
        frame, bits = self.frame, self.packet.bits
        m.d.comb += [frame.bits.valid.eq(bits.valid), frame.bits.payload.eq(bits.payload)]
        if not self._packing.groups:
            return Const(0)
        m.submodules.expander = expander = Expander(self._packing)
        wiring.connect(m, wiring.flipped(self.packet), expander.packet)
        m.d.comb += [expander.enable.eq(in_table), frame.form.grouped.eq(has_table)]
        with m.If(has_table):
            m.d.comb += [
                frame.bits.valid.eq(expander.bits.valid),
                frame.bits.payload.eq(expander.bits.payload),
            ]
        with m.If(expander.table_loaded & expander.enable):
            m.d.sync += frame.open.eq(1)
        return expander.last
