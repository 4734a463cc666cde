"""Turns a table and one byte for each LED into a frame's bits."""

from amaranth import Cat, Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from ..logic import delayed, reached, registered
from ..ram import WORD_BITS
from ..store.packing import Packing
from . import protocol
from .uart import BitsSignature

__all__: list[str] = []

_PAUSE = 2  # ticks that the store needs after each word


class Expander(wiring.Component):
    """A byte gives all planes of one LED, but a memory word is one plane of a group of LEDs. So
    each group's bytes wait in one half of a buffer, while the other half is read once a plane.

        packet    table ... | group 0        | group 1        | ... | padding
        bits                                 | word word ...  |     | word word ...

    A group takes 18 ticks a plane at most, and 40 or more a byte to arrive. Every packet brings
    its own table, so no frame can meet another's.

    Members
    -------
    enable: high for the payload. While it is low, everything is rewound.
    has_table: the table is complete, and `bits` will follow.
    last: the byte now arriving ends the payload.
    bits: a grouped frame, as `Packing` has it.
    """

    def __init__(self, packing: Packing) -> None:
        self._packing = packing
        super().__init__(
            {
                "packet": In(BitsSignature()),
                "enable": In(1),
                "has_table": Out(1),
                "last": Out(1),
                "bits": Out(stream.Signature(1, always_ready=True)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        chain, group = self._packing.chain, self._packing.word_bits
        m.submodules.table = table = Memory(shape=8, depth=protocol.TABLE_BYTES, init=[])
        m.submodules.buffer = buffer = Memory(
            shape=8, depth=2 * WORD_BITS, init=[], attrs={"ram_style": "block"}
        )

        # Bytes go into the table, and after that into the buffer.
        length = protocol.table_frame_bytes(chain)
        value = Signal(8, reset_less=True)
        position = Signal(range(length), reset_less=True)
        slot = Signal(range(WORD_BITS), reset_less=True)
        half = Signal()
        group_arrived = Signal()
        to_table, to_buffer = table.write_port(), buffer.write_port()
        m.d.comb += [
            to_table.addr.eq(position),
            to_table.data.eq(value),
            to_table.en.eq(self.packet.byte & ~self.has_table),
            to_buffer.addr.eq(Cat(slot, half)),
            to_buffer.data.eq(value),
            to_buffer.en.eq(self.packet.byte),
        ]
        m.d.sync += [self.last.eq(reached(position, length - 1)), group_arrived.eq(0)]
        with m.If(self.packet.bits.valid):
            m.d.sync += value.eq(Cat(value[1:], self.packet.bits.payload))
        with m.If(reached(position, protocol.TABLE_BYTES)):
            m.d.sync += self.has_table.eq(1)
        with m.If(self.packet.byte):
            m.d.sync += position.eq(position + 1)
        with m.If(self.packet.byte & self.has_table):
            m.d.sync += slot.eq(slot + 1)
            with m.If(reached(slot, group - 1)):
                m.d.sync += [slot.eq(0), half.eq(~half), group_arrived.eq(1)]

        # Each plane's word: buffer, table, bit. The pause lets `plane` outlast that pipeline.
        expanding = Signal()
        step = Signal(range(group + _PAUSE), reset_less=True)
        plane = Signal(range(WORD_BITS), reset_less=True)
        with m.If(~expanding):
            m.d.sync += [expanding.eq(group_arrived), step.eq(0), plane.eq(0)]
        with m.Elif(reached(step, group + _PAUSE - 1)):
            m.d.sync += [step.eq(0), plane.eq(plane + 1)]
            m.d.sync += expanding.eq(~reached(plane, chain.bits - 1))
        with m.Else():
            m.d.sync += step.eq(step + 1)
        byte, level = buffer.read_port(), table.read_port()
        level_bit = registered(m, level.data.bit_select(plane[:3], 1))
        looked_up = delayed(m, expanding & (step < group), 3)
        m.d.comb += [
            byte.addr.eq(Cat(step[: len(slot)], ~half)),
            level.addr.eq(Cat(plane[3], byte.data)),
            self.bits.payload.eq(level_bit),
            self.bits.valid.eq(looked_up),
        ]

        with m.If(~self.enable):
            m.d.sync += [position.eq(0), slot.eq(0), self.has_table.eq(0), expanding.eq(0)]
        return m
