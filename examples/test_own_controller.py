"""Shows how to test an Amaranth controller of your own with a `Probe`.

`Controller` stands for your design. It shows eight grey levels on one SCT2024 with three bit
planes. The probe watches its four pins, checks them against the datasheet, and measures each LED's
light. Run the tests with `pytest examples/test_own_controller.py`.
"""

import pytest
from amaranth import Const, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import Out
from amaranth.sim import Simulator

from ledchain.gateware import DATASHEETS, Chain
from ledchain.sim import Probe

SYS_HZ = 10e6
CHAIN = Chain(chip=DATASHEETS["sct2024"], chips=1)
LEVELS = [0, 1, 2, 3, 4, 5, 6, 7, 7, 6, 5, 4, 3, 2, 1, 0]


class Controller(wiring.Component):
    """Shifts in one bit of every level, latches it, and lights it for `unit << plane` ticks."""

    sck: Out(1)
    mosi: Out(1)
    le: Out(1)
    oe_n: Out(1, init=1)

    def __init__(self, unit):
        self.unit = unit
        super().__init__()

    def elaborate(self, platform):
        m = Module()
        levels = Const(sum(level << 3 * led for led, level in enumerate(LEVELS)), 48)
        led = Signal(4, init=15)  # The first bit travels furthest, so the last LED goes first.
        plane = Signal(2)
        lit = Signal(8)
        m.d.comb += self.mosi.eq(levels.bit_select(3 * led + plane, 1))

        with m.FSM():
            with m.State("SHIFT"):
                m.d.sync += self.sck.eq(~self.sck)
                with m.If(self.sck):
                    m.d.sync += led.eq(led - 1)
                    with m.If(led == 0):
                        m.next = "LATCH"
            with m.State("LATCH"):
                m.d.comb += self.le.eq(1)
                m.d.sync += lit.eq(self.unit << plane)
                m.next = "SHOW"
            with m.State("SHOW"):
                m.d.comb += self.oe_n.eq(0)
                m.d.sync += lit.eq(lit - 1)
                with m.If(lit == 1):
                    m.d.sync += plane.eq(plane + 1)
                    with m.If(plane == 2):
                        m.d.sync += plane.eq(0)
                    m.next = "SHIFT"
        return m


def run(dut):
    """Simulate the design for a little over four refresh cycles, and return the probe's report."""
    simulator = Simulator(dut)
    simulator.add_clock(1 / SYS_HZ)
    probe = Probe(CHAIN, sys_hz=SYS_HZ, clk=dut.sck, data=dut.mosi, latch=dut.le, oe=dut.oe_n)
    probe.attach(simulator)
    simulator.run_until(50e-6)
    return probe.report()


def test_it_shows_the_levels_within_the_datasheets_limits():
    report = run(Controller(unit=2))
    assert not report.violations
    # Each plane takes 32 ticks to shift and 1 to latch. The three are lit for 1 + 2 + 4 units.
    cycle_ticks = 3 * (32 + 1) + 2 * 7
    assert report.refresh_hz == pytest.approx(SYS_HZ / cycle_ticks)
    assert report.duty[0] * cycle_ticks == pytest.approx([2 * level for level in LEVELS])


def test_a_planted_fault_is_caught():
    """One tick is too short for the chip's outputs, though the light alone looks right."""
    report = run(Controller(unit=1))
    assert str(report.violations[0]) == "at 3.35 us: OE pulse on oe: 100 ns, limit 180 ns"
