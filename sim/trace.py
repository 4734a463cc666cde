"""Pin levels against time: what a simulation records and what a capture holds."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .arrays import Bools, Ints, Words

__all__ = ["Trace"]


@dataclass(frozen=True, kw_only=True, eq=False)
class Trace:
    """Up to 64 one-bit signals, stored as their changes.

    Attributes
    ----------
    names: bit i of a value is the signal `names[i]`. A controller's pins are named as
        `pin_names` does: clk, data0, data1, latch, oe, addr0, sync, gclk, fbi.
    times_ps: when each value begins, strictly rising. The first entry is the starting state
        and not an edge.
    values: all the signals from that time on.
    end_ps: when the record ends.
    resolution_ps: the sample period of a capture; 0 where times are exact.
    """

    names: tuple[str, ...]
    times_ps: Ints
    values: Words
    end_ps: int
    resolution_ps: float = 0

    def levels(self, name: str) -> Bools:
        """One signal's level at each of `times_ps`."""
        return (self.values & np.uint64(1 << self.names.index(name))) != 0

    def edges(self, name: str, to: bool | None = None) -> Ints:
        """When a signal changes: to high, to low, or either way."""
        levels = self.levels(name)
        changed = levels[1:] != levels[:-1]
        if to is not None:
            changed &= levels[1:] == to
        return self.times_ps[1:][changed]

    def between(self, start_ps: int, end_ps: int) -> Self:
        """The state at `start_ps`, and the changes after it up to and including `end_ps`."""
        first, stop = np.searchsorted(self.times_ps, [start_ps, end_ps], "right")
        first = max(first - 1, 0)
        times = self.times_ps[first:stop].copy()
        times[:1] = start_ps
        return replace(self, times_ps=times, values=self.values[first:stop], end_ps=end_ps)

    def chunks(self, changes: int) -> Iterator[Self]:
        """Successive pieces with at most so many changes each."""
        starts = self.times_ps[: max(len(self.times_ps) - 1, 1) : changes].tolist()
        for start, end in zip(starts, [*starts[1:], self.end_ps], strict=True):
            yield self.between(start, end)
