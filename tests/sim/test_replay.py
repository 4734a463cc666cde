"""Hand-made pin waveforms into the cores. On-times follow from the waveforms and the datasheets."""

from dataclasses import replace

import numpy as np
import pytest

from ledchain.gateware.backlight import Backlight
from ledchain.gateware.chain import pin_names
from ledchain.sim.replay import Replay, lane, replay
from ledchain.sim.trace import Trace
from support.controller import chain_of
from support.tools import needs
from support.waves import (
    Wave,
    bits_of,
    bytes_bits,
    sct2007_bits,
    sct2007_wave,
    sct2518_wave,
    shift_wave,
)

NS = 1000  # picoseconds
OSC_NS = 10_000  # a period of the SCT2518's oscillator at 5 V


def measure(chain, trace, **options):
    chips = Replay(chain, engine="amaranth", detail=True, **options)
    chips.feed(trace)
    return chips.cut()


def lit(wave, ns):
    return wave.set(ns, oe=0).set(100, oe=1)


def test_on_time_dark_stretch_and_pulses():
    wave = shift_wave().shift(bits_of(0b011, 8)).pulse("latch")
    first = wave.now
    lit(wave, 500).shift(bits_of(0b110, 8)).pulse("latch")
    second = wave.now
    lit(wave, 700).set(50)
    light = measure(chain_of("sct2168"), wave.trace())
    assert (light.on // NS).tolist() == [[500, 1200, 700, 0, 0, 0, 0, 0]]
    assert light.pulses.tolist() == [[1, 2, 1, 0, 0, 0, 0, 0]]
    assert (light.dark[0, :4] // NS).tolist() == [first, first, second, wave.now]
    assert light.seconds == pytest.approx(wave.now * 1e-9)
    assert light.duty[0, 1] == 1200 / wave.now


def test_cuts_divide_a_pulse_and_a_dark_stretch_counts_from_its_beginning():
    wave = shift_wave().shift([1]).pulse("latch")
    start = wave.now
    wave.set(1000, oe=0).set(3000, oe=1).set(5000, oe=0)
    chips = Replay(chain_of("sct2168"), engine="amaranth", detail=True)
    windows = [*chips.feed(wave.trace(), [(start + 400) * NS, (start + 3000) * NS]), chips.cut()]
    assert [w.on[0, 0] // NS for w in windows] == [400, 600, 5000]
    assert [w.pulses[0, 0] for w in windows] == [1, 0, 1]
    assert [w.dark[0, 0] // NS for w in windows] == [start, 2000, 3000]
    assert [w.start // NS for w in windows] == [0, start + 400, start + 3000]


def test_the_first_bit_travels_furthest_on_each_lane():
    chain = chain_of("cs8818", 19, lanes=2)
    bits = np.random.default_rng(1).integers(0, 2, (chain.length, 2))
    wave = lit(shift_wave(data1=0).shift(map(tuple, bits.tolist())).pulse("latch"), 300)
    assert (measure(chain, wave.trace()).on == bits[::-1].T * 300 * NS).all()


def test_a_row_change_while_lit_leaves_a_ghost_and_a_missing_row_no_light():
    wave = shift_wave(addr0=0, addr1=0).shift([1]).pulse("latch")
    wave.set(900, oe=0).set(40, addr0=1).set(77, addr1=1).set(100, oe=1)
    on = measure(chain_of("sct2168", scan=3), wave.trace()).on.reshape(3, 8) // NS
    assert on[:, 0].tolist() == [900, 40, 0]
    assert not on[:, 1:].any()


def test_a_clock_that_starts_high_is_no_edge_and_times_may_be_negative():
    trace = Wave(clk=1, data0=1, latch=1, oe=0).set(1000).shift([1]).set(500).trace()
    trace = replace(trace, times_ps=trace.times_ps - 10**9, end_ps=trace.end_ps - 10**9)
    light = measure(chain_of("sct2168"), trace)
    assert (light.on // NS).tolist() == [[600, 0, 0, 0, 0, 0, 0, 0]]
    assert light.start == -(10**9)


def test_of_pins_that_change_together_the_clock_is_last():
    wave = Wave(clk=0, data0=0, latch=1).set(100)
    wave.set(100, clk=1, data0=1).set(100, clk=0).set(100, clk=1, data0=0, latch=0)
    assert (measure(chain_of("sct2168"), wave.trace()).on[0, :2] // NS).tolist() == [300, 0]


def test_sct2007_shows_a_frame_during_the_next():
    levels = [3, 0, 17, 1, 9, 30, 2, 5]
    wave = sct2007_wave(sct2007_bits(2, levels) + sct2007_bits(1, [0] * 8))
    light = measure(chain_of("sct2007", 2), wave.trace())
    assert light.on[0].tolist() == [2 * level * 1000 * NS for level in levels]


def test_sct2518_runs_on_its_oscillator_and_a_long_wait_costs_nothing():
    levels = [0, 1, 7, 100, 254, 255, 2, 3]
    period, periods = 255 * OSC_NS, 1_000_000
    wave = sct2518_wave(gclk=1).pulse("sync").shift(bytes_bits(levels)).set(period)
    start = wave.now
    chips = Replay(chain_of("sct2518"), engine="amaranth", detail=True)
    chips.feed(wave.set(periods * period).trace(), [start * NS])
    light = chips.cut()
    assert light.on[0].tolist() == [level * OSC_NS * NS * periods for level in levels]
    assert light.pulses[0].tolist() == [periods * (0 < level < 255) for level in levels]
    assert (light.dark[0, 1:] // NS).tolist() == [(255 - level) * OSC_NS for level in levels[1:]]
    assert chips.fbo


@pytest.mark.slow
def test_skipping_still_periods_changes_nothing(monkeypatch):
    wave = sct2518_wave().pulse("sync").shift(bytes_bits(range(5, 250, 31))).set(14_003_000)
    wave.set(11_500_000, oe=0).set(40_000, oe=1).set(3000, gclk=1).set(20_000_000, gclk=0)
    skipped = measure(chain_of("sct2518"), wave.trace())
    monkeypatch.setattr(replay, "_PERIODS_RUN", 1000)
    assert same(skipped, measure(chain_of("sct2518"), wave.trace()))


def test_fbo_comes_from_the_last_chip_and_follows_fbi():
    chips = Replay(chain_of("sct2518", 3, backlight=Backlight(fbi=True)), engine="amaranth")
    trace = sct2518_wave(fbi=0).set(3 * OSC_NS).set(OSC_NS, fbi=1).trace()
    chips.feed(trace.between(0, 2 * OSC_NS * NS))
    assert not chips.fbo
    chips.feed(trace.between(2 * OSC_NS * NS, trace.end_ps))
    assert chips.fbo


def test_chunks_out_of_order_are_refused():
    chips, trace = Replay(chain_of("sct2168"), engine="amaranth"), shift_wave().trace()
    chips.feed(trace)
    with pytest.raises(ValueError, match="follow one another"):
        chips.feed(trace)


def same(a, b):
    return a.span == b.span and all(
        (getattr(a, name) == getattr(b, name)).all() for name in ("on", "dark", "pulses")
    )


def noise(chain, seed):
    """Pins that ignore the datasheet's timing and often change together, around real frames."""
    rng = np.random.default_rng(seed)
    names = tuple(pin_names(chain.outputs))
    if chain.chip.name == "SCT2007":
        frames = [sct2007_bits(1, rng.integers(0, 200, chain.leds).tolist()) for _ in range(3)]
        return sct2007_wave([bit for frame in frames for bit in frame]).trace()
    count = 400 * chain.chips if "sync" in names else 60 * chain.chips
    rates = {"clk": 0.9, "data0": 0.5, "sync": 3 / count, "oe": 0.02, "latch": 0.1, "gclk": 0.5}
    flips = np.stack([rng.random(count) < rates[name] for name in names], axis=1)
    if "sync" in names:
        flips[: count // 4, names.index("gclk")] = False
        flips[:2, names.index("sync")] = False, True
    values = (np.cumsum(flips, axis=0) % 2 << np.arange(len(names))).sum(axis=1)
    times = np.cumsum(rng.choice([1000, 5000], count)) * NS
    return Trace(names=names, times_ps=times, values=values.astype(np.uint64), end_ps=times[-1] + 9)


@pytest.mark.parametrize(
    "chip", ["sct2024", *(pytest.param(c, marks=pytest.mark.slow) for c in ("sct2007", "sct2518"))]
)
def test_segments_and_chunks_give_the_light_of_one_whole_cascade(chip, monkeypatch):
    chain = chain_of(chip, 5)
    trace = noise(chain, 2)
    whole = measure(chain, trace)
    assert len(np.unique(whole.on[0, -chain.chip.outputs :])) > 2

    monkeypatch.setattr(lane, "SEGMENT", 2)
    chips, shares = Replay(chain, engine="amaranth", detail=True), []
    for chunk in trace.chunks(37):
        chips.feed(chunk, progress=shares.append)
    assert same(chips.cut(), whole)
    assert shares[-1] == 1


@pytest.mark.slow
@needs("verilator")
@pytest.mark.parametrize("chip", ["sct2024", "sct2168", "cs8818", "sct2007", "sct2518"])
def test_engines_agree_on_wild_pins(chip):
    chain = chain_of(chip, 18)
    trace = noise(chain, 3)
    chips = Replay(chain, engine="verilator", detail=True)
    chips.feed(trace)
    assert same(chips.cut(), measure(chain, trace))
