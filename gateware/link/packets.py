"""Checks packets, and writes the frames among them into the frame store."""

import enum

from amaranth import Cat, Const, Module, Mux, ResetInserter, Signal, Value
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


class State(enum.Enum):
    """What the byte now arriving is."""

    HEADER = 0
    LEVELS = 1
    CRC = 2
    OPTIONS = 3  # or nothing: a query is whole
    END = 4  # nothing: any other packet is whole
    WRONG = 5
    PRESCALER = 6
    BYTES = 7  # of a table, or for it


class PacketReceiver(wiring.Component):
    """Commits a frame only if the packet's CRC and length are right.

        query      HEADER  CRC
        frame      HEADER  LEVELS  CRC
        details    HEADER  CRC  OPTIONS  CRC
        extended   HEADER  CRC  OPTIONS  [PRESCALER]  LEVELS or BYTES  CRC

    Parameters
    ----------
    packing: if it has `groups`, frames of bytes are taken.
    prescalers: what a frame may ask for. If there are none, it has no such field.

    Members
    -------
    packet, end, whole: from `CobsDecoder`.
    good, bad: one of them pulses after each packet.
    details: pulses with `good` if the packet asks for them.
    tag: of the last good packet.
    """

    def __init__(self, packing: Packing, prescalers: range) -> None:
        self._packing, self._prescalers = packing, prescalers
        super().__init__(
            {
                "packet": In(BitsSignature()),
                "end": In(1),
                "whole": In(1),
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
        state = Signal(State)
        count = Signal(range(CRC_BYTES))  # bytes of the CRC or the prescaler so far
        extended = Signal()
        over = registered(m, self.end)

        crc = protocol.PACKET_CRC(data_width=1).create()
        m.submodules.crc = ResetInserter(over)(crc)
        m.d.comb += [crc.valid.eq(bits.valid), crc.data.eq(bits.payload)]
        crc_matches = registered(m, crc.match_detected)

        header = Signal(8, reset_less=True)
        with m.If(bits.valid & (state == State.HEADER)):
            m.d.sync += header.eq(Cat(header[1:], bits.payload))
        has_frame, has_table = self._options(m, state, over)
        legal = self._prescaler(m, state, over)
        bytes_end = self._feed_store(m, state, has_table)

        def begin_levels() -> None:
            m.d.sync += [state.eq(State.LEVELS), frame.open.eq(1)]

        def begin_payload() -> None:
            with m.If(has_table):
                m.d.sync += state.eq(State.BYTES if packing.groups else State.WRONG)
            with m.Else():
                begin_levels()

        with m.If(self.packet.byte), m.Switch(state):
            with m.Case(State.HEADER):
                m.d.sync += state.eq(State.CRC)
                with m.If(header[-1]):
                    begin_levels()
            with m.Case(State.LEVELS), m.If(frame.full):
                # The store's last word may have reached into the CRC.
                taken = -(-packing.stored_bits // 8) - protocol.frame_bytes(packing.chain)
                m.d.sync += [state.eq(State.CRC), count.eq(taken)]
            with m.Case(State.CRC):
                m.d.sync += count.eq(count + 1)
                with m.If(count == CRC_BYTES - 1):
                    whole = Mux(frame.open | extended, State.END, State.OPTIONS)
                    m.d.sync += state.eq(Mux(crc_matches & legal, whole, State.WRONG))
            with m.Case(State.OPTIONS):
                m.d.sync += [state.eq(State.CRC), extended.eq(1)]
                with m.If(has_frame):
                    if self._prescalers:
                        m.d.sync += state.eq(State.PRESCALER)
                    else:
                        begin_payload()
            with m.Case(State.END):
                m.d.sync += state.eq(State.WRONG)
            if self._prescalers:
                with m.Case(State.PRESCALER):
                    m.d.sync += count.eq(~count[0])
                    with m.If(count[0]):
                        begin_payload()
            with m.Case(State.BYTES), m.If(bytes_end):
                m.d.sync += state.eq(State.CRC)
        with m.If(over):
            m.d.sync += [state.eq(State.HEADER), count.eq(0), extended.eq(0), frame.open.eq(0)]

        # The store may have had no room, or been given to another source while the sender paused.
        stored = frame.full | ~frame.open
        complete = (state == State.OPTIONS) | (state == State.END)
        m.d.sync += self.good.eq(self.end & self.whole & complete & stored)
        m.d.comb += [
            self.bad.eq(over & ~self.good),
            self.details.eq(self.good & extended & ~frame.open),
            frame.commit.eq(self.good & frame.open),
        ]
        with m.If(self.good):
            m.d.sync += self.tag.eq(header)
        return m

    def _options(self, m: Module, state: Signal, over: Value) -> tuple[Value, Value]:
        """The two top bits of that byte. A board with no use for them takes them for zeros."""
        if not (self._packing.groups or self._prescalers):
            return Const(0), Const(0)
        assert (Options.FRAME, Options.TABLE) == (0x80, 0x40)
        has_frame = Signal()
        has_table = Signal()
        with m.If(over):
            m.d.sync += has_table.eq(0)
        with m.Elif(self.packet.bits.valid & (state == State.OPTIONS)):
            m.d.sync += [has_frame.eq(self.packet.bits.payload), has_table.eq(has_frame)]
        return has_frame, has_table

    def _prescaler(self, m: Module, state: Signal, over: Value) -> Value:
        """Hands the field to the store. Returns whether the chips may be sent it."""
        if not self._prescalers:
            return Const(1)
        prescaler = Signal(8 * protocol.PRESCALER_BYTES)
        with m.If(over):
            m.d.sync += prescaler.eq(0)
        with m.Elif(self.packet.bits.valid & (state == State.PRESCALER)):
            m.d.sync += prescaler.eq(Cat(prescaler[1:], self.packet.bits.payload))
        m.d.comb += self.frame.form.prescaler.eq(prescaler)
        too_short = registered(m, prescaler.any() & (prescaler < self._prescalers[0]))
        too_long = registered(m, prescaler > self._prescalers[-1])
        return ~too_short & ~too_long

    def _feed_store(self, m: Module, state: Signal, has_table: Value) -> Value:
        """Passes on the packet's bits, or the expander's. Returns that its payload ends."""
        frame, bits = self.frame, self.packet.bits
        m.d.comb += [frame.bits.valid.eq(bits.valid), frame.bits.payload.eq(bits.payload)]
        if not self._packing.groups:
            return Const(0)
        m.submodules.expander = expander = Expander(self._packing)
        wiring.connect(m, wiring.flipped(self.packet), expander.packet)
        m.d.comb += [expander.enable.eq(state == State.BYTES), frame.form.grouped.eq(has_table)]
        with m.If(has_table):
            m.d.comb += [
                frame.bits.valid.eq(expander.bits.valid),
                frame.bits.payload.eq(expander.bits.payload),
            ]
        with m.If(expander.has_table & expander.enable):
            m.d.sync += frame.open.eq(1)
        return expander.last
