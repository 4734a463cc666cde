"""Local dimming by itself, and through `sim` and `show`."""

import itertools
import json
import math

import numpy as np
import pytest
from PIL import Image

from ledchain.gateware.backlight import Backlight
from ledchain.gateware.errors import InputError
from ledchain.host.cli import main
from ledchain.host.display import load_display
from ledchain.host.picture.dimming import Smoother, smooth, zone_light
from support.fake_board import FakeBoard

SMOOTHED = Backlight(smoothing_ms=100)
# The first of eight zones of 20x20 pixels is a quarter white; the last is all at 100.
ZONE_LEVELS = {"maximum": 255, "mean": 64, "blend": 112}  # 255 / 4, and a quarter of the way up


@pytest.fixture
def picture(tmp_path):
    pixels = np.zeros((40, 80), np.uint8)
    pixels[5:15, 5:15] = 255
    pixels[20:, 60:] = 100
    Image.fromarray(pixels).save(tmp_path / "picture.png")
    return str(tmp_path / "picture.png")


@pytest.fixture
def cut_to_white(tmp_path):
    black, white = (Image.new("L", (80, 40), value) for value in (0, 255))
    black.save(
        tmp_path / "cut.png", save_all=True, append_images=[white], duration=[50, 100], loop=1
    )
    return str(tmp_path / "cut.png")


@pytest.fixture
def display(tmp_path, monkeypatch):
    monkeypatch.setenv("LEDCHAIN_ENGINE", "amaranth")

    def write(backlight, top="", refresh_hz=900):
        (tmp_path / "zones.toml").write_text(
            f'chip = "sct2518"\nchips = 1\ngamma = 1.0\nrefresh_hz = {refresh_hz}\n{top}\n'
            f"[layout]\nwidth = 4\n[backlight]\n{backlight}"
        )
        return str(tmp_path / "zones.toml")

    return write


def simulated_levels(capsys, *args):
    assert main(["sim", *args, "--json"]) == 0
    return np.array(json.loads(capsys.readouterr().out)["duty"][0]) * 255


@pytest.mark.parametrize("shape", [(12, 20), (7, 13), (7, 13, 3), (3, 5), (2, 2)])
def test_zones_equal_a_reduction_of_the_picture_enlarged_to_fit(shape):
    light = np.random.default_rng(0).random(shape)
    blocks = light.repeat(3, 0).repeat(5, 1).reshape(3, shape[0], 5, shape[1], *shape[2:])
    mean, maximum = blocks.mean(axis=(1, 3)), blocks.max(axis=(1, 3))
    for dimming, weight in (("mean", 0), ("maximum", 1), ("blend", 0.3)):
        zones = zone_light(light, 5, 3, Backlight(dimming=dimming, blend=0.3))
        assert zones == pytest.approx(weight * maximum + (1 - weight) * mean)


@pytest.mark.parametrize("steps", [1, 6, 50])
def test_smoothing_follows_time_and_not_frames(steps):
    smoother = Smoother(SMOOTHED)
    assert smoother(np.array([0.0, 1.0]), 1).tolist() == [0, 1]
    for _ in range(steps):
        light = smoother(np.array([1.0, 0.0]), 0.1 / steps)
    assert light == pytest.approx([1 - 1 / math.e, 1 / math.e])
    assert not smoother.settled


def smoothed(frames, backlight):
    """At 100 Hz, and cut off, so that a fade that never ends fails."""
    steps = list(itertools.islice(smooth(frames, backlight, 100), 5000))
    assert len(steps) < 5000
    return steps


def test_without_smoothing_an_animation_is_unchanged():
    frames = [(np.array([n % 2.0]), seconds) for n, seconds in enumerate([0.5, 0, 0.004, 3])]
    assert smoothed(frames, Backlight()) == frames


def test_a_long_frame_is_cut_into_steps_until_it_has_arrived():
    steps = smoothed([(np.zeros(1), 1), (np.ones(1), 10)], SMOOTHED)
    assert sum(seconds for _, seconds in steps) == pytest.approx(11)
    assert steps[10][0] == pytest.approx(1 - 1 / math.e)
    assert len(steps) < 100 and steps[-1][0] == 1


def test_a_short_last_frame_still_arrives():
    assert smoothed([(np.zeros(1), 0.01), (np.ones(1), 0.01)], SMOOTHED)[-1][0] == 1


@pytest.mark.parametrize("dimming", ZONE_LEVELS)
def test_show_reduces_a_full_size_picture(dimming, display, picture):
    path = display(f'dimming = "{dimming}"\nblend = 0.25')
    with FakeBoard(load_display(path)) as board:
        assert main(["show", path, picture, "--port", board.port]) == 0
    assert board.shown == [ZONE_LEVELS[dimming], 0, 0, 0, 0, 0, 0, 100]


def test_show_smooths_an_animation(display, cut_to_white):
    path = display("smoothing_ms = 50", refresh_hz=100)
    with FakeBoard(load_display(path)) as board:
        assert main(["show", path, cut_to_white, "--port", board.port]) == 0
    levels = [int(frame[0, 0]) for frame in board.frames]
    assert levels == sorted(levels) and levels[-1] == 255
    # A busy machine may drop steps, but those that come lie on the curve.
    curve = {round(255 * -math.expm1(-step / 5)) for step in range(100)}
    assert set(levels) <= curve and set(levels) - {0, 255}


@pytest.mark.slow
def test_sim_reduces_and_corrects_each_zone(display, picture, capsys):
    path = display('dimming = "blend"\nblend = 0.25', "correction = [1, 1, 1, 1, 1, 1, 1, 0.9]")
    assert simulated_levels(capsys, path, picture) == pytest.approx([112, 0, 0, 0, 0, 0, 0, 90])


@pytest.mark.slow
def test_sim_smooths_an_animation(display, cut_to_white, capsys):
    levels = simulated_levels(capsys, display("smoothing_ms = 50"), cut_to_white, "--at", "0.1")
    # One time constant after the cut, give or take a refresh.
    assert levels == pytest.approx([255 * (1 - 1 / math.e)] * 8, abs=3)


def test_a_smoother_refuses_what_is_no_backlight():
    with pytest.raises(InputError, match="not 100"):
        Smoother(100)
