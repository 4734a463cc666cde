"""The display goes dark when the board's clock stops, and lights again when it returns."""

import json
from dataclasses import replace

import numpy as np
import pytest
from amaranth import ClockDomain, Module
from amaranth.sim import Simulator

from ledchain.boards.build import build
from ledchain.boards.watchdog import Watchdog
from ledchain.gateware.transmit import make_plan
from ledchain.host import Display
from ledchain.host.cli import main
from support.netlist import CLOCK_STOPS, LOCK_STAYS, PLL_RUNS_ON, STOPS_HIGH, NetlistBoard
from support.schematics import SCHEMATICS
from support.tools import needs

SIGN = {"chip": "sct2168", "chips": 1, "scan": 4, "depth": 6}
ON_PLL, ON_CRYSTAL = {"clock_mhz": 20}, {"clock_mhz": 6}


@pytest.mark.parametrize("stop_at", range(32, 48))
def test_the_watchdog_notices_a_stop_at_any_moment_within_one_slow_period(stop_at):
    m = Module()
    m.domains.sync = sync = ClockDomain()
    m.submodules.dut = dut = Watchdog()
    stopped = []

    async def bench(ctx):
        for time in range(128):
            ctx.set(dut.slow, time // 8 % 2)
            if not stop_at <= time < 96:
                ctx.set(sync.clk, 1)
                ctx.set(sync.clk, 0)
            stopped.append(ctx.get(dut.stopped))

    simulator = Simulator(m)
    simulator.add_testbench(bench)
    simulator.run()
    assert not any(stopped[:stop_at]) and not any(stopped[96 + 2 + 16 :])
    assert all(stopped[stop_at + 16 : 96])


# Each case lists how the PLL may take the loss of its reference, as far as the part can cope.
ANY_PLL = [0, LOCK_STAYS, PLL_RUNS_ON, PLL_RUNS_ON | LOCK_STAYS]
CASES = {
    "UP5K on its PLL": ("iCEBreaker", None, ON_PLL, ANY_PLL[:3]),
    "UP5K with no PLL, inverted": ("iCEBreaker", 'pll = "none"', {"invert": ["oe"]}, [0]),
    "HX1K on its PLL": ("iCEstick", None, ON_PLL, [0, PLL_RUNS_ON]),
    "HX1K on its crystal": ("iCEstick", None, ON_CRYSTAL, [0, *ANY_PLL[2:]]),
    "HX1K on a crystal at the PLL's pad": (
        "iCEstick",
        'pll = "pad"\nclock_pin = "49"',
        ON_CRYSTAL,
        [0, *ANY_PLL[2:]],
    ),
}


@pytest.mark.slow
@needs("verilator")
@pytest.mark.parametrize("case", CASES)
def test_the_netlist_is_dark_within_1_ms_and_recovers(case, tmp_path):
    name, changes, keys, pll_faults = CASES[case]
    wired, board = SCHEMATICS[name], name.lower()
    if changes:
        pmod, board = "1A" if name == "iCEBreaker" else "J2", "mine.toml"
        text = f'amaranth = "{name.lower()}"\n{changes}\nconnectors.{pmod} = "pmod_0"'
        (tmp_path / board).write_text(text)
        wired = wired._replace(crystal="49") if "49" in changes else wired
    display = Display.from_dict(SIGN | keys | {"board": board}, folder=tmp_path)
    plan = display.plan if keys is ON_PLL else make_plan(display.chain, 12e6)
    assert (plan.sys_hz != 12e6) == (keys is ON_PLL)
    config = replace(display.config, plan=plan)
    report = build(config, display.pins, tmp_path / "build", board=display.board)
    assert report.clock_mhz * 1e6 == plan.sys_hz
    fpga = NetlistBoard(tmp_path / "build", display, schematic=wired)
    assert fpga.sys_hz == plan.sys_hz
    ms, oe_bit = int(plan.sys_hz / 1e3), np.uint64(fpga.names.index("oe"))

    def enabled(ticks):
        return (fpga.run(ticks) >> oe_bit & np.uint64(1)) == ("oe" in display.chain.invert)

    def lit_ticks_of_a_cycle():
        fpga.run(ms + 2 * plan.cycle_ticks)
        return enabled(plan.cycle_ticks).sum()

    usual = lit_ticks_of_a_cycle()
    assert usual > plan.cycle_ticks / 2
    for fault in [pll | level for pll in pll_faults for level in (0, STOPS_HIGH)]:
        # The pins repeat every cycle, so this stops the clock inside the longest pulse.
        cycle = enabled(plan.cycle_ticks)
        assert enabled(np.convolve(cycle, np.ones(16), "valid").argmax() + 4)[-1]
        fpga.clock_fault = CLOCK_STOPS | fault
        assert not enabled(3 * ms)[ms:].any(), hex(fault)
        fpga.clock_fault = 0
        assert lit_ticks_of_a_cycle() == usual, hex(fault)

    timing = json.loads((tmp_path / "build" / "timing.json").read_text())
    if name == "iCEBreaker":  # the watchdog's clock has no line of its own in the report
        assert len(timing["fmax"]) == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "guarded"),
    [
        ('clock_pin = "49"\ngreen = "50"', True),
        ('pll = "pad"\ngreen = "49"', True),
        ('rx = "49"', False),
        ('clock_pin = "49"\nrx = "50"', False),
    ],
    ids=["default pll on its pad", "pad pll elsewhere", "input on its pad", "input on its second"],
)
def test_a_design_on_the_crystal_builds_whatever_pll_says(keys, guarded, tmp_path, capsys):
    """Such board files built before the PLL had the job of watching the crystal."""
    (tmp_path / "mine.toml").write_text(f'amaranth = "icestick"\n{keys}\nconnectors.P = "pmod_0"')
    sign, board = tmp_path / "sign.toml", 'board = "mine.toml"'
    sign.write_text('chip = "sct2168"\nchips = 1\nscan = 2\ndepth = 2\nclock_mhz = 1\n' + board)
    assert main(["build", str(sign), "-o", str(tmp_path)]) == 0
    assert ("if the clock stops" not in capsys.readouterr().err) == guarded
    assert ("SB_PLL40" in (tmp_path / "top.il").read_text()) == guarded
    report = json.loads((tmp_path / "report.json").read_text())
    clocks = json.loads((tmp_path / "timing.json").read_text())["fmax"].values()
    (system,) = (clock["achieved"] for clock in clocks if round(clock["constraint"]) == 12)
    assert (report["clock_mhz"], report["fmax_mhz"]) == (12, round(system, 2))
    assert main(["info", str(sign)]) == 0
    assert ("go dark" in capsys.readouterr().out) == guarded
