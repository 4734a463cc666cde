"""Pin levels against time: what a simulation records and what a capture holds."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..gateware.errors import InputError, require_choice, require_number
from .arrays import Bools, Ints, Words

__all__ = ["Trace"]

MAX_SIGNALS = 64  # A value is one uint64.


@dataclass(frozen=True, kw_only=True, eq=False)
class Trace:
    """A record of up to 64 one-bit signals, stored as the moments at which any of them changes.

    Each *entry* is a time and a value, and holds until the next entry. The first entry is the
    state at the start of the record, and does not count as an edge.

    Parameters
    ----------
    names
        The signals' names: bit i of a value is `names[i]`. The checks and the replay know clk,
        data0, data1 and so on, latch, oe, addr0, addr1 and so on, sync, gclk and fbi.
    times_ps
        The time of each entry in picoseconds, strictly rising. It is kept as an array of int64.
    values
        The value of each entry. It is kept as an array of uint64.
    end_ps
        The time at which the record ends.
    resolution_ps
        The sample period of a logic analyser's capture, or 0 if the times are exact.

    Examples
    --------
    >>> times, values = [0, 50, 100, 150], [0b10, 0b11, 0b00, 0b01]
    >>> trace = Trace(names=("clk", "data0"), times_ps=times, values=values, end_ps=200)
    >>> trace.edges("clk", True).tolist(), trace.levels("data0").tolist()
    ([50, 150], [True, True, False, False])
    """

    names: tuple[str, ...]
    times_ps: Ints
    values: Words
    end_ps: int
    resolution_ps: float = 0

    def __post_init__(self) -> None:
        if isinstance(self.names, str) or len(self.names) > MAX_SIGNALS:
            raise InputError(
                f"names must list {MAX_SIGNALS} signals at most, not {self.names!r:.60}"
            )
        if len(self.times_ps) != len(self.values):
            raise InputError(
                f"a trace needs one value for each time, but it has {len(self.times_ps)} times "
                f"and {len(self.values)} values"
            )
        require_number("resolution_ps", self.resolution_ps, 0, math.inf)
        # NumPy's default integers are signed, and cannot be combined with the unsigned masks.
        times = np.asarray(self.times_ps)
        times = np.rint(times) if times.dtype.kind == "f" else times
        object.__setattr__(self, "times_ps", times.astype(np.int64, copy=False))
        object.__setattr__(self, "values", np.asarray(self.values, np.uint64))

    def levels(self, name: str) -> Bools:
        """Return one signal's level in each entry.

        Parameters
        ----------
        name
            One of `names`.
        """
        require_choice("a signal's name", name, self.names)
        return (self.values & np.uint64(1 << self.names.index(name))) != 0

    def edges(self, name: str, to: bool | None = None) -> Ints:
        """Return the times at which a signal changes.

        Parameters
        ----------
        name
            One of `names`.
        to
            True for rising edges, False for falling edges, or None for both.
        """
        levels = self.levels(name)
        changed = levels[1:] != levels[:-1]
        if to is not None:
            changed &= levels[1:] == to
        return self.times_ps[1:][changed]

    def between(self, start_ps: int, end_ps: int) -> Self:
        """Return a part of the trace.

        Parameters
        ----------
        start_ps
            Where the part begins. Its first entry is the state at this time.
        end_ps
            Where the part ends. A change at exactly this time is included.
        """
        first, stop = np.searchsorted(self.times_ps, [start_ps, end_ps], "right")
        first = max(first - 1, 0)
        times = self.times_ps[first:stop].copy()
        times[:1] = start_ps
        return replace(self, times_ps=times, values=self.values[first:stop], end_ps=end_ps)

    def chunks(self, changes: int) -> Iterator[Self]:
        """Cut the trace into successive chunks, each of which begins where the last one ends.

        Parameters
        ----------
        changes
            The most changes that one chunk may have.
        """
        starts = self.times_ps[: max(len(self.times_ps) - 1, 1) : changes].tolist()
        for start, end in zip(starts, [*starts[1:], self.end_ps], strict=True):
            yield self.between(start, end)
