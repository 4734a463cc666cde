"""Recognises bit planes by how long each load is lit, and finds their cycle.

Firmware that makes grey from bit planes lights plane k twice as long as plane k - 1. If the
picture is plain white, all planes hold the same data, and only these times show the refresh cycle.
But a timer interrupt gives the times a rhythm too, and must not be mistaken for the cycle. The two
differ in shape. Here a load's *weight* is the time for which it is lit::

    bit planes    1 2 4 8 1 2 4 8 1 2 4 8    one 4 for each 8, and the two hold most of the light
    an interrupt  5 5 5 9 5 5 5 9 5 5 5 9    three 5s for each 9, which is too many for a plane

So we look for *top* loads, which are the heaviest, and *half* loads, which weigh half as much.
Lighter planes are ignored at first, because an interrupt easily doubles their weight. The cycle is
the shortest distance at which both kinds come again.

>>> BitPlanes(np.array([1, 2, 4, 8] * 3)).run(1).cycle
4
>>> BitPlanes(np.array([5, 5, 5, 9] * 3)).run(1) is None
True

Unless a comment derives it, a threshold here is a judgement: wide enough for the jitter and the
interrupts in tests/sim/check/test_cycles.py, and narrow enough to keep planes apart.
"""

import numpy as np

from ..arrays import Bools, Floats, Ints
from .repeats import Run

__all__: list[str] = []

# With at most 16 planes, one load in 16 is a top load. So the heaviest one in 32 can be passed
# over as possible pauses, and the next is still a top load.
_PAUSES_ONE_IN = 32

# Weights as shares of a top load's. Time that every load spends on shifting raises a half load's
# share above 0.5, so its range reaches further up than down.
_TOP = (0.8, 1.2)
_HALF = (0.38, 0.72)
# Equal loads that jitter by 20% either way have a ratio of 0.8 / 1.2 at worst. So the median half
# load must be lighter than that.
_USUAL_HALF_BELOW = 2 / 3
_PAUSE_FROM = 2  # A load that is this much heavier than a top load is a pause.

# There is one half load for each top load. An interrupt may push some top loads out of their range,
# so there need only be this many for each half load.
_TOPS_PER_HALF = 0.6
# Top and half loads hold at least 3/4 of the light of binary planes. About half of that is asked
# for, which still rules out rare long loads among many short ones.
_LEAST_LIGHT = 0.4

_SAME_PLANE = 1.35  # The largest ratio of two weights of one plane; just under the root of 2.
_RECURRING = 0.7  # The share of each kind that must come again; an interrupt may spoil the rest.
_MOST_LOADS = 256  # The longest cycle that is tried, in loads of one row. It bounds the time.
_MOST_DOUBLINGS = 6  # A long plane may be cut into at most 2**6 pieces.
_ON_A_PLANE = 0.1  # How far log2 of a weight may be from a whole number; this is 7%.


class BitPlanes:
    """The bit planes in a sequence of weights, if it has any.

    Parameters
    ----------
    weights
        The lit time of each load period, without the final one, which the capture cuts short.
    """

    def __init__(self, weights: Ints) -> None:
        self._weights = weights
        self._kinds = _tops_and_halves(weights)

    def recurring(self, distance: int) -> float:
        """The share of top or of half loads that recur `distance` loads on, whichever is less."""
        if not self._kinds:
            return 0
        now, later = self._weights[:-distance], self._weights[distance:]
        same = np.maximum(now, later) < _SAME_PLANE * np.minimum(now, later)
        kinds = (kind[:-distance] for kind in self._kinds)
        return min((kind & same).sum() / max(kind.sum(), 1) for kind in kinds)

    def run(self, multiple_of: int) -> Run | None:
        """The loads over which the planes repeat, with a cycle that `multiple_of` divides."""
        if not self._kinds:
            return None
        heavy = np.logical_or(*self._kinds)
        longest = min((len(heavy) + 1) // 2, _MOST_LOADS * multiple_of)
        for distance in range(multiple_of, longest + 1, multiple_of):
            if self.recurring(distance) >= _RECURRING:
                cycle = self._with_light_planes(distance)
                places = np.flatnonzero(heavy[cycle:] & heavy[:-cycle])
                return Run(int(places[0]), min(int(places[-1]) + 2 * cycle, len(heavy)), cycle)
        return None

    def _with_light_planes(self, cycle: int) -> int:
        """Double the cycle of the heavy loads until the light ones repeat as well.

        To flicker less, firmware may cut the long planes into pieces and show the short planes in
        turn between them. In 16 8 1 16 8 2 the heavy loads repeat after 3, but the cycle is 6.
        """
        planes = np.log2(np.maximum(self._weights, 1) / np.sort(self._weights)[-2])
        # A weight between two planes has been disturbed. As NaN it never counts as a mismatch.
        planes = np.where(abs(planes - np.rint(planes)) < _ON_A_PLANE, np.rint(planes), np.nan)
        for longer in (cycle << doublings for doublings in range(_MOST_DOUBLINGS + 1)):
            seen_twice = 2 * longer <= len(planes) + 1
            if seen_twice and not (abs(planes[longer:] - planes[:-longer]) > 0).any():
                return longer
        return cycle


def _tops_and_halves(weights: Ints) -> tuple[Bools, Bools] | None:
    """Masks of the top loads and the half loads, or None if the weights are no bit planes."""
    if len(weights) < 3 or not (top := np.sort(weights)[-max(2, len(weights) // _PAUSES_ONE_IN)]):
        return None
    shares = weights / np.median(weights[_within(weights / top, _TOP)])
    tops, halves = _within(shares, _TOP), _within(shares, _HALF)
    # Among equal loads, one that comes late is short and makes the one before it too long. So
    # short loads are a plane only if they clearly outnumber the overlong ones.
    overlong = (shares > _TOP[1]) & (shares < _PAUSE_FROM)
    light = shares[tops | halves].sum() / shares[shares < _PAUSE_FROM].sum()
    are_planes = (
        halves.sum() > 2 * overlong.sum()
        and tops.sum() >= _TOPS_PER_HALF * halves.sum()
        and light >= _LEAST_LIGHT
        and np.median(shares[halves]) < _USUAL_HALF_BELOW
    )
    return (tops, halves) if are_planes else None


def _within(shares: Floats, limits: tuple[float, float]) -> Bools:
    return (limits[0] <= shares) & (shares <= limits[1])
