"""Plays waveforms and UART bytes into a simulated controller, and records what comes out."""

from collections import deque
from collections.abc import Iterable
from fractions import Fraction

import numpy as np

from ...gateware.errors import InputError
from ..arrays import Bools, Floats, Ints, Words
from ..trace import Trace

__all__: list[str] = []

UART_BITS = 10  # A byte takes a start bit, eight data bits and a stop bit.


class Line:
    """An input pin with a queue of future levels. It keeps its last level when the queue ends."""

    def __init__(self, level: bool) -> None:
        self._level = level
        self._queue: deque[tuple[Ints, Bools]] = deque()
        self._end = 0.0

    @property
    def busy_until(self) -> int:
        """The tick at which the queue runs out."""
        return round(self._end)

    def queue(self, now: int, levels: Bools, ticks: Floats) -> None:
        """Append `levels`, each lasting its number of `ticks`, from `now` at the earliest.

        Only the running total is rounded, so a bit time with a fraction of a tick does not drift.
        """
        if len(levels):
            bounds = max(self._end, now) + np.concatenate([[0], np.cumsum(ticks)])
            self._queue.append((np.rint(bounds[:-1]).astype(np.int64), levels))
            self._end = float(bounds[-1])

    def queue_steps(self, now: int, waveform: Iterable[tuple[int, float]]) -> None:
        """Add pairs of a level and its length in ticks."""
        table = np.array(list(waveform), np.float64).reshape(-1, 2)
        if not (np.isfinite(table).all() and (table[:, 1] >= 0).all()):
            raise InputError("a waveform is pairs of a level and a length of 0 ticks or more")
        self.queue(now, table[:, 0] != 0, table[:, 1])

    def queue_bytes(self, now: int, data: bytes, ticks_per_bit: float) -> None:
        """Add bytes as 8N1, back to back."""
        bits = np.zeros((len(data), UART_BITS), np.bool_)
        bits[:, 1:-1] = np.unpackbits(np.frombuffer(data, np.uint8)[:, None], 1, bitorder="little")
        bits[:, -1] = True
        self.queue(now, bits.ravel(), np.full(bits.size, ticks_per_bit))

    def levels(self, now: int, count: int) -> Bools:
        """Return the level in each of `count` ticks from `now`. Earlier levels are forgotten."""
        while self._queue and self._queue[0][0][-1] <= now:
            self._level = bool(self._queue.popleft()[1][-1])
        starts, levels = [np.array([now])], [np.array([self._level])]
        for at, to in self._queue:
            if at[0] >= now + count:
                break
            first, stop = np.searchsorted(at, [now, now + count - 1], "right")
            starts.append(np.maximum(at[max(first - 1, 0) : stop], now))
            levels.append(to[max(first - 1, 0) : stop])
        lengths = np.diff(np.concatenate([*starts, [now + count]]))
        return np.repeat(np.concatenate(levels), lengths)


class Listener:
    """A UART receiver for 8N1 bytes. It samples each bit in its middle, as a PC's would."""

    def __init__(self, ticks_per_bit: float) -> None:
        self._middles = ((np.arange(UART_BITS) + 0.5) * ticks_per_bit).astype(np.intp)
        self._rest = np.ones(1, np.bool_)

    def feed(self, levels: Bools) -> bytes:
        """Take the line's level in the next ticks, and return the bytes that they complete.

        An unfinished byte is kept for the next call. A byte without a stop bit is dropped.
        """
        line = np.concatenate([self._rest, levels])
        self._rest = line[-1:]
        starts, idle_from = [], 0
        for fall in (np.flatnonzero(line[:-1] & ~line[1:]) + 1).tolist():
            if fall >= idle_from:
                idle_from = fall + int(self._middles[-1]) + 1
                if idle_from > len(line):
                    self._rest = line[fall - 1 :]
                    break
                starts.append(fall)
        bits = line[np.array(starts, np.intp)[:, None] + self._middles]
        framed = bits[~bits[:, 0] & bits[:, -1]]
        return np.packbits(framed[:, 1:-1], bitorder="little").tobytes()


def record(names: Iterable[str], words: Words, first_tick: int, sys_hz: float) -> Trace:
    """Make a `Trace` from one word for each tick. `names` names the low bits, which are kept."""
    names = tuple(names)
    values = words & np.uint64((1 << len(names)) - 1)
    at = np.flatnonzero(np.concatenate([[True], values[1:] != values[:-1]]))
    # Ticks become picoseconds in integer arithmetic. Floats would lose precision in a long run, and
    # two intervals of equal ticks could then differ by more than one picosecond.
    period = (10**12 / Fraction(sys_hz)).limit_denominator(10_000)
    whole, part = np.divmod(np.append(at, len(values)) + first_tick, period.denominator)
    times = whole * period.numerator + (2 * part * period.numerator // period.denominator + 1) // 2
    return Trace(names=names, times_ps=times[:-1], values=values[at], end_ps=int(times[-1]))
