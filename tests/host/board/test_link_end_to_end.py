"""From `show` and from lighting libraries, through the gateware, to on-times at the chips' pins."""

import json
import random
import re
from contextlib import contextmanager

import numpy as np
import pytest
from PIL import Image

from ledchain.host.cli import main
from ledchain.host.display import load_display
from support.fake_board import until
from support.serving import SENDERS, Command, serve
from support.tools import needs


@contextmanager
def virtual(folder, text, engine):
    """The display's path, the board's URL, and a wait for exactly these 8-bit values."""
    path, light = folder / "display.toml", folder / "light.json"
    path.write_text(f"gamma = 1.0\n{text}")
    display = load_display(path)

    def lights(values):
        levels = np.rint(np.frombuffer(values, np.uint8) * (display.chain.full_scale / 255))
        duty = levels * display.plan.step_ticks / display.plan.cycle_ticks

        def exact():
            report = json.loads(light.read_text()) if light.exists() else {"steady": False}
            return report["steady"] and np.allclose(np.ravel(report["duty"]), duty, 1e-9, 0)

        return until(exact, 120)

    with Command("virtual", path, "--port", 0, "--duty", light, "--engine", engine) as board:
        yield str(path), re.search(r"socket://\S+", board.first_line())[0], lights


def through_serve(path, url, lights, leds):
    with serve(path, url) as command:
        for name, (protocol, sender) in SENDERS.items():
            values = random.Random(name).randbytes(leds)
            sender(command.ports[protocol], values)
            assert lights(values), name


def through_show(path, url, lights, leds, folder):
    first, last = (Image.frombytes("L", (leds, 1), random.Random(n).randbytes(leds)) for n in "ab")
    first.save(folder / "still.png")
    assert main(["show", path, str(folder / "still.png"), "--port", url]) == 0
    assert lights(first.tobytes())
    first.save(folder / "moving.png", save_all=True, append_images=[last], duration=20, loop=2)
    assert main(["show", path, str(folder / "moving.png"), "--port", url]) == 0
    assert lights(last.tobytes())


@pytest.mark.slow
def test_one_chip_on_amaranth_s_simulator(tmp_path, capsys):
    with virtual(tmp_path, 'chip = "sct2024"\nchips = 1\ndepth = 8', "amaranth") as board:
        through_show(*board, 16, tmp_path)
        through_serve(*board, 16)
        assert main(["status", board[0], "--port", board[1], "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert (report["matches"], report["has_frame"], report["bad_packets"]) == (True, True, 0)


@pytest.mark.slow
@needs("verilator")
@pytest.mark.parametrize(
    ("chip", "chips", "leds"),
    [
        ("sct2024", 40, 640),
        ("sct2168", 2, 16),
        ("cs8818", 2, 16),
        ("sct2007", 4, 16),
        ("sct2518", 2, 16),
    ],
)
def test_every_chip(tmp_path, chip, chips, leds):
    with virtual(tmp_path, f'chip = "{chip}"\nchips = {chips}', "verilator") as board:
        through_show(*board, leds, tmp_path)
        through_serve(*board, leds)
