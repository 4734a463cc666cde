"""Splits the bits on an SCT2007's DI pin into frames.

A frame is a *start mark*, a *body*, and zeros. The body has a *head* with the prescaler PS, and
then a *field* with the level of each output. Both begin with the two *lead bits* 01::

    1111111111111111  01 PS[12]  01 D[10] ... 01 D[10]  00...
    start mark        head       fields                 at least two zeros

The lead bits keep a body from holding 16 ones in a row, so every such run is a start mark.
"""

import math
from dataclasses import dataclass

import numpy as np

from ...gateware.chain import Chain
from ..arrays import Bools, Ints

__all__: list[str] = []

MARK_BITS = 16
LEAD_BITS = 2
TRAILING_BITS = 2
# Only short output pulses can break the datasheet's minimum, so only these are timed. 16 clocks
# cover its 120 ns even on a clock of six times the rating.
_PULSE_CLOCKS = 16


@dataclass(frozen=True)
class FrameFormat:
    """The layout of a frame's body. Sizes are in bits, and include the lead bits.

    Parameters
    ----------
    head, field
        The size of the head, and of each output's field.
    size
        The size of a body that has a field for every output of the chain.
    msb_first
        Numbers begin with their most significant bit.
    """

    head: int
    field: int
    size: int
    msb_first: bool

    @classmethod
    def of(cls, chain: Chain) -> "FrameFormat":
        """The format that a chain expects."""
        head, field = LEAD_BITS + (chain.chip.prescaler_bits or 0), LEAD_BITS + chain.bits
        return cls(head, field, head + chain.length * field, chain.bit_order == "msb")

    def numbers(self, bits: Bools) -> Ints:
        """Read the bits along the last axis as a number."""
        weights = 1 << np.arange(bits.shape[-1], dtype=np.int64)
        return bits @ (weights[::-1] if self.msb_first else weights)


@dataclass(frozen=True, eq=False)
class SerialFrame:
    """The body of one frame, which may be incomplete."""

    bits: Bools
    format: FrameFormat

    @property
    def prescaler(self) -> int | None:
        """PS, or None if the frame ends within its head."""
        if len(self.bits) < self.format.head:
            return None
        return int(self.format.numbers(self.bits[LEAD_BITS : self.format.head]))

    @property
    def fields(self) -> Bools:
        """The bits of each complete field as one row of an array, lead bits included."""
        data, field = self.bits[self.format.head :], self.format.field
        return data[: len(data) - len(data) % field].reshape(-1, field)

    @property
    def levels(self) -> Ints:
        """The level in each complete field."""
        return self.format.numbers(self.fields[:, LEAD_BITS:])

    @property
    def pulses(self) -> Ints:
        """For how many clocks each output is on."""
        return self.levels * (self.prescaler or 0)


def body_starts(bits: Bools) -> Ints:
    """The index of each zero that follows 16 ones or more, and so begins a body."""
    zeros = np.flatnonzero(~bits)
    return zeros[np.diff(zeros, prepend=-1) > MARK_BITS]


class FrameDecoder:
    """Finds the frames in one lane's bits, which arrive in chunks of any size.

    Between chunks it keeps only the unfinished body and a few of the last bits, so a long trace
    needs no more memory than a short one.
    """

    def __init__(self, chain: Chain) -> None:
        self._format, limits = FrameFormat.of(chain), chain.timing
        self._timed = max(math.ceil(limits.out_pulse_ns * limits.clock_max_hz / 1e9), _PULSE_CLOCKS)
        self._bits = self._body = np.zeros(0, bool)
        self._times = np.zeros(0, np.int64)
        self._done = 0  # how many of the bits are kept only to recognise a start mark
        self._clocks: int | None = None  # the clocks since the unfinished body began

    def feed(self, bits: Bools, times_ps: Ints) -> list[tuple[SerialFrame, Ints]]:
        """Take the next bits, with the times of the rising clocks that sampled them.

        Returns the frames that have begun to be shown. Each comes with the times of the first few
        clocks from the moment at which its outputs turn on.
        """
        bits = self._bits = np.concatenate([self._bits, bits])
        times = np.concatenate([self._times, times_ps])
        # The last bits wait for the next chunk, until the clocks that follow them are known.
        stop = max(len(bits) - self._timed, self._done)
        frames = []
        for start in body_starts(bits[:stop]).tolist():
            if start < self._done:
                continue
            self._take(start)
            if self._clocks is not None:
                frame = SerialFrame(self._body[: self._clocks - MARK_BITS], self._format)
                frames.append((frame, times[start + 1 : start + 1 + self._timed]))
            self._clocks, self._body = 0, bits[:0]
        self._take(stop)
        drop = max(stop - MARK_BITS, 0)
        self._bits, self._times, self._done = bits[drop:], times[drop:], stop - drop
        return frames

    def _take(self, stop: int) -> None:
        """Add the bits before index `stop` to the unfinished body, as far as it has room."""
        if self._clocks is not None:
            self._clocks += stop - self._done
            wanted = self._bits[self._done : stop][: self._format.size - len(self._body)]
            self._body = np.concatenate([self._body, wanted])
        self._done = stop
