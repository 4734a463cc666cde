"""What every timing plan has. Nanoseconds end here: the gateware only counts ticks."""

import math
from dataclasses import dataclass

from ..chain import Chain

__all__ = ["Plan"]

# Keeps float rounding from costing a whole tick when a limit is met exactly.
EPSILON = 1e-9
DEFAULT_REFRESH_HZ = 100


def ticks(ns: float, sys_hz: float) -> int:
    """The fewest system clock cycles that last `ns`."""
    return math.ceil(ns * sys_hz / 1e9 - EPSILON)


def cascade_clock_hz(chain: Chain) -> float:
    """The fastest clock that meets the worst-case timing from chip to chip."""
    return min(chain.timing.clock_max_hz, 1e9 / chain.timing.cascade_period_ns)


def clock_phases(chain: Chain, sys_hz: float, bound_hz: float) -> tuple[int, int]:
    """Ticks low and high of the fastest legal clock under a bound. Data changes as it falls."""
    timing = chain.timing
    low = ticks(max(timing.clock_pulse_ns, timing.data_setup_ns), sys_hz)
    high = ticks(max(timing.clock_pulse_ns, timing.data_hold_ns), sys_hz)
    period = max(low + high, ticks(1e9 / bound_hz, sys_hz))
    high = min(max(high, period // 2), period - low)
    return period - high, high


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
    """

    chain: Chain
    sys_hz: float
    low: int
    high: int
    cycle_ticks: int
    step_ticks: float
    settle_ticks: int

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
    def merit(self) -> float:
        """Ranks plans for one chain on different system clocks; a ratio of 1.01 is 1% better."""
        raise NotImplementedError
