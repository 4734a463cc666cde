"""Keeps track of where in memory the shown frame, the waiting one and the arriving one are."""

from amaranth import Array, Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..logic import is_power_of_two
from .packing import Packing

__all__: list[str] = []


def linear(major: Value, count: int, stride: int, minor: Value) -> Value:
    """Compute `major * stride + minor` without a multiplier, for `major < count`, `minor < stride`.

    A stride that is a power of two needs only wires. Any other takes a table of the `count`
    possible products, and an adder.
    """
    if is_power_of_two(stride):
        width = stride.bit_length() - 1
        return Cat(Cat(minor, Const(0, width))[:width], major)
    return Array(Const(n * stride, range(count * stride)) for n in range(count))[major] + minor


class Buffers(wiring.Component):
    """Turns an offset within a frame into an address, and swaps frames between refresh cycles.

    Up to three frames are in memory. The *shown* frame is being read by the transmitter. The
    *waiting* frame has been committed, and is shown from the next refresh cycle on. The *arriving*
    frame is being written. No data is ever copied; only these roles move.

    If three frames fit, each has a buffer of its own. If only two fit, the memory is used as a
    *ring*: each frame begins behind the one before it, and addresses wrap round at the end.

    Parameters
    ----------
    packing
        How frames lie in memory.

    Members
    -------
    start : In(1)
        Pulses when a refresh cycle begins. A waiting frame then becomes the shown one.
    commit : In(1)
        Pulses when the arriving frame becomes the waiting one.
    swapped : Out(1)
        High with `start` if a frame was waiting.
    crowded : Out(1)
        High while a frame waits in a ring, so that only `Packing.spare_words` of the arriving frame
        have room. With three buffers it is always low.
    reading : In(1)
        High if `offset` is in the shown frame, and low if it is in the arriving frame.
    offset : In(range(packing.buffer_words))
        The number of a word within its frame.
    addr : Out(range(packing.ram_words))
        That word's address, in the same tick.
    """

    def __init__(self, packing: Packing) -> None:
        self._packing = packing
        super().__init__(
            {
                "start": In(1),
                "commit": In(1),
                "swapped": Out(1),
                "crowded": Out(1),
                "reading": In(1),
                "offset": In(range(packing.buffer_words)),
                "addr": Out(range(packing.ram_words)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        frame_waits = Signal()
        m.d.comb += self.swapped.eq(self.start & frame_waits)
        with m.If(self.start):
            m.d.sync += frame_waits.eq(0)
        with m.If(self.commit):
            m.d.sync += frame_waits.eq(1)
        if self._packing.buffers == 3:
            self._rotate_three(m)
        else:
            self._follow_ring(m)
            m.d.comb += self.crowded.eq(frame_waits)
        return m

    def _rotate_three(self, m: Module) -> None:
        """With three buffers a sender never waits: a newer frame replaces one that is waiting."""
        shown = Signal(2, init=0)
        receiving = Signal(2, init=1)
        waiting = ~(shown ^ receiving)  # whichever of 0, 1 and 2 the other two are not
        with m.If(self.swapped):
            m.d.sync += shown.eq(waiting)
        with m.If(self.commit):
            # The next frame takes the buffer that is neither shown nor waiting after this tick.
            m.d.sync += receiving.eq(Mux(self.swapped, shown, waiting))
        buffer = Mux(self.reading, shown, receiving)
        m.d.comb += self.addr.eq(linear(buffer, 3, self._packing.stride, self.offset))

    def _follow_ring(self, m: Module) -> None:
        """Where only two frames fit, each frame begins behind the last one, round a ring.

        The words that two frames leave over let a third begin to arrive before the swap::

            |    shown    |   waiting   | spare |    (and on at the left end)
                                        ^ the arriving frame begins here

        The swap frees the shown frame's words, and the arriving frame runs on into them. If the
        spare words take a refresh cycle to fill, the ring is as good as three buffers.

        Frames begin only at multiples of `Packing.page_words`, called *pages*, for shorter adders.
        """
        packing = self._packing
        pages, stride = (size // packing.page_words for size in (packing.ram_words, packing.stride))
        shown = Signal(range(pages), init=0)  # these two and `stride` count in pages
        receiving = Signal(range(pages), init=stride)
        with m.If(self.swapped):
            m.d.sync += shown.eq(shown + stride)
        with m.If(self.commit):
            m.d.sync += receiving.eq(receiving + stride)
        page_bits = packing.page_words.bit_length() - 1
        page = Mux(self.reading, shown, receiving) + self.offset[page_bits:]
        m.d.comb += self.addr.eq(Cat(self.offset[:page_bits], page))
