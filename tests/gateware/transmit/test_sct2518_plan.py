import re

import numpy as np
import pytest

from ledchain.boards.clocks import choose_plan
from ledchain.gateware.backlight import Backlight, led_bands
from ledchain.gateware.errors import InputError
from support.backlight import make_plan


def test_defaults_are_moderate():
    plan = make_plan(12e6, chips=8)
    assert plan.clock_hz == 3e6  # 4 MHz would be three ticks, with a phase of 33%
    assert plan.refresh_hz == pytest.approx(100, rel=0.005)
    assert 350 < plan.pwm_hz < 550
    assert plan.lit == 1


def test_default_clock_rises_for_a_long_chain_but_not_past_the_rating():
    # 800 chips take 51,200 bits a frame.
    assert 5.12e6 < make_plan(48e6, chips=800).clock_hz <= 8e6
    assert 8e6 < make_plan(40e6, chips=1500, vdd=3.3).clock_hz <= 1e9 / 60


@pytest.mark.parametrize("chips", [4, 32, 64])
@pytest.mark.parametrize("vsync", [False, True])
def test_the_default_clock_has_room_for_2_ns_of_skew_in_every_chip(chips, vsync):
    plan = choose_plan(make_plan(48e6, chips, refresh_hz=60, vsync=vsync).chain)
    assert min(plan.low, plan.high) / plan.sys_hz * 1e9 >= 25 + 2 * (chips - 1)
    assert plan.refresh_hz == pytest.approx(60, rel=0.002)
    assert plan.lit > 0.8
    assert plan.warnings == ()


def test_a_clock_with_no_such_room_gets_a_warning_whose_advice_works():
    (warning,) = make_plan(48e6, 64, clock_hz=12e6).warnings
    # Phases of 41.7 ns leave 16.7 ns over the shortest pulse, for 63 hops.
    assert "allows 0.26 ns of skew between CKI and DI in each of 64 chips, where 2 ns" in warning
    advised_hz = float(re.search(r"clock_mhz to (\S+)", warning)[1]) * 1e6
    for sys_hz in (12e6, 16.5e6, 23e6, 48e6):
        assert make_plan(sys_hz, 64, clock_hz=advised_hz).warnings == ()


def test_a_rate_that_needs_a_faster_clock_is_kept_with_a_warning():
    plan = make_plan(48e6, 400, refresh_hz=120)
    assert plan.refresh_hz == pytest.approx(120, rel=0.01)
    assert 400 * 64 * 120 < plan.clock_hz < 1.5 * 400 * 64 * 120
    assert "use more lanes, or lower refresh_hz" in plan.warnings[0]


@pytest.mark.parametrize("refresh_hz", [50, 60, 120])
def test_video_rates_on_the_boards_crystal(refresh_hz):
    assert make_plan(12e6, refresh_hz=refresh_hz).refresh_hz == pytest.approx(refresh_hz, rel=0.002)


def test_merit_picks_a_system_clock_that_reaches_the_rating():
    plans = [make_plan(n * 0.75e6, lanes=8, clock_hz=20e6) for n in range(16, 68)]
    assert 19e6 <= max(plans, key=lambda plan: plan.merit).clock_hz <= 20e6


def test_highest_refresh_is_255_clocks_of_4_us():
    assert make_plan(12e6, refresh_hz="max").refresh_hz == pytest.approx(1e6 / (255 * 4))


def test_default_refresh_gives_way_to_a_long_chain():
    assert 65 < make_plan(12e6, chips=200, clock_hz=1e6).refresh_hz < 1e6 / (200 * 64)


def test_pwm_rate_is_a_setting():
    assert make_plan(48e6, refresh_hz=60, pwm_hz=60).pwm_hz == pytest.approx(60, rel=0.01)
    assert make_plan(48e6, refresh_hz=60, pwm_hz=900).pwm_hz == pytest.approx(900, rel=0.01)


@pytest.mark.parametrize("black", [0.05, 0.25, 0.5, 0.8])
@pytest.mark.parametrize("by", ["oe", "data"])
def test_black_share_on_the_boards_crystal(black, by):
    plan = make_plan(12e6, refresh_hz=60, black=black, black_by=by)
    assert plan.lit == pytest.approx(1 - black, abs=0.01)


def test_vsync_margin_sets_the_fastest_rate():
    slowest, fastest = make_plan(24e6, refresh_hz=50, vsync=True, vsync_margin=0.2).vsync_range_hz
    assert slowest < 50 < 60 < fastest


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"refresh_hz": 981}, "255 GCKI clocks with pulses of 2 us allow at most 980.3 Hz"),
        ({"refresh_hz": 250, "bands": 4}, "each of 4 bands allow at most 245 Hz"),
        ({"refresh_hz": 120, "black": 0.9}, "black = 0.9 allow at most 98 Hz"),
        ({"refresh_hz": 400, "pwm_clock": "oscillator"}, "100 kHz oscillator allow at most 392.1"),
        (
            {"chips": 200, "clock_hz": 1e6, "refresh_hz": 100},
            "12800 bits at 1 MHz .* raise clock_mhz",
        ),
        ({"pwm_hz": 1000}, "GCKI pulse of 2 us: set it to 980"),
        ({"clock_hz": 20e6, "vdd": 3.3}, "16.66 MHz"),
        ({"chips": 1, "bands": 9}, "8 zones"),
        ({"chips": 1025, "bands": 2}, "8192 zones"),
        ({"bands": 2, "band_map": ((0, 1),)}, "1 lanes of 16 bands"),
        ({"bands": 2, "band_map": ((0, 2) * 8,)}, "each band in band_map .* 0 to 1, not 2"),
        ({"bands": 4, "bands_by": "oe"}, "whole chips, but chip 0 has zones in bands 0 and 1"),
        ({"bands": 2, "bands_by": "oe", "chips": 1, "lanes": 3}, "chip 0 of lane 1 has zones"),
        ({"bands_by": "oe"}, 'bands_by = "oe" needs block scanning'),
        ({"bands": 2, "bands_by": "oei"}, "one of data, oe"),
        ({"bands": 2, "black": 0.5}, "exclude each other"),
        ({"bands": 2, "bands_lit": 3}, "bands_lit must be a whole number from 1 to 2"),
        ({"bands_lit": 1}, "set bands to 2 or more"),
        ({"black": float("nan")}, "black must be a number"),
        ({"black_by": "oei"}, "one of oe, data"),
        ({"pwm_clock": "oscillator", "pwm_hz": 400}, "oscillator fixes pwm_hz"),
    ],
)
def test_refusals_name_the_limit(settings, message):
    with pytest.raises(InputError, match=message):
        make_plan(12e6, **settings)


def test_bands_default_to_chain_order_lane_after_lane():
    assert led_bands(Backlight(bands=2), 1, 8) == ((0, 0, 0, 0, 1, 1, 1, 1),)
    assert led_bands(Backlight(bands=2), 2, 8) == ((0,) * 8, (1,) * 8)
    with pytest.raises(InputError, match="2 rows"):
        Backlight(bands=3).with_rows([[0, 1]], 2)


@pytest.mark.parametrize("refresh_hz", [85, 99])
def test_a_frame_without_dark_time_is_whole_periods_even_where_wide_gaps_do_not_fit(refresh_hz):
    plan = make_plan(24e6, 450, clock_hz=4e6, refresh_hz=refresh_hz, pwm_hz=100)
    assert plan.cycle_ticks % (510 * plan.beat_ticks) == 0
    assert plan.refresh_hz == pytest.approx(refresh_hz, rel=0.002)
    assert plan.load_beats <= 510 and not plan.clear_of_gclk


def test_scanning_by_oei_takes_a_chain_that_is_too_long_to_load_for_every_band():
    # 200 chips take 12,800 bits, which at 1 MHz is three of the four band times.
    settings = dict(sys_hz=12e6, chips=200, clock_hz=1e6, bands=4)
    with pytest.raises(InputError, match="12800 bits at 1 MHz for each of 4 bands"):
        make_plan(refresh_hz=60, **settings)
    plan = make_plan(refresh_hz=60, bands_by="oe", **settings)
    assert (plan.refresh_hz, plan.lit) == (pytest.approx(60, rel=0.005), 0.5)
    with pytest.raises(InputError, match=r"12800 bits at 1 MHz allow at most 7\d"):
        make_plan(refresh_hz=100, bands_by="oe", **settings)
    assert make_plan(48e6, 1026, bands=2, bands_by="oe", refresh_hz=50).lit == 0.5


def test_any_request_is_met_or_refused_with_a_rate_that_works():
    rng = np.random.default_rng(0)
    for _ in range(300):
        settings = {
            "sys_hz": rng.uniform(12e6, 50e6),
            "chips": int(10 ** rng.uniform(0, 3)),
            "clock_hz": 10 ** rng.uniform(5, 7.3) if rng.random() < 0.5 else None,
            "vsync": rng.random() < 0.5,
            "pwm_clock": str(rng.choice(["gclk", "oscillator"])),
            **[
                {},
                {"bands": int(rng.integers(2, 9))},
                {"black": rng.uniform(0, 0.9), "black_by": str(rng.choice(["oe", "data"]))},
                {"bands": 2, "bands_by": "oe", "lanes": 2},
            ][rng.integers(4)],
        }
        refresh_hz = 10 ** rng.uniform(0, 3)
        try:
            plan = make_plan(refresh_hz=refresh_hz, **settings)
        except InputError as error:
            limit_hz = float(re.search(r"at most (\S+) Hz", str(error))[1])
            assert limit_hz < refresh_hz
            if limit_hz < 1:
                continue
            refresh_hz = limit_hz
            plan = make_plan(refresh_hz=refresh_hz, **settings)
        assert plan.refresh_hz == pytest.approx(refresh_hz, rel=0.025), settings
        assert plan.beat_ticks / plan.sys_hz >= 2e-6
        assert sum(each.beats for each in plan.segments) * plan.beat_ticks == plan.cycle_ticks
        if "bands_by" in settings and not settings["vsync"]:  # the load runs on through the bands
            assert plan.load_beats * plan.beat_ticks <= plan.cycle_ticks
        else:
            loading = [each for each in plan.segments if each.load is not None]
            assert all(each.beats >= plan.load_beats for each in loading)
        if settings["vsync"]:
            assert plan.vsync_range_hz[0] < refresh_hz < plan.vsync_range_hz[1]
