"""The grey-scale schedule of a shift-register chain.

Bit plane k is lit for `unit << k` ticks of each cycle. A *step* latches one plane, or a piece of
one, and lights it while the next is shifted in. Each step is played on every row in turn.

    latch  --____________________--__
    oe     -----_____________--------     low from `on_at`, for the step's pulse
    clk    ___-_-_-_-_-_-____________     the next step's bits, from `data_at`
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from ..chain import Chain
from .interface import MAX_LATENCY
from .plan import Plan, cascade_clock_hz, clock_phases, ticks

__all__ = ["ShiftPlan"]

# The first fetch of a step waits for the schedule's memory, then for the frame store.
FETCH_AT = 3
# Outputs follow OE/ within 100 ns; the transistors that switch rows are slower.
BLANK_NS = 100
SCAN_BLANK_NS = 300
# Refresh above this shows no more, so what is left over goes into brightness.
ENOUGH_HZ = 1000
ENOUGH_LIT = 0.9
# Long planes are split until they recur this often, or the extra blanking costs this much time.
SPLIT_HZ = 5000
SPLIT_COST = 0.05
MAX_PIECES = 64


def _worth(refresh_hz: float, lit: float) -> float:
    return min(refresh_hz, ENOUGH_HZ) * min(lit, ENOUGH_LIT)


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
    latch_ticks: the latch pulse, which begins a step together with the row change.
    on_at, data_at: when in a step OE/ falls, and when the first bit appears.
    trim_ticks: what is added to every pulse.
    """

    steps: tuple[Step, ...]
    latch_ticks: int
    on_at: int
    data_at: int
    trim_ticks: int

    @property
    def merit(self) -> float:
        # A faster wire clock lets the long planes be split more finely.
        return _worth(self.refresh_hz, self.lit) * self.clock_hz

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


@dataclass(frozen=True)
class _Schedule:
    """A candidate: every plane in at most `pieces` equal parts."""

    bits: int
    shift: int  # the shortest step that shifts a whole row
    around: int  # what a step needs beside its plane's share: blanking and trim
    unit: int
    pieces: int = 1

    def parts(self, plane: int) -> int:
        """A plane is halved only while each part still hides a whole shift."""
        parts = 1
        while parts < min(self.pieces, 1 << plane):
            if (self.unit << plane) // (2 * parts) + self.around < self.shift:
                break
            parts *= 2
        return parts

    def share(self, plane: int) -> int:
        return (self.unit << plane) // self.parts(plane)

    def length(self, plane: int) -> int:
        return max(self.share(plane) + self.around, self.shift)

    @property
    def row_ticks(self) -> int:
        return sum(self.parts(plane) * self.length(plane) for plane in range(self.bits))

    def order(self) -> list[int]:
        """The planes of one cycle, with the parts of each evenly spread."""
        rounds: list[list[int]] = [[] for _ in range(self.pieces)]
        load = [0] * self.pieces
        for plane in reversed(range(self.bits)):
            stride = self.pieces // self.parts(plane)
            first = min(range(stride), key=lambda at: max(load[at::stride]))
            for at in range(first, self.pieces, stride):
                rounds[at].append(plane)
                load[at] += self.length(plane)
        return [plane for planes in rounds for plane in planes]


def _best_unit(shortest: _Schedule, row_hz: float) -> _Schedule:
    """Lengthen the unit for as long as brightness gains more than useful refresh loses."""

    def worth(schedule: _Schedule) -> float:
        lit = schedule.unit * ((1 << schedule.bits) - 1) / schedule.row_ticks
        return _worth(row_hz / schedule.row_ticks, lit)

    best = shortest
    while True:
        longer = replace(best, unit=math.ceil(best.unit * 1.04))
        if worth(longer) <= worth(best):
            return best
        best = longer


def _best_split(whole: _Schedule, row_hz: float) -> _Schedule:
    best = whole
    while best.pieces < MAX_PIECES and best.pieces * row_hz / best.row_ticks < SPLIT_HZ:
        finer = replace(best, pieces=2 * best.pieces)
        unsplittable = finer.parts(finer.bits - 1) < finer.pieces
        if unsplittable or finer.row_ticks > whole.row_ticks * (1 + SPLIT_COST):
            break
        best = finer
    return best


def plan_shift(chain: Chain, sys_hz: float) -> ShiftPlan:
    """The best schedule for a chain on a system clock."""
    timing = chain.timing
    low, high = clock_phases(chain, sys_hz, chain.clock_hz or cascade_clock_hz(chain))
    blank_ns = chain.blank_ns
    if blank_ns is None:
        blank_ns = SCAN_BLANK_NS if chain.scan > 1 else BLANK_NS
    blank = max(ticks(blank_ns, sys_hz), 1)
    latch = ticks(timing.latch_pulse_ns, sys_hz)
    on_at = max(blank, latch + 1)
    trim = round(chain.oe_trim_ns * sys_hz / 1e9)

    data_at = max(FETCH_AT + MAX_LATENCY + 1, latch + ticks(timing.latch_hold_ns, sys_hz) - low)
    last_rise = data_at + chain.length * (low + high) - high
    shift = last_rise + max(high, ticks(timing.latch_setup_ns, sys_hz))

    # A positive trim makes up for light that the chip loses, so it buys no shorter unit.
    unit = ticks(timing.oe_pulse_ns, sys_hz) - min(trim, 0)
    row_hz = sys_hz / chain.scan
    schedule = _Schedule(chain.bits, shift, on_at + trim + blank, unit)
    schedule = _best_split(_best_unit(schedule, row_hz), row_hz)

    by_plane = [Step(k, schedule.share(k) + trim, schedule.length(k)) for k in range(chain.bits)]
    steps = tuple(by_plane[plane] for plane in schedule.order())
    return ShiftPlan(
        chain=chain,
        sys_hz=sys_hz,
        low=low,
        high=high,
        cycle_ticks=schedule.row_ticks * chain.scan,
        step_ticks=schedule.unit,
        settle_ticks=steps[-1].length,
        steps=steps,
        latch_ticks=latch,
        on_at=on_at,
        data_at=data_at,
        trim_ticks=trim,
    )
