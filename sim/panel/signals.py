"""Helpers that read signals from a trace, and follow them from one chunk to the next."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Bools, Ints, Words
from ..trace import Trace

__all__: list[str] = []

_ONES_IN_BYTE = np.array([octet.bit_count() for octet in range(256)], np.uint8)


class Staircase(NamedTuple):
    """A value that changes at known times and is constant in between.

    Parameters
    ----------
    times
        When the value changes, in ascending order.
    values
        One more than `times`: `values[0]` holds until `times[0]`, `values[1]` from then on, and
        so forth.
    """

    times: Ints
    values: NDArray[Any]

    def at(self, times: Ints) -> NDArray[Any]:
        """The value at each of these times. At the time of a change, it is the new value."""
        return self.values[np.searchsorted(self.times, times, "right")]


def word_of(trace: Trace, names: Iterable[str]) -> Words:
    """Pack some signals into one number for each entry of a trace.

    The first name is bit 0. A signal that the trace lacks counts as low.
    """
    word = np.zeros(len(trace.values), np.uint64)
    for bit, name in enumerate(names):
        if name in trace.names:
            word |= trace.levels(name) * np.uint64(1 << bit)
    return word


def count_ones(words: Words) -> Ints:
    """The number of bits that are set in each word."""
    octets = np.ascontiguousarray(words).view(np.uint8).reshape(-1, 8)
    return _ONES_IN_BYTE[octets].sum(axis=1, dtype=np.int64)


class Wire:
    """Follows one signal through the chunks of a trace, so that no edge is lost between two.

    Parameters
    ----------
    name
        The signal's name. If the trace lacks it, the wire is always low.

    Attributes
    ----------
    levels
        The level at each entry of the present chunk.
    before
        The level just before each entry.
    """

    def __init__(self, name: str) -> None:
        self.name = name
        self.levels = self.before = np.zeros(0, bool)

    def advance(self, chunk: Trace) -> None:
        """Move on to the next chunk."""
        wired = self.name in chunk.names
        levels = chunk.levels(self.name) if wired else np.zeros(len(chunk.times_ps), bool)
        first = self.levels[-1:] if len(self.levels) else levels[:1]
        self.before, self.levels = np.concatenate([first, levels[:-1]]), levels

    @property
    def rising(self) -> Bools:
        """Whether the signal rises at each entry."""
        return self.levels & ~self.before
