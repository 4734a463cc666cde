"""Inverters, row drivers, the FM6126A and sibling chips, from waveforms written by hand."""

import enum
import random
from dataclasses import replace

import numpy as np
import pytest

from ledchain.gateware.chain import Chain
from ledchain.gateware.datasheets import DATASHEETS
from ledchain.gateware.driver import Driver
from ledchain.gateware.errors import InputError
from ledchain.sim import Replay, TimingChecker, check_trace
from support.controller import chain_of
from support.waves import (
    Wave,
    bits_of,
    bytes_bits,
    checked_wave,
    rules,
    sct2007_bits,
    sct2007_wave,
    sct2518_wave,
    shift_wave,
)

LIT_NS = 5000


def picture_of(*shape):
    picture = np.random.default_rng(1).integers(0, 2, shape)
    picture[..., 0] = 1
    return picture


def checked(chain, wave):
    return check_trace(chain, wave.trace(), engine="amaranth")


def said(report):
    return report.violations + report.undecided + report.warnings + report.notes


def on_ns(chain, wave):
    replay = Replay(chain, engine="amaranth")
    replay.feed(wave.trace())
    return replay.cut().on.reshape(chain.lanes, chain.scan, -1) // 1000


def scan_wave(chain):
    return shift_wave(**{f"addr{n}": 0 for n in range(chain.outputs["addr"])})


def binary(wave, row, scan):
    wave.set(**{f"addr{n}": row >> n & 1 for n in range((scan - 1).bit_length())})


def direct(wave, row, scan):
    wave.set(**{f"addr{n}": int(n == row) for n in range(scan)})


def shifted(wave, row, scan, high_ns=500):
    wave.set(100, addr1=1, addr2=int(row == 0)).set(high_ns, addr0=1).set(addr0=0, addr1=0)


def sm5266(wave, row, scan):
    for bit in reversed(range(8)):
        wave.set(100, addr0=0, addr1=int(bit == row % 8), addr2=1).set(100, addr0=1)
    groups = ((scan - 1) // 8).bit_length()
    wave.set(addr0=0, addr2=0, **{f"addr{3 + n}": row // 8 >> n & 1 for n in range(groups)})


SELECT = {"binary": binary, "direct": direct, "shift": shifted, "sm5266": sm5266}


def scanned(chain, picture, cycles, *, flush=True):
    wave, select = scan_wave(chain), SELECT[chain.rows]
    for row in range(chain.scan * flush):
        select(wave.set(100), row, chain.scan)
    for row in [*range(chain.scan)] * cycles:
        wave.shift(picture[row, ::-1].tolist()).pulse("latch")
        select(wave, row, chain.scan)
        wave.set(100).set(LIT_NS, oe=0).set(100, oe=1)
    return wave


def flipped(wave, roles):
    result = Wave(**dict.fromkeys(wave.names, 0))
    for time, row in wave.rows():
        levels = zip(wave.names, row, strict=True)
        result.at(time, **{name: v ^ (name.rstrip("0123456789") in roles) for name, v in levels})
    return result.set(wave.now)


@pytest.mark.parametrize(
    ("rows", "scan", "invert"),
    [
        ("binary", 4, ("data", "oe")),
        ("binary", 3, ("clk", "latch", "addr")),
        ("direct", 5, ()),
        ("direct", 4, ("addr",)),
        ("shift", 6, ()),
        ("shift", 4, ("addr", "oe")),
        ("sm5266", 4, ()),
        ("sm5266", 18, ("addr",)),
    ],
)
def test_each_row_driver_lights_the_picture(rows, scan, invert, tmp_path):
    chain, picture = chain_of(scan=scan, rows=rows, invert=invert), picture_of(scan, 8)
    report = checked_wave(chain, flipped(scanned(chain, picture, 3), invert), tmp_path)
    assert said(report) == []
    assert report.duty[0] * 1e9 / report.refresh_hz == pytest.approx(picture.ravel() * LIT_NS)


def test_an_inverter_that_the_firmware_does_not_know_of_shows_the_negative():
    chain, picture = chain_of(scan=2, invert=("data",)), picture_of(2, 8)
    assert (on_ns(chain, scanned(chain, picture, 1))[0] == (1 - picture) * LIT_NS).all()


def test_inverters_before_the_chips_with_a_pwm():
    levels, roles = [3, 0, 17, 1], ("clk", "data")
    wave = flipped(sct2007_wave(sct2007_bits(2, levels, 22) * 3), roles)
    report = checked(chain_of("sct2007", invert=roles), wave)
    assert (said(report), report.duty[0] * 50) == ([], pytest.approx(levels))

    # An OEI with no wire is high at the chip, whatever the inverter would have done.
    levels, roles = [0, 1, 7, 100, 254, 255, 2, 3], ("sync", "oe")
    wave = Wave(clk=0, data0=0, sync=0).set(1000).pulse("sync").shift(bytes_bits(levels))
    report = checked(chain_of("sct2518", invert=roles), flipped(wave.set(3 * 10**6), roles))
    assert (said(report), report.duty[0] * 255) == ([], pytest.approx(levels))


def test_direct_rows_light_several_at_once_with_a_warning():
    chain = chain_of(scan=3, rows="direct")
    wave = scan_wave(chain).shift(bits_of(1, 8)).pulse("latch").set(100, addr0=1, addr2=1)
    wave.set(700, oe=0).set(100, oe=1)
    assert on_ns(chain, wave)[0, :, 0].tolist() == [700, 0, 700]
    report = checked(chain, wave)
    assert (report.violations, rules(report.warnings)) == ([], {("row select", 2, 1)})


def test_a_row_register_shows_garbage_until_it_is_filled(tmp_path):
    chain = chain_of(scan=4, rows="shift")
    wave = scanned(chain, np.ones((4, 8), int), 1, flush=False)
    # The rows that the first pass has not reached yet are lit as well.
    assert (on_ns(chain, wave)[0, :, 0] // LIT_NS).tolist() == [1, 2, 3, 4]
    violations = checked_wave(chain, wave, tmp_path).violations
    assert [(v.rule, v.measured) for v in violations] == [("row select", n) for n in (4, 3, 2)]
    assert "garbage" in violations[0].detail


def test_garbage_in_the_row_register_is_harmless_while_the_data_is_dark():
    chain = chain_of(scan=4, rows="shift")
    assert checked(chain, scanned(chain, np.zeros((4, 8), int), 1, flush=False)).violations == []


@pytest.mark.parametrize("rows", ["shift", "sm5266"])
def test_a_capture_that_begins_in_mid_scan_raises_no_alarm(rows, tmp_path):
    chain, picture = chain_of(scan=8, rows=rows), picture_of(8, 8)
    wave = scanned(chain, picture, 3)
    report = checked_wave(chain, wave.cut(wave.now * 3 // 13, wave.now), tmp_path, sample_hz=1e8)
    assert (report.violations, report.notes) == ([], [])
    assert report.duty[0] * 1e9 / report.refresh_hz == pytest.approx(picture.ravel() * LIT_NS)


def filled(chain):
    return scanned(chain, np.ones((chain.scan, 8), int), 1)


def test_two_ones_in_the_row_register_light_two_rows():
    chain = chain_of(scan=4, rows="shift")
    wave = filled(chain)
    for _ in range(2):
        shifted(wave.set(100), 0, 4)
    wave.set(100).set(300, oe=0).set(100, oe=1)
    assert (on_ns(chain, wave)[0, :, 0] - LIT_NS).tolist() == [300, 300, 0, 0]
    assert rules(checked(chain, wave).violations) == {("row select", 2, 1)}


@pytest.mark.parametrize(
    ("write", "found"),
    [
        (lambda w: w.set(500, oe=0).set(500, addr2=1).set(500, addr1=1), set()),
        (lambda w: shifted(w.set(500, oe=0), 0, 4), {("row blanking", "addr0")}),
        (lambda w: w.set(100, addr0=1), {("row clock", "addr0")}),
        (lambda w: w.set(100, addr1=1).set(100, addr0=1, addr2=1), {("row setup", "addr2")}),
    ],
)
def test_the_rules_of_a_row_register(write, found):
    chain = chain_of(scan=4, rows="shift")
    write(wave := filled(chain))
    assert {(v.rule, v.pin) for v in checked(chain, wave.set(100)).violations} == found


@pytest.mark.parametrize(("high_ns", "found"), [(500, set()), (499, {499}), (100, {100})])
def test_a_row_clock_must_stay_high_while_the_row_discharges(high_ns, found):
    chain = chain_of(scan=4, rows="shift")
    shifted(wave := filled(chain), 0, 4, high_ns)
    violations = checked(chain, wave.set(100)).violations
    assert rules(violations) == {("row clock pulse", ns, 500) for ns in found}


FM = chain_of("sct2024", 2, lanes=2, startup="fm6126a")
FM_PICTURE = picture_of(2, 32)
WRITES = [(0x7FFF, 11), (0x0040, 12)]


def latched(wave, bits, clocks):
    wave.shift(bits[: len(bits) - clocks]).set(100).set(100, latch=1)
    return wave.shift(bits[len(bits) - clocks :]).set(100).set(100, latch=0)


def write(wave, word, clocks, chips=2):
    return latched(wave, [(bit, bit) for bit in bits_of(word, 16) * chips], clocks)


def show(wave, clocks=3):
    latched(wave, [tuple(bits) for bits in FM_PICTURE.T[::-1].tolist()], clocks)
    return wave.set(LIT_NS, oe=0).set(100, oe=1)


def fm6126a(writes, *, repeated=False, clocks=3):
    wave = shift_wave(data1=0)
    for cycle in range(4):
        for command in writes if repeated or not cycle else []:
            write(wave, *command)
        show(wave, clocks)
    return wave


@pytest.mark.parametrize(("repeated", "clocks"), [(True, 3), (False, 0), (False, 1)])
def test_an_fm6126a_lights_once_both_registers_are_written(repeated, clocks):
    report = checked(FM, fm6126a(WRITES, repeated=repeated, clocks=clocks))
    assert said(report) == []
    assert report.duty * 1e9 / report.refresh_hz == pytest.approx(FM_PICTURE * LIT_NS)


@pytest.mark.parametrize(
    ("writes", "why"),
    [
        ([], "no latch pulse of 11 or 12 clocks"),
        (WRITES[:1], "12 clocks writes its register 2"),
        (WRITES[1:], "11 clocks writes its register 1"),
        ([WRITES[0], (0x0080, 12)], "has 0x0080 in register 2"),
        ([(0x7FFF, 10), (0x0040, 11)], "register 2"),
    ],
)
def test_check_says_why_an_fm6126a_stays_dark(writes, why):
    report = checked(FM, fm6126a(writes))
    assert (report.violations, report.duty.any()) == ([], False)
    assert "dark" in report.notes[0] and why in report.notes[0]


def test_only_the_chips_that_get_their_word_wake_up():
    wave = write(write(shift_wave(data1=0), 0x0040, 12, chips=1), 0x7FFF, 11)
    on = on_ns(FM, show(wave))[:, 0]
    assert (on[:, :16] == FM_PICTURE[:, :16] * LIT_NS).all() and not on[:, 16:].any()
    assert "2 of 4 FM6126A stay dark: chip 1 on data0" in checked(FM, wave).notes[0]


def test_a_command_wakes_the_chips_and_leaves_their_data():
    wave = show(shift_wave(data1=0))
    for command in WRITES:
        write(wave, *command)
    assert (on_ns(FM, wave.set(300, oe=0))[:, 0] == FM_PICTURE * 300).all()
    report = checked(FM, write(write(wave, *WRITES[0]), 0, 7))
    assert {v.rule for v in report.warnings} == {"command while lit", "unknown command"}


def test_register_writes_to_plain_chips_suggest_the_key():
    assert "startup =" in checked(replace(FM, startup="none"), fm6126a(WRITES)).notes[0]


@pytest.mark.parametrize("rows", ["direct", "shift", "sm5266"])
def test_chunks_give_the_light_and_the_findings_of_the_whole(rows):
    chain, rng = replace(FM, scan=3, rows=rows, invert=("addr",)), random.Random(rows)
    wave = shift_wave(data1=0, addr0=0, addr1=0, addr2=0)
    for command in WRITES:
        write(wave, *command)
    show(wave)
    for _ in range(200):
        wave.set(50, **{rng.choice([*wave.names, "addr0"]): rng.randrange(2)})
    results = []
    for size in (10**6, 7):
        replay, checker = Replay(chain, engine="amaranth"), TimingChecker(chain)
        for chunk in wave.trace().chunks(size):
            replay.feed(chunk)
            checker.feed(chunk)
        results.append((replay.cut().on.tolist(), checker.violations))
    assert results[0] == results[1]
    assert np.any(results[0][0]) and results[0][1]


def sibling(chip, chips=1, **figures):
    return Chain(chip=Driver(name="OTHER", **figures).sibling_of(DATASHEETS[chip]), chips=chips)


@pytest.mark.parametrize("outputs", [5, 24])
def test_a_sibling_has_its_own_outputs_and_limits(outputs):
    picture = picture_of(2 * outputs)
    wave = shift_wave().shift(picture[::-1].tolist()).pulse("latch").set(190, oe=0).set(100, oe=1)
    chain = sibling("sct2024", 2, outputs=outputs, oe_pulse_ns=200)
    assert (on_ns(chain, wave).ravel() == picture * 190).all()
    assert rules(checked(chain, wave).violations) == {("OE pulse", 190, 200)}


def test_siblings_of_the_chips_with_a_pwm():
    wave = sct2007_wave(sct2007_bits(1, [20, 40, 30] * 2, 48) * 3, 25)
    report = checked(sibling("sct2007", 2, outputs=3, out_pulse_ns=1200), wave)
    assert report.duty[0] * 150 == pytest.approx([20, 40, 30] * 2)
    assert rules(report.violations) == {("output pulse", 1000, 1200)}

    wave = sct2518_wave().pulse("sync").shift(bytes_bits(range(10, 70, 10))).set(3 * 10**6)
    report = checked(sibling("sct2518", 2, outputs=3), wave)
    assert (said(report), report.duty[0] * 255) == ([], pytest.approx(range(10, 70, 10)))


def test_a_new_record_of_a_known_family_may_have_other_widths():
    chip = replace(DATASHEETS["sct2007"], name="SIXTH", pwm_bits=6, prescaler_bits=4)
    fields = [bit for level in (0, 5, 20, 31) for bit in (0, 1, *bits_of(level, 6))]
    frame = [*[1] * 16, 0, 1, *bits_of(2, 4), *fields, *[0] * 10]
    report = checked(Chain(chip=chip, chips=1), sct2007_wave(frame * 3))
    assert (said(report), report.duty[0] * 32) == ([], pytest.approx([0, 5, 20, 31]))


def test_an_open_end_gives_an_sct2518_time_to_show_its_last_load():
    levels = range(0, 256, 36)
    trace = sct2518_wave().pulse("sync").shift(bytes_bits(levels)).set(100).trace()
    report = check_trace(chain_of("sct2518"), trace, open_ended=True, engine="amaranth")
    assert report.duty[0] * 255 == pytest.approx(levels)


@pytest.mark.parametrize(
    "start", [TimingChecker, Replay, lambda chain: check_trace(chain, shift_wave().trace())]
)
def test_an_unknown_family_is_refused(start):
    family = enum.Enum("Family", {"NEW": "new"}).NEW
    chain = Chain(chip=replace(DATASHEETS["sct2024"], family=family), chips=1)
    with pytest.raises(InputError, match="family 'new' has no checks in sim/families"):
        start(chain)


def test_a_trace_must_have_the_chains_pins():
    with pytest.raises(InputError, match="lacks addr0"):
        checked(chain_of(scan=2), shift_wave())
