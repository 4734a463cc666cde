"""Chooses the *window*: the part of a capture over which duty and refresh are measured.

An LED's duty is right only if it is averaged over whole refresh cycles. The window therefore holds
the last whole cycles that `cycles` finds, as many as can be replayed quickly into the chip cores.
A *load* is the moment at which the chips take over shifted data. Here each letter is the data of
one load, and the firmware clears the display before it shows three bit planes::

    load    0 1 2 3 4 5 6 7 8 9 10 11 12
    data    Z A B C A B C A B C A  B  C
    window        [-----|-----|-------)

Loads 1 to 12 repeat with a cycle of 3. The end of the capture cuts load 12 short, so the window
ends as that load begins, and three whole cycles fit before it. The replay starts a little earlier
than the window, so that the chips hold the right data when the window opens.

If there are no cycles, as with firmware that loads once, the `ChipFamily` chooses the window.
"""

import copy
from dataclasses import replace

import numpy as np

from ..families.base import ChipFamily
from ..families.bus import Bus, Loads
from ..families.load_periods import MAX_CHANGES, LoadPeriods, Window
from .cycles import CycleFinder, Cycles
from .doubts import doubt_of_rate

__all__ = ["Window"]

# Windows that differ in length by less than this share are equally good. It is a judgement: an
# error of 0.02% in the refresh rate is not worth moving the window for.
_SAME_LENGTH = 2e-4

# A final state of unknown length is taken to last 100 times as long as the capture, so that it
# holds 99% of the time. It lasts at least a second, and at most what 64-bit times have room for.
_FINAL_STATE_FACTOR = 100
_FINAL_STATE_PS = (10**12, 4 * 10**18)


def choose_window(family: ChipFamily, bus: Bus, loads: Loads, *, open_ended: bool) -> Window:
    """Choose the window. `open_ended` says that the trace's last state lasted an unknown time."""
    if not len(loads.times_ps):
        # Replay from the start, but only so far that the replay stays quick.
        start, times = bus.start_ps, bus.trace.times_ps
        most = MAX_CHANGES // bus.chain.chips
        end = int(times[most]) if len(times) > most else bus.end_ps
        what = "from the start, since there is no whole load"
        return Window(start_ps=start, end_ps=end, what=what, lead_ps=start)
    periods = LoadPeriods(bus, loads)
    last_load_stays = open_ended and family.holds_picture
    cycles = CycleFinder(periods).find() if len(periods) > 1 else None
    if not cycles or not (window := _whole_cycles(family, periods, cycles)):
        if last_load_stays:
            return _final_state(family, periods)
        return family.window_without_cycles(periods)
    doubt = cycles.doubt or doubt_of_rate(periods, cycles.run, cycles.group, window)
    if last_load_stays and _ends_on_new_picture(window, periods):
        window = _final_state(family, periods)
    return replace(window, doubt=doubt)


def _whole_cycles(family: ChipFamily, periods: LoadPeriods, cycles: Cycles) -> Window | None:
    """A window over the last whole cycles, or None if not even one fits."""
    bus, times, group = periods.bus, periods.times, cycles.group
    # The window may begin as early as load `first`, and end as late as load `last`.
    first, stop, cycle = cycles.steady
    last = min(stop, len(periods) - 1)
    # The load periods at the ends of a run may be shared with the picture before or after it.
    if stop < len(periods) and last - first > cycle:
        last -= 1
    if last - first > cycle:
        first += 1

    # Take as many cycles as there are and as the replay can afford, in whole groups if possible.
    earliest_ps = periods.earliest(int(times[last]), cycles.max_changes)
    if longest_ps := family.longest_window_ps(bus):
        earliest_ps = max(earliest_ps, int(times[last]) - longest_ps)
    affordable = max((last - int(np.searchsorted(times, earliest_ps))) // cycle, group)
    count = min((last - first) // cycle, affordable)
    if count >= group:
        count -= count % group
    if not count:
        return None

    # A load that an interrupt has delayed would falsify the rate if the window began or ended with
    # it. So slide the window back by up to a cycle, to the latest place where its length is usual.
    starts = np.arange(last - count * cycle, first - 1, -1)[:cycle]
    lengths = times[starts + count * cycle] - times[starts]
    errors = abs(lengths / np.median(lengths) - 1).clip(min=_SAME_LENGTH)
    load = int(starts[errors.argmin()])  # Of equal errors, `argmin` takes the latest place.
    start, end = int(times[load]), int(times[load + count * cycle])
    # Some chips show a load only after a delay. Follow their light, if the trace is long enough.
    if end + (delay := family.delay_ps(bus)) <= bus.end_ps:
        start, end = start + delay, end + delay
    what = f"{count} refresh cycle{'s' * (count > 1)} {cycles.what}"
    return periods.window(load, start, end, what, count, count * 1e12 / (end - start))


def _final_state(family: ChipFamily, periods: LoadPeriods) -> Window:
    """The family's window for the same trace, with its last state held for a long time."""
    bus, (least_ps, most_ps) = copy.copy(periods.bus), _FINAL_STATE_PS
    bus.end_ps += min(max(_FINAL_STATE_FACTOR * (bus.end_ps - bus.start_ps), least_ps), most_ps)
    window = family.window_without_cycles(LoadPeriods(bus, periods.loads))
    if window.end_ps > periods.bus.end_ps:
        return replace(window, what="the final state, which is taken to stay")
    return window


def _ends_on_new_picture(window: Window, periods: LoadPeriods) -> bool:
    """Whether the window holds one load over and over, and the trace ends on a different picture.

    Firmware may clear the display many times, and then load its picture once. Black, whose
    `contents` are 0, does not count as a picture.
    """
    first, stop = np.searchsorted(periods.times, [window.start_ps, window.end_ps])
    shown, final = np.unique(periods.loads.contents[first:stop]), periods.loads.contents[-1]
    return periods.bus.chain.scan == 1 and len(shown) == 1 and final not in (0, shown[0])
