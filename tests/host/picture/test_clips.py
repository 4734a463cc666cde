"""The light of a file or a text at a given moment."""

import argparse

import pytest
from PIL import Image

from ledchain.host.commands.clip_options import add_text_arguments, open_clips
from ledchain.host.display import Display
from support.fake_board import linear


def clips(display, paths, *options):
    add_text_arguments(parser := argparse.ArgumentParser())
    return open_clips(display, paths, parser.parse_args(options))


@pytest.fixture
def gif(tmp_path):
    first, *rest = (Image.new("L", (16, 1), value) for value in (51, 102, 255))
    first.save(tmp_path / "a.gif", save_all=True, append_images=rest, duration=100)
    return str(tmp_path / "a.gif")


def test_an_animation_stays_at_its_last_frame(gif):
    (clip,) = clips(linear(), [gif])
    assert [clip.light_at(at)[0, 0] for at in (0, 0.099, 0.1, 5)] == [0.2, 0.2, 0.4, 1]


def test_a_backlight_is_caught_in_mid_fade(gif):
    keys = {"chip": "sct2518", "chips": 1, "gamma": 1, "backlight": {"smoothing_ms": 50}}
    (clip,) = clips(Display.from_dict(keys), [gif])
    assert 0.2 < clip.light_at(0.15)[0, 0] < 0.4 and clip.light_at(5)[0, 0] == pytest.approx(1)


def test_scrolling_text_starts_at_the_left_edge_and_repeats(gif):
    _, clip = clips(linear(4, layout={"width": 8, "height": 8}), [gif], "--text=TLT", "--speed=10")
    # A pass takes 2.5 s, for 17 columns of text and 8 of the display.
    rows = ["".join(f"{v:.0f}" for v in clip.light_at(at)[0, :8]) for at in (0, 0.2, 2.5)]
    assert rows == ["11111010", "11101000", "11111010"]
