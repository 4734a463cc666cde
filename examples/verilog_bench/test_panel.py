"""A cocotb bench for a Verilog controller, with an exported chip core behind its pins.

It needs cocotb 2 and Icarus Verilog. Run it with `pytest examples/verilog_bench`.
"""

from pathlib import Path

import cocotb
import numpy as np
import pytest
from cocotb.clock import Clock
from cocotb.simtime import get_sim_time
from cocotb.triggers import ClockCycles, FallingEdge, ReadOnly
from cocotb_tools.runner import get_runner

from ledchain.gateware import DATASHEETS, Chain
from ledchain.gateware.verilog import core_verilog
from ledchain.sim import Trace, check_trace

HERE = Path(__file__).parent
CHAIN = Chain(chip=DATASHEETS["sct2024"], chips=1)
LEVELS = [0, 1, 2, 3, 4, 5, 6, 7, 7, 6, 5, 4, 3, 2, 1, 0]


async def record(pins, changes):
    """Note the value of `pins` in `changes`, by time, at the start and whenever it changes."""
    while True:
        await ReadOnly()  # Wait until the pins have settled at this instant.
        changes[round(get_sim_time("ps"))] = int(pins.value)
        await pins.value_change


@cocotb.test()
async def shows_the_levels_within_the_datasheets_limits(dut):
    unit, changes = int(dut.UNIT.value), {}
    # Each plane takes 32 ticks to shift and 1 to latch. The three are lit for 1 + 2 + 4 units.
    cycle_ticks = 3 * (32 + 1) + 7 * unit
    dut.levels.value = sum(level << 3 * led for led, level in enumerate(LEVELS))
    Clock(dut.clk, 100, "ns").start(start_high=False)
    cocotb.start_soon(record(dut.pins, changes))
    await ClockCycles(dut.clk, 3 * cycle_ticks)

    # Measure the light at the chip core's outputs, over one refresh cycle.
    on_ticks = np.zeros(16, int)
    for _ in range(cycle_ticks):
        await FallingEdge(dut.clk)
        on_ticks += int(dut.leds.value) >> np.arange(16) & 1
    assert on_ticks.tolist() == [unit * level for level in LEVELS]

    # Check the recorded pins against the datasheet. Bit n of each value is the n-th name.
    trace = Trace(
        names=("clk", "data0", "latch", "oe"),
        times_ps=np.array(list(changes), np.int64),
        values=np.array(list(changes.values()), np.uint64),
        end_ps=round(get_sim_time("ps")),
    )
    report = check_trace(CHAIN, trace, engine="amaranth")
    assert not report.violations
    assert report.duty[0] * cycle_ticks == pytest.approx(on_ticks)


def run(folder, unit):
    """Export the chip core as Verilog, build it with the controller, and run the bench above."""
    core = folder / "sct2024.v"
    core.write_text(core_verilog(CHAIN.chip))
    runner = get_runner("icarus")
    runner.build(
        sources=[HERE / "panel.v", core],
        hdl_toplevel="panel",
        parameters={"UNIT": unit},
        build_dir=folder,
    )
    runner.test(test_module="test_panel", hdl_toplevel="panel", build_dir=folder)


@pytest.fixture(autouse=True)
def importable(monkeypatch):
    """Put this folder on the path, because the simulator imports this file by its name."""
    monkeypatch.syspath_prepend(HERE)


def test_the_controller(tmp_path):
    run(tmp_path, unit=2)


def test_a_planted_fault_is_caught(tmp_path, capfd):
    """One tick is too short for the chip's outputs, though the light alone looks right."""
    with pytest.raises(SystemExit):
        run(tmp_path, unit=1)
    assert "OE pulse on oe: 100 ns, limit 180 ns" in capfd.readouterr().out
