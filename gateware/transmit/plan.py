"""What the timing plans of all chip families have in common.

A plan turns a datasheet's nanoseconds into *ticks*, whole periods of the FPGA's system clock. All
rounding happens in the plans, so the gateware only has to count. The *wire clock* is the clock
that the chips get, and each of its phases lasts a whole number of ticks.
"""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ..chain import Chain
from ..errors import require_instance, require_integer, require_number
from ..rounding import round_down

__all__ = ["Margin", "Plan"]

# Keeps float rounding from costing a whole tick when a limit is met exactly.
EPSILON = 1e-9
# For chips with a PWM of their own. It is the rate of the example in the SCT2007's datasheet.
DEFAULT_REFRESH_HZ = 100
# Each phase of the wire clock takes at least this share of its period, so that a slower clock
# widens both. It rules out periods of three ticks, and allows five.
MIN_PHASE_SHARE = 0.4
# A clock with uneven phases has less margin on one side, so its plan must be this much better to
# be chosen. The figure is a judgement.
UNEVEN_COST = 0.05
# Far outside what any FPGA runs at, so these only catch a frequency in the wrong unit.
MIN_SYS_HZ, MAX_SYS_HZ = 1e3, 1e9

Interval = tuple[str, float, float]  # a name, its ticks at the pins, and its limit in nanoseconds


def added_field(default: Any) -> Any:
    """Declare a field of a plan that the released plans did not have.

    A board reports a checksum of its plan's fields. This one is left out while it has its default,
    so that boards which are already flashed keep their checksum.
    """
    return field(default=default, metadata={"added": True})


def ticks(ns: float, sys_hz: float) -> int:
    """The fewest ticks that last at least `ns` nanoseconds."""
    return math.ceil(ns * sys_hz / 1e9 - EPSILON)


def cascade_clock_hz(chain: Chain) -> float:
    """The fastest wire clock at which even the slowest chip's output reaches the next in time."""
    return min(chain.timing.clock_max_hz, 1e9 / chain.timing.cascade_period_ns)


def clock_phases(
    chain: Chain,
    sys_hz: float,
    bound_hz: float,
    phase_ns: float = 0,
    share: float = MIN_PHASE_SHARE,
) -> tuple[int, int]:
    """Find the fastest wire clock that the datasheet allows, up to `bound_hz`.

    Returns its low and high phases in ticks. Data changes as the clock falls, so the low phase is
    also the data's setup time and the high phase its hold time. The phases are as even as
    possible, and neither is shorter than `phase_ns` or than `share` of the period.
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
    """One timing limit of the chips, beside what the plan gives it.

    Parameters
    ----------
    name
        The interval, such as "data setup".
    ns
        The shortest that the interval ever is at the FPGA's pins.
    limit_ns
        The datasheet's minimum.
    """

    name: str
    ns: float
    limit_ns: float

    @property
    def spare_ns(self) -> float:
        """The time that skew and slow edges in the wiring may use up."""
        return self.ns - self.limit_ns


@dataclass(frozen=True, kw_only=True)
class Plan:
    """The timing of one transmitter, in ticks of the system clock.

    Get one from `make_plan`, which returns the subclass for the chip's family.

    Parameters
    ----------
    chain
        The chips that the plan drives.
    sys_hz
        The frequency of the system clock.
    low, high
        The two phases of the wire clock.
    cycle_ticks
        The length of a refresh cycle, after which the pins repeat.
    step_ticks
        How much longer an LED is on in each cycle when its level rises by one.
    settle_ticks
        The time from the `fetch.start` that takes up a new frame until every LED shows that frame.
    slowed
        The plan is slower than `refresh_hz` asks, because that rate would need a wire clock with
        a phase under 40% of its period.
    """

    chain: Chain
    sys_hz: float
    low: int
    high: int
    cycle_ticks: int
    step_ticks: float
    settle_ticks: int
    slowed: bool = False

    def __post_init__(self) -> None:
        require_instance("chain", self.chain, Chain)
        require_number("sys_hz", self.sys_hz, MIN_SYS_HZ, MAX_SYS_HZ)
        for name in ("low", "high", "cycle_ticks"):
            require_integer(name, getattr(self, name), range(1, 1 << 62))

    @property
    def clock_hz(self) -> float:
        """The frequency of the wire clock."""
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
        """The time from reset until the chips show what they are sent."""
        return 0

    @property
    def prescalers(self) -> range:
        """The values that a transmitter's `prescaler` may take. Empty for a chip that has none."""
        return range(0)

    def misread_duty(self, level: int) -> float | None:
        """The share of time that an LED is on if the chip reads bits in the other `bit_order`.

        It is None for a chip whose bit order is certain.

        Parameters
        ----------
        level
            The level that is sent.
        """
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
        """The intervals that `margins` reports. Each family adds its own."""
        timing = self.chain.timing
        return [
            ("clock pulse", min(self.low, self.high), timing.clock_pulse_ns),
            ("data setup", self.low, timing.data_setup_ns),
            ("data hold", self.high, timing.data_hold_ns),
        ]

    @property
    def warnings(self) -> tuple[str, ...]:
        """Sentences that say where the plan falls short of the request, or makes an assumption."""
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
        """The factor by which uneven clock phases lower `merit`."""
        return 1 if self.low == self.high else 1 - UNEVEN_COST

    @property
    def merit(self) -> float:
        """A score for comparing plans of one chain on different system clocks; higher is better."""
        raise NotImplementedError
