"""Splits the bits on an SCT2007's DI pin into frames.

A frame is a *start mark*, a *body*, and zeros. The body has a *head* with the prescaler PS, and
then a *field* with the level of each output. Both begin with the two *lead bits* 01::

    1111111111111111  01 PS[12]  01 D[10] ... 01 D[10]  00...
    start mark        head       fields                 at least two zeros

The lead bits keep a body from holding 16 ones in a row, so every such run is a start mark.
"""

import math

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


class FrameFormat:
    """Reads the numbers in a frame's body, which may be incomplete.

    With `mirrored`, it reads them in the opposite order from the chain's `bit_order`.

    Attributes
    ----------
    head, field
        The bits in the head, and in each output's field. Both include the lead bits.
    size
        The bits in a body that has a field for every output of the chain.
    """

    def __init__(self, chain: Chain, *, mirrored: bool = False) -> None:
        self.head, self.field = LEAD_BITS + (chain.chip.prescaler_bits or 0), LEAD_BITS + chain.bits
        self.size = self.head + chain.length * self.field
        self._msb_first = (chain.bit_order == "msb") != mirrored

    def _numbers(self, bits: Bools) -> Ints:
        """Read the bits along the last axis as a number."""
        weights = 1 << np.arange(bits.shape[-1], dtype=np.int64)
        return bits @ (weights[::-1] if self._msb_first else weights)

    def prescaler(self, body: Bools) -> int | None:
        """PS, or None if the body ends within its head."""
        return int(self._numbers(body[LEAD_BITS : self.head])) if len(body) >= self.head else None

    def fields(self, body: Bools) -> Bools:
        """The bits of each complete field as one row of an array, lead bits included."""
        data = body[self.head :]
        return data[: len(data) - len(data) % self.field].reshape(-1, self.field)

    def pulses(self, body: Bools) -> Ints:
        """For how many clocks each output with a complete field is on: PS x level."""
        return self._numbers(self.fields(body)[:, LEAD_BITS:]) * (self.prescaler(body) or 0)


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
        self._format, limits = FrameFormat(chain), chain.timing
        # How many clocks are timed after the outputs turn on.
        self._timed = max(math.ceil(limits.out_pulse_ns * limits.clock_max_hz / 1e9), _PULSE_CLOCKS)
        self._bits = self._body = np.zeros(0, bool)
        self._times = np.zeros(0, np.int64)
        self._done = 0  # how many of the bits are kept only to recognise a start mark
        self._clocks: int | None = None  # the clocks since the unfinished body began

    def feed(self, bits: Bools, times_ps: Ints) -> list[tuple[Ints, Ints]]:
        """Take the next bits, with the times of the rising clocks that sampled them.

        A frame's outputs turn on just after the next start mark. For each frame that has got so
        far, this returns its `FrameFormat.pulses`, and the times of the first clocks from then on.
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
                pulses = self._format.pulses(self._body[: self._clocks - MARK_BITS])
                frames.append((pulses, times[start + 1 : start + 1 + self._timed]))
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
