"""Adds up how long each LED was on."""

from dataclasses import dataclass

import numpy as np

from .arrays import Bools, Bytes, Floats, Ints, Words

__all__ = ["Light"]

_BLOCK = 4096  # `Meter.add` unpacks this many stretches at a time, which bounds its memory.
_NEVER = np.iinfo(np.int64).min


@dataclass(frozen=True, kw_only=True, eq=False)
class Light:
    """What the LEDs did in one window of time, as measured at the chip cores' outputs.

    All times are in *ticks*: cycles of the system clock from a `Bench`, and by default picoseconds
    from a `Replay`. The arrays have the shape `(lanes, leds)`.

    Parameters
    ----------
    tick_hz
        The number of ticks in a second.
    start
        The tick at which the window began.
    span
        The window's length.
    on
        How long each LED was on.
    dark
        Each LED's longest unbroken time off, at most `span`. A dark stretch that began before the
        window counts from its real beginning. It is None unless `detail` was asked for.
    pulses
        How often each LED came on. It is None unless `detail` was asked for.
    """

    tick_hz: float
    start: int
    span: int
    on: Ints
    dark: Ints | None = None
    pulses: Ints | None = None

    @property
    def seconds(self) -> float:
        """The window's length in seconds."""
        return self.span / self.tick_hz

    @property
    def duty(self) -> Floats:
        """The share of the window for which each LED was on."""
        return self.on / max(self.span, 1)


class Meter:
    """Adds up each LED's light until `cut` ends the window and returns it as a `Light`.

    `shape` is the numbers of lanes, of scan rows, and of outputs on a lane.
    """

    def __init__(self, shape: tuple[int, int, int], start: int, *, detail: bool) -> None:
        self._detail = detail
        self._start = start
        self._on = np.zeros(shape, np.int64)
        self._dark = np.zeros(shape, np.int64)
        self._pulses = np.zeros(shape, np.int64)
        self._off_since = np.full(shape, start, np.int64)

    def add(self, lane: int, positions: slice, bounds: Ints, rows: Words, light: Bytes) -> None:
        """Count some stretches of time for the outputs at `positions` of one lane.

        Stretch i lasts from `bounds[i]` to `bounds[i + 1]`. In it, `light[i]` has a bit for each
        output that was on, and `rows[i]` a bit for each scan row that had power.
        """
        width = positions.stop - positions.start
        lit = (bounds[1:] > bounds[:-1]) & light.any(axis=1)
        used = int(np.bitwise_or.reduce(rows[lit]))
        for row in (row for row in range(used.bit_length()) if used >> row & 1):
            stretches = np.flatnonzero(lit & (rows & np.uint64(1 << row) != 0))
            for first in range(0, len(stretches), _BLOCK):
                block = stretches[first : first + _BLOCK]
                bits = np.unpackbits(light[block], axis=1, count=width, bitorder="little")
                begin, end = bounds[block], bounds[block + 1]
                self._on[lane, row, positions] += np.einsum("i,ij->j", end - begin, bits)
                if self._detail:
                    self._add_detail((lane, row, positions), begin, end, bits.view(np.bool_))

    def _add_detail(
        self, leds: tuple[int, int, slice], begin: Ints, end: Ints, bits: Bools
    ) -> None:
        """Update the longest dark stretch and the count of pulses of some LEDs.

        An LED's gap before a lit stretch reaches back to the end of its last lit stretch. A gap
        of 0 means that it stayed on, and any other gap begins a new pulse.
        """
        ends = np.vstack([self._off_since[leds], np.where(bits, end[:, None], _NEVER)])
        off_since = np.maximum.accumulate(ends, axis=0)
        gaps = np.where(bits, begin[:, None] - off_since[:-1], 0)
        self._dark[leds] = np.maximum(self._dark[leds], gaps.max(axis=0))
        self._pulses[leds] += np.count_nonzero(gaps, axis=0)
        self._off_since[leds] = off_since[-1]

    def totals(self) -> tuple[Ints, Ints]:
        """Return a copy of the totals so far, to pass to `repeat` later."""
        return self._on.copy(), self._pulses.copy()

    def repeat(self, since: tuple[Ints, Ints], period: int, count: int) -> None:
        """Add `count` more copies of the last `period` ticks, which began at the totals `since`."""
        on, pulses = since
        self._off_since[self._on > on] += period * count
        self._on += (self._on - on) * count
        self._pulses += (self._pulses - pulses) * count

    def cut(self, now: int, tick_hz: float) -> Light:
        """End the window and begin the next."""
        lanes, span = len(self._on), now - self._start
        dark = np.minimum(np.maximum(self._dark, now - self._off_since), span)
        light = Light(
            tick_hz=tick_hz,
            start=self._start,
            span=span,
            on=self._on.reshape(lanes, -1).copy(),
            dark=dark.reshape(lanes, -1) if self._detail else None,
            pulses=self._pulses.reshape(lanes, -1).copy() if self._detail else None,
        )
        self._start = now
        self._on[:] = self._dark[:] = self._pulses[:] = 0
        return light
