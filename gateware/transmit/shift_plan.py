"""The timing of a shift-register chain.

Bit plane k is lit for `unit << k` ticks of each cycle. A *step* latches one plane, or a piece of
one, and lights it while the next is shifted in. Each step is played on every row in turn.

    latch  --____________________--__
    oe     -----_____________--------     low from `on_at`, for the step's pulse
    clk    ___-_-_-_-_-_-____________     the next step's bits, from `data_at`
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from ..chain import Chain
from ..rounding import round_down
from .fm6126a import DARK_STEPS, DATA_LATCH_CLOCKS
from .interface import MAX_LATENCY
from .plan import Interval, Plan, cascade_clock_hz, clock_phases, ticks
from .rows import row_change_ticks
from .shift_schedule import Schedule, free_running, locked, worth

__all__ = ["ShiftPlan"]

# The first fetch of a step waits for the schedule's memory, then for the frame store.
FETCH_AT = 3
# Outputs follow OE/ within 100 ns; the transistors that switch rows are slower.
BLANK_NS = 100
SCAN_BLANK_NS = 300
# The latch pulse is a clock phase and a period long, so it grows as the clock slows. Past this
# the period would cost refresh, and only the phase grows on.
LATCH_PERIOD_NS = 200
MIN_LATCH_NS = 60
LATCH_SPARE_NS = 40  # over the datasheet's minimum
ROW_PHASE_NS = 100  # no figure is known for row registers, so this is generous
LOCK_TOLERANCE = 0.001


class Step(NamedTuple):
    """One entry of the schedule. `pulse` includes the trim, and `length` is for one row."""

    plane: int
    pulse: int
    length: int


@dataclass(frozen=True, kw_only=True)
class ShiftPlan(Plan):
    """A `Plan` for the SCT2024, SCT2168 and CS8818.

    Attributes
    ----------
    steps: the schedule of one cycle.
    latch_ticks: the latch pulse, which begins a step together with the row change. An FM6126A's
        comes later, with the step's first bits.
    on_at, data_at: when in a step OE/ falls, and when the first bit appears.
    trim_ticks: what is added to every pulse.
    row_phase_ticks: each phase of a row register's clock.
    startup_ticks: each of the dark steps that an FM6126A's cycle begins with.
    """

    steps: tuple[Step, ...]
    latch_ticks: int
    on_at: int
    data_at: int
    trim_ticks: int
    row_phase_ticks: int = 0
    startup_ticks: int = 0

    @property
    def ready_ticks(self) -> int:
        if self.chain.rows != "shift":
            return 0
        # The first pass over the rows is dark, since it clears their register.
        return self.settle_ticks + self.chain.scan * self.steps[0].length

    @property
    def merit(self) -> float:
        wanted = self.chain.refresh_hz
        if wanted is None:
            # A faster wire clock lets the long planes be split more finely.
            looks = worth(self.refresh_hz, self.lit) * self.clock_hz * self._evenness
            return looks * self.refresh_hz**0.1  # which decides between two that look alike
        if wanted == "max":
            return self.refresh_hz
        error = abs(math.log(self.refresh_hz / wanted))
        if self.warnings:
            return 1e-9 / math.exp(10 * error)  # far behind any that is locked; the nearest wins
        # Light comes first, but not so far that a slow cycle is left in whole planes.
        return self.lit * len(self.steps) ** 0.01 * self._evenness / (1 + 20 * error)

    @property
    def warnings(self) -> tuple[str, ...]:
        wanted = self.chain.refresh_hz
        if wanted is None or wanted == "max" or abs(self.refresh_hz / wanted - 1) <= LOCK_TOLERANCE:
            return ()
        missed = f"refresh_hz = {wanted:g} cannot be reached"
        if wanted < self.refresh_hz or wanted * (self.cycle_ticks - self.chain.scan) < self.sys_hz:
            return (f"{missed} to within 0.1%: the nearest is {self.refresh_hz:.1f} Hz",)
        return (
            f"{missed}: the highest is {round_down(self.refresh_hz):g} Hz, which is "
            "used; lower refresh_hz or depth",
        )

    def _intervals(self) -> list[Interval]:
        timing, period = self.chain.timing, self.low + self.high
        if self.startup_ticks:
            setup, hold = self.high, self.low
        else:
            last_rise = self.data_at + self.chain.length * period - self.high
            setup = min(step.length for step in self.steps) - last_rise
            hold = self.data_at + self.low - self.latch_ticks
        return [
            *super()._intervals(),
            ("latch pulse", self.latch_ticks, timing.latch_pulse_ns),
            ("latch setup", setup, timing.latch_setup_ns),
            ("latch hold", hold, timing.latch_hold_ns),
            ("OE pulse", min(step.pulse for step in self.steps), timing.oe_pulse_ns),
        ]

    def on_ticks(self, level: int) -> int:
        """How long OE/ is low in a cycle for an LED at this level."""
        return sum(step.pulse for step in self.steps if level >> step.plane & 1)

    def dark_ticks(self, level: int) -> int:
        """The widest gap between two pulses of this level, in any row."""
        longest = 0
        for turn in {0, self.chain.scan - 1}:  # a gap is linear in the row, so these bound it
            now, pulses = 0, []
            for step in self.steps:
                if level >> step.plane & 1:
                    pulses.append((now + turn * step.length, step.pulse))
                now += self.chain.scan * step.length
            if not pulses:
                return self.cycle_ticks
            for (start, pulse), (following, _) in zip(pulses, pulses[1:] + pulses[:1], strict=True):
                longest = max(longest, (following - start - pulse) % self.cycle_ticks)
        return longest


class _Shift(NamedTuple):
    """How a step shifts and latches a row."""

    low: int
    high: int
    latch: int
    data_at: int
    latched_at: int  # from when the outputs may come on
    length: int


def _least_latch_ns(chain: Chain) -> float:
    return max(MIN_LATCH_NS, chain.timing.latch_pulse_ns + LATCH_SPARE_NS)


def _plain_shift(chain: Chain, sys_hz: float, bound_hz: float) -> _Shift:
    timing = chain.timing
    low, high = clock_phases(chain, sys_hz, bound_hz)
    latch = max(
        low + min(low + high, ticks(LATCH_PERIOD_NS, sys_hz)),
        ticks(_least_latch_ns(chain), sys_hz),
    )
    hold = max(latch, ticks(timing.latch_hold_ns, sys_hz))
    setup = max(high, ticks(timing.latch_setup_ns, sys_hz))
    data_at = max(FETCH_AT + MAX_LATENCY + 1, latch + hold - low)
    last_rise = data_at + chain.length * (low + high) - high
    return _Shift(low, high, latch, data_at, latch + 1, last_rise + setup)


def _fm6126a_shift(chain: Chain, sys_hz: float, bound_hz: float, blank: int) -> _Shift:
    """The latch moves with the falling clock, so the clock's phases keep its limits too."""
    timing = chain.timing
    period_ns = _least_latch_ns(chain) / DATA_LATCH_CLOCKS
    phase_ns = max(timing.latch_setup_ns, timing.latch_hold_ns)
    low, high = clock_phases(chain, sys_hz, min(bound_hz, 1e9 / period_ns), phase_ns)
    latch, data_at = DATA_LATCH_CLOCKS * (low + high), FETCH_AT + MAX_LATENCY + 1
    latched_at = data_at + latch + min(blank, ticks(BLANK_NS, sys_hz))
    return _Shift(low, high, latch, data_at, latched_at, data_at + chain.length * (low + high))


def plan_shift(chain: Chain, sys_hz: float) -> ShiftPlan:
    """The best schedule for a chain on a system clock."""
    blank_ns = chain.blank_ns
    if blank_ns is None:
        blank_ns = SCAN_BLANK_NS if chain.scan > 1 else BLANK_NS
    blank = max(ticks(blank_ns, sys_hz), 1)
    bound_hz = chain.clock_hz or cascade_clock_hz(chain)
    if chain.startup == "fm6126a":
        shift = _fm6126a_shift(chain, sys_hz, bound_hz, blank)
        startup = shift.length
    else:
        shift, startup = _plain_shift(chain, sys_hz, bound_hz), 0
    row_phase = max(ticks(ROW_PHASE_NS, sys_hz), shift.low)
    on_at = max(row_change_ticks(chain, row_phase) + blank, shift.latched_at)

    trim = round(chain.oe_trim_ns * sys_hz / 1e9)
    # A positive trim makes up for light that the chip loses, so it buys no shorter unit.
    unit = ticks(chain.timing.oe_pulse_ns, sys_hz) - min(trim, 0)
    shortest = Schedule(chain.bits, shift.length, on_at + trim + blank, unit)
    schedule, row_ticks = _choose(chain, sys_hz, shortest, DARK_STEPS * startup)

    planes = schedule.order()
    wait, longer = divmod(row_ticks - schedule.row_ticks, len(planes))
    steps = tuple(
        Step(plane, schedule.share(plane) + trim, schedule.length(plane) + wait + (n < longer))
        for n, plane in enumerate(planes)
    )
    return ShiftPlan(
        chain=chain,
        sys_hz=sys_hz,
        low=shift.low,
        high=shift.high,
        cycle_ticks=row_ticks * chain.scan + DARK_STEPS * startup,
        step_ticks=schedule.unit,
        settle_ticks=DARK_STEPS * startup or steps[-1].length,
        steps=steps,
        latch_ticks=shift.latch,
        on_at=on_at,
        data_at=shift.data_at,
        trim_ticks=trim,
        row_phase_ticks=row_phase,
        startup_ticks=startup,
    )


def _choose(chain: Chain, sys_hz: float, shortest: Schedule, dark: int) -> tuple[Schedule, int]:
    """The schedule for `refresh_hz`, and the ticks of one row that it is to be padded to."""
    row_hz = sys_hz / chain.scan
    if chain.refresh_hz is None:
        schedule = free_running(shortest, row_hz)
        return schedule, schedule.row_ticks
    row_ticks = shortest.row_ticks
    if chain.refresh_hz != "max":
        row_ticks = max(row_ticks, round((sys_hz / chain.refresh_hz - dark) / chain.scan))
    return locked(shortest, row_hz, row_ticks), row_ticks
