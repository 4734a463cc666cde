"""How a frame lies in the store's memory, and how many frames fit."""

from dataclasses import dataclass

from ..chain import Chain
from ..errors import InputError
from ..ram import DEFAULT_WORDS, WORD_BITS

__all__: list[str] = []

# The ring is divided into 64 pages, and a frame begins at the start of one, so the address adders
# are only 6 bits long. The price is less than a page, 1.6% of the memory, for each frame.
PAGE_BITS = 6


@dataclass(frozen=True)
class Packing:
    """The arithmetic of the store's memory, for one chain.

    The transmitter reads a *column* at a time: one bit of one LED's level, on every lane. A 16-bit
    word holds a power of two of columns, so that a column's place splits into the word's address
    and the place in the word without a division.

    A frame lies in the order in which it arrived. Usually that is plane by plane. An 8-bit frame
    arrives LED by LED and is *grouped*: it has all planes of as many LEDs as fill one word, and
    then all planes of the next such group::

        by plane   | plane 0: LED 0, 1, 2 ...      | plane 1: LED 0, 1, 2 ...      | ...
        grouped    | group 0: plane 0, 1, 2 ...    | group 1: plane 0, 1, 2 ...    | ...

    The store keeps three frames if they fit, and otherwise two in a ring (see `Buffers`).

    For example, take 6 lanes of 2,048 LEDs with 10-bit levels. A word holds 2 columns, which use 12
    of its bits. A frame is 10 x 2,048 / 2 = 10,240 words, so three fit in 65,536. They still fit
    when they are placed 16,384 words apart, which saves an adder.

    Parameters
    ----------
    chain
        The chain whose frames are stored.
    memory_words
        The number of words that all frames together may take.
    groups
        Whether the store must take grouped frames as well.
    """

    chain: Chain
    memory_words: int = DEFAULT_WORDS
    groups: bool = False

    @property
    def columns_per_word(self) -> int:
        """The largest power of two of columns that fits in a word."""
        return 1 << (WORD_BITS // self.chain.lanes).bit_length() - 1

    @property
    def word_bits(self) -> int:
        """How many of a word's bits are used."""
        return self.columns_per_word * self.chain.lanes

    @property
    def words(self) -> int:
        """The words in a frame that lies plane by plane."""
        return -(-self.chain.bits * self.chain.leds // self.columns_per_word)

    @property
    def grouped_words(self) -> int:
        """The words in a grouped frame. A last group that is not full still takes whole words."""
        return -(-self.chain.leds // self.columns_per_word) * self.chain.bits

    @property
    def buffer_words(self) -> int:
        """The words in the longest frame that the store must take."""
        return self.grouped_words if self.groups else self.words

    @property
    def stored_bits(self) -> int:
        """The bits that fill the words of a frame that lies plane by plane, padding included."""
        return self.words * self.word_bits

    @property
    def buffers(self) -> int:
        """How many whole frames the memory holds: 3, or 2 in a ring."""
        return 3 if 3 * self.buffer_words <= self.memory_words else 2

    @property
    def max_words(self) -> int:
        """The words in the longest frame that this memory can take."""
        return max(self.memory_words // 3, self._ring_words // 2)

    @property
    def page_words(self) -> int:
        """The words in one page of the ring."""
        return max(self._ring_words >> PAGE_BITS, 1)

    @property
    def stride(self) -> int:
        """The words from the start of one frame to the start of the next."""
        if self.buffers == 2:
            return -(-self.buffer_words // self.page_words) * self.page_words
        rounded = 1 << (self.buffer_words - 1).bit_length()  # saves an adder, where it fits
        return rounded if 3 * rounded <= self.memory_words else self.buffer_words

    @property
    def ram_words(self) -> int:
        """The words of the memory that the store uses."""
        return 3 * self.stride if self.buffers == 3 else self._ring_words

    @property
    def spare_words(self) -> int:
        """The words of an arriving frame that have room while one frame is shown and one waits."""
        return self.ram_words - 2 * self.stride

    @property
    def _ring_words(self) -> int:
        # The ring's size is a power of two, so that its addresses wrap round by themselves.
        return 1 << self.memory_words.bit_length() - 1


def check_fits(chain: Chain, memory_words: int = DEFAULT_WORDS) -> None:
    """Refuse a frame that the FPGA's memory cannot hold."""
    packing = Packing(chain, memory_words)
    if packing.words > packing.max_words:
        raise InputError(
            f"the display is too large for the FPGA: {chain.lanes * chain.leds} LEDs of "
            f"{chain.bits} bits need {packing.words} memory words a frame, and the limit is "
            f"{packing.max_words} in a memory of {memory_words}, so lower chips, lanes, scan or "
            "depth"
        )
