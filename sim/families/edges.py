"""What the timing rules share: each wire's edges, and the judging of an interval."""

from collections.abc import Iterable

import numpy as np

from ..arrays import Floats, Ints
from ..findings import Findings, Violation
from ..panel.signals import Wire
from ..trace import Trace

__all__: list[str] = []

Figures = Floats | Ints | float

# Both ends of an exact interval were rounded to a picosecond.
ROUNDING_PS = 1.001
# Stands for an edge before the trace began: far away, yet safe to subtract.
NEVER = -(1 << 62)


class TimedWire(Wire):
    """A wire's edges in the present chunk. Each array starts with the last one before it."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.rises = self.falls = self.edges = np.array([NEVER], np.int64)

    def advance(self, chunk: Trace) -> None:
        super().advance(chunk)
        self.changes = np.flatnonzero(self.levels != self.before)
        times, high = chunk.times_ps[self.changes], self.levels[self.changes]
        self.edges = np.concatenate([self.edges[-1:], times])
        self.rises = np.concatenate([self.rises[-1:], times[high]])
        self.falls = np.concatenate([self.falls[-1:], times[~high]])


def since(earlier: Ints, later: Ints, *, together: bool) -> Ints:
    """From the latest of `earlier` to each of `later`; `together` admits the same instant."""
    return later - earlier[np.searchsorted(earlier, later, "right" if together else "left") - 1]


class Edges:
    """The wires of successive chunks, by name, and what has been found in them.

    A sampled edge lies anywhere within its sample, so an interval is known to one sample period
    either way. If the limit is within that range, the finding is undecided.
    """

    def __init__(self, names: Iterable[str]) -> None:
        self._wires = {name: TimedWire(name) for name in names}
        self.violations, self.undecided = Findings(), Findings()
        self.start_ps = NEVER
        self.sample_ps = 0.0

    def __getitem__(self, name: str) -> TimedWire:
        return self._wires[name]

    def group(self, role: str) -> list[TimedWire]:
        """The wires of `data` or `addr`."""
        return [wire for name, wire in self._wires.items() if name.startswith(role)]

    def advance(self, chunk: Trace) -> None:
        if self.start_ps == NEVER:
            self.start_ps = int(chunk.times_ps[0])
        self.sample_ps = chunk.resolution_ps
        for wire in self._wires.values():
            wire.advance(chunk)

    def pulses(self, rule: str, wire: TimedWire, ends: Ints, limit_ns: float) -> None:
        """Judge the pulses that `ends` closes, which is one of the wire's own arrays."""
        if limit_ns:
            widths = since(wire.edges, ends[1:], together=False)
            self.judge(rule, wire.name, ends[1:], widths, limit_ns)

    def judge(
        self,
        rule: str,
        pin: str,
        ends: Ints,
        intervals: Ints,
        limit_ns: Figures,
        *,
        reversed_ns: float = 0,
        leeway_ps: Figures = 0,
        detail: str = "",
        dated_at_start: bool = False,
    ) -> None:
        """Report each interval that is under its limit.

        `reversed_ns` is the limit that would apply if the two edges came in the other order.
        `leeway_ps` is how much lower a limit may be that was itself measured.
        """
        sample, limit = self.sample_ps, limit_ns * 1e3 - leeway_ps - ROUNDING_PS
        near = np.flatnonzero(intervals < limit + 2 * sample)
        if not len(near):
            return
        limit, limit_ns = (np.broadcast_to(x, ends.shape)[near] for x in (limit, limit_ns))
        ends, starts, measured = ends[near], ends[near] - intervals[near], intervals[near] * 1.0
        certain, open_ = np.ones(len(near), bool), np.zeros(len(near), bool)
        if sample:
            # Exporters round times; the true figure is a whole number of samples.
            measured = np.rint(measured / sample) * sample
            certain = measured + sample <= limit + 2 * ROUNDING_PS
            # Within one sample the order is unknown, so both orders have to be wrong.
            certain &= (measured > 0) | (sample <= reversed_ns * 1e3 + ROUNDING_PS)
            open_ = ~certain & (measured - sample < limit)
        times = starts if dated_at_start else ends
        for findings, at in (self.violations, certain), (self.undecided, open_):
            spans = starts[at], ends[at]
            record(findings, rule, pin, times[at], measured[at] / 1e3, limit_ns[at], detail, spans)


def record(
    findings: Findings,
    rule: str,
    pin: str,
    times: Ints,
    measured: Figures,
    limit: Figures,
    detail: str = "",
    spans: tuple[Ints, Ints] | None = None,
    unit: str = "ns",
) -> None:
    """Add a finding for each of `times`."""
    if not len(times):
        return
    figures, limits = (np.broadcast_to(x, times.shape) for x in (measured, limit))
    findings.add_many(
        rule,
        len(times),
        lambda i: Violation(
            time_ps=int(times[i]),
            rule=rule,
            pin=pin,
            measured=round(figures[i].item(), 3),
            limit=round(limits[i].item(), 3),
            unit=unit,
            detail=detail,
            span_ps=(int(spans[0][i]), int(spans[1][i])) if spans else None,
        ),
    )
