"""What every timing plan has. Nanoseconds end here: the gateware only counts ticks."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from ..chain import Chain
from ..rounding import round_down

__all__ = ["Margin", "Plan"]

# Keeps float rounding from costing a whole tick when a limit is met exactly.
EPSILON = 1e-9
DEFAULT_REFRESH_HZ = 100
MIN_PHASE_SHARE = 0.4  # of the wire clock's period; so no period is three ticks
# With even phases every margin follows the clock. Uneven ones must gain this much to be chosen.
UNEVEN_COST = 0.05

Interval = tuple[str, float, float]  # a name, its ticks at the pins, and its limit in nanoseconds


def ticks(ns: float, sys_hz: float) -> int:
    """The fewest system clock cycles that last `ns`."""
    return math.ceil(ns * sys_hz / 1e9 - EPSILON)


def cascade_clock_hz(chain: Chain) -> float:
    """The fastest clock that meets the worst-case timing from chip to chip."""
    return min(chain.timing.clock_max_hz, 1e9 / chain.timing.cascade_period_ns)


def clock_phases(
    chain: Chain,
    sys_hz: float,
    bound_hz: float,
    phase_ns: float = 0,
    share: float = MIN_PHASE_SHARE,
) -> tuple[int, int]:
    """Ticks low and high of the fastest legal clock under a bound. Data changes as it falls.

    The phases are as even as can be, and neither is under `phase_ns` or `share` of the period.
    """
    timing = chain.timing
    phase_ns = max(phase_ns, timing.clock_pulse_ns)
    least_low = ticks(max(phase_ns, timing.data_setup_ns), sys_hz)
    least_high = ticks(max(phase_ns, timing.data_hold_ns), sys_hz)
    period = max(least_low + least_high, ticks(max(1e9 / bound_hz, timing.data_pulse_ns), sys_hz))
    while True:
        high = min(max(least_high, period // 2), period - least_low)
        if min(high, period - high) >= share * period - EPSILON:
            return period - high, high
        period += 1


class Margin(NamedTuple):
    """The shortest that an interval ever is at the pins, beside the datasheet's minimum."""

    name: str
    ns: float
    limit_ns: float

    @property
    def spare_ns(self) -> float:
        """What the wiring may use up."""
        return self.ns - self.limit_ns


@dataclass(frozen=True, kw_only=True)
class Plan:
    """The timing of one transmitter, in ticks of the system clock.

    Attributes
    ----------
    low, high: the two phases of the wire clock.
    cycle_ticks: one refresh cycle, after which the pins repeat.
    step_ticks: how long an LED is on in a cycle for each unit of its level.
    settle_ticks: from `fetch.start` of the first cycle with a new frame until every LED is in
        the steady state of that frame.
    slowed: `refresh_hz` is in reach only of a clock with too short a phase, so this is slower.
    """

    chain: Chain
    sys_hz: float
    low: int
    high: int
    cycle_ticks: int
    step_ticks: float
    settle_ticks: int
    slowed: bool = False

    @property
    def clock_hz(self) -> float:
        """The wire clock."""
        return self.sys_hz / (self.low + self.high)

    @property
    def refresh_hz(self) -> float:
        """Refresh cycles per second."""
        return self.sys_hz / self.cycle_ticks

    @property
    def full_duty(self) -> float:
        """The share of all time that an LED at full scale is on."""
        return self.step_ticks * self.chain.full_scale / self.cycle_ticks

    @property
    def lit(self) -> float:
        """The share of its row's time that an LED at full scale is on."""
        return self.full_duty * self.chain.scan

    @property
    def ready_ticks(self) -> int:
        """From reset until the chips show what they are sent."""
        return 0

    @property
    def prescalers(self) -> range:
        """The values that a transmitter's `prescaler` may take. Empty for a chip that has none."""
        return range(0)

    def misread_duty(self, level: int) -> float | None:
        """The share of time that a level is on if `bit_order` is wrong. None if it cannot be."""
        return None

    @property
    def margins(self) -> tuple[Margin, ...]:
        """Each interval that the datasheet limits, with the least to spare first."""
        found = (
            Margin(name, count * 1e9 / self.sys_hz, limit_ns)
            for name, count, limit_ns in self._intervals()
        )
        return tuple(sorted(found, key=lambda margin: margin.spare_ns))

    def _intervals(self) -> list[Interval]:
        timing = self.chain.timing
        return [
            ("clock pulse", min(self.low, self.high), timing.clock_pulse_ns),
            ("data setup", self.low, timing.data_setup_ns),
            ("data hold", self.high, timing.data_hold_ns),
        ]

    @property
    def warnings(self) -> tuple[str, ...]:
        """Where the plan falls short of what was asked, or relies on an assumption."""
        if not self.slowed:
            return ()
        highest = round_down(self.refresh_hz)
        return (
            f"refresh_hz = {self.chain.refresh_hz:g} needs a clock with a phase under "
            f"{MIN_PHASE_SHARE:.0%}, so {highest:g} Hz is used: lower refresh_hz to that, or try "
            "a lower baud or a higher clock_mhz",
        )

    @property
    def _evenness(self) -> float:
        """A factor of `merit`."""
        return 1 if self.low == self.high else 1 - UNEVEN_COST

    @property
    def merit(self) -> float:
        """Ranks plans for one chain on different system clocks; a ratio of 1.01 is 1% better."""
        raise NotImplementedError
