"""A capture that never loads the chips must fail, however few rules it breaks."""

import pytest
from amaranth import Module, Signal
from amaranth.sim import Simulator

from ledchain.host.cli import main
from ledchain.sim import Probe, check_trace
from support.controller import chain_of
from support.waves import sct2007_bits, sct2007_wave, sct2518_wave, shift_wave

BLACK_FRAME = sct2007_bits(1, [0] * 4, zeros=20)


def checked(chip, wave):
    """Like an analyser's capture, the wave may have begun at any time after power-on."""
    trace = wave.set(5000).trace()
    return check_trace(chain_of(chip), trace, from_power_on=None, engine="amaranth")


def sct2518_load(bits):
    return sct2518_wave().set(1000, sync=1).shift([0] * bits, 500).set(1000, sync=0)


EMPTY = {
    "idle pins": ("sct2024", shift_wave()),
    "latch pulses without a clock": ("sct2024", shift_wave(oe=0).pulse("latch").pulse("latch")),
    "an open latch without a clock": ("sct2024", shift_wave(oe=0, latch=1)),
    "one stray clock": ("sct2024", shift_wave(oe=0).shift([0]).pulse("latch").pulse("latch")),
    "a load that is never latched": ("sct2024", shift_wave(oe=0).shift([1] * 16)),
    "a latch only before the load": ("sct2024", shift_wave(oe=0).pulse("latch").shift([1] * 16)),
    "a bit short, in the dark": ("sct2024", shift_wave().shift([1] * 15).pulse("latch")),
    "an idle SCT2007": ("sct2007", sct2007_wave([])),
    "DI stuck low": ("sct2007", sct2007_wave([0] * 200)),
    "DI stuck high": ("sct2007", sct2007_wave([1] * 200)),
    "a frame that no start mark follows": ("sct2007", sct2007_wave(BLACK_FRAME)),
    "an idle SCT2518": ("sct2518", sct2518_wave()),
    "SYI without a clock": ("sct2518", sct2518_load(0)),
    "a load that the capture cuts off": ("sct2518", sct2518_load(20)),
}
BLACK_AND_LOADED_ONCE = {
    "lit": ("sct2024", shift_wave(oe=0).shift([0] * 16).pulse("latch")),
    "never enabled": ("sct2024", shift_wave().shift([0] * 16).pulse("latch")),
    "in halves": (
        "sct2024",
        shift_wave().shift([0] * 8).pulse("latch").shift([0] * 8).pulse("latch"),
    ),
    "latch tied high": ("sct2024", shift_wave(oe=0, latch=1).shift([0] * 16)),
    "SCT2007": ("sct2007", sct2007_wave(BLACK_FRAME + [1] * 16 + [0, 1])),
    "SCT2518": ("sct2518", sct2518_load(64)),
}


@pytest.mark.parametrize("case", EMPTY)
def test_a_trace_without_a_whole_load_fails(case):
    assert checked(*EMPTY[case]).counts["violations"] == {"nothing loaded": 1}


@pytest.mark.parametrize("case", BLACK_AND_LOADED_ONCE)
def test_one_black_load_passes(case):
    assert checked(*BLACK_AND_LOADED_ONCE[case]).violations == []


def test_a_probe_on_a_design_that_sends_nothing_fails():
    m, count = Module(), Signal(4)
    m.d.sync += count.eq(count + 1)
    simulator = Simulator(m)
    simulator.add_clock(1e-6)
    probe = Probe(chain_of("sct2024"), clk=0, data=count[0], latch=count[2], oe=0)
    probe.attach(simulator)
    simulator.run_until(20e-6)
    [violation] = probe.report(engine="amaranth").violations
    assert "the clock never rises" in violation.detail


def test_the_command_exits_with_1_and_still_draws_the_pins(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "one.toml").write_text('chip = "sct2024"\nchips = 1\n')
    (tmp_path / "a.vcd").write_text(shift_wave(oe=0).pulse("latch").vcd())
    assert main(["check", "one.toml", "a.vcd", "--engine", "amaranth", "--plot", "a.png"]) == 1
    assert "the clock never rises" in capsys.readouterr().err
    assert (tmp_path / "a.png").exists()
