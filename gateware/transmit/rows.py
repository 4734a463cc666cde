"""Drives the `addr` pins (A, B, C and so on) of a scanned panel, for each kind of row driver.

`Chain.rows` names the kind:

binary
    A decoder takes the row's number.
direct
    Each row has a pin.
shift
    A shift register holds a single 1, which each clock moves up one row.
sm5266
    Registers of eight rows each are loaded anew for every row, and two more pins choose one.
"""

from typing import NamedTuple

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..chain import SM5266_ROWS, Chain
from ..logic import reached
from .plan import ticks

__all__: list[str] = []

# The ICND2018 and DP32020A discharge the old row while their clock is high, and need this long
# for it. A shorter pulse leaves ghosts. The figure is quoted second-hand from their datasheets.
# It is not applied to the SM5266P, for which none is known: that chip has a blanking pin, and
# rpi-rgb-led-matrix clocks it with the shortest pulses that a few GPIO writes make.
MIN_ROW_CLOCK_HIGH_NS = 500
# The pulse that is sent has 20% to spare, for slow edges.
ROW_CLOCK_HIGH_NS = 600
# The pulse also outlasts `blank_ns` by this much, so raising `blank_ns` lengthens the pulse.
ROW_CLOCK_OVER_BLANK_NS = 300
# No figure is known for any other interval of a row register. This is five times what the column
# drivers need for a clock phase.
ROW_PHASE_NS = 100

# The bits that each kind of row register takes for one change of row.
_REGISTER_BITS = {"shift": 1, "sm5266": SM5266_ROWS}


class RowClock(NamedTuple):
    """The two phases of a row register's clock, in ticks."""

    low: int
    high: int


def row_clock(chain: Chain, sys_hz: float, wire_low: int, blank_ns: float) -> RowClock:
    """Time a row register's clock.

    It shares a cable with the wire clock, so no phase is shorter than that clock's low phase of
    `wire_low` ticks.
    """
    low = max(ticks(ROW_PHASE_NS, sys_hz), wire_low)
    if chain.rows != "shift":
        return RowClock(low, low)
    high_ns = max(ROW_CLOCK_HIGH_NS, blank_ns + ROW_CLOCK_OVER_BLANK_NS)
    return RowClock(low, max(low, ticks(high_ns, sys_hz)))


def row_change_ticks(chain: Chain, clock: RowClock) -> int:
    """The ticks from the start of a step until the last `addr` pin has moved."""
    bits = _REGISTER_BITS.get(chain.rows)
    return 1 + bits * (clock.low + clock.high) + clock.low if bits else 0


def row_pins(m: Module, chain: Chain, clock: RowClock, row: Value, changes: Value) -> Value:
    """Add the logic for the `addr` pins to `m`, and return their levels, with A as bit 0.

    `row` counts down, and takes its new value in the tick after `changes` pulses. A shift register
    can only move its 1 upwards, so for that kind the highest count stands for the panel's row 0.
    """
    match chain.rows:
        case "binary":
            return row
        case "direct":
            # The 1 enters from the counter and not from the other end of the ring, so a stray 1
            # would be gone after one pass.
            one_hot = Signal(chain.scan)
            with m.If(changes):
                m.d.sync += one_hot.eq(Cat(one_hot[1:], row == 0))
            return one_hot

    m.submodules.row_sender = sender = RowSender(_REGISTER_BITS[chain.rows], clock)
    m.d.comb += sender.start.eq(changes)
    if chain.rows == "shift":
        m.d.comb += sender.bits.eq(row == chain.scan - 1)
        return Cat(sender.clock, sender.enable, sender.data)
    m.d.comb += sender.bits.eq(Cat(row[:3] == place for place in reversed(range(SM5266_ROWS))))
    return Cat(sender.clock, sender.data, sender.enable, row[3:])


class RowSender(wiring.Component):
    """Clocks a few bits into a row register. With two bits::

        start   -_______________________
        enable  __------------------____
        data    __<bit 0 ><bit 1 >______
        clock   ____------__------______

    Parameters
    ----------
    width
        The number of bits.
    clock
        The lengths of the clock's phases. `enable` outlasts the last pulse by one low phase.

    Members
    -------
    start : In(1)
        A pulse begins the transfer.
    bits : In(width)
        What to send, bit 0 first. It must hold from the tick after `start` until the end.
    clock, data, enable : Out(1)
        The register's pins. They come from flip-flops, so they do not glitch.
    """

    def __init__(self, width: int, clock: RowClock) -> None:
        self._phases = clock
        super().__init__(
            {"start": In(1), "bits": In(width), "clock": Out(1), "data": Out(1), "enable": Out(1)}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        low, high = self._phases
        bit = Signal(range(len(self.bits)))
        timer = Signal(range(max(low, high)))  # the ticks since the state was entered
        m.d.sync += timer.eq(timer + 1)

        with m.FSM() as fsm:
            with m.State("IDLE"):
                m.d.sync += [timer.eq(0), bit.eq(0)]
                with m.If(self.start):
                    m.next = "LOW"
            with m.State("LOW"), m.If(reached(timer, low - 1)):
                m.d.sync += timer.eq(0)
                m.next = "HIGH"
            with m.State("HIGH"), m.If(reached(timer, high - 1)):
                m.d.sync += [timer.eq(0), bit.eq(bit + 1)]
                m.next = "LOW"
                with m.If(reached(bit, len(self.bits) - 1)):
                    m.next = "HOLD"
            with m.State("HOLD"), m.If(reached(timer, low - 1)):
                m.next = "IDLE"

        sending = fsm.ongoing("LOW") | fsm.ongoing("HIGH")
        m.d.sync += [
            self.clock.eq(fsm.ongoing("HIGH")),
            self.data.eq(sending & self.bits.bit_select(bit, 1)),
            self.enable.eq(~fsm.ongoing("IDLE")),
        ]
        return m
