"""From clips to the image, which is read back by the manual's description of it."""

import itertools
import math
import re
from dataclasses import replace

import numpy as np
import pytest

from ledchain.gateware.errors import InputError
from ledchain.host.display import Display
from ledchain.host.stored.stored_show import store_show
from support.shows import records_in

SMALL = {"chip": "sct2168", "chips": 1, "depth": 4, "gamma": 1.0}


def flat(display, share):
    return np.full((display.chain.lanes, display.chain.leds), share)


def stored(display, *clips, **options):
    """Clips of (share of full light, seconds) as records."""
    clips = [[(flat(display, share), seconds) for share, seconds in clip] for clip in clips]
    show = store_show(display, clips, **options)
    return records_in(show.image(), show.config)


@pytest.fixture(scope="module")
def small():
    return Display.from_dict(SMALL)


def test_frames_and_files_make_two_rings(small):
    a, b, c, d = stored(small, [(1 / 15, 0.02), (2 / 15, 0.3)], [(1, 0)], [(0, 0)], hold_s=1.5)
    assert [(r.levels[0][0], r.ms) for r in (a, b, c, d)] == [
        (1, 20), (2, 300), (15, 1500), (0, 1500),
    ]  # fmt: skip
    assert [r.next_frame for r in (a, b, c, d)] == [r.address for r in (b, c, d, a)]
    assert [r.next_file for r in (a, b, c, d)] == [r.address for r in (c, c, d, a)]
    assert a.show == d.show != stored(small, [(1, 0)])[0].show


def test_the_levels_are_those_that_show_sends():
    keys = {"chip": "cs8818", "chips": 3, "lanes": 3, "depth": 7, "budget_ma": 60}
    display = Display.from_dict(keys | {"layout": {"width": 6, "serpentine": True}})
    noise = np.random.default_rng(0).integers(0, 256, (display.height, 6), np.uint8)
    for picture in noise, noise // 3:  # over the budget, and under it
        show = store_show(display, [[(display.light(picture), 0)]], brightness=0.7)
        (record,) = records_in(show.image(), show.config)
        assert record.levels == display.levels(picture, 0.7).tolist()
        assert display.current_ma(record.levels) <= 60


def test_an_sct2007_is_dimmed_by_its_prescaler():
    display = Display.from_dict({"chip": "sct2007", "chips": 1, "prescaler": 30})
    (record,) = stored(display, [(1, 0)], brightness=0.1)
    assert (record.prescaler, record.levels) == (3, [[1023] * 4])


def test_thirtieths_of_a_second_do_not_drift(small):
    records = stored(small, [(n % 2, 1 / 30) for n in range(300)])
    ends = np.cumsum([record.ms for record in records])
    assert np.abs(ends - np.arange(1, 301) * 1000 / 30).max() < 0.5


def test_equal_frames_are_stored_once_however_long_they_last(small):
    assert [r.ms for r in stored(small, [(1, 0.1), (0.999, 0.2), (0, 0.1)])] == [300, 100]
    assert sum(r.ms for r in stored(small, [(1, 0)], hold_s=86_400)) == 86_400_000


def test_frames_that_come_too_fast_are_left_out_with_a_warning(small):
    frames = [(flat(small, n % 16 / 15), 0.00025) for n in range(400)]
    show = store_show(small, [frames])
    assert [record.ms for record in records_in(show.image(), show.config)] == [1] * 100
    assert show.warnings == ("300 frames are left out: the board takes 1 ms to load one",)


def test_a_backlight_is_smoothed_all_round_the_loop():
    keys = {"chip": "sct2518", "chips": 1, "refresh_hz": 100, "backlight": {"smoothing_ms": 50}}
    records = stored(Display.from_dict(keys), [(1, 0)], [(0, 0)], hold_s=1)
    by_address, record, each_ms = {r.address: r for r in records}, records[0], []
    while len(each_ms) < 5000:
        each_ms += [record.levels[0][0]] * record.ms
        record = by_address[record.next_frame]
    fall = [round(255 * math.exp(-ms / 50)) for ms in range(10, 1001, 10)]
    rise = [255 - level for level in fall]
    assert each_ms[:5000:10] == [255] * 100 + 2 * (fall + rise)


def test_an_endless_clip_is_refused_with_the_seconds_that_would_fit(small):
    board = replace(small.board, flash_mb=0.125 + 1 / 256)  # 4,096 bytes behind the bitstream
    display, shares = replace(small, board=board), []
    endless = ((flat(small, n % 2), 0.1) for n in itertools.count())
    with pytest.raises(InputError, match="does not fit") as refusal:
        store_show(display, [endless], progress=shares.append)
    seconds = float(re.search(r"([\d.]+) seconds", str(refusal.value))[1])
    assert seconds == 4096 // (13 + 4 + 4) / 10
    assert shares == sorted(shares)
    assert shares[-1] == 1
    last = stored(display, [(n % 2, 0.1) for n in range(round(10 * seconds))])[-1]
    assert last.address + last.size <= board.flash_bytes


def test_a_board_without_flash_is_refused(small):
    with pytest.raises(InputError, match="no flash for a show"):
        stored(replace(small, board=replace(small.board, flash_pins=())), [(1, 0)])


def test_no_clips_make_no_player_and_leave_the_bitstream_alone(small):
    show = store_show(small, [])
    assert (show.config, show.image(b"bitstream")) == (small.config, b"bitstream")
