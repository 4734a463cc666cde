"""`--play` and `--text` of build and flash, with stand-ins for the tools and the programmer."""

from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from ledchain.gateware.config import ShowConfig
from ledchain.host.cli import main
from ledchain.host.commands import build, flash
from ledchain.host.display import load_display
from support.shows import records_in, save_animation

BITSTREAM = b"\x7e\xaa\x99\x7e" * 100
DISPLAY = 'chip = "sct2168"\nchips = 8\ndepth = 8\ngamma = 1.0\n[layout]\nwidth = 8\n'
PICTURES = np.random.default_rng(2).integers(0, 128, (3, 8, 8)) * 2


@pytest.fixture
def desk(tmp_path, monkeypatch):
    """Notes what was to be built, and what was to be written to the flash."""
    desk = SimpleNamespace(builds=[], written=[])

    def cached_bitstream(config, pins, *, seed, loopback, board):
        desk.builds.append((config, seed))
        return Path("cached.bin")

    def build_image(config, pins, folder, *, image, **options):
        desk.written.append(image(cached_bitstream(config, pins, **options).read_bytes()))

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(build, "build", build_image)
    monkeypatch.setattr(flash, "cached_bitstream", cached_bitstream)
    monkeypatch.setattr(flash, "find_programmer", lambda **_: None)
    monkeypatch.setattr(flash, "flash", lambda path, **_: desk.written.append(path.read_bytes()))
    monkeypatch.setattr("serial.tools.list_ports.comports", list)
    Path("cached.bin").write_bytes(BITSTREAM)
    Path("d.toml").write_text(DISPLAY)
    save_animation("fire.png", PICTURES[:2], [20, 70])
    save_animation("logo.png", PICTURES[2:], None)
    return desk


def test_build_and_flash_write_the_same_image(desk, capsys):
    options = ["--play", "fire.png", "logo.png", "--hold", "2", "--brightness", "0.5"]
    for command in ("build", "flash"):
        assert main([command, "d.toml", *options, "--seed", "7"]) == 0
        assert "3 frames in 2.09 s" in capsys.readouterr().out
    config = replace(load_display("d.toml").config, show=ShowConfig(address=0x20000))
    assert desk.builds == [(config, 7)] * 2
    built, flashed = desk.written
    assert built == flashed
    assert built[:0x20000] == BITSTREAM.ljust(0x20000, b"\xff")
    records = records_in(built, config)
    assert [record.ms for record in records] == [20, 70, 2000]
    assert [record.levels for record in records] == (PICTURES // 2).reshape(3, 1, 64).tolist()


def test_text_follows_the_files_and_scrolls(desk):
    assert main(["flash", "d.toml", "--text", "Grüße", "--speed", "20", "--play", "logo.png"]) == 0
    logo, *text = records_in(desk.written[0], desk.builds[0][0])
    assert (logo.ms, logo.next_file) == (5000, text[0].address)
    before, after = (np.reshape(record.levels, (8, 8)) for record in text[9:11])
    assert text[9].ms == 50
    assert before[:, 1:].any()
    assert (before[:, 1:] == after[:, :-1]).all()


def test_with_no_show_there_is_no_player_to_find_an_old_one(desk):
    assert main(["flash", "d.toml"]) == 0
    assert desk.builds == [(load_display("d.toml").config, None)]
    assert desk.written == [BITSTREAM]


@pytest.mark.parametrize("command", ["build", "flash"])
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--play", "logo.png", "missing.gif"], "missing.gif"),
        (["--play", "logo.png", "d.toml"], "d.toml"),
        (["--play", "logo.png", ""], "is empty"),
        (["--play", "logo.png", "--hold", "0"], "--hold must be"),
        (["--play", "logo.png", "--hold", "nan"], "--hold must be"),
        (["--play", "logo.png", "--brightness", "50"], "from 0 to 1"),
        (["--play", "logo.png", "--emulator"], "an emulator plays no show"),
        (["--hold", "3"], "give --play or --text too"),
        (["--seed", "-1"], "--seed must be"),
    ],
)
def test_bad_input_is_refused_before_any_work(desk, capsys, command, arguments, message):
    assert main([command, "d.toml", *arguments]) == 2
    assert message in capsys.readouterr().err
    assert desk.builds == desk.written == []


def test_a_build_does_not_overwrite_a_file_that_it_plays(desk, capsys):
    Path("logo.png").rename("top.bin")
    assert main(["build", "d.toml", "-o", ".", "--play", "top.bin"]) == 2
    assert "would overwrite" in capsys.readouterr().err
    assert desk.written == []
