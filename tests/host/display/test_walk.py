"""The walk: its order, its names, its current, and the command that sends it."""

import io
import sys

import numpy as np
import pytest

from ledchain.host import Display, InputError, load_display
from ledchain.host.cli import main
from ledchain.host.display.walk import Walk
from support.fake_board import FakeBoard, linear_file


def lit(frames):
    """`(lane, index)` of the one LED that each frame lights."""
    return [tuple(np.argwhere(frame).reshape(2).tolist()) for frame in frames]


def order(**keys):
    walk = Walk(Display.from_dict(keys))
    return lit(walk.levels(step) for step in range(len(walk)))


def test_the_first_bit_lands_at_the_far_end_of_a_shift_register():
    assert order(chip="sct2168", chips=1, lanes=2, scan=2, layout={"width": 2, "height": 4}) == [
        (lane, 8 * row + 7 - bit) for lane in (0, 1) for row in (0, 1) for bit in range(8)
    ]


@pytest.mark.parametrize(("chip", "count"), [("sct2007", 8), ("sct2518", 16)])
def test_the_nearest_pwm_chip_takes_the_first_levels(chip, count):
    assert order(chip=chip, chips=2) == [(0, index) for index in range(count)]


def test_a_position_is_named_by_bit_chip_and_pixel():
    walk = Walk(load_display("hub12-p10"))
    assert walk.name(0) == "position 0: address 0, bit 0, chip 15 OUT7, expected at [0, 12]"
    assert walk.name(137) == "position 137: address 1, bit 9, chip 14 OUT6, expected at [1, 9]"
    string = Walk(load_display("sct2007-string"))
    assert string.name(7) == "position 7: bit 7, chip 1 OUT3, not in the layout"


def test_even_an_unused_output_keeps_to_the_budget():
    def level(budget_ma, brightness=1.0):
        keys = {"base": "sct2007-string", "budget_ma": budget_ma}
        return Walk(Display.from_dict(keys), brightness).levels(3).max()

    # 900 ohms give 21 mA.
    assert [level(100), level(10), level(100, 0.25), level(100, 1e-6)] == [1023, 487, 256, 1]
    with pytest.raises(InputError, match="too small for even one LED"):
        level(0.01)


def walked(tmp_path, *options):
    path = linear_file(tmp_path, extra="scan = 2\nlanes = 2")
    with FakeBoard(load_display(path)) as board:
        assert main(["show", path, "--walk", "--port", board.port, *options]) == 0
        return lit(board.frames)


def test_show_walks_at_a_pace(tmp_path, capsys):
    assert walked(tmp_path, "--step", "0", "--first", "61") == [(1, 18), (1, 17), (1, 16)]
    names = [line.partition(",")[0] for line in capsys.readouterr().out.splitlines()]
    assert names == ["position 61: lane 1", "position 62: lane 1", "position 63: lane 1"]


def test_show_walks_by_key_at_a_terminal(tmp_path, monkeypatch):
    keys = io.StringIO("\n\nb\na\nL\n5\nwhat\nq\n\n")
    keys.isatty = lambda: True
    monkeypatch.setattr(sys, "stdin", keys)
    steps = [(0, 15), (0, 14), (0, 13), (0, 14), (0, 31), (1, 15), (0, 10), (0, 10)]
    assert walked(tmp_path) == steps


@pytest.mark.parametrize("option", [("--first", "16"), ("--step", "-1"), ("--step", "nan")])
def test_a_bad_option_is_refused_before_the_board_is_looked_for(tmp_path, capsys, option):
    assert main(["show", linear_file(tmp_path), "--walk", *option]) == 2
    assert option[0] in capsys.readouterr().err


def test_a_name_is_not_a_display():
    with pytest.raises(InputError, match="load_display, not be 'frekvens'"):
        Walk("frekvens")
