"""Chooses the part of a capture over which duty and refresh are measured.

A refresh cycle is the period with which data and rows repeat exactly: one load period for a still
picture, one for each bit plane or PWM step, times the rows. Other signs count only where they
agree with that, or where the data never repeats.
"""

import copy
from dataclasses import replace

import numpy as np

from ..families.base import ChipFamily
from ..families.bus import Bus, Loads
from ..families.load_periods import ADVICE, MAX_CHANGES, SLOWEST_CYCLE_PS, LoadPeriods, Window
from ..findings import format_time
from .cycles import Run, last_run, symbols
from .rhythm import Rhythms

__all__ = ["Window"]

_STEADY = 0.5  # of the light
_JITTER = 2e-4  # of a window's length
_WAVERING = 0.05  # of the refresh rate
_SOME = 0.3  # of the planes
_HOLD_PS = (10**12, 4 * 10**18)  # bounds on how long a final state is taken to last


def choose_window(family: ChipFamily, bus: Bus, loads: Loads, *, open_ended: bool) -> Window:
    """`open_ended` says that the trace's last state lasted for an unknown time."""
    if not len(loads.times_ps):
        start, times = bus.start_ps, bus.trace.times_ps
        most = MAX_CHANGES // bus.chain.chips
        end = int(times[most]) if len(times) > most else bus.end_ps
        what = "from the start, since there is no whole load"
        return Window(start_ps=start, end_ps=end, what=what, lead_ps=start)
    periods = LoadPeriods(bus, loads)
    stays = open_ended and family.holds_picture
    window = _Cycles(family, periods).window() if len(periods) > 1 else None
    if window is None:
        return _final_state(family, periods) if stays else family.window_without_cycles(periods)
    if stays and _is_replaced_still(window, periods):
        return replace(_final_state(family, periods), doubt=window.doubt)
    return window


def _final_state(family: ChipFamily, periods: LoadPeriods) -> Window:
    bus = copy.copy(periods.bus)
    bus.end_ps += min(max(100 * (bus.end_ps - bus.start_ps), _HOLD_PS[0]), _HOLD_PS[1])
    window = family.window_without_cycles(LoadPeriods(bus, periods.loads))
    if window.end_ps > periods.bus.end_ps:
        return replace(window, what="the final state, taken to last")
    return window


def _is_replaced_still(window: Window, periods: LoadPeriods) -> bool:
    """Whether the window repeats one load, such as a clearing, and the last is another picture."""
    first, stop = np.searchsorted(periods.times, [window.start_ps, window.end_ps])
    shown, final = np.unique(periods.loads.contents[first:stop]), periods.loads.contents[-1]
    return periods.bus.chain.scan == 1 and len(shown) == 1 and final not in (0, shown[0])


class _Cycles:
    def __init__(self, family: ChipFamily, periods: LoadPeriods) -> None:
        self._family, self._periods, self._rhythms = family, periods, Rhythms(periods)
        self._data = symbols(periods.rows, periods.loads.contents)
        self._rows = self._rhythms.rows_seen
        lengths = np.sort(periods.lengths[:-1])
        usual = lengths.clip(max=lengths[9 * (len(lengths) - 1) // 10]).mean()  # without pauses
        self._slowest = int(SLOWEST_CYCLE_PS / usual)
        # Chips with a PWM of their own show a whole picture with every load.
        self._makes_grey = not periods.bus.chain.chip.pwm_bits

    def window(self) -> Window | None:
        periods, rhythms = self._periods, self._rhythms
        scan = rhythms.rows()
        step = scan.period if scan else 1
        rhythm = rhythms.planes(step)
        if not rhythm and self._makes_grey:
            rhythm = rhythms.steps(step)
        if rhythm and rhythm.period > max(self._slowest, step):
            rhythm = None

        run = self._repeat(step)
        exact = run is not None and run.period > self._rows
        if rhythm and run and exact:
            # Only planes that happen to hold equal data can make the cycle longer than the repeat.
            hidden = rhythm.period % run.period == 0 and rhythms.planes_recur(run.period) < _SOME
            rhythm = rhythm if hidden else None
        if rhythm:
            run = self._repeat(rhythm.period) or (run if exact else None)
        if run:
            return self._steady(run)

        if rhythm := rhythm or (scan if step > 1 else None):
            doubt = f"{self._no_repeat('never repeats exactly')}; {ADVICE}"
            return self._whole_cycles(rhythm, "of a changing picture", 0, doubt)
        if self._makes_grey and len(periods) > 3 and periods.held() is None and rhythms.timing():
            doubt = f"{self._no_repeat('never repeats')}, so each load is taken for a cycle"
            return self._whole_cycles(
                Run(0, len(periods), 1), "that all differ, averaged", None, f"{doubt}; {ADVICE}"
            )
        return None

    def _no_repeat(self, never: str) -> str:
        """What to say of data in which no refresh cycle was found."""
        periods = self._periods
        if found := last_run(self._data, periods.bounds, range(self._slowest + 1, len(periods))):
            first, _, period = found[0]
            every = format_time(periods.bounds[first + period] - periods.bounds[first])
            return f"the data repeats only every {every}, as in a blink or an animation"
        return f"the data {never}"

    def _repeat(self, step: int) -> Run | None:
        """The last exact repeat whose period is a multiple of `step`, if it is the rule."""
        periods, shortest = self._periods, max(step, self._rows)
        tried = range(shortest, max(shortest, self._slowest) + 1, step)
        if not (found := last_run(self._data, periods.bounds, tried)):
            return None
        light = periods.lit if periods.lit.any() else periods.lengths
        steady = shortest > 1 or light[found[1]].sum() >= _STEADY * light.sum()
        return found[0] if steady else None

    def _steady(self, run: Run) -> Window | None:
        periods, timing, group = self._periods, self._rhythms.timing(), 1
        doubt = self._doubt(run)
        if timing and timing.period > run.period and timing.period % run.period == 0:
            # Whole rounds of this rhythm give the right duty, whether it is the cycle or not.
            group = timing.period // run.period
            if run.period == self._rows and self._makes_grey:
                hz = 1e12 / (
                    periods.times[timing.first + timing.period] - periods.times[timing.first]
                )
                doubt = doubt or (
                    f"the timing of equal loads repeats at {hz:,.1f} Hz, which is taken for an "
                    "interrupt; a picture with greys would tell"
                )
        settled = self._rhythms.settled(run._replace(period=group * run.period))
        steady = settled._replace(period=run.period)
        window = self._whole_cycles(steady, "in steady state", periods.changes, doubt, group)
        if window and not doubt:
            return replace(window, doubt=self._wavering(run, window, group))
        return window

    def _wavering(self, run: Run, window: Window, group: int) -> str:
        """A doubt, if the cycles that were left out have another rate."""
        length = group * (window.end_ps - window.start_ps) / window.cycles
        mean = self._rhythms.mean_cycle_ps(run._replace(period=group * run.period), length)
        if abs(mean / length - 1) <= _WAVERING:
            return ""
        return (
            f"the cycles differ in length, and all of them average {group * 1e12 / mean:,.1f} Hz; "
            "capture more of them"
        )

    def _doubt(self, run: Run) -> str:
        periods, scan = self._periods, self._periods.bus.chain.scan
        first, stop, period = run
        if not self._makes_grey:
            return ""
        if stop - first < 2 * period:
            return f"the data repeats only in part; {ADVICE}"
        lit = int(np.bitwise_or.reduce(periods.rows[first:stop])).bit_count()
        if lit < scan:
            return f"only {lit} of {scan} rows are selected in it; check scan, or {ADVICE}"
        light = periods.lit * (periods.loads.contents != 0)
        held = periods.lengths[-1] > SLOWEST_CYCLE_PS and light[-1] > light[:-1].sum()
        if held and period > 1:
            when = format_time(periods.times[-1])
            return f"the loads stop at {when}, and the last stays lit for most of the capture"
        # The steps of a PWM are equal for long stretches, which look like still pictures.
        lasting = periods.bounds[stop] - periods.bounds[first] > SLOWEST_CYCLE_PS
        cleared = first <= self._rows and not periods.loads.contents[:first].any()
        cut = self._rows > 1  # the last load period may end before its row is selected
        if period > self._rows or lasting:
            return ""
        if cleared and stop >= len(periods) - cut:
            uneven = self._rhythms.uneven(run)
            return f"equal loads are lit for unequal times; {ADVICE}" if uneven else ""
        when = format_time(periods.bounds[stop if cleared else first])
        return f"the data changes at {when}, as a new picture or within a longer cycle; {ADVICE}"

    def _whole_cycles(
        self, run: Run, what: str, changes: int | None, doubt: str, group: int = 1
    ) -> Window | None:
        """The last cycles of a run that fit in so many pin changes, in groups if possible."""
        periods, bus, times = self._periods, self._periods.bus, self._periods.times
        first, last, period = run.first, min(run.stop, len(periods) - 1), run.period
        # The load periods at a run's ends may hold some of the pictures around it.
        if run.stop == last and last - first > period:
            last -= 1
        if last - first > period:
            first += 1
        earliest = periods.earliest(int(times[last]), changes)
        if longest := self._family.longest_window_ps(bus):
            earliest = max(earliest, int(times[last]) - longest)
        affordable = max((last - int(np.searchsorted(times, earliest))) // period, group)
        count = min((last - first) // period, affordable)
        count -= count % group if count >= group else 0
        if not count:
            return None
        # A late load at either end would bend the rate, so take the last of a usual length.
        starts = np.arange(last - count * period, first - 1, -1)[:period]
        spans = times[starts + count * period] - times[starts]
        first = int(starts[abs(spans / np.median(spans) - 1).clip(_JITTER).argmin()])
        start, end = int(times[first]), int(times[first + count * period])
        if end + (delay := self._family.delay_ps(bus)) <= bus.end_ps:
            start, end = start + delay, end + delay
        what = f"{count} refresh cycle{'s' * (count > 1)} {what}"
        window = periods.window(first, start, end, what, count, count * 1e12 / (end - start))
        return replace(window, doubt=doubt)
