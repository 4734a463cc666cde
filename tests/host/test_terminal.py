"""Pictures as text."""

import io

import numpy as np
import pytest

from ledchain.host.terminal import Screen, fitted, half_blocks


def test_a_character_holds_two_pixels_and_a_colour_is_not_repeated():
    pixels = np.array([[(1, 2, 3)] * 2, [(4, 5, 6)] * 2, [(7, 8, 9), (0, 0, 255)]], np.uint8)
    assert half_blocks(pixels) == [
        "\x1b[38;2;1;2;3;48;2;4;5;6m▀▀\x1b[0m",
        "\x1b[38;2;7;8;9;49m▀\x1b[38;2;0;0;255;49m▀\x1b[0m",
    ]


@pytest.mark.parametrize(
    ("picture", "window", "drawn"),
    [
        ((16, 16), (44, 80), (32, 32)),
        ((4, 8), (44, 80), (16, 32)),
        ((64, 64), (44, 80), (44, 44)),
        ((16, 1024), (44, 80), (1, 80)),
        ((1, 100), (44, 80), (3, 80)),
        ((1, 4000), (2, 1), (2, 1)),
    ],
)
def test_a_picture_fits_the_window(picture, window, drawn):
    height, width = window
    assert fitted(np.zeros((*picture, 3), np.uint8), width, height).shape == (*drawn, 3)


def test_a_long_string_is_folded_with_every_led():
    string = np.arange(1, 31, dtype=np.uint8).reshape(1, 10, 3)
    folded = fitted(string, 4, 5)
    assert np.array_equal(folded[::2].reshape(-1, 3)[:10], string[0])


def test_a_pipe_gets_nothing():
    pipe = io.StringIO()
    with Screen(pipe, "title") as screen:
        screen.draw(np.zeros((2, 2, 3), np.uint8), "status")
    assert pipe.getvalue() == ""
