"""Models the row drivers of scanned panels, which decide from `addr` which rows have power."""

from typing import NamedTuple

import numpy as np

from ...gateware.chain import SM5266_ROWS, Chain, pin_names
from ..arrays import Bools, Ints, Words
from ..trace import Trace
from .signals import Staircase, Wire, count_ones, word_of

__all__: list[str] = []

_ONE = np.uint64(1)
_FOR_EVER = 1 << 62  # a time in picoseconds that no trace reaches


class RegisterPins(NamedTuple):
    """The names of a row register's pins. `data` enters on a rising `clock` if `gate` is high."""

    clock: str
    data: str
    gate: str


_REGISTER_PINS = {
    "shift": RegisterPins(clock="addr0", data="addr2", gate="addr1"),
    "sm5266": RegisterPins(clock="addr0", data="addr1", gate="addr2"),
}


class Selection(NamedTuple):
    """The rows that have power during one chunk of a trace.

    Parameters
    ----------
    lit
        A word against time, in which bit n stands for row n.
    register
        The pins of the row register, or None if the panel has none.
    filled_ps
        Until this time the register still holds bits from before the trace.
    garbage
        The trace begins at power-on, so those bits are whatever the register woke up with.
    """

    lit: Staircase
    register: RegisterPins | None
    filled_ps: int
    garbage: bool

    def count_at(self, times_ps: Ints) -> Ints:
        """How many rows have power at each of these times."""
        return Staircase(self.lit.times, count_ones(self.lit.values)).at(times_ps)


class RowDriver:
    """Turns the `addr` pins into powered rows, one chunk of a trace after another.

    `Chain.rows` names the kind of driver:

    binary
        A 74HC138 or its like takes the row's number. Pin A is the lowest bit.
    direct
        Each row has a pin of its own, so any number of rows can be lit.
    shift
        An RT5957 or its like. A bit enters at row 0, and each clock moves it up one row.
    sm5266
        Shift registers of eight rows each all take the same bits, and pins D and E enable one.

    A real register wakes up with any contents. The model wakes up full of ones, the worst case, so
    a controller that lights the LEDs too early shows it.
    """

    def __init__(self, chain: Chain, from_power_on: bool) -> None:
        self._kind, self._scan, self._from_power_on = chain.rows, chain.scan, from_power_on
        self._pins = pin_names({"addr": chain.outputs.get("addr", 0)})
        self._last: Words | None = None  # the powered rows at the end of the chunk before

        self._register = _REGISTER_PINS.get(chain.rows)
        self._size = min(chain.scan, SM5266_ROWS) if chain.rows == "sm5266" else chain.scan
        self._clock = Wire("addr0")  # pin A clocks both kinds of register
        self._bits: Bools | None = None  # the register's contents, the oldest bit first
        self._missing = self._size  # the clocks until every bit is known
        self._filled_ps = _FOR_EVER if self._register else -_FOR_EVER

    def feed(self, chunk: Trace) -> Selection:
        """Find the rows that have power during the next chunk."""
        rows = self._shift(chunk, self._register) if self._register else word_of(chunk, self._pins)
        if self._kind == "binary":
            rows = _ONE << rows
        elif self._kind == "sm5266":
            rows = rows << word_of(chunk, self._pins[3:]) * np.uint64(SM5266_ROWS)
        rows = rows & np.uint64((1 << self._scan) - 1)  # outputs past the last row have no LEDs

        rows = np.concatenate([rows[:1] if self._last is None else self._last, rows])
        self._last, changes = rows[-1:], np.flatnonzero(rows[1:] != rows[:-1])
        lit = Staircase(chunk.times_ps[changes], rows[np.append(0, changes + 1)])
        return Selection(lit, self._register, self._filled_ps, garbage=self._from_power_on)

    def _first_bits(self, coming: Bools) -> Bools:
        """Guess the contents at the start of the trace, given the bits that come next."""
        if self._from_power_on:
            return np.ones(self._size, bool)
        # In a running scan, the old 1 leaves the register just as the next 1 enters.
        return np.arange(self._size) == (coming.argmax() if coming.any() else -1)

    def _shift(self, chunk: Trace, pins: RegisterPins) -> Words:
        """Clock the row register, and return its outputs at each entry of the chunk."""
        self._clock.advance(chunk)
        taken = self._clock.rising & (word_of(chunk, [pins.gate]) != 0)
        coming = word_of(chunk, [pins.data])[taken] != 0
        if 0 < self._missing <= len(coming):
            self._filled_ps = int(chunk.times_ps[taken][self._missing - 1])
        self._missing = max(self._missing - len(coming), 0)

        # After n clocks, the register holds `bits[n : n + size]`.
        held = self._first_bits(coming) if self._bits is None else self._bits
        bits = np.concatenate([held, coming])
        self._bits = bits[len(coming) :]
        states = np.zeros(len(coming) + 1, np.uint64)
        for age in range(self._size):
            states = states << _ONE | bits[age : age + len(states)]
        return states[np.cumsum(taken)]
