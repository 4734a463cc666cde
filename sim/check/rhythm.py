"""Finds signs of the refresh cycle other than an exact repeat of the data.

A *load* is the moment at which the chips take over shifted data, and a *load period* runs from one
load to the next. A *rhythm* is a repeat in something that the controller does whatever the picture
is. It shows the cycle where the data cannot: an animation's data never repeats, and a white picture
has the same data in every load. `Rhythms` looks for four of them:

- `rows` is a repeat in the order of the rows.
- `timing` is any repeat in the rows and the times together, even one that an interrupt causes.
- `planes` is such a repeat in which the lit times double, as those of bit planes do.
- `pwm` is a repeat in the number of lit LEDs.

With two rows of two bit planes each, the first three all have a cycle of 4 loads::

    row       0 0 1 1 0 0 1 1
    lit time  1 2 1 2 1 2 1 2

`pwm` is for firmware that compares each level with a counter. All its load periods are equally
long, but the number of lit LEDs is a sawtooth::

    LEDs lit  8 5 5 2 8 6 3 3 7 6 4 1    `pwm` repeats after 4 loads
"""

import numpy as np

from ..arrays import Ints
from ..families.load_periods import LoadPeriods
from ..panel.signals import count_ones
from .planes import BitPlanes
from .repeats import Run, last_run, symbols

__all__: list[str] = []

_ROUNDING_PS = 1000  # Even files with exact times are commonly rounded to the nanosecond.

# These three are judgements.
_REGULAR = 0.9  # The share of a capture that a rhythm must hold for; the rest may be start-up.
_JITTER = 1.1  # Durations with a smaller ratio are equal. Neighbouring planes have a ratio of 2.
_SHORTEST_PWM = 4  # In loads. A sawtooth with fewer arises by chance in any changing picture.


class Rhythms:
    """The rhythms in a trace with at least two loads.

    A rhythm is returned as the `Run` of load periods that keep it, or as None if the trace lacks
    it. The end of the trace cuts the last load period short, so `[:-1]` often leaves that one out.

    Attributes
    ----------
    slack_ps
        How far two measurements of one duration can differ through sampling alone.
    weights
        How much each load period adds to the picture: its lit time, or its length if the lit time
        says nothing.
    rows_seen
        How many different row selections the trace has.
    planes
        The bit planes in the weights. `planes.run` returns their rhythm.
    """

    def __init__(self, periods: LoadPeriods) -> None:
        self._periods = periods
        self.slack_ps = 2 * max(periods.bus.trace.resolution_ps, _ROUNDING_PS)
        self.weights = periods.lengths if self._lit_time_says_nothing() else periods.lit
        self.rows_seen = len(np.unique(periods.rows[:-1]))
        self.planes = BitPlanes(self.weights[:-1])

    def rows(self) -> Run | None:
        """How the order of the rows repeats."""
        return self._regular_run()

    def timing(self) -> Run | None:
        """How the rows, lengths and weights repeat together, whatever the cause."""
        return self._regular_run(self._classes(self._periods.lengths), self._classes(self.weights))

    def pwm(self, scan_loads: int) -> Run | None:
        """The last cycle of a PWM that switches LEDs on together and off in turn, or the reverse.

        `scan_loads` is the number of loads after which the order of the rows repeats.
        """
        bus = self._periods.bus
        ones_so_far = np.append(0, np.cumsum(count_ones(bus.words)))
        clocks = np.searchsorted(bus.clocks, self._periods.times, "right")
        leds_lit = ones_so_far[clocks] - ones_so_far[np.maximum(clocks - bus.chain.length, 0)]
        # Each place in the order of the rows has its own sawtooth. Follow the tallest.
        places = range(min(scan_loads, len(leds_lit)))
        place = max(places, key=lambda place: np.ptp(leds_lit[place::scan_loads]))
        changes = np.diff(leds_lit[place::scan_loads])
        # Try a sawtooth that jumps up and slopes down, and then its mirror image.
        for jumps, slopes in (changes > 0, changes < 0), (changes < 0, changes > 0):
            starts = np.flatnonzero(jumps) + 1
            gaps = np.diff(starts)
            if not len(gaps) or gaps[-1] < _SHORTEST_PWM or np.mean(gaps == gaps[-1]) < _REGULAR:
                continue
            # With only one change between two jumps, this is a blink and no sawtooth.
            if slopes[starts[-2] : starts[-1]].sum() > 1:
                first, last = (place + starts[-2:] * scan_loads).tolist()
                return Run(first, last + 1, last - first)
        return None

    def _lit_time_says_nothing(self) -> bool:
        """Whether the enable pin is absent, never active, or a free-running PWM that only dims.

        Such a PWM beats against the loads, which gives the lit times a false rhythm. It shows in
        that all its high pulses are alike, and all its low pulses too.
        """
        trace = self._periods.bus.trace
        if "oe" not in trace.names or not self._periods.lit.any():
            return True
        widths = np.diff(trace.edges("oe"))[1:-1]
        return len(widths) > 3 and not any(self._classes(widths[n::2]).any() for n in (0, 1))

    def _classes(self, durations: Ints) -> Ints:
        """Number the durations from 0, so that those which differ only by jitter share a number."""
        values, places = np.unique(durations, return_inverse=True)
        return np.append(0, np.cumsum(values[1:] > values[:-1] * _JITTER + self.slack_ps))[places]

    def _regular_run(self, *features: Ints) -> Run | None:
        """How the rows and the features repeat together, if they do so in most of the trace."""
        periods = self._periods
        sequence, allowed = symbols(periods.rows, *features), range(self.rows_seen, len(periods))
        if not (found := last_run(sequence, periods.bounds, allowed, symbols(periods.rows))):
            return None
        run, _ = found
        first, stop, cycle = run
        # "Most" may be of the loads or of the time. Interrupts and pauses break the run into
        # pieces, but leave most loads matching. A burst of noise makes many loads in little time.
        of_loads = np.mean(sequence[cycle:] == sequence[:-cycle])
        of_time = periods.lengths[:-1][first:stop].sum() / periods.lengths[:-1].sum()
        return run if max(of_loads, of_time) >= _REGULAR else None
