"""Chooses the order and the lengths of the pulses that make grey on shift-register chips.

These chips only switch an output on or off. Grey comes from binary-coded modulation: bit k of
every level forms *plane* k, which is lit for `unit << k` ticks (system clock periods) of each
refresh cycle. A *step* lights one plane while the next is shifted in, so no step is shorter than
one shift. A step also has *blanking*: darkness before and after its pulse of light.

Two choices remain, and each trades one good for another.

The *unit*
    A short unit gives a fast refresh. But the steps of the low planes are then mostly dark, as
    they wait for the shift, so the display is dim.

The number of *rounds*
    A long, unbroken plane leaves a long dark gap, which shows as flicker or as a blink in a
    fade. So the cycle is divided into rounds, and long planes are cut into equal *pieces* that go
    into different rounds. Every further step costs its blanking.

For example, take 4 bits, a unit of 10 ticks, a shift of 25 ticks and 6 ticks of blanking in each
step. Whole planes take steps of 86, 46, 26 and 25 ticks, so the LEDs are lit for 150 of 183.
With two rounds, planes 3 and 2 are halved. Half of plane 1 would be shorter than a shift, so it
stays whole::

    round     first       second
    plane     3   2   1   3   2   0
    lit      40  20  20  40  20  10     150 ticks
    step     46  26  26  46  26  25     195 ticks

On a scanned display, a *visit* is what a row shows from being selected until the next row is. The
same visit is played on every row in turn. By default each step is a visit of its own, which
spreads the light best, and the example selects each row six times. If `Chain.row_visits` allows
fewer, each round becomes one visit, and the number of rounds is kept within that limit.
"""

import math
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

__all__: list[str] = []

# No standard gives these thresholds. They are judgements. Changing one alters the plans of existing
# display files, so boards that are already flashed would no longer match their files.

# 1 kHz is ten times the rate at which steady light stops flickering to the eye, and the last
# tenth of the light is hard to see. So a refresh rate or a lit share beyond these gains nothing.
ENOUGH_HZ = 1000
ENOUGH_LIT = 0.9
# Planes are split until the rounds recur at this rate. A camera exposure of 1/1000 s then holds
# five rounds.
ENOUGH_ROUNDS_HZ = 5000
# The share of the refresh rate that the blanking of the added steps may cost.
SPLIT_COST = 0.05
# At a fixed refresh rate, splitting can only cost light, so less is allowed.
LOCKED_SPLIT_COST = 0.02
# This bounds the table of steps in block RAM: 16 planes make at most 703 steps.
MAX_ROUNDS = 64
# The search for the best unit lengthens it by this factor at a time, which keeps the search short
# and misses the best by less than anyone could see.
UNIT_GROWTH = 1.04


def worth(refresh_hz: float, lit: float) -> float:
    """Rate a schedule by its refresh rate times its lit share, each counted until it is enough."""
    return min(refresh_hz, ENOUGH_HZ) * min(lit, ENOUGH_LIT)


class Blanking(NamedTuple):
    """The ticks of darkness that a step needs before its pulse, and after it."""

    before: int
    after: int


@dataclass(frozen=True, kw_only=True)
class Schedule:
    """One row's share of a refresh cycle. All times are in ticks.

    Parameters
    ----------
    bits
        The number of planes.
    shift
        The shortest step that shifts in a whole row.
    trim
        What `Chain.oe_trim_ns` adds to every pulse, to make up for slow outputs.
    at_row_change
        The blanking on the sides of a pulse that face a change of row.
    at_latch
        The blanking on the sides that face only a latch pulse.
    unit
        How long plane 0 is lit.
    rounds
        The number of rounds, a power of two. No plane has more pieces than this.
    max_visits
        If given, each round is one visit and there are at most so many. Otherwise each step is.
    """

    bits: int
    shift: int
    trim: int
    at_row_change: Blanking
    at_latch: Blanking
    unit: int
    rounds: int = 1
    max_visits: int | None = None

    @cached_property
    def pieces(self) -> list[int]:
        """For each plane, the number of equal pieces into which it is cut.

        A plane is halved only while each piece still lasts for a whole shift, since shorter ones
        would leave the LEDs waiting in the dark.
        """
        shortest_piece = self.shift - self.trim - sum(self.at_latch)
        counts = []
        for plane in range(self.bits):
            pieces, most = 1, min(self.rounds, 1 << plane)
            while pieces < most and (self.unit << plane) // (2 * pieces) >= shortest_piece:
                pieces *= 2
            counts.append(pieces)
        return counts

    def pulse(self, plane: int) -> int:
        """How long OE/ is low for one piece of a plane."""
        return (self.unit << plane) // self.pieces[plane] + self.trim

    def length(self, plane: int, *, first: bool = False, last: bool = False) -> int:
        """The length of a plane's step, which may be the first or the last of its visit."""
        before = (self.at_row_change if first else self.at_latch).before
        after = (self.at_row_change if last else self.at_latch).after
        return max(before + self.pulse(plane) + after, self.shift)

    def visits(self) -> list[list[int]]:
        """The planes of each visit, in the order in which they are played."""
        if self.max_visits is None:
            return [[plane] for planes in self._fill_rounds() for plane in planes]
        # Each round's shortest plane moves to the front, which leaves the second shortest at the
        # end. These steps wait for the shift anyway, so the rows change in time that is dark.
        return [[planes[-1], *planes[:-1]] for planes in self._fill_rounds() if planes]

    def lengths(self) -> list[int]:
        """The length of every step, in the order of `visits`."""
        return [
            self.length(plane, first=place == 0, last=place == len(planes) - 1)
            for planes in self.visits()
            for place, plane in enumerate(planes)
        ]

    @property
    def row_ticks(self) -> int:
        """The sum of all the steps."""
        if self.at_latch == self.at_row_change:  # the order does not matter, which saves time
            return sum(count * self.length(plane) for plane, count in enumerate(self.pieces))
        return sum(self.lengths())

    def _fill_rounds(self) -> list[list[int]]:
        """Deal the planes into the rounds, the longest first.

        The pieces of one plane lie at equal distances. Of the sets of rounds that allow this, each
        plane takes the one whose fullest round is the emptiest.
        """
        rounds: list[list[int]] = [[] for _ in range(self.rounds)]
        filled = [0] * self.rounds
        for plane in reversed(range(self.bits)):
            stride, length = self.rounds // self.pieces[plane], self.length(plane)
            first = min(range(stride), key=lambda at: max(filled[at::stride]))
            for at in range(first, self.rounds, stride):
                rounds[at].append(plane)
                filled[at] += length
        return rounds


def free_running(shortest: Schedule, row_tick_hz: float) -> Schedule:
    """Choose the schedule that looks best, at whatever refresh rate results.

    Parameters
    ----------
    shortest
        The schedule with the shortest legal unit and whole planes.
    row_tick_hz
        The ticks that each row gets in a second: the system clock divided by `scan`.
    """
    best = whole = _best_unit(shortest, row_tick_hz)
    for finer in _splits(whole, row_tick_hz):
        if finer.row_ticks > whole.row_ticks * (1 + SPLIT_COST):
            break
        best = finer
    return best


def locked(shortest: Schedule, row_tick_hz: float, row_ticks: int) -> Schedule:
    """Choose the brightest schedule that fits a given time.

    Parameters
    ----------
    shortest, row_tick_hz
        As for `free_running`.
    row_ticks
        Each row's share of the refresh cycle. It must hold `shortest`.
    """

    def with_longest_unit(schedule: Schedule) -> Schedule | None:
        units = range(shortest.unit, row_ticks // ((1 << shortest.bits) - 1) + 1)
        fit = bisect_right(units, row_ticks, key=lambda n: replace(schedule, unit=n).row_ticks)
        return replace(schedule, unit=units[fit - 1]) if fit else None

    best = whole = with_longest_unit(shortest) or shortest
    for finer in map(with_longest_unit, _splits(whole, row_tick_hz)):
        if not finer or finer.unit < whole.unit * (1 - LOCKED_SPLIT_COST):
            break
        best = finer
    return best


def _best_unit(shortest: Schedule, row_tick_hz: float) -> Schedule:
    """Lengthen the unit for as long as the gain in light outweighs the loss in refresh rate."""

    def rank(schedule: Schedule) -> float:
        row_ticks = schedule.row_ticks
        return worth(
            row_tick_hz / row_ticks, schedule.unit * ((1 << schedule.bits) - 1) / row_ticks
        )

    best = shortest
    while rank(longer := replace(best, unit=math.ceil(best.unit * UNIT_GROWTH))) > rank(best):
        best = longer
    return best


def _splits(schedule: Schedule, row_tick_hz: float) -> Iterator[Schedule]:
    """Double the rounds for as long as that is allowed, can be seen, and splits the top plane."""
    most = min(MAX_ROUNDS, schedule.max_visits or MAX_ROUNDS)
    while 2 * schedule.rounds <= most:
        if schedule.rounds * row_tick_hz / schedule.row_ticks >= ENOUGH_ROUNDS_HZ:
            return
        schedule = replace(schedule, rounds=2 * schedule.rounds)
        if schedule.pieces[-1] < schedule.rounds:
            return
        yield schedule
