"""Decides how many loads make one refresh cycle, and which loads repeat in that way.

The best evidence is an exact repeat of the data and the rows. A still picture repeats after one
load on each row, and a picture with greys after one load for each bit plane or PWM step on each
row. Timing is weaker evidence, because an interrupt has a rhythm too. So a rhythm (see `rhythm`)
counts in only two cases: bit planes may lengthen the data's cycle to a multiple of it, and any
rhythm may stand in where the data never repeats. Letters stand for the data of successive loads::

    data                lit times           cycle
    A B C A B C A B C   any                 3, from the data
    A A A A A A A A A   1 2 4 1 2 4 1 2 4   3, from the planes: the picture is white
    A A A A A A A A A   5 5 9 5 5 9 5 5 9   1, with a doubt: this is taken for an interrupt
    A B C D E F G H I   1 2 4 1 2 4 1 2 4   3, from the planes, with a doubt: the picture changes
    A B C D E F G H I   5 5 5 5 5 5 5 5 5   1, with a doubt
"""

from dataclasses import dataclass

import numpy as np

from ..families.load_periods import ADVICE, SLOWEST_CYCLE_PS, LoadPeriods
from ..findings import format_time
from .doubts import doubt_of_repeat
from .repeats import Run, last_run, symbols
from .rhythm import Rhythms
from .steady import settled

__all__: list[str] = []

# A repeat must hold most of the light. Otherwise a few clearing loads at start-up would outweigh a
# picture that is loaded once and then held.
_LEAST_LIGHT = 0.5
# A judgement. If this share of the long planes comes again with the data, then the timing has the
# data's cycle, and an interrupt has only hidden that.
_PLANES_AGREE = 0.3
_FEWEST_UNRELATED = 4  # Fewer loads have under three whole periods, too few to call them steady.


@dataclass(frozen=True, kw_only=True)
class Cycles:
    """The refresh cycles of a trace.

    Parameters
    ----------
    run
        The load periods that repeat.
    steady
        The part of `run` that is fit to be measured.
    what
        Words for the report, which follow "3 refresh cycles".
    changes
        How many pin changes a replay of these cycles may take. One group is replayed in any case.
        None stands for the default of `LoadPeriods.earliest`.
    doubt
        Why the cycle may be wrong, or nothing.
    group
        After how many cycles the timing repeats too. With a regular interrupt, only whole groups
        give the true duty.
    """

    run: Run
    steady: Run
    what: str
    changes: int | None
    doubt: str
    group: int = 1


class CycleFinder:
    """Weighs the evidence in a trace with at least two loads."""

    def __init__(self, periods: LoadPeriods) -> None:
        self._periods, self._rhythms = periods, Rhythms(periods)
        self._data = symbols(periods.rows, periods.loads.contents)
        # Chips with a PWM of their own show a whole picture, greys and all, with every load.
        self._firmware_makes_grey = not periods.bus.chain.chip.pwm_bits
        # The longest cycle in loads. The longest tenth of the load periods may be pauses, so they
        # are cut down to the next in length before the mean is taken.
        lengths = np.sort(periods.lengths[:-1])
        usual_ps = lengths.clip(max=lengths[9 * (len(lengths) - 1) // 10]).mean()
        self._longest_cycle = int(SLOWEST_CYCLE_PS / usual_ps)

    def find(self) -> Cycles | None:
        """The cycles, from the best evidence that the trace has. None if it has no evidence."""
        periods, rhythms = self._periods, self._rhythms
        scan = rhythms.rows()
        scan_loads = scan.cycle if scan else 1
        repeat, greys = self._data_repeat(scan_loads), self._grey_rhythm(scan_loads)

        if greys and repeat and repeat.cycle > rhythms.rows_seen:
            # The data shows greys by itself. It can still repeat early, if planes happen to hold
            # equal data: A B A B, lit for 1 2 4 8.
            agree = rhythms.planes.recurring(repeat.cycle) >= _PLANES_AGREE
            if greys.cycle % repeat.cycle == 0 and not agree:
                repeat = self._data_repeat(greys.cycle) or repeat
        elif greys:
            # Equal loads within a cycle of greys are no still picture.
            repeat = self._data_repeat(greys.cycle)
        if repeat:
            return self._steady_cycles(repeat)

        if run := greys or (scan if scan_loads > 1 else None):
            # The cycles show different pictures, so only the last one is measured.
            doubt = f"{self._why_no_repeat('never repeats exactly')}; {ADVICE}"
            return Cycles(run=run, steady=run, what="of a changing picture", changes=0, doubt=doubt)
        many = len(periods) >= _FEWEST_UNRELATED and periods.held() is None
        if self._firmware_makes_grey and many and rhythms.timing():
            run, what = Run(0, len(periods), 1), "that all differ, averaged"
            doubt = f"{self._why_no_repeat('never repeats')}, so each load is taken for a cycle"
            return Cycles(run=run, steady=run, what=what, changes=None, doubt=f"{doubt}; {ADVICE}")
        return None

    def _grey_rhythm(self, scan_loads: int) -> Run | None:
        """The rhythm of bit planes or of a PWM, unless it is so slow that it is an animation."""
        run = self._rhythms.planes.run(scan_loads)
        if not run and self._firmware_makes_grey:
            run = self._rhythms.pwm(scan_loads)
        return run if run and run.cycle <= max(self._longest_cycle, scan_loads) else None

    def _data_repeat(self, multiple_of: int) -> Run | None:
        """The last exact repeat of data and rows whose cycle is a multiple of the given number."""
        periods, shortest = self._periods, max(multiple_of, self._rhythms.rows_seen)
        cycles = range(shortest, max(shortest, self._longest_cycle) + 1, multiple_of)
        if not (found := last_run(self._data, periods.bounds, cycles)):
            return None
        run, repeating = found
        light = periods.lit if periods.lit.any() else periods.lengths
        # Rows or a rhythm already prove that the controller refreshes the display.
        refreshed = shortest > 1
        return run if refreshed or light[repeating].sum() >= _LEAST_LIGHT * light.sum() else None

    def _steady_cycles(self, run: Run) -> Cycles:
        """The cycles of data that repeats exactly."""
        periods, rhythms = self._periods, self._rhythms
        doubt = doubt_of_repeat(periods, rhythms, run) if self._firmware_makes_grey else ""
        timing, group = rhythms.timing(), 1
        if timing and timing.cycle > run.cycle and timing.cycle % run.cycle == 0:
            group = timing.cycle // run.cycle
            if run.cycle == rhythms.rows_seen and self._firmware_makes_grey and not doubt:
                hz = 1e12 / self._cycle_ps(timing)
                doubt = (
                    f"the timing of equal loads repeats at {hz:,.1f} Hz, which is taken for an "
                    "interrupt; a picture with greys would tell"
                )
        steady = settled(periods, rhythms, run._replace(cycle=group * run.cycle))
        return Cycles(
            run=run,
            steady=steady._replace(cycle=run.cycle),
            what="in steady state",
            changes=periods.changes,
            doubt=doubt,
            group=group,
        )

    def _why_no_repeat(self, never: str) -> str:
        """Say that the data repeats too slowly to be a refresh, or else use the words `never`."""
        too_slow = range(self._longest_cycle + 1, len(self._periods))
        if found := last_run(self._data, self._periods.bounds, too_slow):
            every = format_time(self._cycle_ps(found[0]))
            return f"the data repeats only every {every}, as in a blink or an animation"
        return f"the data {never}"

    def _cycle_ps(self, run: Run) -> int:
        """How long the first cycle of a run lasts."""
        return int(self._periods.bounds[run.first + run.cycle] - self._periods.bounds[run.first])
