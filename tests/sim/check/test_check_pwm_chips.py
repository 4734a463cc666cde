"""Captures of SCT2007 and SCT2518 firmware, right and wrong."""

import random

import numpy as np
import pytest

from ledchain.sim.families.bus import Bus, Verdicts
from ledchain.sim.families.table import family_of
from ledchain.sim.panel.panel_logic import PanelLogic
from support.controller import chain_of
from support.waves import (
    Wave,
    bytes_bits,
    checked_wave,
    rules,
    sct2007_bits,
    sct2007_wave,
    sct2518_wave,
)

PIXELS = chain_of("sct2007", 2)
LEVELS = [0, 1, 2, 33, 60, 63, 7, 31]
FRAME = sct2007_bits(2, LEVELS, zeros=24)  # 150 clocks

ZONES = chain_of("sct2518", 2)
BYTES = [0, 1, 7, 128, 254, 255, *range(20, 220, 20)]
PWM_NS = 255 * 4000


def string(bits, tmp_path, chain=PIXELS):
    return checked_wave(chain, sct2007_wave(bits), tmp_path, names=["CKI", "DI"])


def protocol_violations(chain, bits):
    """Without the replay, which takes most of the time."""
    verdicts = Verdicts()
    family_of(chain).check_protocol(
        Bus(chain, PanelLogic(chain).feed(sct2007_wave(bits).trace())), verdicts
    )
    return verdicts.violations.listed


def said(report):
    return report.violations + report.undecided + report.warnings + report.notes


@pytest.mark.parametrize("count", [2, 3, 5])
def test_sct2007_is_on_for_ps_times_level_clocks(count, tmp_path):
    report = string(FRAME * count, tmp_path)
    assert said(report) == []
    assert report.duty[0] * 150 == pytest.approx(np.multiply(LEVELS, 2))
    assert report.refresh_hz == pytest.approx(1e6 / 150)


@pytest.mark.parametrize(("bit_order", "order"), [("lsb", -1), ("lsb", 1), ("msb", -1)])
def test_sct2007_bit_order(bit_order, order, tmp_path):
    chain = chain_of("sct2007", 2, bit_order=bit_order)
    report = string(sct2007_bits(2, LEVELS, 24, order) * 3, tmp_path, chain)
    if (bit_order, order) == ("lsb", -1):
        assert (said(report), report.duty[0] * 75) == ([], pytest.approx(LEVELS))
    else:
        # PS 2 reads as 1024, and level 63 as 1008.
        assert rules(report.violations) == {("pulse cut", 150, 1024 * 1008)}
        assert "other bit_order" in report.violations[0].detail
        assert report.duty[0] == pytest.approx(np.sign(LEVELS), abs=0.004)


def test_sct2007_shows_the_last_of_changing_frames(tmp_path):
    frames = [sct2007_bits(1, [level] * 8, zeros=24) for level in (10, 20, 30, 40)]
    report = string([bit for frame in frames for bit in frame], tmp_path)
    assert report.duty * 150 == pytest.approx(30)
    assert report.refresh_hz == pytest.approx(1e6 / 150)


@pytest.mark.slow
def test_sct2007_frames_may_be_as_short_as_the_datasheet_says_or_carry_more_chips(tmp_path):
    assert said(string(sct2007_bits(1, LEVELS) * 3, tmp_path)) == []
    assert said(string((sct2007_bits(1, LEVELS * 2) * 3)[20:-30], tmp_path)) == []


def test_sct2007_single_frame_is_never_output(tmp_path):
    report = string(FRAME, tmp_path)
    assert not report.duty.any()
    assert "after the next start mark" in report.notes[0]


def with_bits(frame, place, bits):
    return frame[:place] + bits + frame[place + len(bits) :]


@pytest.mark.parametrize(
    ("frame", "finding"),
    [
        (FRAME[1:], ("start mark missing", 15, 16)),
        (FRAME[16:], ("start mark missing", 6, 16)),
        (sct2007_bits(0, LEVELS, 24), ("PS of 0", 0, 1)),
        (with_bits(FRAME, 17, [0]), ("lead bits", 0, 1)),
        (with_bits(FRAME, 30 + 24, [1, 0]), ("lead bits", 2, 1)),
        (with_bits(FRAME, 30 + 36, [0, 0]), ("lead bits", 0, 1)),
        (sct2007_bits(1, LEVELS[:4]), ("too few bits", 48, 96)),
        (sct2007_bits(1, LEVELS[:7], 40), ("too few bits", 84, 96)),
        (sct2007_bits(1, LEVELS, 0), ("trailing zeros", 0, 2)),
        (sct2007_bits(1, LEVELS, 1), ("trailing zeros", 1, 2)),
    ],
)
@pytest.mark.parametrize("among_good", [False, True])
def test_sct2007_mistakes(frame, finding, among_good):
    good = sct2007_bits(1, LEVELS, 24)
    bits = good * 2 + frame + good * 2 if among_good else frame * 4
    assert rules(protocol_violations(PIXELS, bits)) == {finding}


def test_sct2007_pulse_cut_by_the_next_frame(tmp_path):
    assert string(sct2007_bits(2, [75] * 8, 24) * 3, tmp_path).violations == []
    report = string(sct2007_bits(2, [76] * 8, 24) * 3, tmp_path)
    assert rules(report.violations) == {("pulse cut", 150, 152)}


@pytest.mark.slow
def test_sct2007_clock_that_stops(tmp_path):
    def bursts(frame):
        wave = sct2007_wave([])
        for _ in range(3):
            wave.shift(frame, 500).set(99_000)
        return checked_wave(PIXELS, wave, tmp_path)

    lit = bursts(sct2007_bits(2, LEVELS))
    assert rules(lit.violations) == {("CKI stopped", 100_000, 4000)}
    dark = bursts(FRAME)
    assert (dark.violations, rules(dark.warnings)) == ([], {("CKI stopped", 100_000, 4000)})


def test_sct2007_clock_with_gaps_between_bytes(tmp_path):
    wave, bits = sct2007_wave([]), FRAME * 3
    for first in range(0, len(bits), 8):
        wave.shift(bits[first : first + 8], 500).set(1000)
    report = checked_wave(PIXELS, wave, tmp_path)
    assert (report.violations, rules(report.warnings)) == ([], {("CKI uneven", 2000, 1500)})


@pytest.mark.slow
def test_sct2007_lanes_are_checked_apart(tmp_path):
    wave = Wave(clk=0, data0=0, data1=0)
    wave.shift(list(zip(FRAME, sct2007_bits(0, LEVELS, 24), strict=True)) * 3, 500)
    report = checked_wave(chain_of("sct2007", 2, lanes=2), wave, tmp_path)
    assert {(v.rule, v.pin) for v in report.violations} == {("PS of 0", "data1")}
    assert report.duty * 75 == pytest.approx(np.array([LEVELS, [0] * 8]))


@pytest.mark.parametrize(
    "frame",
    [
        sct2007_bits(2048, [0] * 4),
        sct2007_bits(4095, [0] * 4, 30),
        sct2007_bits(1, [0, 1023, 512, 1023], 945),
    ],
)
@pytest.mark.slow
def test_sct2007_cut_anywhere_raises_no_alarm(frame):
    bits, size = frame * 3, len(frame)
    for cut in range(0, 82, 1 + size // 200):
        for part in (bits[cut : size + 90], bits[: size + cut], bits[cut : cut + 40]):
            assert protocol_violations(chain_of("sct2007"), part) == []


def backlight(loads, frame_ns=PWM_NS, gclk=True, sync=True):
    wave = sct2518_wave()
    for bits in loads:
        end = wave.now + frame_ns
        (wave.pulse("sync") if sync else wave).shift(bits)
        wave.now = end
    return wave.square("gclk", 2000, 2000, 50) if gclk else wave


@pytest.mark.parametrize(("count", "frame_ns"), [(1, 3 * PWM_NS), (2, PWM_NS), (4, PWM_NS)])
def test_sct2518_is_on_for_d_of_255_clocks(count, frame_ns, tmp_path):
    wave = backlight([bytes_bits(BYTES)] * count, frame_ns)
    report = checked_wave(ZONES, wave, tmp_path, names=["CKI", "DI", "SYI", "OEI", "GCKI"])
    assert said(report) == []
    assert report.duty[0] * 255 == pytest.approx(BYTES)
    assert report.refresh_hz == (pytest.approx(1e9 / PWM_NS) if count > 1 else None)


def test_sct2518_on_its_oscillator_for_a_day(tmp_path):
    wave = backlight([bytes_bits(BYTES)], 86_400 * 10**9, gclk=False)
    report = checked_wave(ZONES, wave, tmp_path, names=["SCK", "MOSI", "SYI", "NC", "NC2"])
    assert report.duty[0] * 255 == pytest.approx(BYTES)
    assert (report.pins["oe"], report.pins["gclk"]) == ("tied high", "tied low")


@pytest.mark.parametrize("clocks", [1, 8])
def test_sct2518_takes_an_syi_that_is_held_through_the_first_clocks(clocks, tmp_path):
    wave, bits = sct2518_wave(), bytes_bits(BYTES)
    for frame in range(1, 4):
        wave.set(100, sync=1).shift(bits[:clocks]).set(sync=0).shift(bits[clocks:])
        wave.now = 1000 + frame * PWM_NS
    report = checked_wave(ZONES, wave.square("gclk", 2000, 2000, 50), tmp_path)
    assert (said(report), report.duty[0] * 255) == ([], pytest.approx(BYTES))


def test_sct2518_shows_the_last_load(tmp_path):
    wave = backlight([bytes_bits([255] * 16), bytes_bits(BYTES)], 2 * PWM_NS)
    assert checked_wave(ZONES, wave, tmp_path).duty[0] * 255 == pytest.approx(BYTES)


@pytest.mark.slow
def test_sct2518_black_frames_by_data_are_part_of_the_cycle(tmp_path):
    report = checked_wave(ZONES, backlight([bytes_bits(BYTES), [0] * 128] * 3), tmp_path)
    assert report.duty[0] * 510 == pytest.approx(BYTES)
    assert report.refresh_hz == pytest.approx(1e9 / PWM_NS / 2)


def test_sct2518_frame_of_a_partial_pwm_period_is_a_warning(tmp_path):
    report = checked_wave(ZONES, backlight([bytes_bits(BYTES)] * 3, 300 * 4000), tmp_path)
    assert (report.violations, rules(report.warnings)) == ([], {("partial PWM period", 300, 510)})
    assert report.duty[0, 2] == pytest.approx(2 * 7 / 300)


@pytest.mark.parametrize(
    ("bits", "count", "finding"),
    [
        (120, 3, ("too few bytes", 15, 16)),
        (64, 1, ("too few bytes", 8, 16)),
        (124, 2, ("SYI in mid-load", 124, 128)),
    ],
)
def test_sct2518_short_loads(bits, count, finding, tmp_path):
    wave = backlight([bytes_bits(BYTES)[:bits]] * count, 100_000)
    assert finding in rules(checked_wave(ZONES, wave, tmp_path).violations)


@pytest.mark.parametrize("count", [1, 3])
@pytest.mark.slow
def test_sct2518_without_syi_stays_fully_on(count, tmp_path):
    wave = backlight([bytes_bits(BYTES)] * count, 100_000, sync=False)
    report = checked_wave(ZONES, wave, tmp_path)
    assert rules(report.violations) == {("SYI missing", 0, 1)}
    assert report.duty == pytest.approx(1)


def test_sct2518_load_without_its_own_syi_and_surplus_bytes(tmp_path):
    wave = backlight([bytes_bits(BYTES)], 100_000, gclk=False).shift(bytes_bits(BYTES))
    assert rules(checked_wave(ZONES, wave, tmp_path).violations) == {("SYI missing", 0, 1)}
    report = checked_wave(ZONES, backlight([bytes_bits(BYTES * 2)], 100_000), tmp_path)
    assert (report.violations, rules(report.warnings)) == ([], {("surplus bits", 256, 128)})


def test_sct2518_with_fbi_low_stays_fully_on(tmp_path):
    report = checked_wave(ZONES, backlight([[0] * 128] * 2), tmp_path, {"fbi": "low"})
    assert report.duty == pytest.approx(1)
    assert "FBI is never high" in report.notes[0]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.slow
def test_sct2518_cut_anywhere_raises_no_alarm(seed, tmp_path):
    rng, wave = random.Random(seed), backlight([bytes_bits(BYTES)] * 4)
    wave = wave.cut(1100 + rng.randrange(25_000), 3 * PWM_NS + 1000 + rng.randrange(25_000))
    report = checked_wave(ZONES, wave, tmp_path)
    assert said(report) == []
    assert report.duty[0] * 255 == pytest.approx(BYTES)


def test_sct2518_frame_that_begins_on_the_oscillator_is_not_the_steady_state(tmp_path):
    wave = backlight([bytes_bits(BYTES)] * 2, 3 * PWM_NS, gclk=False)
    report = checked_wave(ZONES, wave.square("gclk", 2000, 2000, 100_000), tmp_path)
    assert report.duty[0] * 255 == pytest.approx(BYTES)
