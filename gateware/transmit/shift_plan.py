"""The timing of a chain of shift-register chips, in ticks of the system clock.

A refresh cycle is a list of *steps*, which `shift_schedule` chooses. A step latches one bit plane
and lights it with one pulse of OE/. Meanwhile the bits for the next step are shifted in. They
reach the LEDs only at the next latch pulse. This module places the edges within a step::

    addr   X=======================X===     the row changes only as a step begins
    latch  --______________________--__     high for `latch_ticks`
    oe     -----_____________----------     low from `on_at`, for the step's pulse
    clk    ___-_-_-_-_-_-______________     the next step's bits, from `data_at`

A step ends when both the shift and the blanking after the pulse are over.

For example, one SCT2024 on a system clock of 50 MHz with a wire clock of 25 MHz has ticks of
20 ns. The latch pulse takes 3 ticks, the first bit appears at tick 8, and 16 bits of 2 ticks end
the shift at tick 40. The blanking of 100 ns puts `on_at` at 5, so a pulse of up to 30 ticks fits
a step of 40, and a pulse of 72 makes a step of 82.
"""

import math
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from typing import NamedTuple

from ..chain import Chain
from ..rounding import round_down
from .fm6126a import DARK_STEPS, DATA_LATCH_CLOCKS
from .interface import MAX_LATENCY
from .plan import Interval, Plan, added_field, cascade_clock_hz, clock_phases, ticks
from .rows import MIN_ROW_CLOCK_HIGH_NS, RowClock, row_change_ticks, row_clock
from .shift_schedule import Blanking, Schedule, free_running, locked, worth

__all__ = ["ShiftPlan"]

# The earliest tick of a step at which a bit can be on the pins. Reading the schedule's table and
# starting a fetch take three ticks, the frame store answers after its latency, and the data pins
# have a register.
EARLIEST_DATA_AT = 3 + MAX_LATENCY + 1
# The default darkness on each side of a latch pulse: the chips' outputs follow OE/ within 100 ns.
LATCH_BLANK_NS = 100
# The default darkness on each side of a row change. Row transistors are slower than the chips,
# and differ from panel to panel, so three times as much is a judgement.
ROW_BLANK_NS = 300
# A user lowers the wire clock because of a poor cable, so the latch pulse grows with the clock: it
# lasts one low phase and one period. The period counts only up to this, to save refresh.
LATCH_PERIOD_NS = 200
# The latch pulse exceeds the datasheet's minimum by one period of the chips' rated 25 MHz clock,
# which leaves room for slow edges. Even a faster chip gets the SCT2024's 20 + 40 ns.
LATCH_SPARE_NS = 40
MIN_LATCH_NS = 60
# A refresh rate within 0.1% counts as met. An exposure of ten cycles is then off by 1% of a cycle.
LOCK_TOLERANCE = 0.001


class Step(NamedTuple):
    """One entry of the schedule.

    Parameters
    ----------
    plane
        The bit plane that the step lights.
    pulse
        The ticks for which OE/ is low, with the trim.
    length
        The ticks that the step takes on one row.
    """

    plane: int
    pulse: int
    length: int


@dataclass(frozen=True, kw_only=True)
class ShiftPlan(Plan):
    """The `Plan` for the SCT2024, the SCT2168, the CS8818 and their siblings.

    Parameters
    ----------
    steps
        The schedule of one refresh cycle. Each step has a `plane`, the ticks of its OE/ `pulse`,
        and its `length` on one row. The inherited `step_ticks` is a step of grey, not one of these.
    latch_ticks
        The length of the latch pulse, which begins each step. On an FM6126A it comes later,
        together with the step's first bits.
    on_at
        The ticks from the start of a step until OE/ falls, if the step begins a visit to a row.
    data_at
        The ticks from the start of a step until its first bit is on the data pins.
    trim_ticks
        What `oe_trim_ns` adds to every pulse.
    row_phase_ticks
        The low phase of a row register's clock.
    startup_ticks
        The length of each dark step with which an FM6126A's cycle begins; 0 for other chips.
    row_high_ticks
        The high phase of a row register's clock, or 0 if it equals the low phase.
    visit_steps
        How many steps each visit to a row takes. Empty if every step is a visit of its own.
    same_row_on_at
        Replaces `on_at` in the later steps of a visit, which need not wait for the row to settle.

    Examples
    --------
    >>> from ledchain.gateware import DATASHEETS, Chain, make_plan
    >>> chain = Chain(chip=DATASHEETS["sct2024"], chips=4, scan=8, depth=4, row_visits=1)
    >>> plan = make_plan(chain, sys_hz=48e6)
    >>> [[step.plane for step in visit] for visit in plan.visits]
    [[0, 3, 2, 1]]
    >>> plan.on_ticks(5) == 5 * plan.step_ticks
    True
    """

    steps: tuple[Step, ...]
    latch_ticks: int
    on_at: int
    data_at: int
    trim_ticks: int
    row_phase_ticks: int = 0
    startup_ticks: int = 0
    row_high_ticks: int = added_field(0)
    visit_steps: tuple[int, ...] = added_field(())
    same_row_on_at: int = added_field(0)

    @property
    def visits(self) -> list[tuple[Step, ...]]:
        """The steps, grouped into the runs that a row shows while it stays selected.

        The first visit is played on every row in turn, which is one *pass* over the rows. Then the
        second visit follows, and so on.
        """
        bounds = accumulate(self.visit_steps or [1] * len(self.steps), initial=0)
        return [self.steps[start:end] for start, end in pairwise(bounds)]

    @property
    def row_clock(self) -> RowClock:
        """The ticks for which a row register's clock is `low` and `high`."""
        return RowClock(self.row_phase_ticks, self.row_high_ticks or self.row_phase_ticks)

    @property
    def row_settle_ticks(self) -> int:
        """The ticks from the last change of an `addr` pin until the new row is lit."""
        return self.on_at - row_change_ticks(self.chain, self.row_clock)

    @property
    def ready_ticks(self) -> int:
        if self.chain.rows != "shift":
            return 0
        # The rows stay dark until a first pass over them has cleared their shift register.
        return self.settle_ticks + self.chain.scan * sum(step.length for step in self.visits[0])

    @property
    def merit(self) -> float:
        wanted = self.chain.refresh_hz
        if wanted is None:
            # A faster wire clock counts too, since it lets long planes be split more finely.
            # The small power of the refresh rate only decides between near equals.
            looks = worth(self.refresh_hz, self.lit) * self.clock_hz * self._evenness
            return looks * self.refresh_hz**0.1
        if wanted == "max":
            return self.refresh_hz
        error = abs(math.log(self.refresh_hz / wanted))
        if self.warnings:
            # A plan that misses the rate ranks below all that meet it, and the nearest is best.
            return 1e-9 / math.exp(10 * error)
        # Light comes first. Twice as many steps are worth 0.7% of it, and an error of 0.1% in the
        # rate costs 2%.
        return self.lit * len(self.steps) ** 0.01 * self._evenness / (1 + 20 * error)

    @property
    def warnings(self) -> tuple[str, ...]:
        wanted = self.chain.refresh_hz
        if wanted is None or wanted == "max" or abs(self.refresh_hz / wanted - 1) <= LOCK_TOLERANCE:
            return ()
        missed = f"refresh_hz = {wanted:g} cannot be reached"
        # A cycle can only change by one tick for each row. So a rate that is not too high may still
        # fall between two possible cycles.
        if wanted < self.refresh_hz or wanted * (self.cycle_ticks - self.chain.scan) < self.sys_hz:
            return (f"{missed} to within 0.1%: the nearest is {self.refresh_hz:.1f} Hz",)
        return (
            f"{missed}: the highest is {round_down(self.refresh_hz):g} Hz, which is "
            "used; lower refresh_hz or depth",
        )

    def _intervals(self) -> list[Interval]:
        timing, period = self.chain.timing, self.low + self.high
        if self.startup_ticks:  # an FM6126A's latch pin moves with the falling clock
            setup, hold = self.high, self.low
        else:
            last_rise = self.data_at + self.chain.length * period - self.high
            setup = min(step.length for step in self.steps) - last_rise
            hold = self.data_at + self.low - self.latch_ticks
        intervals = [
            *super()._intervals(),
            ("latch pulse", self.latch_ticks, timing.latch_pulse_ns),
            ("latch setup", setup, timing.latch_setup_ns),
            ("latch hold", hold, timing.latch_hold_ns),
            ("OE pulse", min(step.pulse for step in self.steps), timing.oe_pulse_ns),
        ]
        if self.chain.rows == "shift":
            intervals.append(("row clock pulse", self.row_clock.high, MIN_ROW_CLOCK_HIGH_NS))
        return intervals

    def on_ticks(self, level: int) -> int:
        """The ticks for which an LED is on in each refresh cycle.

        Parameters
        ----------
        level
            The LED's level, from 0 to `Chain.full_scale`.
        """
        return sum(step.pulse for step in self.steps if level >> step.plane & 1)

    def dark_ticks(self, level: int) -> int:
        """The longest time for which an LED stays off, in whichever row that is longest.

        Parameters
        ----------
        level
            The LED's level, from 0 to `Chain.full_scale`. Level 0 gives a whole cycle.
        """
        # Each gap grows or shrinks steadily from row to row, so the outer rows have the longest.
        gaps = (
            (following_start - end) % self.cycle_ticks
            for pulses in (self._pulses(level, 0), self._pulses(level, self.chain.scan - 1))
            for (_, end), (following_start, _) in pairwise(pulses + pulses[:1])
        )
        return max(gaps, default=self.cycle_ticks)

    def _pulses(self, level: int, turn: int) -> list[tuple[int, int]]:
        """When each pulse of a level starts and ends, on the row that comes after `turn` others."""
        pass_start, pulses = 0, []
        for visit in self.visits:
            visit_ticks = sum(step.length for step in visit)
            now = pass_start + turn * visit_ticks
            for place, step in enumerate(visit):
                if level >> step.plane & 1:
                    start = now + (self.same_row_on_at if place else self.on_at)
                    pulses.append((start, start + step.pulse))
                now += step.length
            pass_start += self.chain.scan * visit_ticks
        return pulses


class _ShiftTiming(NamedTuple):
    """The ticks in which a step latches one row and shifts in the next."""

    low: int
    high: int
    latch: int
    data_at: int
    latched_at: int  # the earliest tick at which the outputs may come on
    length: int


def plan_shift(chain: Chain, sys_hz: float) -> ShiftPlan:
    """Find the best timing for a chain of shift-register chips on a given system clock."""
    default_blank_ns = ROW_BLANK_NS if chain.scan > 1 else LATCH_BLANK_NS
    blank_ns = default_blank_ns if chain.blank_ns is None else chain.blank_ns
    blank = max(ticks(blank_ns, sys_hz), 1)
    latch_blank = min(blank, ticks(LATCH_BLANK_NS, sys_hz))

    bound_hz = chain.clock_hz or cascade_clock_hz(chain)
    if chain.startup == "fm6126a":
        shift = _fm6126a_shift(chain, sys_hz, bound_hz, latch_blank)
        startup_ticks = shift.length
    else:
        shift, startup_ticks = _plain_shift(chain, sys_hz, bound_hz), 0
    prelude_ticks = DARK_STEPS * startup_ticks
    clock = row_clock(chain, sys_hz, shift.low, blank_ns)
    on_at = max(row_change_ticks(chain, clock) + blank, shift.latched_at)

    trim = round(chain.oe_trim_ns * sys_hz / 1e9)
    shortest = Schedule(
        bits=chain.bits,
        shift=shift.length,
        trim=trim,
        at_row_change=Blanking(on_at, blank),
        at_latch=Blanking(on_at, blank),
        # A positive trim replaces light that the chip loses, so it allows no shorter unit.
        unit=ticks(chain.timing.oe_pulse_ns, sys_hz) - min(trim, 0),
    )
    schedule, row_ticks = _choose_schedule(chain, sys_hz, shortest, prelude_ticks)
    if chain.scan > 1 and chain.row_visits and len(schedule.visits()) > chain.row_visits:
        at_latch = Blanking(max(latch_blank, shift.latched_at), latch_blank)
        shortest = replace(shortest, at_latch=at_latch, max_visits=chain.row_visits)
        schedule, row_ticks = _choose_schedule(chain, sys_hz, shortest, prelude_ticks)

    steps = _padded_steps(schedule, row_ticks)
    grouped = schedule.max_visits is not None
    return ShiftPlan(
        chain=chain,
        sys_hz=sys_hz,
        low=shift.low,
        high=shift.high,
        cycle_ticks=row_ticks * chain.scan + prelude_ticks,
        step_ticks=schedule.unit,
        settle_ticks=prelude_ticks or steps[-1].length,
        steps=steps,
        latch_ticks=shift.latch,
        on_at=on_at,
        data_at=shift.data_at,
        trim_ticks=trim,
        row_phase_ticks=clock.low,
        startup_ticks=startup_ticks,
        row_high_ticks=clock.high if clock.high != clock.low else 0,
        visit_steps=tuple(map(len, schedule.visits())) if grouped else (),
        same_row_on_at=schedule.at_latch.before if grouped else 0,
    )


def _least_latch_ns(chain: Chain) -> float:
    return max(MIN_LATCH_NS, chain.timing.latch_pulse_ns + LATCH_SPARE_NS)


def _plain_shift(chain: Chain, sys_hz: float, bound_hz: float) -> _ShiftTiming:
    """Time a latch pulse that is followed by a whole row of bits."""
    timing = chain.timing
    low, high = clock_phases(chain, sys_hz, bound_hz)
    latch = max(
        low + min(low + high, ticks(LATCH_PERIOD_NS, sys_hz)),
        ticks(_least_latch_ns(chain), sys_hz),
    )
    # Hold and setup follow the clock too, so that a slower clock widens every margin.
    hold = max(latch, ticks(timing.latch_hold_ns, sys_hz))
    setup = max(high, ticks(timing.latch_setup_ns, sys_hz))
    data_at = max(EARLIEST_DATA_AT, latch + hold - low)
    last_rise = data_at + chain.length * (low + high) - high
    return _ShiftTiming(low, high, latch, data_at, latch + 1, last_rise + setup)


def _fm6126a_shift(chain: Chain, sys_hz: float, bound_hz: float, latch_blank: int) -> _ShiftTiming:
    """Time a step that begins with a latch pulse over the last three bits of the row before.

    The latch pin moves with the falling clock. So the clock's phases are also the latch's setup
    and hold times, and three of its periods are the latch pulse.
    """
    timing = chain.timing
    period_ns = _least_latch_ns(chain) / DATA_LATCH_CLOCKS
    phase_ns = max(timing.latch_setup_ns, timing.latch_hold_ns)
    low, high = clock_phases(chain, sys_hz, min(bound_hz, 1e9 / period_ns), phase_ns)
    latch, data_at = DATA_LATCH_CLOCKS * (low + high), EARLIEST_DATA_AT
    length = data_at + chain.length * (low + high)
    return _ShiftTiming(low, high, latch, data_at, data_at + latch + latch_blank, length)


def _choose_schedule(
    chain: Chain, sys_hz: float, shortest: Schedule, prelude_ticks: int
) -> tuple[Schedule, int]:
    """Choose the schedule that suits `refresh_hz`, if start-up steps take `prelude_ticks` a cycle.

    Returns the schedule and each row's share of the cycle in ticks, which may be longer.
    """
    row_tick_hz = sys_hz / chain.scan
    if chain.refresh_hz is None:
        schedule = free_running(shortest, row_tick_hz)
        return schedule, schedule.row_ticks
    row_ticks = shortest.row_ticks
    if chain.refresh_hz != "max":
        row_ticks = max(row_ticks, round((sys_hz / chain.refresh_hz - prelude_ticks) / chain.scan))
    return locked(shortest, row_tick_hz, row_ticks), row_ticks


def _padded_steps(schedule: Schedule, row_ticks: int) -> tuple[Step, ...]:
    """List a schedule's steps, with darkness added evenly so that they take `row_ticks`."""
    planes = [plane for visit in schedule.visits() for plane in visit]
    padding, longer_steps = divmod(row_ticks - schedule.row_ticks, len(planes))
    return tuple(
        Step(plane, schedule.pulse(plane), length + padding + (number < longer_steps))
        for number, (plane, length) in enumerate(zip(planes, schedule.lengths(), strict=True))
    )
