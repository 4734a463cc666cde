"""What the doctor plays on a display's wires, and what it records there."""

from bisect import bisect_right
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import groupby, pairwise
from typing import NamedTuple

from ...gateware.doctor.protocol import MAX_EVENTS, MAX_PERIODS

__all__: list[str] = []


class Entry(NamedTuple):
    """Some periods in which the `active` wires stay active, with or without the clock running."""

    active: Collection[str]
    periods: int
    clocked: bool


@dataclass
class Pattern:
    """A waveform for the outputs, built up one entry after another.

    A wire is *active* when it is not at its rest level, so a pattern need not know which pins are
    inverted. For an active-low OE/, active means low.

    Parameters
    ----------
    period
        The length of a period in ticks, from 2 up.
    clock
        The wires that are active in the second half of each clocked period.
    watched
        The wires whose changes are recorded.
    released
        The outputs that are not driven while the pattern plays.
    """

    period: int
    clock: Collection[str] = ("clk",)
    watched: Collection[str] = ()
    released: Collection[str] = ()
    entries: list[Entry] = field(default_factory=list, init=False)
    loop: range = field(default=range(0), init=False)
    repeats: int = field(default=1, init=False)

    @property
    def ticks(self) -> int:
        """The whole pattern's length."""
        periods = [entry.periods for entry in self.entries]
        return self.period * (
            sum(periods) + (self.repeats - 1) * sum(periods[n] for n in self.loop)
        )

    def hold(self, periods: int, active: Collection[str] = (), *, clocked: bool = False) -> None:
        """Add some periods in which the `active` wires are active and all others rest."""
        for done in range(0, periods, MAX_PERIODS):
            self.entries.append(Entry(active, min(periods - done, MAX_PERIODS), clocked))

    def shift(self, bits: str, wires: Collection[str]) -> None:
        """Clock some bits, such as "0110", out on `wires`."""
        for bit, run in groupby(bits):
            self.hold(len(list(run)), wires if bit == "1" else (), clocked=True)

    @contextmanager
    def repeated(self, times: int) -> Iterator[None]:
        """Play what the block adds several times. A pattern can have one such loop."""
        first = len(self.entries)
        yield
        self.loop, self.repeats = range(first, len(self.entries)), times


def rising_tick(period: int) -> int:
    """Return the tick of a period in which the clock becomes active."""
    return period - period // 2


@dataclass(frozen=True)
class PinLog:
    """What the wires did while a pattern played.

    Ticks count from the pattern's start, with the board's own latency removed. A pad that follows
    its output at once therefore changes in the very tick that the pattern gave it.

    Parameters
    ----------
    wires
        The names of the bits of a level mask.
    events
        The tick and the mask of the high wires, first before the pattern and then at each change
        of a watched wire.
    """

    wires: Sequence[str]
    events: Sequence[tuple[int, int]]

    @property
    def full(self) -> bool:
        """Whether the board's log filled up, so that later changes may be missing."""
        return len(self.events) == MAX_EVENTS

    def level(self, wire: str, tick: int) -> int:
        """Return the level of a watched wire in a tick, as 0 or 1."""
        latest = max(bisect_right(self.events, tick, key=lambda event: event[0]) - 1, 0)
        return self.events[latest][1] >> self.wires.index(wire) & 1

    def edges(self, wire: str) -> list[int]:
        """Return the ticks in which a watched wire changed."""
        mask = 1 << self.wires.index(wire)
        return [tick for (_, old), (tick, new) in pairwise(self.events) if (old ^ new) & mask]
