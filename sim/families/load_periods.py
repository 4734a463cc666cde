"""A trace cut at its loads, and the window that is measured in it."""

from dataclasses import dataclass

import numpy as np

from .bus import Bus, Loads

__all__: list[str] = []

# Bounds what is replayed, and never cuts a cycle. Further cycles would add nothing.
MAX_CHANGES = 200_000  # where nothing repeats; otherwise this divided by the number of chips
SLOWEST_CYCLE_PS = 10**11  # a picture that repeats more slowly is an animation
ADVICE = "capture three refresh cycles of a still picture"
_HELD = 0.9  # of the light


@dataclass(frozen=True, kw_only=True)
class Window:
    """The stretch of a capture that was measured.

    Attributes
    ----------
    cycles: the whole refresh cycles in it, or 0 where none were found.
    refresh_hz: None where nothing repeats.
    what: in words, what it covers.
    lead_ps: the replay starts here, early enough for the chips to be in their true state.
    doubt: why the refresh cycle, and with it the duty, is uncertain; empty if it is not.
    """

    start_ps: int
    end_ps: int
    cycles: int = 0
    refresh_hz: float | None = None
    what: str
    lead_ps: int
    doubt: str = ""


class LoadPeriods:
    """Each load starts a *load period*. The last one is cut short by the end of the trace.

    Attributes
    ----------
    times: when each begins. `bounds` adds the end of the last.
    lit: for how long the outputs are enabled in each.
    rows: the rows that have power in the middle of that time, a bit for each.
    changes: how many pin changes a replay of whole cycles may take.
    """

    def __init__(self, bus: Bus, loads: Loads) -> None:
        self.bus, self.loads, self.times = bus, loads, loads.times_ps
        self.bounds = np.append(loads.times_ps, bus.end_ps)
        self.lengths = np.diff(self.bounds)
        self.lit = bus.enabled_ps(self.bounds)
        self.rows = bus.trace.rows.lit.at(bus.enabled_middles(self.bounds))
        self.changes = MAX_CHANGES // (bus.chain.lanes * bus.chain.chips)

    def __len__(self) -> int:
        return len(self.times)

    def earliest(self, end_ps: int, changes: int | None = None) -> int:
        """The time that lies so many pin changes before another; by default `MAX_CHANGES`."""
        times, changes = self.bus.trace.times_ps, MAX_CHANGES if changes is None else changes
        return int(times[max(int(np.searchsorted(times, end_ps)) - changes, 0)])

    def held(self) -> int | None:
        """The load period that has nearly all the light, if one has."""
        light = self.lit * (self.loads.contents != 0)
        index = int(light.argmax())
        return index if light[index] >= _HELD * light.sum() > 0 else None

    def rate_hz(self) -> float | None:
        """The usual rate of the loads."""
        return 1e12 / float(np.median(self.lengths[:-1])) if len(self) > 1 else None

    def window(
        self, index: int, start: int, end: int, what: str, cycles: int = 0, hz: float | None = None
    ) -> Window:
        """A window that begins with, or within, the given load period."""
        # A chip's own PWM carries the load before into the start of a load period.
        index = max(index - 1, 0) if self.bus.chain.chip.pwm_bits else index
        lead = max(min(int(self.loads.lead_ps[index]), start), self.bus.start_ps)
        return Window(
            start_ps=start, end_ps=end, cycles=cycles, refresh_hz=hz, what=what, lead_ps=lead
        )

    def last_frame(self, hz: float | None) -> Window:
        """The last resort for chips with a PWM of their own."""
        last = len(self) - 1
        if last:
            start, end = self.times[last - 1 :].tolist()
            return self.window(last - 1, start, end, "the last whole frame", 1, hz)
        start, end = self.bounds.tolist()
        return self.window(0, start, end, "part of one frame, so duty is a guess", 0, hz)
