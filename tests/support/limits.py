"""Assertions for the proofs of the transmitters. They watch ports only, and take nanoseconds."""

import math
from fractions import Fraction

from amaranth import Assert, Const, Cover, Mux, Signal


def ago(m, value, ticks=1, *, init=0):
    """`value` as it was some ticks ago."""
    for _ in range(ticks):
        stage = Signal(len(value), init=init, name="ago")
        m.d.sync += stage.eq(value)
        value = stage
    return value


def least(a, b):
    return Mux(a < b, a, b)


def pick(index, table):
    """`table[index]`."""
    entry = Const(table[-1])
    for position, value in enumerate(table[:-1]):
        entry = Mux(index == position, value, entry)
    return entry


class Limits:
    """Asserts the times between changes of pins on a clock of `sys_hz`. Power-on is no change."""

    def __init__(self, m, sys_hz):
        self.m, self.sys_hz = m, Fraction(sys_hz).limit_denominator(1000)

    def ticks(self, ns):
        return math.ceil(ns * self.sys_hz / 10**9)

    def changes(self, pin):
        return pin != ago(self.m, pin, init=pin.init)

    def rises(self, pin):
        return self.changes(pin) & pin

    def falls(self, pin):
        return self.changes(pin) & ~pin

    def age(self, event, ns):
        """Ticks since the last `event` before this tick. It stops once they last `ns`."""
        enough = self.ticks(ns)
        age = Signal(range(enough + 1), init=enough)
        self.m.d.sync += age.eq(Mux(event, 1, least(age + 1, enough)))
        return age

    def gap(self, first, second, ns):
        """`second` comes neither with `first` nor within `ns` after it."""
        early = first | (self.age(first, ns) < self.ticks(ns))
        self.m.d.comb += Assert(~(second & early))

    def spacing(self, event, ns):
        """Two of `event` are `ns` apart. Returns its `age`, for invariants."""
        age = self.age(event, ns)
        self.m.d.comb += Assert(~event | (age >= self.ticks(ns)))
        return age

    def serial(self, pins, *, period_ns, pulse_ns, setup_ns, hold_ns):
        """The limits on clock and data, which all the chips have. Returns the rising clock."""
        edge, data_moves = self.rises(pins.clk), self.changes(pins.data)
        self.spacing(edge, period_ns)
        self.spacing(self.changes(pins.clk), pulse_ns)
        self.gap(data_moves, edge, setup_ns)
        self.gap(edge, data_moves, hold_ns)
        self.m.d.comb += Cover(edge & ago(self.m, edge, max(self.ticks(period_ns), 2)))  # top speed
        return edge


def keeps_fetch_rules(m, fetch, chain):
    """What `FetchSignature` promises to a frame store."""
    m.d.comb += [
        Assert(~(fetch.en & ago(m, fetch.en))),
        Assert(~(fetch.en & fetch.start)),
        Assert(~fetch.en | ((fetch.index < chain.leds) & (fetch.plane < chain.bits))),
        Cover(fetch.start),
    ]
