"""Every backlight mode, measured at the outputs of the real cores."""

from dataclasses import replace

import numpy as np
import pytest

from ledchain.gateware.transmit.sct2518_planner import plan_sct2518
from support.backlight import make_plan
from support.transmitter import run

LEVELS = np.array([[1, 2, 3, 7, 0, 255, 254, 128, 127, 85, 170, 1, 15, 240, 64, 200]])
SLOW = pytest.mark.slow


def one_cycle(plan, levels=LEVELS, **options):
    """The first whole cycle that the plan calls settled."""
    result = run(plan, levels, plan.settle_ticks + plan.cycle_ticks + 20, **options)
    begin = result.starts[0] + plan.settle_ticks
    (light,) = result.light([begin, begin + plan.cycle_ticks])
    assert result.violations() == []
    assert result.starts[1] - result.starts[0] == plan.cycle_ticks
    return result, light


def gclk_period(result):
    (period,) = set(np.diff(result.edges("gclk", True)))
    return period


def pulses(edges, width=10):
    return [change for tick in edges for change in ((tick, 1), (tick + width, 0))]


@pytest.mark.parametrize(
    "refresh_hz", [pytest.param(50, marks=SLOW), pytest.param(60, marks=SLOW), 120]
)
def test_dim_levels_are_exact_on_gclk(refresh_hz):
    plan = make_plan(refresh_hz=refresh_hz, sys_hz=612e3)
    result, light = one_cycle(plan)
    assert (light.on * 255 == LEVELS * light.span).all()
    assert (light.on == LEVELS * plan.step_ticks).all()
    assert light.span % (255 * gclk_period(result)) == 0
    assert 1 / light.seconds == pytest.approx(refresh_hz, rel=0.05)


@SLOW
@pytest.mark.parametrize("refresh_hz", [50, 60, 120])
def test_every_level_is_exact_on_the_boards_clock(refresh_hz):
    levels = np.arange(256).reshape(4, 64)
    plan = make_plan(12e6, chips=8, lanes=4, refresh_hz=refresh_hz)
    _, light = one_cycle(plan, levels)
    assert (light.on * 255 == levels * light.span).all()
    assert 1 / light.seconds == pytest.approx(refresh_hz, rel=0.002)


@SLOW
@pytest.mark.parametrize("seed", range(24))
def test_random_chains_show_random_frames_exactly(seed):
    rng = np.random.default_rng(seed)
    sys_hz = rng.uniform(2e6, 5e6)
    plan = make_plan(
        sys_hz,
        chips=int(rng.integers(1, 5)),
        lanes=int(rng.integers(1, 4)),
        refresh_hz="max",
        clock_hz=sys_hz / rng.uniform(2, 12),
        vdd=rng.choice([3.3, 5.0]),
        **[{}, {"bands": 3}, {"black": 0.3}, {"black": 0.3, "black_by": "data"}][seed % 4],
    )
    levels = rng.integers(0, 256, (plan.chain.lanes, plan.chain.leds))
    _, light = one_cycle(plan, levels, latency=int(rng.integers(1, 5)))
    assert (light.on == levels * plan.step_ticks).all()


@pytest.mark.parametrize("latency", [1, pytest.param(4, marks=SLOW)])
def test_rated_clock_on_eight_lanes_stays_clear_of_gclk(latency):
    plan = make_plan(39.75e6, lanes=8, clock_hz=20e6, refresh_hz="max")
    levels = np.random.default_rng(1).integers(0, 256, (8, 16))
    result = run(plan, levels, plan.settle_ticks + 10, latency=latency)
    clk, gclk = result.edges("clk", True), result.edges("gclk")
    assert plan.sys_hz / np.median(np.diff(clk)) > 0.95 * 20e6
    assert result.violations() == []
    for lane in range(8):
        bits = result.trace.levels(f"data{lane}")[
            np.searchsorted(result.trace.times_ps, result.trace.edges("clk", True))
        ]
        assert np.packbits(bits).tolist() == levels[lane].tolist()
    # The second chip's CKI is up to 20 ns later.
    for delay_ns in (0, 20):
        apart_ns = (clk[:, None] - gclk) * 1e9 / plan.sys_hz + delay_ns
        assert np.abs(apart_ns).min() >= 100
    assert np.abs(result.edges("oe")[:, None] - gclk).min() * 1e9 / plan.sys_hz > 900


@pytest.mark.parametrize(("clock_hz", "latency"), [(250e3, 1), (250e3, 4), (100e3, 2), (15e3, 3)])
def test_syi_rises_before_the_first_clock_and_is_high_at_no_other(clock_hz, latency):
    plan = make_plan(chips=1, clock_hz=clock_hz, refresh_hz="max")
    result = run(plan, LEVELS[:, :8], plan.settle_ticks, latency=latency)
    assert result.sampled("sync").tolist() == [1] + [0] * 63
    assert result.edges("sync", False).tolist() == [result.edges("clk", False)[0]]


@SLOW
def test_a_clock_slower_than_gclk():
    plan = make_plan(chips=1, clock_hz=15e3, refresh_hz=100)
    result, light = one_cycle(plan, LEVELS[:, :8])
    assert np.diff(result.edges("clk", True)).min() > gclk_period(result)
    assert (light.on * 255 == LEVELS[:, :8] * light.span).all()


def test_first_frame_goes_out_at_once_and_in_the_dark():
    plan = make_plan()
    result = run(plan, LEVELS, plan.settle_ticks + 10)
    clk = result.edges("clk", True)
    assert not result.trace.levels("oe")[0]
    assert result.edges("sync", True)[0] < 5
    assert len(clk) == 2 * 64
    assert result.edges("oe").tolist() > [clk[-1]]
    # The chips wake up lit, and see OEI on their first PWM clock.
    (light,) = result.light([result.edges("gclk", True)[0], result.edges("oe")[0]])
    assert not light.on.any()


@SLOW
@pytest.mark.parametrize("mode", [{}, {"black": 0.4}, {"bands": 2, "band_delay": 0}])
def test_a_new_frame_is_steady_after_settle_ticks(mode):
    plan = make_plan(2e6, refresh_hz="max", **mode)
    result = run(plan, [255 - LEVELS, LEVELS], 2 * plan.cycle_ticks + plan.settle_ticks + 10)
    begin = result.starts[1] + plan.settle_ticks
    (light,) = result.light([begin, begin + plan.cycle_ticks])
    assert (light.on == LEVELS * plan.step_ticks).all()


@SLOW
def test_oscillator_is_exact_when_a_frame_is_whole_periods():
    plan = make_plan(1e6, pwm_clock="oscillator", refresh_hz=100e3 / 255 / 2)
    result, light = one_cycle(plan)
    assert "gclk" not in result.trace.names
    assert (light.on * 255 == LEVELS * light.span).all()


@SLOW
def test_oscillator_shows_dim_levels_too_bright_otherwise():
    plan = make_plan(1e6, pwm_clock="oscillator", refresh_hz=120)
    _, light = one_cycle(plan)
    # At 100 kHz a frame is 3.27 periods, so it has a fourth pulse of 10 us for each level.
    dim = LEVELS < 64
    assert (light.on[dim] == 4 * 10 * LEVELS[dim]).all()
    assert light.duty[LEVELS == 255] == 1
    assert not plan.exact


@SLOW
@pytest.mark.parametrize("by", ["oe", "data"])
@pytest.mark.parametrize("refresh_hz", [50, 60, 120])
def test_black_frame(by, refresh_hz):
    plan = make_plan(2e6, refresh_hz=refresh_hz, black=0.4, black_by=by)
    result, light = one_cycle(plan)
    full = light.on[LEVELS == 255][0]
    assert (light.on * 255 == LEVELS * full).all()
    assert full == 255 * plan.step_ticks
    assert full / light.span == pytest.approx(0.6, abs=0.04)
    assert light.dark[LEVELS == 255] / light.span > 0.3
    assert 1 / light.seconds == pytest.approx(refresh_hz, rel=0.002)
    # All are dark together, at the start of the frame.
    (black,) = result.light([result.starts[0] + plan.settle_ticks, int(0.35 * light.span)])
    assert not black.on.any()
    assert len(result.edges("oe", False)) == (by == "oe")


def lit_in_each_band_time(plan, levels):
    """Which LEDs are on late in each band's time of the first frame, when the load is over."""
    bands = plan.chain.backlight.bands
    result = run(plan, levels, plan.cycle_ticks + 10)
    time = plan.cycle_ticks // bands
    cuts = [time * band + offset for band in range(bands) for offset in (time // 2, time)]
    return [light.on > 0 for light in result.light(cuts)[::2]]


@SLOW
@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        # Lit until the scan comes back: never while it is in the band.
        ({}, [{1, 2}, {2, 3}, {3, 0}, {0, 1}]),
        ({"bands_lit": 1, "band_delay": 1}, [{3}, {0}, {1}, {2}]),
    ],
)
def test_bands_light_in_turn_behind_the_scan(settings, expected):
    plan = make_plan(2e6, refresh_hz="max", bands=4, **settings)
    lit = lit_in_each_band_time(plan, np.full((1, 16), 255))
    assert [np.flatnonzero(leds).tolist() for leds in lit] == [
        [led for led in range(16) if led // 4 in bands] for bands in expected
    ]


@SLOW
def test_bands_follow_the_pictures_rows():
    chain = make_plan(2e6, chips=1, lanes=2, refresh_hz="max", bands=2, band_delay=0).chain
    rows = np.array([[0, 1, 2, 3, 3, 2, 1, 0], [3, 3, 0, 0, 2, 1, 2, 1]])
    plan = plan_sct2518(replace(chain, backlight=chain.backlight.with_rows(rows, 4)), 2e6)
    top, bottom = lit_in_each_band_time(plan, np.full((2, 8), 255))
    assert (top == (rows < 2)).all()
    assert (bottom == (rows >= 2)).all()


@SLOW
@pytest.mark.parametrize("refresh_hz", [50, 60, 120])
def test_scanned_levels_are_exact(refresh_hz):
    plan = make_plan(1.5e6, refresh_hz=refresh_hz, bands=4, bands_lit=3)
    _, light = one_cycle(plan)
    assert (light.on * 255 * 4 == LEVELS * light.span * 3).all()
    assert (light.on == LEVELS * plan.step_ticks).all()


BY_OE = {"bands": 2, "bands_by": "oe"}
MODES = [{}, {"black": 0.4}, {"black": 0.4, "black_by": "data"}, {"bands": 2}, BY_OE]


def gclk_clocks_in_each_pulse(result, wire):
    rises, falls = result.edges(wire, True), result.edges(wire, False)
    gclk = result.edges("gclk", True)
    return (np.searchsorted(gclk, falls) - np.searchsorted(gclk, rises[: len(falls)])).tolist()


def test_bands_by_oei_load_once_a_frame_and_light_whole_periods():
    plan = make_plan(refresh_hz="max", **BY_OE)
    cycle = plan.cycle_ticks
    result = run(plan, LEVELS, 2 * cycle + 20)
    assert np.diff(result.edges("sync", True)).tolist() == [cycle, cycle]
    assert len(result.edges("clk", True)[result.edges("clk", True) < cycle]) == 2 * 64
    # The chips wake up at full scale, so the first frame is dark. Band 1 is lit while the LCD's
    # scan is in band 0.
    assert cycle < result.edges("oe1")[0] < result.edges("oe0")[0]
    assert [gclk_clocks_in_each_pulse(result, wire) for wire in ("oe0", "oe1")] == [[255], [255]]
    assert result.violations() == []


def steady_light(plan, levels, **options):
    begin = plan.ready_ticks
    result = run(plan, levels, begin + plan.cycle_ticks + 1, **options)
    assert result.violations() == []
    return result, result.light([begin, begin + plan.cycle_ticks])[0]


@SLOW
@pytest.mark.parametrize(
    ("settings", "first_lit"),
    [
        ({}, [2, 3, 0, 1]),
        ({"bands_lit": 1, "band_delay": 1}, [1, 2, 3, 0]),
        ({"bands_lit": 3, "lanes": 2, "chips": 2}, [1, 2, 3, 0]),
        ({"clock_hz": 25e3}, [2, 3, 0, 1]),  # the load lasts through all four band times
    ],
)
def test_bands_by_oei_are_exact_and_light_behind_the_scan(settings, first_lit):
    plan = make_plan(1e6, **dict(chips=4, refresh_hz="max", bands=4, bands_by="oe") | settings)
    chain, lit = plan.chain, settings.get("bands_lit", 2)
    levels = np.concatenate([LEVELS, 255 - LEVELS]).reshape(chain.lanes, -1)
    result, light = steady_light(plan, levels)
    assert (light.on * 255 * 4 == levels * light.span * lit).all()
    assert (light.on == levels * plan.step_ticks).all()
    for band, band_time in enumerate(first_lit):
        last_rise = result.edges(f"oe{band}", True)[-1]
        assert last_rise % plan.cycle_ticks * 4 // plan.cycle_ticks == band_time
    if "clock_hz" in settings:
        assert plan.load_beats > 3 * 510


@SLOW
def test_bands_by_oei_follow_the_pictures_rows_where_they_alternate_along_a_lane():
    chain = make_plan(chips=4, refresh_hz="max", band_delay=0, **BY_OE).chain
    rows = np.repeat([[3, 0, 2, 1]], 8, axis=1)
    rows[0, :3] = -1  # unused outputs tie their chip to no band
    plan = plan_sct2518(replace(chain, backlight=chain.backlight.with_rows(rows, 4)), 1e6)
    cycle = plan.cycle_ticks
    result = run(plan, np.full((1, 32), 255), 2 * cycle)
    top, _, bottom = result.light(cycle + np.array([1, 3, 5, 7]) * cycle // 8)
    assert top.duty[0].tolist() == np.repeat([0, 1, 0, 1], 8).tolist()
    assert bottom.duty[0].tolist() == np.repeat([1, 0, 1, 0], 8).tolist()


@SLOW
@pytest.mark.parametrize("vsync", [False, True])
@pytest.mark.parametrize("fbi_ms", [0.1, 6, 9])
def test_every_oei_is_high_for_open_detection_and_the_scan_follows(fbi_ms, vsync):
    plan = make_plan(1e6, refresh_hz="max", fbi=True, fbi_ms=fbi_ms, vsync=vsync, **BY_OE)
    result, light = steady_light(plan, LEVELS)
    (rise,) = result.edges("fbi")
    assert fbi_ms * 1000 <= rise
    # From a PWM clock before FBI rises, and for a band time in which it passes down the chain.
    around = result.trace.between((rise - 12) * 10**6, (rise + 510 * 6) * 10**6)
    assert around.levels("oe0").all() and around.levels("oe1").all()
    assert (light.on == LEVELS * plan.step_ticks).all()


def check_follows_vsync(plan, rate_hz):
    period = plan.sys_hz / rate_hz
    # The first edge comes in mid-frame, where it cannot start one.
    edges = np.rint(plan.cycle_ticks / 2 + period * np.arange(4)).astype(int)
    result = run(plan, LEVELS, edges[-1] + plan.settle_ticks, vsync=pulses(edges))
    assert len(result.starts) == 4
    lag = result.edges("sync", True)[:, None] - edges[1:]
    assert ((lag > 0) & (lag <= plan.beat_ticks + 12)).any(axis=0).all()
    for light in result.light(result.starts[1:]):
        assert (light.on == LEVELS * plan.step_ticks).all()
    assert result.violations() == []


@SLOW
@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("end", [0, 1])
def test_vsync_starts_each_frame_at_both_ends_of_its_range(mode, end):
    plan = make_plan(1.5e6, refresh_hz=200, vsync=True, **mode)
    slowest, fastest = plan.vsync_range_hz
    assert slowest < 0.68 * 200 and fastest > 1.04 * 200
    check_follows_vsync(plan, plan.vsync_range_hz[end])


@SLOW
@pytest.mark.parametrize(("refresh_hz", "vsync_hz"), [(50, 50), (60, 60), (60, 50), (120, 120)])
def test_dim_levels_are_exact_on_vsync(refresh_hz, vsync_hz):
    check_follows_vsync(make_plan(1e6, refresh_hz=refresh_hz, vsync=True), vsync_hz)


@SLOW
@pytest.mark.parametrize("edge", ["rising", "falling"])
def test_frames_run_free_before_and_after_vsync(edge):
    plan = make_plan(1e6, chips=1, refresh_hz="max", vsync=True, vsync_edge=edge)
    cycle = plan.cycle_ticks
    # The pin goes high for good, or low again much later.
    high, low = cycle * 3 // 2, cycle * 9 // 2
    result = run(plan, LEVELS[:, :8], 8 * cycle, vsync=[(high, 1), (low, 0)])
    lengths = np.diff(result.starts)
    (waited,) = np.flatnonzero(lengths != cycle)
    since = result.starts[waited + 1] - (high if edge == "rising" else low)
    assert since == pytest.approx(1.5 * cycle, abs=3 * plan.beat_ticks + 12)
    assert lengths[0] == lengths[-1] == cycle


@SLOW
def test_spikes_on_vsync_are_ignored():
    plan = make_plan(1e6, chips=1, refresh_hz="max", vsync=True)
    spikes = pulses(range(50, 2 * plan.cycle_ticks, 37), width=3)
    result = run(plan, LEVELS[:, :8], 2 * plan.cycle_ticks + 10, vsync=spikes)
    assert np.diff(result.starts).tolist() == [plan.cycle_ticks] * 2


@SLOW
@pytest.mark.parametrize("mode", MODES)
def test_noise_on_vsync_breaks_no_limit_and_no_level(mode):
    plan = make_plan(3e6, refresh_hz="max", vsync=True, **mode)
    rng = np.random.default_rng(7)
    times = np.cumsum(rng.choice([1, 2, 5, 9, 40, 700], 400))
    noise = [(int(tick), n % 2) for n, tick in enumerate(times)]
    result = run(plan, LEVELS, 4 * plan.cycle_ticks, vsync=noise)
    assert result.violations() == []
    assert len(result.starts) >= 3 and (np.diff(result.starts) != plan.cycle_ticks).any()
    for light in result.light(result.starts[1:]):
        assert (light.on == LEVELS * plan.step_ticks).all()


@SLOW
def test_fbi_times_open_detection():
    plan = make_plan(1e6, refresh_hz="max", fbi=True, fbi_ms=4)
    result = run(plan, LEVELS, plan.ready_ticks + plan.cycle_ticks + 10)
    (rise,) = result.edges("fbi")
    assert 4000 <= rise <= 4000 + 3 * plan.beat_ticks
    ready = plan.ready_ticks
    forced, _, steady = result.light([0, rise, ready, ready + plan.cycle_ticks])
    assert (forced.duty == 1).all()
    assert (steady.on * 255 == LEVELS * steady.span).all()


@SLOW
def test_fbi_waits_for_the_outputs_to_be_enabled():
    plan = make_plan(1e6, refresh_hz=100, black=0.5, fbi=True, fbi_ms=1)
    result = run(plan, LEVELS, plan.cycle_ticks)
    (rise,) = result.edges("fbi")
    assert result.edges("oe", True)[0] + gclk_period(result) < rise < result.edges("oe", False)[0]
    assert rise <= plan.ready_ticks
