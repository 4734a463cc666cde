"""Finds where a sequence repeats itself, and with what period."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Bools, Ints

__all__: list[str] = []


_GUESSES = 4  # periods tried for each length of pattern
_STEP = 1.1  # durations that differ by less belong together


class Run(NamedTuple):
    """Entries `first` up to `stop` repeat with `period`."""

    first: int
    stop: int
    period: int


def symbols(*features: NDArray[np.integer]) -> Ints:
    """Small numbers that are equal where all the features are."""
    result = np.zeros(len(features[0]), np.int64)
    for feature in features:
        ranks = np.unique(feature, return_inverse=True)[1]
        result = np.unique(result * len(ranks) + ranks, return_inverse=True)[1]
    return result


def classes(durations: Ints, slack: float) -> Ints:
    """Groups durations that differ only by jitter."""
    values, places = np.unique(durations, return_inverse=True)
    return np.append(0, np.cumsum(values[1:] > values[:-1] * _STEP + slack))[places]


def _likely_periods(sequence: Ints) -> set[int]:
    """The usual distances at which patterns of 1, 2, 4 and more entries come again."""
    periods, size = {1}, 1
    while len(sequence) > 1:
        order = np.argsort(sequence, kind="stable")
        distances, counts = np.unique(
            np.diff(order)[np.diff(sequence[order]) == 0], return_counts=True
        )
        periods.update(distances[np.argsort(-counts, kind="stable")[:_GUESSES]].tolist())
        if not len(distances) or len(sequence) <= size:
            break
        sequence, size = symbols(sequence[:-size], sequence[size:]), 2 * size
    return periods


def _runs(sequence: Ints, last: Ints | None, period: int) -> tuple[Ints, Ints]:
    same = sequence[period:] == sequence[:-period]
    if last is not None:
        same[-1] = last[-1] == last[-1 - period]
    bounds = np.flatnonzero(np.diff(same, prepend=False, append=False))
    first, overlap = bounds[::2], bounds[1::2] - bounds[::2]
    keep = overlap >= period
    # Less than two cycles will do if they are all there is and their likeness is no chance.
    for index in np.flatnonzero(~keep & (overlap + period >= 0.9 * len(sequence))).tolist():
        repeated = sequence[first[index] :][: overlap[index]]
        keep[index] = 4 * len(repeated) >= period and len(np.unique(repeated)) >= 3
    return first[keep], first[keep] + overlap[keep] + period


def last_run(
    sequence: Ints, bounds: Ints, periods: range, last: Ints | None = None
) -> tuple[Run, Bools] | None:
    """The last stretch of cycles, and which entries lie in any stretch like it.

    Entry i lasts from `bounds[i]` to `bounds[i + 1]`. The final one is cut short; given `last`,
    only its feature there has to repeat.
    """
    found = {}
    for period in sorted({math.lcm(p, periods.step) for p in _likely_periods(sequence)}):
        if period in periods and period < len(sequence):
            first, stop = _runs(sequence, last, period)
            if len(first):
                found[period] = first, stop
    if not found:
        return None
    # Stretches within a cycle repeat too, and so does noise. The longest run sets the scale.
    longest = {period: int((stop - first).max()) for period, (first, stop) in found.items()}
    main = max(longest, key=longest.__getitem__)
    first, stop = found[main]
    start, least = first[(stop - first).argmax()], min(2 * main, longest[main])
    least_time = (bounds[start + main] - bounds[start]) / 2
    runs = []
    for period, (first, stop) in found.items():
        long = (stop - first >= least) & (bounds[stop] - bounds[first] >= least_time)
        if long.any():
            runs.append(Run(int(first[long][-1]), int(stop[long][-1]), period))
    run = max(runs, key=lambda run: (run.stop, -run.first, -run.period))
    depth = np.zeros(len(sequence) + 1, np.int64)
    for period in {main, run.period}:
        depth[found[period][0]] += 1
        depth[found[period][1]] -= 1
    return run, np.cumsum(depth[:-1]) > 0
