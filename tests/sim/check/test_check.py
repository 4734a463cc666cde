"""Firmware habits and mistakes on shift-register chips, from a file to the measured light."""

import random

import numpy as np
import pytest

from ledchain.gateware.errors import InputError
from ledchain.sim import TimingChecker, check_capture, check_trace
from ledchain.sim.plot import Mark, draw_pins
from support.controller import chain_of
from support.waves import checked_wave, rules, shift_wave

LEDS = 32
PICTURE = random.Random(1).choices([0, 1], k=LEDS)
GREYS = [*range(16), *random.Random(2).choices(range(16), k=16)]
CHAIN = chain_of("sct2024", 2)


def load(wave, picture, **options):
    """The first bit travels furthest."""
    return wave.shift(picture[::-1], **options)


def plane(greys, bit):
    return [grey >> bit & 1 for grey in greys]


def pulsed_latch(wave, picture):
    load(wave, picture).pulse("latch")


def clock_idles_high(wave, picture):
    load(wave, picture, idle=1).pulse("latch")


def latch_idles_high(wave, picture):
    load(wave.set(100, latch=0), picture).set(100).set(latch=1)


def latch_while_the_clock_is_high(wave, picture):
    load(wave, picture, idle=1).pulse("latch").set(clk=0)


def latch_across_the_last_clock(wave, picture):
    load(wave, picture[1:]).set(100, data0=picture[0], latch=1).set(100, clk=1).set(clk=0, latch=0)


HABITS = {
    pulsed_latch: {},
    clock_idles_high: {"clk": 1},
    latch_idles_high: {"latch": 1},
    latch_while_the_clock_is_high: {},
    latch_across_the_last_clock: {},
}


def frames(wave, send, count, period_ns=100_000, picture=PICTURE):
    for _ in range(count):
        end = wave.now + period_ns
        send(wave, picture)
        wave.now = end
    return wave


def bcm(wave, greys, cycles, unit_ns=10_000, jitter=None):
    """Shifts while the plane before is lit, so a plane lasts from latch to latch."""
    for _ in range(cycles):
        for bit in range(4):
            load(wave, plane(greys, bit)).pulse("latch")
            wave.set((unit_ns << bit) - 6700 + (jitter.randrange(-200, 200) if jitter else 0))
    return wave


@pytest.mark.parametrize("habit", HABITS)
@pytest.mark.parametrize("count", [1, 4])
def test_each_habit_with_oe_enabled_before_any_data(habit, count, tmp_path):
    report = checked_wave(CHAIN, frames(shift_wave(oe=0, **HABITS[habit]), habit, count), tmp_path)
    assert (report.violations, report.undecided, report.warnings, report.notes) == ([], [], [], [])
    # An open latch shows the register for the 100 ns before its last clock.
    error = 2e-3 if habit is latch_across_the_last_clock else 1e-9
    assert report.duty[0] == pytest.approx(PICTURE, abs=error)
    assert report.refresh_hz == (pytest.approx(10_000) if count > 1 else None)


@pytest.mark.parametrize(("chip", "chips"), [("sct2168", 4), ("cs8818", 4)])
def test_the_other_shift_register_chips(chip, chips, tmp_path):
    report = checked_wave(chain_of(chip, chips), bcm(shift_wave(oe=0), GREYS, 3), tmp_path)
    assert report.violations == []
    assert report.duty[0] * 15 == pytest.approx(GREYS)


@pytest.mark.parametrize("picture", [PICTURE, [1] * LEDS])
@pytest.mark.parametrize("count", [1, 3])
def test_a_latch_after_every_16_bits_is_legal_only_in_the_dark(picture, count, tmp_path):
    def send(wave, picture, oe):
        wave.set(100, oe=oe)
        for half in (picture[16:], picture[:16]):
            pulsed_latch(wave, half)
        wave.set(oe=0)

    report = checked_wave(
        CHAIN, frames(shift_wave(), lambda w, p: send(w, p, 1), count, picture=picture), tmp_path
    )
    assert (report.violations, report.undecided) == ([], [])
    lit = 1 - 7100 / 100_000 if count > 1 else 1
    assert report.duty[0] == pytest.approx(np.multiply(picture, lit))
    assert report.refresh_hz == (pytest.approx(10_000) if count > 1 else None)
    wave = frames(shift_wave(oe=0), lambda w, p: send(w, p, 0), count, picture=picture)
    assert rules(checked_wave(CHAIN, wave, tmp_path).violations) == {("too few bits", 16, 32)}


def test_oe_tied_low_has_no_channel(tmp_path):
    wave = frames(shift_wave(), pulsed_latch, 3)
    report = checked_wave(CHAIN, wave, tmp_path, {"oe": "low"}, names=["CLK", "DI", "CLA", "NC"])
    assert report.duty[0].tolist() == PICTURE
    assert report.pins == {"clk": "CLK", "data0": "DI", "latch": "CLA", "oe": "tied low"}


def test_a_latch_tied_high_shows_each_load(tmp_path):
    report = checked_wave(CHAIN, frames(shift_wave(oe=0, latch=1), load, 4, 10**7), tmp_path)
    assert report.violations == []
    assert report.duty[0] == pytest.approx(PICTURE, abs=1e-3)
    assert report.refresh_hz == pytest.approx(100)


@pytest.mark.parametrize(("count", "refresh"), [(1, 1e9 / 7000), (8, 10_000)])
def test_oe_as_an_unrelated_pwm(count, refresh, tmp_path):
    wave = frames(shift_wave(), pulsed_latch, count).square("oe", 1750, 5250, 333, level=0)
    report = checked_wave(CHAIN, wave, tmp_path)
    assert report.violations == []
    assert report.duty[0] == pytest.approx(np.multiply(PICTURE, 0.25), abs=0.003)
    assert report.refresh_hz == pytest.approx(refresh)


def test_an_unrelated_pwm_does_not_make_its_beat_the_refresh(tmp_path):
    wave = bcm(shift_wave(), GREYS, 8).square("oe", 50_000, 50_000)
    assert checked_wave(CHAIN, wave, tmp_path).refresh_hz == pytest.approx(1e9 / 150_000)


def test_data_written_with_the_rising_clock(tmp_path):
    wave = shift_wave(oe=0)
    for bit in [1, 0] * 16:
        wave.set(1000, clk=1, data0=bit).set(1000, clk=0)
    wave.pulse("latch", 1000, 1000)
    report = checked_wave(CHAIN, wave, tmp_path)
    assert report.counts["violations"] == {"data setup": 32}
    assert [v.time_ps for v in report.violations] == list(range(10**6, 65 * 10**6, 2 * 10**6))
    coarse = checked_wave(CHAIN, wave, tmp_path, sample_hz=1e6)
    assert (coarse.violations, coarse.counts["undecided"]["data setup"]) == ([], 32)
    assert "sample faster" in coarse.notes[0]


@pytest.mark.parametrize("greys", [GREYS, [15] * LEDS, [0] * LEDS, [8] * LEDS])
def test_bit_planes(greys, tmp_path):
    report = checked_wave(CHAIN, bcm(shift_wave(oe=0), greys, 3), tmp_path)
    assert report.duty[0] * 15 == pytest.approx(greys)
    assert report.refresh_hz == pytest.approx(1e9 / 150_000)


def test_bit_planes_timed_by_oe_between_equal_loads(tmp_path):
    wave = shift_wave()
    for bit in [0, 1, 2, 3] * 3:
        load(wave, [1] * LEDS).pulse("latch").set(400 << bit, oe=0).set(3300 - (400 << bit), oe=1)
    report = checked_wave(CHAIN, wave, tmp_path)
    assert report.refresh_hz == pytest.approx(25_000)
    assert report.duty == pytest.approx(15 * 400 / 40_000)


def test_bit_planes_with_jitter(tmp_path):
    report = checked_wave(CHAIN, bcm(shift_wave(oe=0), GREYS, 6, jitter=random.Random(3)), tmp_path)
    assert report.duty[0] * 15 == pytest.approx(GREYS, abs=0.05)
    assert report.refresh_hz == pytest.approx(1e9 / 150_000, rel=0.005)


@pytest.mark.parametrize("seed", range(4))
def test_a_still_picture_sent_at_random_times(seed, tmp_path):
    rng, wave = random.Random(seed), shift_wave(oe=0)
    for _ in range(24):
        frames(wave, lambda w, p: pulsed_latch(w, p[:16]), 1, rng.choice([100_000, 130_000]))
    report = checked_wave(chain_of("sct2024"), wave, tmp_path)
    assert 1e9 / 130_001 < report.refresh_hz < 1e9 / 99_999


@pytest.mark.parametrize("greys", [GREYS, [0, 1] + [15] * 30])
def test_pwm_by_comparing_with_a_counter(greys, tmp_path):
    wave = shift_wave(oe=0)
    for step in [*range(5, 15), *range(15), *range(15), *range(3)]:
        frames(wave, pulsed_latch, 1, 10_000, [int(grey > step) for grey in greys])
    report = checked_wave(CHAIN, wave, tmp_path)
    assert report.duty[0] * 15 == pytest.approx(greys)
    assert report.refresh_hz == pytest.approx(1e9 / 150_000)


def test_start_up_and_earlier_pictures_do_not_bend_the_duty(tmp_path):
    wave = shift_wave(oe=0)
    load(wave, [1] * LEDS).pulse("latch").set(10**9)
    bcm(bcm(wave, GREYS[::-1], 5), GREYS, 3)
    report = checked_wave(CHAIN, wave, tmp_path)
    assert report.duty[0] * 15 == pytest.approx(GREYS)
    assert report.window.start_ps > (10**9 + 4 * 150_000) * 1000
    assert report.window.end_ps - report.window.start_ps == report.window.cycles * 150 * 10**6


def test_a_picture_that_changes_in_every_cycle_still_has_its_refresh(tmp_path):
    rng, wave = random.Random(4), shift_wave(oe=0)
    for _ in range(5):
        bcm(wave, rng.choices(range(16), k=LEDS), 1)
    report = checked_wave(CHAIN, wave, tmp_path)
    assert report.refresh_hz == pytest.approx(1e9 / 150_000)
    assert report.window.what == "1 refresh cycle of a changing picture"


def test_a_clear_and_then_one_picture_held_for_an_hour(tmp_path):
    wave = frames(shift_wave(oe=0), pulsed_latch, 1, 10**9, [0] * LEDS)
    report = checked_wave(CHAIN, frames(wave, pulsed_latch, 1, 3600 * 10**9), tmp_path)
    assert (report.duty[0].tolist(), report.refresh_hz) == (PICTURE, None)


def test_noise_at_the_end_is_reported_but_not_measured(tmp_path):
    rng, wave = random.Random(5), bcm(shift_wave(oe=0), GREYS, 3)
    for _ in range(200):
        wave.set(10, clk=rng.randrange(2), data0=rng.randrange(2), latch=rng.randrange(2))
    report = checked_wave(CHAIN, wave, tmp_path)
    assert {"clock pulse", "latch pulse", "too few bits"} <= set(report.counts["violations"])
    assert report.duty[0] * 15 == pytest.approx(GREYS)


@pytest.mark.parametrize("seed", range(8))
def test_a_capture_cut_anywhere_raises_no_alarm(seed, tmp_path):
    rng, wave = random.Random(seed), bcm(shift_wave(oe=0), GREYS, 4)
    start = rng.choice([1000, 11_000, 31_000]) + rng.randrange(6700)
    report = checked_wave(CHAIN, wave.cut(start, wave.now - rng.randrange(150_000)), tmp_path)
    assert (report.violations, report.undecided) == ([], [])
    assert report.duty[0] * 15 == pytest.approx(GREYS)


def test_one_and_a_half_cycles_are_enough(tmp_path):
    wave = bcm(shift_wave(oe=0), GREYS, 2)
    report = checked_wave(CHAIN, wave.cut(0, wave.now - 90_000), tmp_path)
    assert report.duty[0] * 15 == pytest.approx(GREYS)


def test_rows_and_lanes(tmp_path):
    picture = np.random.default_rng(6).integers(0, 2, (2, 4, 8))
    wave = shift_wave(data1=0, addr0=0, addr1=0)
    for row in [2, 3, 0, 1] * 3:
        load(wave, [tuple(bits) for bits in picture[:, row].T.tolist()]).pulse("latch")
        wave.set(100, addr0=row & 1, addr1=row >> 1).set(8000, oe=0).set(oe=1)
    names = ["CLK", "R1", "STB", "OE", "G1", "A", "B"]
    report = checked_wave(chain_of("sct2168", lanes=2, scan=4), wave, tmp_path, names=names)
    assert report.violations == []
    assert report.duty == pytest.approx(picture.reshape(2, -1) * 0.2)
    assert report.refresh_hz == pytest.approx(25_000)


@pytest.mark.parametrize("count", [1, 3])
def test_too_few_bits(count, tmp_path):
    wave = frames(shift_wave(oe=0), pulsed_latch, count, picture=PICTURE[:31])
    report = checked_wave(CHAIN, wave, tmp_path)
    assert report.counts["violations"] == {"too few bits": count}
    assert rules(report.violations) == {("too few bits", 31, 32)}


def test_the_end_of_a_single_load_is_undecided_and_too_little_to_pass(tmp_path):
    wave = frames(shift_wave(oe=0), pulsed_latch, 1).cut(3000, 100_000)
    report = checked_wave(CHAIN, wave, tmp_path)
    assert rules(report.undecided) == {("too few bits", 22, 32)}
    assert rules(report.violations) == {("nothing loaded", 0, 1)}


def test_a_latch_that_opens_once_and_stays_open(tmp_path):
    report = checked_wave(CHAIN, frames(shift_wave(oe=0), load, 3).set(5000, latch=1), tmp_path)
    assert (report.violations, report.duty[0].tolist()) == ([], PICTURE)
    short = load(shift_wave(oe=0), PICTURE[:20]).set(5000, latch=1)
    assert rules(checked_wave(CHAIN, short, tmp_path).violations) == {("too few bits", 20, 32)}


@pytest.mark.parametrize(("oe", "found"), [(1, {"row select"}), (0, set())])
def test_only_a_dump_that_begins_dark_is_taken_to_begin_at_power_on(oe, found, tmp_path):
    # At power-on a row register holds garbage. If LEDs are lit already, it was filled long ago.
    wave = shift_wave(oe=oe, addr0=0, addr1=0, addr2=0).set(100, oe=1)
    load(wave, [1] * 16).pulse("latch").set(1000, oe=0).set(100, oe=1)
    report = checked_wave(chain_of("sct2024", scan=4, rows="shift"), wave, tmp_path)
    assert set(report.counts["violations"]) == found


def test_no_latch(tmp_path):
    report = checked_wave(CHAIN, frames(shift_wave(oe=0), load, 3), tmp_path)
    assert rules(report.violations) == {("latch missing", 0, 1)}
    assert not report.duty.any()


def test_notes_on_a_display_that_stays_dark_or_is_shorter(tmp_path):
    report = checked_wave(chain_of("sct2024"), frames(shift_wave(), pulsed_latch, 3), tmp_path)
    assert report.violations == []
    assert "OE/ is never low" in report.notes[0] and "at least 32 bits" in report.notes[1]


def test_a_long_capture_is_checked_whole_with_progress_and_replayed_in_part(tmp_path, monkeypatch):
    monkeypatch.setattr("ledchain.sim.families.load_periods.MAX_CHANGES", 1200)
    wave = bcm(shift_wave(oe=0).set(10, latch=1).set(100, latch=0), GREYS, 50)
    (tmp_path / "long.vcd").write_text(wave.vcd())
    shares = []
    report = check_capture(CHAIN, tmp_path / "long.vcd", engine="amaranth", progress=shares.append)
    assert rules(report.violations) == {("latch pulse", 10, 20)}
    assert report.window.cycles == 2
    assert report.duty[0] * 15 == pytest.approx(GREYS)
    assert shares == sorted(shares) and shares[-1] == 1


TRACE = shift_wave().trace()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: check_capture("sct2024", "a.vcd"), "chain must be .*'sct2024'"),
        (lambda: check_trace("sct2024", TRACE), "chain must be .*'sct2024'"),
        (lambda: check_trace(CHAIN, "a.vcd"), r"trace must be .*'a\.vcd'"),
        (lambda: TimingChecker("sct2024"), "chain must be .*'sct2024'"),
        (lambda: Mark(start_ps="1 us", end_ps=0, text="", pin="clk"), "not '1 us'"),
        (lambda: draw_pins(TRACE, 5, 5), "from 5 to 5"),
        (lambda: draw_pins(TRACE, 0, 5, labels={"sck": "SCK"}), "not 'sck'"),
        (
            lambda: draw_pins(TRACE, 0, 5, marks=[Mark(start_ps=0, end_ps=1, text="", pin="x")]),
            "'x'",
        ),
    ],
)
def test_a_wrong_argument_is_quoted(call, message):
    with pytest.raises(InputError, match=message):
        call()
