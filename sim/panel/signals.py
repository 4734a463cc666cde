"""Signals that carry on from one chunk of a trace to the next."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Bools, Ints, Words
from ..trace import Trace

__all__: list[str] = []


@dataclass(frozen=True, eq=False)
class Steps:
    """A value against time. `values[0]` holds until `times[0]`, `values[1]` from then on."""

    times: Ints
    values: NDArray[Any]

    def at(self, times: Ints) -> NDArray[Any]:
        return self.values[np.searchsorted(self.times, times, "right")]


def word_of(trace: Trace, names: Iterable[str]) -> Words:
    """Some signals as one number at each entry, the first lowest. Missing ones are low."""
    word = np.zeros(len(trace.values), np.uint64)
    for bit, name in enumerate(names):
        if name in trace.names:
            word |= trace.levels(name) * np.uint64(1 << bit)
    return word


def count_ones(words: Words) -> Ints:
    ones = np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1).sum(axis=1)
    octets = np.ascontiguousarray(words).view(np.uint8).reshape(-1, 8)
    return ones.astype(np.uint8)[octets].sum(axis=1, dtype=np.int64)


class Wire:
    """One signal of successive chunks. It is low if they lack it.

    Attributes
    ----------
    levels, before: at each entry of the present chunk, and just before it.
    """

    def __init__(self, name: str) -> None:
        self.name = name
        self.levels = self.before = np.zeros(0, bool)

    def advance(self, chunk: Trace) -> None:
        wired = self.name in chunk.names
        levels = chunk.levels(self.name) if wired else np.zeros(len(chunk.times_ps), bool)
        first = self.levels[-1:] if len(self.levels) else levels[:1]
        self.before, self.levels = np.concatenate([first, levels[:-1]]), levels

    @property
    def rising(self) -> Bools:
        return self.levels & ~self.before

    @property
    def falling(self) -> Bools:
        return self.before & ~self.levels
