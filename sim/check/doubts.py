"""Says why a refresh cycle that was found may be the wrong one.

A capture that is too short can show a repeat that is only a detail of the true cycle. Each function
here returns a *doubt*: a clause for the report that gives the reason and the remedy. It is empty if
there is no reason for doubt.
"""

import numpy as np

from ..families.load_periods import ADVICE, SLOWEST_CYCLE_PS, LoadPeriods, Window
from ..findings import format_time
from .repeats import Run
from .rhythm import Rhythms
from .steady import mean_cycle_ps

__all__: list[str] = []

# With this many loads on a row, even 16 bit planes would have come twice and been recognised.
_ENOUGH_FOR_PLANES = 32
_UNEQUAL = 1.5  # This ratio of lit times is half way from equal loads to neighbouring planes.
_RATE_TOLERANCE = 0.05  # A judgement: an error in the refresh rate that nobody would act on.


def doubt_of_repeat(periods: LoadPeriods, rhythms: Rhythms, run: Run) -> str:
    """Why an exact repeat of the data may not be the cycle in which the firmware makes grey."""
    first, stop, cycle = run
    if stop - first < 2 * cycle:
        return f"the data repeats only in part; {ADVICE}"
    selected, scan = int(np.bitwise_or.reduce(periods.rows[first:stop])), periods.bus.chain.scan
    if (rows := selected.bit_count()) < scan:
        return f"only {rows} of {scan} rows are selected in the cycle; check scan, or {ADVICE}"
    light = periods.light
    if cycle > 1 and periods.lengths[-1] > SLOWEST_CYCLE_PS and light[-1] > light[:-1].sum():
        when = format_time(periods.times[-1])
        return f"the loads stop at {when}, and the last stays lit for most of the capture"
    return _doubt_of_still(periods, rhythms, run) if cycle <= rhythms.rows_seen else ""


def _doubt_of_still(periods: LoadPeriods, rhythms: Rhythms, run: Run) -> str:
    """Why a run in which each row always gets the same data may not be a still picture.

    A PWM also sends the same data many times over, until its counter reaches the next LED's level.
    The run is trusted if it outlasts any refresh cycle, or if the capture holds no other picture.
    """
    first, stop, rows = run.first, run.stop, rhythms.rows_seen
    if periods.bounds[stop] - periods.bounds[first] > SLOWEST_CYCLE_PS:
        return ""
    # Firmware may clear each row once before it begins.
    from_start = first <= rows and not periods.loads.contents[:first].any()
    # In a scanned display, the capture may end before the last load's row is selected.
    to_end = stop >= len(periods) - (rows > 1)
    if not (from_start and to_end):
        when = format_time(periods.bounds[stop if from_start else first])
        return f"the data changes at {when}, as a new picture or within a longer cycle; {ADVICE}"
    weights = rhythms.weights[:-1][first:stop]
    may_hide_planes = 1 < len(weights) < _ENOUGH_FOR_PLANES * rows
    if may_hide_planes and weights.max() > _UNEQUAL * weights.min() > 0:
        return f"equal loads are lit for unequal times; {ADVICE}"
    return ""


def doubt_of_rate(periods: LoadPeriods, run: Run, group: int, window: Window) -> str:
    """Why the window's refresh rate may be untypical of the run that it was cut from.

    Cycles are compared `group` at a time, which evens out a regular interrupt.
    """
    measured_ps = group * (window.end_ps - window.start_ps) / window.cycles
    mean_ps = mean_cycle_ps(periods, run._replace(cycle=group * run.cycle), measured_ps)
    if abs(mean_ps / measured_ps - 1) <= _RATE_TOLERANCE:
        return ""
    return (
        f"the cycles differ in length, and all of them average {group * 1e12 / mean_ps:,.1f} Hz; "
        "capture more of them"
    )
