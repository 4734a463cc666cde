"""Splits the bits on an SCT2007's DI into frames.

1111111111111111 01 PS[12]  01 D[10] ... 01 D[10]  00...
start mark       body                              at least two zeros
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

__all__: list[str] = []

MARK_BITS = 16
LEAD_BITS = 2
HEAD_BITS = LEAD_BITS + 12
FIELD_BITS = LEAD_BITS + 10
TRAILING_BITS = 2
PULSE_CLOCKS = 16  # of the following frame, whose times a frame carries


@dataclass(frozen=True, kw_only=True, eq=False)
class Frame:
    """What follows one start mark.

    Attributes
    ----------
    bits, times_ps: the body and two more bits, and when they were sampled. They are fewer if
        the next start mark or the end of the trace comes sooner.
    clocks: from this body to the next; None for the last frame of a trace.
    shown_ps: the first rising clocks of the time in which this frame's levels are output.
    """

    bits: NDArray[np.bool_]
    times_ps: NDArray[np.int64]
    clocks: int | None
    shown_ps: NDArray[np.int64]

    @property
    def prescaler(self) -> int | None:
        if len(self.bits) < HEAD_BITS:
            return None
        return int(_numbers(self.bits[LEAD_BITS:HEAD_BITS]))

    @property
    def fields(self) -> NDArray[np.bool_]:
        """One row for each output whose field is whole, lead bits included."""
        data = self.bits[HEAD_BITS:]
        return data[: len(data) - len(data) % FIELD_BITS].reshape(-1, FIELD_BITS)

    @property
    def levels(self) -> NDArray[np.int64]:
        return _numbers(self.fields[:, LEAD_BITS:])


def _numbers(bits: NDArray[np.bool_]) -> NDArray[np.int64]:
    return bits @ (1 << np.arange(bits.shape[-1] - 1, -1, -1, dtype=np.int64))


def body_starts(bits: NDArray[np.bool_]) -> NDArray[np.intp]:
    """Where a zero follows sixteen ones or more."""
    zeros = np.flatnonzero(~bits)
    return zeros[np.diff(zeros, prepend=-1) > MARK_BITS]


class FrameDecoder:
    """Takes one lane's sampled bits in pieces of any size, in bounded memory."""

    def __init__(self, outputs: int) -> None:
        self._size = HEAD_BITS + outputs * FIELD_BITS + TRAILING_BITS
        self._bits = np.zeros(0, bool)
        self._times = np.zeros(0, np.int64)
        self._done = 0  # how many of those are kept only to recognise a start mark
        self._clocks: int | None = None  # since the open frame's body began
        self._body = self._bits, self._times

    def feed(
        self, bits: NDArray[np.bool_], times_ps: NDArray[np.int64], *, last: bool = False
    ) -> list[Frame]:
        """The frames that have ended; with `last`, also the one that the trace cuts off."""
        bits = self._bits = np.concatenate([self._bits, bits])
        times = self._times = np.concatenate([self._times, times_ps])
        stop = len(bits) if last else max(len(bits) - PULSE_CLOCKS, self._done)
        frames = []
        for start in body_starts(bits[:stop]).tolist():
            if start < self._done:
                continue
            self._take(start)
            if self._clocks is not None:
                size = self._clocks - MARK_BITS
                body, sampled = (part[:size] for part in self._body)
                shown = times[start + 1 : start + 1 + PULSE_CLOCKS]
                frames.append(
                    Frame(bits=body, times_ps=sampled, clocks=self._clocks, shown_ps=shown)
                )
            self._clocks, self._body = 0, (bits[:0], times[:0])
        self._take(stop)
        if last and self._clocks is not None:
            body, sampled = self._body
            frames.append(Frame(bits=body, times_ps=sampled, clocks=None, shown_ps=times[:0]))
        drop = max(stop - MARK_BITS, 0)
        self._bits, self._times, self._done = bits[drop:], times[drop:], stop - drop
        return frames

    def _take(self, stop: int) -> None:
        if self._clocks is not None:
            self._clocks += stop - self._done
            body, sampled = self._body
            wanted = slice(self._done, min(stop, self._done + self._size - len(body)))
            self._body = (
                np.concatenate([body, self._bits[wanted]]),
                np.concatenate([sampled, self._times[wanted]]),
            )
        self._done = stop
