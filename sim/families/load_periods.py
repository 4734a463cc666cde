"""A trace cut into load periods, and the window of time that is measured in it.

A *load* is the moment at which the chips take over shifted data, and a *load period* runs from one
load to the next. sim/check looks for refresh cycles among the load periods. Where it finds none,
each chip family has its own way to choose a window.
"""

from dataclasses import dataclass

import numpy as np

from .bus import Bus, Loads

__all__: list[str] = []

# The most pin changes that are replayed, so that a long capture is checked as quickly as a short
# one. It is a judgement. Further cycles of a steady picture add nothing, so their window gets only
# this figure divided by the number of chips, though never less than one cycle.
MAX_CHANGES = 200_000
# The eye sees a cycle of over 0.1 s as blinking and not as grey, so that is taken for an animation.
SLOWEST_CYCLE_PS = 10**11
ADVICE = "capture three refresh cycles of a still picture"
_HELD = 0.9  # A judgement: a load with this share of all the light is the picture.


@dataclass(frozen=True, kw_only=True)
class Window:
    """The stretch of a capture over which duty and refresh were measured.

    Parameters
    ----------
    start_ps, end_ps
        Where it begins and ends, on the capture's own time axis.
    cycles
        How many whole refresh cycles it holds, or 0 if none were found.
    refresh_hz
        Refresh cycles per second, or None if nothing repeats.
    what
        What it covers, in words, such as "3 refresh cycles in steady state".
    lead_ps
        Where the replay begins. This is early enough for the chips to be in their true state at
        `start_ps`.
    doubt
        Why the refresh cycle, and with it the duty, is uncertain. It is empty if they are certain.
    """

    start_ps: int
    end_ps: int
    cycles: int = 0
    refresh_hz: float | None = None
    what: str
    lead_ps: int
    doubt: str = ""


class LoadPeriods:
    """The load periods of a trace. The end of the trace cuts the last one short.

    Attributes
    ----------
    times
        When each period begins. Like all times here, it is in picoseconds.
    bounds
        `times`, followed by the end of the trace.
    lengths
        How long each period lasts.
    lit
        For how long the outputs are enabled in each period.
    light
        The same as `lit`, but 0 where the data is all zeros, so that no LED is on.
    rows
        The rows that have power in the middle of each period's lit time, with a bit for each row.
    changes
        How many pin changes a replay of whole refresh cycles may take.
    """

    def __init__(self, bus: Bus, loads: Loads) -> None:
        self.bus, self.loads, self.times = bus, loads, loads.times_ps
        self.bounds = np.append(loads.times_ps, bus.end_ps)
        self.lengths = np.diff(self.bounds)
        self.lit = bus.enabled_ps(self.bounds)
        self.light = self.lit * (loads.contents != 0)
        self.rows = bus.trace.rows.lit.at(bus.enabled_middles(self.bounds))
        self.changes = MAX_CHANGES // (bus.chain.lanes * bus.chain.chips)

    def __len__(self) -> int:
        return len(self.times)

    def earliest(self, end_ps: int, changes: int = MAX_CHANGES) -> int:
        """The time that lies `changes` pin changes before `end_ps`, or the trace's start."""
        times = self.bus.trace.times_ps
        return int(times[max(int(np.searchsorted(times, end_ps)) - changes, 0)])

    def held(self) -> int | None:
        """The index of the load period that has nearly all the light, if one has."""
        index = int(self.light.argmax())
        return index if self.light[index] >= _HELD * self.light.sum() > 0 else None

    def rate_hz(self) -> float | None:
        """Loads per second, from the median load period. None if there is only one load."""
        return 1e12 / float(np.median(self.lengths[:-1])) if len(self) > 1 else None

    def window(
        self, index: int, start: int, end: int, what: str, cycles: int = 0, hz: float | None = None
    ) -> Window:
        """Make a window from `start` to `end`, which begins in the load period `index`."""
        # A chip with its own PWM goes on showing the previous load for a moment, so the replay has
        # to include that load too.
        index = max(index - 1, 0) if self.bus.chain.chip.pwm_bits else index
        lead = max(min(int(self.loads.lead_ps[index]), start), self.bus.start_ps)
        return Window(
            start_ps=start, end_ps=end, cycles=cycles, refresh_hz=hz, what=what, lead_ps=lead
        )

    def last_frame(self, hz: float | None) -> Window:
        """A window over the last whole load period, or over the only one, however short.

        This is the last resort for chips with their own PWM, where each load is a frame.
        """
        last = len(self) - 1
        if last:
            start, end = self.times[last - 1 :].tolist()
            return self.window(last - 1, start, end, "the last whole frame", 1, hz)
        start, end = self.bounds.tolist()
        return self.window(0, start, end, "part of one frame, so duty is a guess", 0, hz)
