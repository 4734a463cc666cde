"""Expands an 8-bit frame, which is a table of levels and one byte for each LED, into its bits."""

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from ..logic import PacedBitSignature, delayed, reached, registered
from ..ram import WORD_BITS
from ..store.packing import Packing
from . import protocol
from .uart import BitsSignature

__all__: list[str] = []

_PAUSE_TICKS = 2  # the idle ticks that `FrameSignature` demands after each memory word
_LOOKUP_TICKS = 3  # one each to read the buffer, to read the table, and to pick the bit


class Expander(wiring.Component):
    """Looks up each LED's byte in the packet's table, and sends the levels to the store.

    A byte yields all bit planes of one LED, but a word of the store holds one bit plane of several
    LEDs, which are called a *group*. So the bytes must be transposed. The bytes of one group are
    collected in one half of a small buffer, while the previous group is read from the other half,
    once for each plane. For example, with 3-bit levels, a group of 16 LEDs whose levels begin
    1, 2, 7 becomes three words. They begin 1, 0, 1 (bit 0), 0, 1, 1 (bit 1) and 0, 0, 1 (bit 2)::

        packet   table | group 0        | group 1        | ... | padding
        bits                            | words of 0     | ... | words of the last group

    The expander always keeps up. A byte on the line is 10 bits of four ticks or more, so a group of
    n bytes takes at least 40 n ticks to arrive. Expanding it takes n + 2 ticks for each of at most
    16 planes. The padding at the end of the payload fills up the last group, and gives the time to
    expand it.

    Every packet brings its own table, so a lost packet cannot leave a frame with the wrong one.

    Parameters
    ----------
    packing
        How frames lie in the store.

    Members
    -------
    packet : In(BitsSignature)
        The packet's bytes.
    enable : In(1)
        High from the table's first byte to the end of the padding. Low resets the expander.
    table_loaded : Out(1)
        High once the whole table has arrived, which is well before the first of `bits`.
    last : Out(1)
        High while the last byte of the padding arrives.
    bits : Out(PacedBitSignature)
        The frame, in the grouped order that `Packing` describes.
    """

    def __init__(self, packing: Packing) -> None:
        self._packing = packing
        super().__init__(
            {
                "packet": In(BitsSignature()),
                "enable": In(1),
                "table_loaded": Out(1),
                "last": Out(1),
                "bits": Out(PacedBitSignature()),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.table = table = Memory(shape=8, depth=protocol.TABLE_BYTES, init=[])
        m.submodules.buffer = buffer = Memory(
            shape=8, depth=2 * WORD_BITS, init=[], attrs={"ram_style": "block"}
        )
        filling_half, group_arrived = self._collect(m, table, buffer)
        self._expand(m, table, buffer, ~filling_half, group_arrived)
        return m

    def _collect(self, m: Module, table: Memory, buffer: Memory) -> tuple[Value, Value]:
        """Write the first bytes into the table, and the rest into the buffer.

        Returns the half of the buffer that is being filled, and a pulse for each complete group.
        """
        packet, length = self.packet, protocol.table_frame_bytes(self._packing.chain)
        value = Signal(8, reset_less=True)
        position = Signal(range(length), reset_less=True)  # in the payload
        led = Signal(range(WORD_BITS), reset_less=True)  # in the group
        half = Signal()
        group_arrived = Signal()
        to_table, to_buffer = table.write_port(), buffer.write_port()
        m.d.comb += [
            to_table.addr.eq(position),
            to_table.data.eq(value),
            to_buffer.addr.eq(Cat(led, half)),
            to_buffer.data.eq(value),
        ]
        m.d.sync += [self.last.eq(reached(position, length - 1)), group_arrived.eq(0)]
        with m.If(packet.bits.valid):
            m.d.sync += value.eq(Cat(value[1:], packet.bits.payload))
        with m.If(packet.byte):
            m.d.sync += position.eq(position + 1)

        with m.FSM(name="collect"):
            with m.State("table"):
                m.d.comb += to_table.en.eq(packet.byte)
                with m.If(self.enable & reached(position, protocol.TABLE_BYTES)):
                    m.next = "groups"
            with m.State("groups"):
                m.d.comb += [self.table_loaded.eq(1), to_buffer.en.eq(packet.byte)]
                with m.If(packet.byte & reached(led, self._packing.word_bits - 1)):
                    m.d.sync += [led.eq(0), half.eq(~half), group_arrived.eq(1)]
                with m.Elif(packet.byte):
                    m.d.sync += led.eq(led + 1)
                with m.If(~self.enable):
                    m.next = "table"
        with m.If(~self.enable):
            m.d.sync += [position.eq(0), led.eq(0)]
        return half, group_arrived

    def _expand(self, m: Module, table: Memory, buffer: Memory, half: Value, start: Value) -> None:
        """After each pulse of `start`, send one word for each plane of the group in `half`."""
        group_leds, planes = self._packing.word_bits, self._packing.chain.bits
        # `tick` counts through the group's LEDs, and on through the pause that follows the word.
        tick = Signal(range(group_leds + _PAUSE_TICKS), reset_less=True)
        plane = Signal(range(WORD_BITS), reset_less=True)
        with m.FSM(name="expand") as fsm:
            with m.State("idle"):
                m.d.sync += [tick.eq(0), plane.eq(0)]
                with m.If(start & self.enable):
                    m.next = "words"
            with m.State("words"):
                m.d.sync += tick.eq(tick + 1)
                with m.If(reached(tick, group_leds + _PAUSE_TICKS - 1)):
                    m.d.sync += [tick.eq(0), plane.eq(plane + 1)]
                    with m.If(reached(plane, planes - 1)):
                        m.next = "idle"
                with m.If(~self.enable):
                    m.next = "idle"

        # A level is two bytes of the table: bit 3 of `plane` picks the byte, and the rest the bit.
        # `plane` needs no delay of its own, as it stays until the pause has emptied this pipeline.
        entry, level = buffer.read_port(), table.read_port()
        level_bit = registered(m, level.data.bit_select(plane[:3], 1))
        looked_up = delayed(m, fsm.ongoing("words") & (tick < group_leds), _LOOKUP_TICKS)
        m.d.comb += [
            entry.addr.eq(Cat(tick[: len(entry.addr) - 1], half)),
            level.addr.eq(Cat(plane[3], entry.data)),
            self.bits.payload.eq(level_bit),
            self.bits.valid.eq(looked_up),
        ]
