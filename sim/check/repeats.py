"""Finds where a sequence of whole numbers repeats exactly, and how long its cycle is.

To test one cycle length, compare the sequence with itself shifted by that length. Each unbroken
stretch of matches is a *run*. With a length of 3::

    index      0 1 2 3 4 5 6 7 8 9
    sequence   9 9 1 2 2 1 2 2 1 2
    shifted    2 2 1 2 2 1 2
    match      . . x x x x x          so entries 2 to 9 are a run

Testing every length would take quadratic time, so only the distances at which short patterns
usually come again are tested. Several lengths may have runs: here "2 2" is a run of length 1.
`last_run` chooses among them.

>>> run, _ = last_run(np.array([9, 9, 1, 2, 2, 1, 2, 2, 1, 2]), np.arange(11), range(1, 10))
>>> run
Run(first=2, stop=10, cycle=3)
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Bools, Ints

__all__: list[str] = []

# How many distances are tested for each size of pattern. The true cycle is the commonest distance
# once the patterns are long enough to be unique within it, so this only adds a margin for noise.
_GUESSES = 4

# A run normally needs two whole cycles. A short capture may have less, and these three judgements
# keep a chance match between its two ends from counting as a repeat.
_PARTIAL_COVERS = 0.9  # The run must cover this share of the sequence.
_PARTIAL_REPEATS = 0.25  # This share of a cycle must be seen twice.
_PARTIAL_VALUES = 3  # The part that is seen twice must hold this many different values.


class Run(NamedTuple):
    """The entries from `first` up to, but not including, `stop` repeat every `cycle` entries."""

    first: int
    stop: int
    cycle: int


def symbols(*features: NDArray[np.integer]) -> Ints:
    """Merge arrays of equal length into one, whose entries are equal where all features are.

    >>> symbols(np.array([7, 7, 8, 7]), np.array([1, 2, 1, 1])).tolist()
    [0, 1, 2, 0]
    """
    result = np.zeros(len(features[0]), np.int64)
    for feature in features:
        ranks = np.unique(feature, return_inverse=True)[1]
        result = np.unique(result * len(ranks) + ranks, return_inverse=True)[1]
    return result


def last_run(
    sequence: Ints, bounds_ps: Ints, cycles: range, final_by: Ints | None = None
) -> tuple[Run, Bools] | None:
    """Find the latest run that is no mere detail of a longer cycle, and no noise.

    The latest is wanted because firmware often shows something else at start-up. To tell a real
    run from a detail, the longest run of all is taken as the yardstick. Another run counts only if
    it has as many entries as two of the yardstick's cycles, and lasts as long as half of one.

    Parameters
    ----------
    sequence
        The values to search.
    bounds_ps
        Entry i lasts from `bounds_ps[i]` to `bounds_ps[i + 1]`.
    cycles
        The cycle lengths that are allowed.
    final_by
        A second sequence, by which the final entry is compared instead. The end of a capture cuts
        that entry short, so its duration cannot be expected to repeat.

    Returns
    -------
    tuple or None
        The run, and a mask of the entries in any run with its cycle or the yardstick's. None if
        nothing repeats.
    """
    lengths = {math.lcm(distance, cycles.step) for distance in _usual_distances(sequence)}
    allowed = (cycle for cycle in sorted(lengths) if cycle in cycles and cycle < len(sequence))
    tested = {cycle: _runs(sequence, cycle, final_by) for cycle in allowed}
    runs = {cycle: (firsts, stops) for cycle, (firsts, stops) in tested.items() if len(firsts)}
    if not runs:
        return None

    longest = []
    for cycle, (firsts, stops) in runs.items():
        index = (stops - firsts).argmax()
        longest.append(Run(firsts[index], stops[index], cycle))
    yardstick = max(longest, key=lambda run: run.stop - run.first)
    least_entries = min(2 * yardstick.cycle, yardstick.stop - yardstick.first)
    least_ps = (bounds_ps[yardstick.first + yardstick.cycle] - bounds_ps[yardstick.first]) / 2

    latest = []
    for cycle, (firsts, stops) in runs.items():
        lasts_ps = bounds_ps[stops] - bounds_ps[firsts]
        real = (stops - firsts >= least_entries) & (lasts_ps >= least_ps)
        if real.any():
            latest.append(Run(int(firsts[real][-1]), int(stops[real][-1]), cycle))
    # Of runs that end together, take the one that begins first, and then the shortest cycle.
    chosen = max(latest, key=lambda run: (run.stop, -run.first, -run.cycle))

    # To make the mask, count how many runs have begun and not yet stopped at each entry.
    entered = np.zeros(len(sequence) + 1, np.int64)
    for firsts, stops in runs[yardstick.cycle], runs[chosen.cycle]:
        entered[firsts] += 1
        entered[stops] -= 1
    return chosen, np.cumsum(entered[:-1]) > 0


def _usual_distances(sequence: Ints) -> set[int]:
    """The commonest distances at which patterns of 1, 2, 4, 8... entries next come again."""
    found, size = {1}, 1
    while len(sequence) > 1:
        # A stable sort puts the places of each value side by side, in rising order.
        order = np.argsort(sequence, kind="stable")
        gaps = np.diff(order)[np.diff(sequence[order]) == 0]
        distances, counts = np.unique(gaps, return_counts=True)
        found.update(distances[np.argsort(-counts, kind="stable")[:_GUESSES]].tolist())
        if not len(distances) or len(sequence) <= size:
            break
        # Each entry stands for the pattern of `size` entries that begins there. Double that.
        sequence, size = symbols(sequence[:-size], sequence[size:]), 2 * size
    return found


def _runs(sequence: Ints, cycle: int, final_by: Ints | None) -> tuple[Ints, Ints]:
    """The `first` and the `stop` of every run with this cycle."""
    match = sequence[cycle:] == sequence[:-cycle]
    if final_by is not None:
        match[-1] = final_by[-1] == final_by[-1 - cycle]
    edges = np.flatnonzero(np.diff(match, prepend=False, append=False))
    firsts, matches = edges[::2], edges[1::2] - edges[::2]
    keep = matches >= cycle
    for index in np.flatnonzero(~keep & (matches + cycle >= _PARTIAL_COVERS * len(sequence))):
        repeated = sequence[firsts[index] :][: matches[index]]
        varied = len(np.unique(repeated)) >= _PARTIAL_VALUES
        keep[index] = varied and len(repeated) >= _PARTIAL_REPEATS * cycle
    return firsts[keep], firsts[keep] + matches[keep] + cycle
