"""Decides how many loads make one refresh cycle, and which loads repeat in that way.

A *load* is the moment at which the chips take over shifted data. The best evidence for the cycle is
an exact repeat of the data and the rows. A picture without greys repeats after one load on each
row, and one with greys after one load for each bit plane or PWM count on each row.

A *rhythm* is a repeat in something else, such as the timing (see `rhythm`). It is weaker evidence,
because a timer interrupt makes one too. So a rhythm counts in only two cases. The rhythm of bit
planes or of a PWM may lengthen the data's cycle to a multiple, and any rhythm may give the cycle
where the data never repeats. A *doubt* tells the user why the cycle may be wrong. Here each letter
is one load's data::

    data                lit times           cycle
    A B C A B C A B C   any                 3, from the data
    A A A A A A A A A   1 2 4 1 2 4 1 2 4   3, from the planes: the picture is white
    A A A A A A A A A   5 5 9 5 5 9 5 5 9   1, with a doubt: this is taken for an interrupt
    A B C D E F G H I   1 2 4 1 2 4 1 2 4   3, from the planes, with a doubt: the picture changes
    A B C D E F G H I   5 5 5 5 5 5 5 5 5   1, with a doubt
"""

from dataclasses import dataclass

import numpy as np

from ..families.load_periods import ADVICE, MAX_CHANGES, SLOWEST_CYCLE_PS, LoadPeriods
from ..findings import format_time
from .doubts import doubt_of_repeat
from .repeats import Run, last_run, symbols
from .rhythm import Rhythms
from .steady import settled

__all__: list[str] = []

# A repeat must hold most of the light. Otherwise a few clearing loads at start-up would outweigh a
# picture that is loaded once and then held.
_LEAST_LIGHT = 0.5
# An interrupt can make the bit planes' cycle look like a multiple of the data's. The data's cycle
# stands if this share of the longest planes comes again after just that cycle. It is a judgement.
_PLANES_AGREE = 0.3
_FEWEST_STEADY = 4  # It takes three whole load periods to tell that loads come at a steady rate.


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
    max_changes
        How many pin changes the window may hold, which bounds the time that its replay takes. The
        window gets one group of cycles in any case, so 0 asks for exactly one.
    doubt
        Why the cycle may be wrong, or nothing.
    group
        After how many cycles the timing repeats too. With a regular interrupt, only whole groups
        give the true duty.
    """

    run: Run
    steady: Run
    what: str
    max_changes: int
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
        greys = self._grey_rhythm(scan_loads)
        if repeat := self._whole_repeat(scan_loads, greys):
            return self._steady_cycles(repeat)

        if run := greys or (scan if scan_loads > 1 else None):
            # The cycles show different pictures, so only the last one is measured.
            what = "of a changing picture"
            doubt = f"{self._slow_repeat() or 'the data never repeats exactly'}; {ADVICE}"
            return Cycles(run=run, steady=run, what=what, max_changes=0, doubt=doubt)

        # The last resort is for loads that come at a steady rate, if no one of them is the picture.
        many = len(periods) >= _FEWEST_STEADY and periods.held() is None
        if self._firmware_makes_grey and many and rhythms.timing():
            run, what = Run(0, len(periods), 1), "that all differ, averaged"
            cause = self._slow_repeat() or "the data never repeats"
            doubt = f"{cause}, so each load is taken for a cycle; {ADVICE}"
            return Cycles(run=run, steady=run, what=what, max_changes=MAX_CHANGES, doubt=doubt)
        return None

    def _whole_repeat(self, scan_loads: int, greys: Run | None) -> Run | None:
        """The repeat of the data, lengthened if it covers only a part of the rhythm `greys`."""
        repeat = self._data_repeat(scan_loads)
        if not greys:
            return repeat
        if not repeat or repeat.cycle <= self._rhythms.rows_seen:
            # The data shows no greys, as in a white picture, so only the rhythm knows their cycle.
            return self._data_repeat(greys.cycle)
        # The data shows greys, but it repeats too soon if some planes happen to be equal. The data
        # A B A B, lit for 1 2 4 8, repeats after 2 loads, and yet its cycle is 4.
        planes_agree = self._rhythms.planes.recurring(repeat.cycle) >= _PLANES_AGREE
        if greys.cycle % repeat.cycle == 0 and not planes_agree:
            return self._data_repeat(greys.cycle) or repeat
        return repeat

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
        # Whole groups are compared, so that a regular interrupt does not count as a disturbance.
        steady = settled(periods, rhythms, run._replace(cycle=group * run.cycle))
        return Cycles(
            run=run,
            steady=steady._replace(cycle=run.cycle),
            what="in steady state",
            max_changes=periods.changes,
            doubt=doubt,
            group=group,
        )

    def _slow_repeat(self) -> str:
        """Words for a doubt if the data repeats too slowly to be a refresh, or else nothing."""
        too_slow = range(self._longest_cycle + 1, len(self._periods))
        if found := last_run(self._data, self._periods.bounds, too_slow):
            every = format_time(self._cycle_ps(found[0]))
            return f"the data repeats only every {every}, as in a blink or an animation"
        return ""

    def _cycle_ps(self, run: Run) -> int:
        """How long the first cycle of a run lasts."""
        return int(self._periods.bounds[run.first + run.cycle] - self._periods.bounds[run.first])
