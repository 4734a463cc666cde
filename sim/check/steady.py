"""Narrows a run of refresh cycles to those in the steady state.

The data may repeat while the timing does not: firmware pauses, keeps the LEDs dark at start-up, or
fades in with the enable pin. Such cycles would falsify the duty and the refresh rate. So each
cycle's length and lit time are compared with the usual ones, and the last stretch of usual cycles
is kept::

    lit time of each cycle   0 0 4 7 10 10 10 10     a fade-in: the last four are kept
    length of each cycle     5 5 5 90 5 5 5          a pause: the last three are kept
    length of each cycle     5 7 5 5 7 5 5 7 5       an interrupt: all are kept

The interrupt's cycles stay because they come again and again, so the eye sees them too.
"""

import numpy as np

from ..arrays import Bools, Ints
from ..families.load_periods import LoadPeriods
from .repeats import Run
from .rhythm import Rhythms

__all__: list[str] = []

# All four are judgements. The first three are shares of a cycle's length or lit time.
_UNCHANGED = 0.01  # A crystal and a hardware timer keep successive cycles closer than this.
_USUAL = 0.1  # A cycle that is further than this from the usual one is left out.
_USUAL_WITH_JITTER = 0.5  # The same for a software loop, in which only a pause should stand out.
_MOST_STRETCHES = 2  # One disturbance leaves two stretches of usual cycles; more means it recurs.


def settled(periods: LoadPeriods, rhythms: Rhythms, run: Run) -> Run:
    """The last part of a run that no pause or change of brightness disturbs."""
    bounds = _cycle_bounds(periods, run)
    if len(bounds) < 3:
        return run
    usual = np.ones(len(bounds) - 1, bool)
    for feature in periods.lengths, rhythms.weights:
        usual &= _is_usual(np.diff(np.append(0, np.cumsum(feature))[bounds]), rhythms.slack_ps)
    stretches = np.flatnonzero(np.diff(usual, prepend=False, append=False)).reshape(-1, 2).tolist()
    if not stretches:
        return run
    first, stop = stretches[-1]
    if len(stretches) > _MOST_STRETCHES:
        first, stop = stretches[0][0], len(usual)
    # Where a stretch reaches an end of the run, it keeps the part of a cycle that lies beyond.
    return Run(
        int(bounds[first]) if first else run.first,
        int(bounds[stop]) if stop < len(usual) else run.stop,
        run.cycle,
    )


def mean_cycle_ps(periods: LoadPeriods, run: Run, near_ps: float) -> float:
    """The mean length of a run's cycles, without those that a pause sets far from `near_ps`."""
    lengths = np.diff(periods.times[_cycle_bounds(periods, run)])
    near = lengths[abs(lengths / near_ps - 1) <= _USUAL_WITH_JITTER]
    return float(near.mean()) if len(near) else near_ps


def _cycle_bounds(periods: LoadPeriods, run: Run) -> Ints:
    """The loads that divide a run into whole cycles, counted back from its end."""
    return np.arange(min(run.stop, len(periods) - 1), run.first - 1, -run.cycle)[::-1]


def _is_usual(times_ps: Ints, slack_ps: float) -> Bools:
    """Which cycles have the usual length or lit time, given that figure for each cycle."""
    changes = np.diff(times_ps)
    moves = changes[abs(changes) > _UNCHANGED * times_ps[1:] + slack_ps]
    # Jitter moves most cycles, and in both directions. A fade moves them all one way.
    if 2 * len(moves) > len(changes) and moves.min() < 0 < moves.max():
        usual, allowed = np.median(times_ps), _USUAL_WITH_JITTER
    else:
        # The steady state is at the end. A median of three passes over one disturbed cycle there.
        usual, allowed = np.median(times_ps[-3:]) if len(times_ps) > 2 else times_ps[-1], _USUAL
    is_usual: Bools = abs(times_ps - usual) <= allowed * usual + slack_ps
    return is_usual
