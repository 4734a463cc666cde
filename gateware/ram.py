"""The frame store's memory, which a board may replace with its own."""

from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from .errors import require_integer

__all__ = ["Ram"]

WORD_BITS = 16
DEFAULT_WORDS = 1 << 16  # as many as the iCE40 UP5K has; a board's record gives its own number
WORD_COUNTS = range(1, (1 << 32) + 1)  # far beyond any FPGA, so the limit only catches mistakes


class Ram(wiring.Component):
    """A single-port memory of 16-bit words, which the synthesis tool infers from `lib.memory`.

    To use a memory that cannot be inferred, such as the iCE40's SPRAM, override `elaborate` in a
    subclass and pass that class to `Controller`. The memory may hold anything at power-on.

    Parameters
    ----------
    words
        The number of words.

    Members
    -------
    addr : In(range(words))
        The address to read or write.
    write : In(1)
        High to write, and low to read.
    write_data : In(16)
        The word to write.
    read_data : Out(16)
        The word at the `addr` of the previous tick. It is undefined in the tick after a write.
    """

    def __init__(self, words: int) -> None:
        require_integer("words", words, WORD_COUNTS)
        self.words = words
        super().__init__(
            {
                "addr": In(range(words)),
                "write": In(1),
                "write_data": In(WORD_BITS),
                "read_data": Out(WORD_BITS),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.memory = memory = Memory(shape=WORD_BITS, depth=self.words, init=[])
        reader, writer = memory.read_port(), memory.write_port()
        m.d.comb += [
            reader.addr.eq(self.addr),
            reader.en.eq(~self.write),
            writer.addr.eq(self.addr),
            writer.en.eq(self.write),
            writer.data.eq(self.write_data),
            self.read_data.eq(reader.data),
        ]
        return m
