"""The built-in font, and how a text is placed, scrolled and coloured."""

import datetime
import unicodedata

import numpy as np
import pytest

from ledchain.gateware.errors import InputError
from ledchain.host.text import Lettering
from support.lettering import BOX, L, T, art, still

LATIN_1 = [c for c in map(chr, range(256)) if c.isprintable() and c != " "]
SIZES = [(8, 8), (32, 8), (16, 16), (64, 64)]
LINE = Lettering(128, 8)


@pytest.mark.parametrize("height", [8, 12])
def test_every_latin_1_character_has_a_shape_of_its_own(height):
    letters = Lettering(12, height, size=8)
    assert letters.warnings("".join(LATIN_1)) == []
    shapes = {still(letters, character).tobytes() for character in [*LATIN_1, "\u2603", " "]}
    assert len(shapes) == len(LATIN_1) + 2


def test_the_languages_of_europe_that_accents_can_spell():
    assert LINE.warnings("Příliš žluťoučký kůň, zażółć gęślą, tűrő, țară, İğş, cœur, 5 €") == []


def test_an_accent_stands_clear_where_there_is_room():
    assert art(still(Lettering(8, 12), "Ö")).startswith(".#.#. ..... .###. #...# #...# #...# #...#")
    assert art(still(Lettering(8, 8), "Ö")) == ".#.#. ..... .###. #...# #...# #...# .###."


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        (unicodedata.normalize("NFD", "Grüße à Åre"), "Grüße à Åre"),
        ("\ufeff a\u00a0b\tc\u00add\u200b \r\n", "a b cd"),
        ("\x1b[1;32mOK\x1b[0m", "OK"),
        ("\uff21\ufb01\u2026", "Afi..."),
        ("\u2665\ufe0f", "\u2665"),
        ("one\r\ntwo", "one two"),
    ],
)
def test_text_as_people_type_it(typed, meant):
    assert still(LINE, typed) == still(LINE, meant)
    assert LINE.warnings(typed) == []


@pytest.mark.parametrize("character", ["\u6f22", "\U0001f600", "\x07", "\udcfc", "\u0301"])
def test_a_missing_character_is_a_box_with_one_warning(character):
    assert art(still(LINE, character)) == BOX
    (warning,) = LINE.warnings(character * 3)
    assert warning.count("U+") == 1 and "box" in warning and warning.isprintable()


@pytest.mark.parametrize(("size", "scale"), list(zip(SIZES, [1, 1, 2, 8], strict=True)))
def test_a_text_that_fits_is_centred_as_large_as_fits(size, scale):
    picture = still(Lettering(*size), "T")
    left, top, right, bottom = picture.getbbox()
    assert abs(left + right - size[0]) <= 1 and abs(top + bottom - size[1]) <= 1
    small = np.asarray(picture)[top:bottom:scale, left:right:scale]
    assert art(small) == T
    assert np.array_equal(small.repeat(scale, 0).repeat(scale, 1), picture.crop(picture.getbbox()))


def test_a_text_scrolls_from_one_pixel_too_wide():
    assert [len(list(Lettering(width, 8).frames("TT"))) for width in (11, 10)] == [1, 21]


def test_scrolling_moves_the_whole_text_through_and_ends_dark():
    pictures, seconds = zip(*Lettering(8, 8, speed=25).frames("Grüße"), strict=True)
    entering = np.stack([np.asarray(picture)[:, -1] for picture in pictures], axis=1)
    assert art(entering) == art(still(LINE, "Grüße"))
    assert set(seconds) == {0.04} and art(pictures[-1]) == ""


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("speed", [None, 7, 100])
def test_scrolling_is_crisp_and_keeps_its_speed_at_30_frames_a_second_or_less(size, speed):
    frames = list(Lettering(*size, speed=speed, color="ff8000").frames("Top of the morning"))
    colors = {color for picture, _ in frames for _, color in picture.getcolors()}
    assert colors == {(0, 0, 0), (255, 128, 0)}
    (first, seconds), (second, _) = frames[:2]
    step = first.getbbox()[0] - second.getbbox()[0]
    assert seconds >= 1 / 30 and step / seconds == pytest.approx(speed or {64: 60}.get(size[0], 20))


def test_lines_stand_above_one_another_where_they_fit():
    assert art(still(Lettering(16, 16), "T\nL")) == f"{T} ..... {L}"


def test_a_size_is_kept_and_too_large_a_one_is_reported():
    assert art(still(Lettering(64, 64, size=15), "T")) == T
    assert len(list(Lettering(16, 16, size=16).frames("TT"))) > 1
    (warning,) = Lettering(32, 8, size=16).warnings("T")
    assert "14 pixels high and the display 8" in warning


@pytest.mark.parametrize(
    ("size", "text"),
    [((16, 16), "09\n41"), ((28, 28), "09\n41"), ((64, 64), "09\n41"), ((32, 16), "09:41")],
)
def test_the_clock_takes_two_lines_on_a_square(size, text):
    letters = Lettering(*size)
    assert list(letters.clock(datetime.time(9, 41, 59))) == [(still(letters, text), 0)]


def test_the_clock_stands_still_and_scrolls_where_it_cannot_fit():
    times = [datetime.time(hour, minute) for hour, minute in [(0, 0), (11, 11), (17, 47)]]
    assert len({next(Lettering(32, 8).clock(time))[0].getbbox() for time in times}) == 1
    for tiny, greys in (
        (Lettering(6, 8), True),
        (Lettering(8, 8), False),
        (Lettering(8, 8, size=8), True),
    ):
        assert list(tiny.clock(times[2], greys=greys)) == list(tiny.frames("17:47"))


@pytest.mark.parametrize("size", [(8, 8), (8, 9), (12, 12), (8, 32), (16, 8), (24, 8), (32, 5)])
def test_on_a_small_panel_every_time_is_a_still_of_its_own(size):
    letters, seen = Lettering(*size), set()
    for minute in range(60):
        ((picture, seconds),) = letters.clock(datetime.time(7, minute))
        seen.add((picture.tobytes(), seconds))
    assert len(seen) == 60 and {seconds for _, seconds in seen} == {0}


def test_on_8x8_the_minutes_stand_under_the_hours_and_are_dimmer():
    ((picture, _),) = Lettering(8, 8, color="red").clock(datetime.time(10, 47))
    red = np.asarray(picture)[..., 0]
    assert art(red[:4]) == ".#..### ##..#.# .#..#.# .#..###"
    assert art(red[4:]) == "#.#.### #.#...# ###..#. ..#..#."
    assert red[:4].max() == 255 and 100 < red[4:].max() < 180


def test_no_text_is_a_dark_still():
    assert art(still(LINE, "")) == art(still(LINE, " \n")) == ""


@pytest.mark.parametrize("color", ["orange", "Orange", "#ffa500", "FFA500", "rgb(255,165,0)"])
def test_colours(color):
    assert still(Lettering(1, 8, color=color), "|").getpixel((0, 0)) == (255, 165, 0)


@pytest.mark.parametrize(
    ("options", "text", "message"),
    [
        ({"color": "ff80"}, "", "no colour"),
        ({"speed": float("nan")}, "", "speed must be"),
        ({"size": 0}, "", "size must be"),
        ({}, "a" * 5001, "limit of 5,000"),
    ],
    ids=range(4),
)
def test_bad_input(options, text, message):
    with pytest.raises(InputError, match=message):
        Lettering(8, 8, **options).frames(text)


def test_a_font_that_is_no_path_is_quoted():
    with pytest.raises(InputError, match="path of a file, not 12"):
        Lettering(16, 16, font=12)
