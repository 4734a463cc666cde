"""Tools for the timing rules: the edges of each wire, and the comparison of a time with its limit.

A trace arrives in chunks, so that a long simulation needs little memory. A rule measures all its
intervals in a chunk at once with `since`, and hands them to `Edges.judge`.
"""

from collections.abc import Iterable

import numpy as np

from ..arrays import Floats, Ints
from ..findings import Findings, Violation
from ..panel.signals import Wire
from ..trace import Trace

__all__: list[str] = []

Figures = Floats | Ints | float

# Both ends of an exact interval were rounded to a picosecond, so it may be that much too short.
ROUNDING_PS = 1.001
# The time of an edge before the trace began. It is too long ago to break any limit, and yet
# subtracting it does not overflow.
NEVER = -(1 << 62)


class TimedWire(Wire):
    """The edges of one wire in the present chunk.

    Attributes
    ----------
    rises, falls, edges
        The times of the rising edges, the falling ones, and both. Entry 0 of each array is the last
        such edge before this chunk, or `NEVER`, so that an interval can span two chunks.
    changes
        The indices of the chunk's entries at which the wire changes.
    """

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
    """For each time in `later`, how long ago the last time in `earlier` was.

    `together` says whether an edge at the very same instant counts as earlier.

    >>> since(np.array([0, 50]), np.array([30, 50]), together=True).tolist()
    [30, 0]
    >>> since(np.array([0, 50]), np.array([30, 50]), together=False).tolist()
    [30, 50]
    """
    return later - earlier[np.searchsorted(earlier, later, "right" if together else "left") - 1]


class Edges:
    """The wires of a trace by name, as its chunks pass, and the findings of the timing rules.

    A sampled edge lies anywhere within its sample, so an interval is known only to one sample
    period either way. If the limit is within that range, the finding is *undecided*. With samples
    of 10 ns and a limit of 180 ns, 170 ns is a violation, 180 ns is undecided, and 190 ns passes.
    """

    def __init__(self, names: Iterable[str]) -> None:
        self._wires = {name: TimedWire(name) for name in names}
        self.violations, self.undecided = Findings(), Findings()
        self.start_ps = NEVER
        self.sample_ps = 0.0

    def __getitem__(self, name: str) -> TimedWire:
        return self._wires[name]

    def group(self, role: str) -> list[TimedWire]:
        """All wires of a role that may have several, such as `data` or `addr`."""
        return [wire for name, wire in self._wires.items() if name.startswith(role)]

    def advance(self, chunk: Trace) -> None:
        """Move all wires on to the next chunk."""
        if self.start_ps == NEVER:
            self.start_ps = int(chunk.times_ps[0])
        self.sample_ps = chunk.resolution_ps
        for wire in self._wires.values():
            wire.advance(chunk)

    def pulses(self, rule: str, wire: TimedWire, ends: Ints, limit_ns: float) -> None:
        """Report pulses that are too short.

        `ends` selects the pulses: `wire.falls` for high ones, `wire.rises` for low ones, and
        `wire.edges` for both. A limit of 0 means that the datasheet has none.
        """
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
        """Report each interval that is shorter than its limit, as a violation or as undecided.

        Parameters
        ----------
        rule, pin, detail
            The same as in `Violation`.
        ends, intervals
            When each interval ends and how long it is, in picoseconds.
        limit_ns
            The least length, either for all intervals or for each.
        reversed_ns
            The limit that would apply if the two edges came in the other order, such as the hold
            time when a setup time is judged. It matters if both edges fall into one sample.
        leeway_ps
            How much lower the limit may really be, if it was itself measured from the trace.
        dated_at_start
            Whether a finding gets the time of its interval's start, and not of its end.
        """
        sample, limit = self.sample_ps, limit_ns * 1e3 - leeway_ps - ROUNDING_PS
        near = np.flatnonzero(intervals < limit + 2 * sample)
        if not len(near):
            return
        limit, limit_ns = (np.broadcast_to(x, ends.shape)[near] for x in (limit, limit_ns))
        ends, starts, measured = ends[near], ends[near] - intervals[near], intervals[near] * 1.0
        certain, unsure = np.ones(len(near), bool), np.zeros(len(near), bool)
        if sample:
            # Exporters round times; the true figure is a whole number of samples.
            measured = np.rint(measured / sample) * sample
            certain = measured + sample <= limit + 2 * ROUNDING_PS
            # The order of two edges in one sample is unknown, so a violation is certain only if
            # either order would break a limit.
            certain &= (measured > 0) | (sample <= reversed_ns * 1e3 + ROUNDING_PS)
            unsure = ~certain & (measured - sample < limit)
        times = starts if dated_at_start else ends
        for findings, at in (self.violations, certain), (self.undecided, unsure):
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
    """Add a `Violation` for each of `times`. `spans` has their starts and their ends."""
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
