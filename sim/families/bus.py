"""What the protocol checks share. Each sees a whole trace, and finds its loads."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ...gateware.chain import Chain, pin_names
from ..arrays import Bools, Ints, Words
from ..findings import Findings, Violation
from ..panel.panel_logic import Inside
from ..panel.signals import word_of

__all__: list[str] = []

_BASE = 0x9E3779B97F4A7C15  # any odd number has an inverse modulo 2**64
# How much longer than every pause within a load a silence must be to lie between loads.
_IDLE_BEFORE, _IDLE_AFTER = 1.25, 10


@dataclass(kw_only=True)
class Verdicts:
    """Everything that a check has to say. A warning is legal, but probably not meant."""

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
    """Add one finding. What was measured began at `since_ps`, or ended at `until_ps`."""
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
    return int(number) if number == int(number) else round(float(number), 3)


@dataclass(frozen=True, kw_only=True, eq=False)
class Loads:
    """Each time that the outputs get whole new data.

    Attributes
    ----------
    times_ps: when the data takes effect.
    contents: equal for equal data, and 0 for all zeros.
    lead_ps: a replay from this time on knows all that the chips show after the load.
    """

    times_ps: Ints
    contents: Words
    lead_ps: Ints

    def after(self, time_ps: int) -> "Loads":
        """Without the loads up to a change of state, unless those are all there are."""
        later = self.times_ps > time_ps
        return Loads(**{k: v[later] for k, v in vars(self).items()}) if later.any() else self


class Bus:
    """A trace as the chips' inputs see it.

    Attributes
    ----------
    clocks: the times of the rising clock.
    words: the data sampled by each, one bit a lane.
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
        return self.words & np.uint64(1 << lane) != 0

    @cached_property
    def _enabled(self) -> tuple[Bools, Ints]:
        """At each entry: whether the outputs are enabled, and for how long they have been."""
        chip, times = self.chain.chip, self.trace.times_ps
        enabled = np.ones(len(times), bool)
        if "oe" in chip.pins:
            # With an enable pin for each band of a backlight, any one of them counts.
            high = word_of(self.trace, pin_names({"oe": self.chain.outputs["oe"]})) != 0
            enabled = high != chip.pin("oe").active_low
        return enabled, np.append(0, np.cumsum(np.diff(times) * enabled[:-1]))

    def _enabled_until(self, times_ps: Ints) -> Ints:
        (enabled, totals), times = self._enabled, self.trace.times_ps
        entries = np.searchsorted(times, times_ps, "right") - 1
        return totals[entries] + (times_ps - times[entries]) * enabled[entries]

    def enabled_ps(self, bounds_ps: Ints) -> Ints:
        """How long the outputs are enabled from each bound to the next."""
        return np.diff(self._enabled_until(bounds_ps))

    def enabled_middles(self, bounds_ps: Ints) -> Ints:
        """When half of each of those times has passed; without any, half way between the bounds."""
        totals, until = self._enabled[1], self._enabled_until(bounds_ps)
        halves = until[:-1] + np.diff(until) // 2
        entries = np.searchsorted(totals, halves, "right") - 1
        middles = self.trace.times_ps[entries] + halves - totals[entries]
        return np.where(np.diff(until) > 0, middles, bounds_ps[:-1] + np.diff(bounds_ps) // 2)

    def contents(self, first: Ints, stop: Ints) -> Words:
        """A hash of the words in each range of clocks, the same wherever the range lies."""
        powers, inverses = (
            np.cumprod(np.full(len(self.words) + 1, base, np.uint64))
            for base in (_BASE, pow(_BASE, -1, 1 << 64))
        )
        sums = np.cumsum(np.append(np.uint64(0), self.words * powers[:-1]))
        return (sums[stop] - sums[first]) * inverses[first]

    def _pause_ps(self, starts: Ints) -> float:
        """The longest wait for a clock that does not start a load."""
        waits = np.diff(self.clocks, prepend=self.clocks[:1])
        waits[starts[starts < len(waits)]] = 0
        return float(waits.max()) if waits.any() else np.inf

    def begins_idle(self, starts: Ints) -> bool:
        """Whether the capture saw its first load begin. `starts` index later loads' clocks."""
        if self._from_power_on:
            return True
        pause = _IDLE_BEFORE * self._pause_ps(starts) + self.trace.resolution_ps
        return bool(len(self.clocks) and self.clocks[0] - self.start_ps > pause)

    def ends_idle(self, starts: Ints) -> bool:
        """Whether the capture saw its last load end."""
        pause = _IDLE_AFTER * self._pause_ps(starts)
        return bool(len(self.clocks) and self.end_ps - self.clocks[-1] > pause)
