"""Gathers the bits of the arriving frame into memory words."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..logic import reached, registered
from .interface import FrameSignature
from .packing import Packing

__all__: list[str] = []


class WordWriter(wiring.Component):
    """Shifts bits into a word, and writes each complete word in a tick in which nothing is read.

    The transmitter never reads in two ticks running, so a word waits one tick at most. The source
    pauses for two ticks after each word (see `FrameSignature`), so the word can wait in the shift
    register itself, and no second register is needed.

    Parameters
    ----------
    packing
        How frames lie in memory.

    Members
    -------
    frame : In(FrameSignature)
        From the source.
    may_write : In(1)
        High if the memory is free in the next tick. It is then addressed by this tick's `offset`.
    crowded : In(1)
        High while only `Packing.spare_words` have room. A frame that needs more is lost: nothing
        more of it is written, and it never becomes full.
    offset : Out(range(packing.buffer_words))
        The place of the next word within the frame.
    write : Out(1)
        The memory's write enable.
    word : Out(packing.word_bits)
        The data to write.
    """

    def __init__(self, packing: Packing) -> None:
        self._packing = packing
        super().__init__(
            {
                "frame": In(FrameSignature()),
                "may_write": In(1),
                "crowded": In(1),
                "offset": Out(range(packing.buffer_words)),
                "write": Out(1),
                "word": Out(packing.word_bits),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        frame, packing = self.frame, self._packing
        gathered = Signal(packing.word_bits, reset_less=True)
        count = Signal(range(packing.word_bits), reset_less=True)  # the bits in `gathered`
        written = Signal(range(packing.buffer_words + 1), reset_less=True)  # in words
        pending = Signal()  # `gathered` is a complete word, and waits for the memory

        full = reached(written, packing.words)
        if packing.buffer_words != packing.words:
            full = Mux(frame.form.grouped, reached(written, packing.grouped_words), full)
        m.d.comb += [
            frame.ready.eq(~self.crowded),
            frame.full.eq(full),
            self.offset.eq(written),
            self.word.eq(gathered),
        ]

        may_write = self.may_write & ~frame.full
        if packing.buffers == 2:
            no_room = registered(m, self.crowded & (written >= packing.spare_words))
            lost = Signal()
            m.d.sync += lost.eq(frame.open & (lost | pending & no_room))
            may_write &= ~no_room & ~lost

        m.d.sync += [pending.eq(pending & ~self.may_write), self.write.eq(pending & may_write)]
        with m.If(frame.bits.valid):
            m.d.sync += [gathered.eq(Cat(gathered[1:], frame.bits.payload)), count.eq(count + 1)]
            with m.If(reached(count, packing.word_bits - 1)):
                m.d.sync += [count.eq(0), pending.eq(1)]
        with m.If(self.write):
            m.d.sync += written.eq(written + 1)
        with m.If(~frame.open):
            m.d.sync += [count.eq(0), written.eq(0), pending.eq(0), self.write.eq(0)]
        return m
