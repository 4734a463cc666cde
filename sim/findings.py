"""The record of one broken rule, and a collection of such records that needs bounded memory.

A *finding* is anything that a check reports about one place in a trace: a violation, a warning, or
a case that the capture leaves undecided. All three are `Violation` objects.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

__all__ = ["Violation"]

MAX_LISTED = 1000  # So many findings of each rule are kept. Any more are only counted.


def format_time(ps: float) -> str:
    """Write a time in the unit that suits it, without losing nanoseconds.

    >>> format_time(1_500_000)
    '1.5 us'
    """
    for unit, size, digits in (("s", 1e12, 9), ("ms", 1e9, 6), ("us", 1e6, 3)):
        if abs(ps) >= size:
            return f"{ps / size:.{digits}f}".rstrip("0").rstrip(".") + f" {unit}"
    return f"{round(ps / 1e3, 3):g} ns"


@dataclass(frozen=True, kw_only=True, repr=False)
class Violation:
    """One place where the pins break a rule, or may break it.

    Parameters
    ----------
    time_ps
        When it happens, on the trace's own time axis.
    rule
        The name of the rule, such as "data setup".
    pin
        The wire, named as in the trace: clk, data0, latch and so on.
    measured, limit
        What the trace has, and what the rule asks for.
    unit
        The unit of those two figures, such as "ns" or "bits".
    detail
        The consequence or the remedy, if the rule's name does not make it plain.
    span_ps
        The start and the end of what was measured, unless that is an instant.

    Examples
    --------
    >>> from ledchain.sim import Violation
    >>> print(Violation(time_ps=2_000_000, rule="OE pulse", pin="oe", measured=100, limit=180))
    at 2 us: OE pulse on oe: 100 ns, limit 180 ns
    """

    time_ps: int
    rule: str
    pin: str
    measured: float
    limit: float
    unit: str = "ns"
    detail: str = ""
    span_ps: tuple[int, int] | None = field(default=None, compare=False)

    def as_dict(self) -> dict[str, str | float]:
        """The finding as `--json` prints it, with its time in seconds and a whole `message`."""
        return {
            "time_s": self.time_ps / 1e12,
            "rule": self.rule,
            "pin": self.pin,
            "measured": self.measured,
            "limit": self.limit,
            "unit": self.unit,
            "message": str(self),
        }

    @property
    def figures(self) -> str:
        """The measured value and the limit, with their unit."""
        return f"{self._with_unit(self.measured)}, limit {self._with_unit(self.limit)}"

    def _with_unit(self, number: float) -> str:
        one = number == 1 and self.unit != "ns"
        return f"{number:.10g} {self.unit.removesuffix('s') if one else self.unit}".strip()

    def __str__(self) -> str:
        detail = f" ({self.detail})" if self.detail else ""
        return f"at {format_time(self.time_ps)}: {self.rule} on {self.pin}: {self.figures}{detail}"

    def __repr__(self) -> str:
        # pytest shows this for a failed `assert not report.violations`.
        return f"<{self}>"


class Findings:
    """Counts every finding, and keeps the earliest `MAX_LISTED` of each rule."""

    def __init__(self) -> None:
        self.counts: dict[str, int] = {}
        self._kept: dict[str, list[Violation]] = {}

    def add_many(self, rule: str, count: int, make: Callable[[int], Violation]) -> None:
        """Add `count` findings in order of time. `make(i)` is called only for those to keep."""
        if not count:
            return
        self.counts[rule] = self.counts.get(rule, 0) + count
        kept = self._kept.setdefault(rule, [])
        # Lanes arrive one after another, so a later call may bring earlier findings.
        latest = kept[-1].time_ps if len(kept) == MAX_LISTED else None
        before = len(kept)
        for index in range(min(count, MAX_LISTED)):
            finding = make(index)
            if latest is not None and finding.time_ps >= latest:
                break
            kept.append(finding)
        if len(kept) > before and len(kept) >= MAX_LISTED:
            kept.sort(key=_order)
            del kept[MAX_LISTED:]

    @property
    def listed(self) -> list[Violation]:
        """The kept findings in order of time."""
        return sorted((finding for kept in self._kept.values() for finding in kept), key=_order)


def _order(finding: Violation) -> tuple[int, str, str]:
    return finding.time_ps, finding.rule, finding.pin
