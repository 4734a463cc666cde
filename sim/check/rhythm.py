"""Signs of a refresh cycle other than an exact repeat of the data.

Timing is a poor witness, because a timer interrupt has a rhythm too. It counts only in the shape
of bit planes, which no interrupt has: the longest loads are no rarer than those half as long.
"""

from functools import cached_property

import numpy as np

from ..arrays import Bools, Ints
from ..families.load_periods import LoadPeriods
from ..panel.signals import count_ones
from .cycles import Run, classes, last_run, symbols

__all__: list[str] = []

_ROUNDING_PS = 1000
_REGULAR = 0.9  # of a capture
_MOST_PLANES = 256  # load periods on one row in a cycle, where long planes are cut into pieces
_RECURRING = 0.7  # of the longest two planes; an interrupt may spoil the rest
_ALIKE = 1.35  # two load periods that differ by less show the same plane
_FEWEST_STEPS = 4
_FEW = 32  # loads on a row; more would hold two cycles of 16 planes
_PAUSE = 0.1  # a cycle whose length or light is off by this share is not like the others
_JITTERY_PAUSE = 0.5  # the same where most cycles differ from the one before
_JITTER = 0.01  # by this share or more


def _unusual(sums: Ints, slack: float) -> Bools:
    """Which cycles' lengths or light stand out from the steady state."""
    steps = np.diff(sums)
    moves = steps[abs(steps) > _JITTER * sums[1:] + slack]
    # The moves of a fade all go one way.
    if 2 * len(moves) > len(steps) and moves.min() < 0 < moves.max():
        usual, allowed = np.median(sums), _JITTERY_PAUSE
    else:
        usual, allowed = np.median(sums[-3:]) if len(sums) > 2 else sums[-1], _PAUSE
    unusual: Bools = abs(sums - usual) > allowed * usual + slack
    return unusual


class Rhythms:
    """Finds them in a trace with two loads or more."""

    def __init__(self, periods: LoadPeriods) -> None:
        self._periods = periods
        self._slack = 2 * max(periods.bus.trace.resolution_ps, _ROUNDING_PS)
        self._weights = periods.lengths if self._enable_says_nothing() else periods.lit
        self.rows_seen = len(np.unique(periods.rows[:-1]))

    def _enable_says_nothing(self) -> bool:
        """An OE with a rhythm of its own beats against the loads."""
        trace = self._periods.bus.trace
        if "oe" not in trace.names or not self._periods.lit.any():
            return True
        widths = np.diff(trace.edges("oe"))[1:-1]
        return len(widths) > 3 and not any(
            classes(widths[phase::2], self._slack).any() for phase in (0, 1)
        )

    def _regular(self, *features: Ints) -> Run | None:
        """How the rows and some features repeat, if they do so in most of the trace."""
        periods = self._periods
        schedule, rows = symbols(periods.rows, *features), symbols(periods.rows)
        found = last_run(schedule, periods.bounds, range(self.rows_seen, len(periods)), rows)
        if not found:
            return None
        first, stop, period = run = found[0]
        # Neither interrupts, a long pause nor a burst of noise make a schedule irregular.
        shares = (
            np.mean(schedule[period:] == schedule[:-period]),
            (stop - first) / len(schedule),
            periods.lengths[:-1][first:stop].sum() / periods.lengths[:-1].sum(),
        )
        return run if max(shares) >= _REGULAR else None

    def rows(self) -> Run | None:
        """How the rows repeat."""
        return self._regular()

    def timing(self) -> Run | None:
        """How lengths and lit times repeat, whatever the cause."""
        return self._regular(
            *(classes(x, self._slack) for x in (self._periods.lengths, self._weights))
        )

    @cached_property
    def _top_planes(self) -> tuple[Bools, Bools] | None:
        """The longest load periods and those half as long, if they look like bit planes."""
        weights = self._weights[:-1]
        if len(weights) < 3 or not (top := np.sort(weights)[-max(2, len(weights) // 32)]):
            return None
        shares = weights / np.median(weights[abs(weights / top - 1) <= 0.2])
        longest, halves = abs(shares - 1) <= 0.2, abs(shares - 0.55) <= 0.17
        # A late load shortens one load period, but lengthens another.
        late = np.count_nonzero((shares > 1.2) & (shares < 2))
        light = shares[longest | halves].sum() / shares[shares < 2].sum()
        plausible = 2 * late < halves.sum() <= longest.sum() / 0.6 and light >= 0.4
        # The load periods of a loop with jitter spread as far, but not by half.
        return (longest, halves) if plausible and np.median(shares[halves]) < 2 / 3 else None

    def planes_recur(self, period: int) -> float:
        """The share of the two longest planes that come again so many load periods later."""
        if not self._top_planes:
            return 0
        now, later = self._weights[:-1][:-period], self._weights[:-1][period:]
        alike = np.maximum(now, later) < _ALIKE * np.minimum(now, later)
        kinds = (kind[:-period] for kind in self._top_planes)
        return min((kind & alike).sum() / max(kind.sum(), 1) for kind in kinds)

    def planes(self, step: int) -> Run | None:
        """The cycle of bit planes, as a multiple of `step` load periods."""
        if not self._top_planes:
            return None
        top = np.logical_or(*self._top_planes)
        for period in range(step, min((len(top) + 1) // 2, _MOST_PLANES * step) + 1, step):
            if self.planes_recur(period) >= _RECURRING:
                period = self._with_short_planes(period)
                places = np.flatnonzero(top[period:] & top[:-period])
                return Run(int(places[0]), min(int(places[-1]) + 2 * period, len(top)), period)
        return None

    def _with_short_planes(self, period: int) -> int:
        """Where long planes are cut into pieces, the short ones take turns between them."""
        weights = self._weights[:-1]
        rungs = np.log2(np.maximum(weights, 1) / np.sort(weights)[-2])
        rungs = np.where(abs(rungs - np.rint(rungs)) < 0.1, np.rint(rungs), np.nan)

        def turns(lag: int) -> int:
            return int((abs(rungs[lag:] - rungs[:-lag]) > 0).sum())

        for longer in (period << doublings for doublings in range(1, 7)):
            if 2 * longer <= len(rungs) + 1 and not turns(longer):
                return longer if turns(period) * longer >= 2 * (len(rungs) - longer) else period
        return period

    def uneven(self, run: Run) -> bool:
        """Whether a few load periods differ in light as bit planes would."""
        weights = self._weights[:-1][run.first : run.stop]
        few = 1 < len(weights) < _FEW * self.rows_seen
        return bool(few and weights.max() > 1.5 * weights.min() > 0)

    def steps(self, step: int) -> Run | None:
        """The cycle of a PWM that switches LEDs on together and off one by one, or the reverse."""
        periods, bus = self._periods, self._periods.bus
        totals = np.append(0, np.cumsum(count_ones(bus.words)))
        stops = np.searchsorted(bus.clocks, periods.times, "right")
        ones = totals[stops] - totals[np.maximum(stops - bus.chain.length, 0)]
        row = max(range(min(step, len(ones))), key=lambda row: np.ptp(ones[row::step]))
        changes = np.diff(ones[row::step])
        for jumps, others in (changes > 0, changes < 0), (changes < 0, changes > 0):
            starts = np.flatnonzero(jumps) + 1
            gaps = np.diff(starts)
            if not len(gaps) or gaps[-1] < _FEWEST_STEPS or np.mean(gaps == gaps[-1]) < _REGULAR:
                continue
            if others[starts[-2] : starts[-1]].sum() > 1:
                first, last = (row + starts[-2:] * step).tolist()
                return Run(first, last + 1, last - first)
        return None

    def _cycle_bounds(self, run: Run) -> Ints:
        return np.arange(min(run.stop, len(self._periods) - 1), run.first - 1, -run.period)[::-1]

    def mean_cycle_ps(self, run: Run, near_ps: float) -> float:
        """The mean length of a run's cycles, without those that a pause sets far from `near_ps`."""
        lengths = np.diff(self._periods.times[self._cycle_bounds(run)])
        alike = lengths[abs(lengths / near_ps - 1) <= _JITTERY_PAUSE]
        return float(alike.mean()) if len(alike) else near_ps

    def settled(self, run: Run) -> Run:
        """The last part of a run that no pause or change of brightness disturbs."""
        periods, period, bounds = self._periods, run.period, self._cycle_bounds(run)
        odd = np.zeros(max(len(bounds) - 1, 0), bool)
        if len(odd) < 2:
            return run
        for feature in periods.lengths, self._weights:
            odd |= _unusual(np.diff(np.append(0, np.cumsum(feature))[bounds]), self._slack)
        edges = np.flatnonzero(np.diff(~odd, prepend=False, append=False))
        # What disturbs again and again, as an interrupt does, is part of the steady state.
        if not 0 < len(edges) <= 4:
            return run._replace(first=int(bounds[edges[0]])) if len(edges) and odd[0] else run
        first, stop = edges[-2:].tolist()
        return Run(
            int(bounds[first]) if first else run.first,
            int(bounds[stop]) if stop < len(odd) else run.stop,
            period,
        )
