"""Tools for the protocol rules, which look at the bits of a whole trace and find its loads.

A *load* is the moment at which the chips take over the data that has been shifted in.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ...gateware.chain import Chain, pin_names
from ..arrays import Bools, Ints, Words
from ..findings import Findings, Violation
from ..panel.panel_logic import Inside
from ..panel.signals import word_of

__all__: list[str] = []

_BASE = 0x9E3779B97F4A7C15  # The base of the hash in `Bus.contents`. Any large odd number would do.

# A capture begins or ends between two loads if the clock stands still there for this many times
# the longest pause within a load. Both figures are judgements. The one for the end is far stricter,
# because a load that an interrupt holds up just there must not be reported as too short.
_IDLE_BEFORE, _IDLE_AFTER = 1.25, 10


@dataclass(kw_only=True)
class Verdicts:
    """Collects everything that the protocol rules have to say.

    Parameters
    ----------
    violations
        Rules that are certainly broken.
    undecided
        Rules that may be broken, where the capture is too coarse or too short to tell.
    warnings
        What is legal, but probably not meant.
    notes
        Remarks on the capture as a whole.
    """

    violations: Findings = field(default_factory=Findings)
    undecided: Findings = field(default_factory=Findings)
    warnings: Findings = field(default_factory=Findings)
    notes: list[str] = field(default_factory=list)


def report(
    findings: Findings,
    time_ps: float,
    rule: str,
    pin: str,
    measured: float,
    limit: float,
    unit: str,
    detail: str = "",
    *,
    since_ps: int | None = None,
    until_ps: int | None = None,
) -> None:
    """Add one `Violation` to `findings`.

    If the measured thing takes time, give either when it began (`since_ps`) or when it ended
    (`until_ps`). `time_ps` is then its other end.
    """
    start, end = (int(time_ps if t is None else t) for t in (since_ps, until_ps))
    findings.add_many(
        rule,
        1,
        lambda _: Violation(
            time_ps=int(time_ps),
            rule=rule,
            pin=pin,
            measured=_plain(measured),
            limit=_plain(limit),
            unit=unit,
            detail=detail,
            span_ps=(start, end) if start < end else None,
        ),
    )


def _plain(number: float) -> float:
    """The number as an `int` if it is whole, and otherwise rounded to three decimals."""
    return int(number) if number == int(number) else round(float(number), 3)


@dataclass(frozen=True, kw_only=True, eq=False)
class Loads:
    """The loads of a trace. Each array has one entry for each load.

    Parameters
    ----------
    times_ps
        When the data takes effect.
    contents
        A hash of the data. It is equal for equal data, and 0 if all bits are zeros.
    lead_ps
        From when a replay must run for the chips to show the right thing after this load.
    """

    times_ps: Ints
    contents: Words
    lead_ps: Ints

    def after(self, time_ps: int) -> "Loads":
        """Drop the loads up to a time, such as the end of a start-up, unless none would be left."""
        later = self.times_ps > time_ps
        return Loads(**{k: v[later] for k, v in vars(self).items()}) if later.any() else self


class Bus:
    """A whole trace as the chips' serial inputs see it: one word of data at each rising clock.

    Parameters
    ----------
    chain
        The chips.
    trace
        The pins, behind any inverters.
    from_power_on
        Whether the trace is known to begin at power-on, so that no load was under way.

    Attributes
    ----------
    clocks
        The time of each rising clock edge, in picoseconds.
    words
        The data that each of those edges samples. Bit n is lane n.
    """

    def __init__(self, chain: Chain, trace: Inside, *, from_power_on: bool = False) -> None:
        self._from_power_on = from_power_on
        self.chain, self.trace = chain, trace
        self.start_ps, self.end_ps = int(trace.times_ps[0]), trace.end_ps
        clk = trace.levels("clk")
        rises = np.flatnonzero(clk[1:] & ~clk[:-1]) + 1
        self.clocks = trace.times_ps[rises]
        self.words = word_of(trace, pin_names({"data": chain.lanes}))[rises]

    def bits(self, lane: int) -> Bools:
        """The bit that each rising clock samples on one lane."""
        return self.words & np.uint64(1 << lane) != 0

    @cached_property
    def _enabled(self) -> tuple[Bools, Ints]:
        """Whether the outputs are enabled at each trace entry, and their enabled time so far."""
        chip, times = self.chain.chip, self.trace.times_ps
        enabled = np.ones(len(times), bool)
        if "oe" in chip.pins:
            # With an enable pin for each band of a backlight, any one of them counts.
            high = word_of(self.trace, pin_names({"oe": self.chain.outputs["oe"]})) != 0
            enabled = high != chip.pin("oe").active_low
        return enabled, np.append(0, np.cumsum(np.diff(times) * enabled[:-1]))

    def _enabled_until(self, times_ps: Ints) -> Ints:
        """Return the total time for which the outputs were enabled before each of `times_ps`."""
        (enabled, totals), times = self._enabled, self.trace.times_ps
        entries = np.searchsorted(times, times_ps, "right") - 1
        return totals[entries] + (times_ps - times[entries]) * enabled[entries]

    def enabled_ps(self, bounds_ps: Ints) -> Ints:
        """Return how long the outputs are enabled between each two neighbours in `bounds_ps`."""
        return np.diff(self._enabled_until(bounds_ps))

    def enabled_middles(self, bounds_ps: Ints) -> Ints:
        """Between each bound and the next, the moment at which half the enabled time has passed.

        If the outputs are never enabled there, it is the moment half way between the two bounds.
        """
        totals, until = self._enabled[1], self._enabled_until(bounds_ps)
        halves = until[:-1] + np.diff(until) // 2
        entries = np.searchsorted(totals, halves, "right") - 1
        middles = self.trace.times_ps[entries] + halves - totals[entries]
        return np.where(np.diff(until) > 0, middles, bounds_ps[:-1] + np.diff(bounds_ps) // 2)

    def contents(self, first: Ints, stop: Ints) -> Words:
        """A hash of `words[first:stop]` for each pair of indices, equal for equal words.

        The hash of the words a, b, c is a + b B + c B**2 modulo 2**64, where B is `_BASE`. One
        running sum of `words[i] * B**i` serves all ranges: take the difference of its values at
        both ends, and divide by `B**first`. That division is possible because B is odd.
        """
        powers, inverses = (
            np.cumprod(np.full(len(self.words) + 1, base, np.uint64))
            for base in (_BASE, pow(_BASE, -1, 1 << 64))
        )
        sums = np.cumsum(np.append(np.uint64(0), self.words * powers[:-1]))
        return (sums[stop] - sums[first]) * inverses[first]

    def _pause_ps(self, starts: Ints) -> float:
        """The longest pause between two clocks of one load, or infinity if there is no pause."""
        waits = np.diff(self.clocks, prepend=self.clocks[:1])
        waits[starts[starts < len(waits)]] = 0
        return float(waits.max()) if waits.any() else np.inf

    def begins_idle(self, starts: Ints) -> bool:
        """Whether the capture begins between loads, so that it holds the start of its first one.

        `starts` has the index in `clocks` at which each later load begins.
        """
        if self._from_power_on:
            return True
        pause = _IDLE_BEFORE * self._pause_ps(starts) + self.trace.resolution_ps
        return bool(len(self.clocks) and self.clocks[0] - self.start_ps > pause)

    def ends_idle(self, starts: Ints) -> bool:
        """Whether the capture ends between loads. `starts` is as for `begins_idle`."""
        pause = _IDLE_AFTER * self._pause_ps(starts)
        return bool(len(self.clocks) and self.end_ps - self.clocks[-1] > pause)
