"""What every command owes a script: its streams, its exit status and the files that it writes."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

from ledchain.host.cli import COMMANDS, main

COMMAND = [sys.executable, "-c", "import sys, ledchain.host.cli as c; sys.exit(c.main())"]
TINY = 'chip = "sct2168"\nchips = 1\ndepth = 1\n'


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("LEDCHAIN_ENGINE", "amaranth")
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)
    Path("d.toml").write_text(TINY)


def shell(tail):
    line = ["sh", "-c", f'"$@" {tail}', "sh", *COMMAND]
    return subprocess.run(line, capture_output=True, text=True)


def refusal(capsys, *argv):
    assert main(argv) == 2
    out, err = capsys.readouterr()
    assert not out and len(err.splitlines()) == 1
    return err


@pytest.mark.parametrize(
    ("argv", "name"),
    [
        (["sim", "d.toml", ""], "PICTURE"),
        (["check", "d.toml", ""], "CAPTURE"),
        (["info", ""], "DISPLAY"),
        (["build", "d.toml", "-o", ""], "-o/--output"),
        (["sim", "d.toml", "--vcd="], "--vcd"),
    ],
)
def test_an_empty_argument_is_named(capsys, argv, name):
    assert f"{name} is empty" in refusal(capsys, *argv)


@pytest.mark.parametrize(
    "argv",
    [
        ["sim", "d.toml", "-o", "ring"],
        ["verilog", "sct2024", "-o", "ring"],
        ["virtual", "d.toml", "--port", "0", "--duty", "ring"],
        ["check", "d.toml", "ring"],
    ],
)
def test_a_link_to_itself_is_bad_input(capsys, argv):
    os.symlink("ring", "ring")
    assert "symbolic links" in refusal(capsys, *argv)


@pytest.mark.parametrize(
    ("path", "cause"), [("new/", "a folder"), ("-", "standard output"), ("no/a", "make its folder")]
)
def test_an_output_that_names_no_file_makes_none(capsys, path, cause):
    assert cause in refusal(capsys, "sim", "d.toml", "--vcd", path)
    assert os.listdir() == ["d.toml"]


def test_the_longest_name_can_be_written():
    name = "x" * (os.pathconf(".", "PC_NAME_MAX") - 2) + ".v"
    assert main(["verilog", "sct2024", "-o", name]) == 0
    assert "module" in Path(name).read_text()


def test_a_replaced_file_keeps_its_permissions():
    Path("a.v").touch(0o600)
    assert main(["verilog", "sct2024", "-o", "a.v"]) == 0
    assert "module" in Path("a.v").read_text()
    assert os.stat("a.v").st_mode & 0o777 == 0o600


def test_a_read_only_file_is_left_alone(capsys, monkeypatch):
    Path("a.v").write_text("old")
    os.chmod("a.v", 0o444)
    if os.geteuid() == 0:  # root may write anything
        monkeypatch.setattr(os, "access", lambda path, _: os.stat(path).st_mode & 0o200)
    assert "Permission denied" in refusal(capsys, "verilog", "sct2024", "-o", "a.v")
    assert Path("a.v").read_text() == "old"


@pytest.mark.slow
def test_warnings_stay_out_of_the_json_when_standard_error_is_closed():
    Path("d.toml").write_text(TINY + "prescaler = 9\n")
    assert "prescaler is ignored" in shell("info d.toml --json").stderr
    assert json.loads(shell("info d.toml --json 2>&-").stdout)["chips"] == 1


@pytest.mark.slow
def test_a_closed_standard_output():
    done = shell("verilog sct2024 >&-")
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.slow
def test_a_reader_that_has_gone():
    read, write = os.pipe()
    os.close(read)
    done = subprocess.run([*COMMAND, "info", "d.toml"], stdout=write, stderr=subprocess.PIPE)
    os.close(write)
    assert (done.returncode, done.stderr) == (1, b"")


@pytest.mark.slow
def test_standard_output_that_cannot_be_written():
    done = shell("info d.toml --json 1<d.toml")
    assert (done.returncode, done.stderr) == (1, "ledchain: Bad file descriptor\n")


@pytest.mark.slow
def test_a_name_that_the_output_encoding_lacks(monkeypatch):
    Path("d.toml").write_text(TINY + 'name = "\u706f"\n', encoding="utf-8")
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252")
    done = subprocess.run([*COMMAND, "info", "d.toml"], capture_output=True)
    assert done.returncode == 0 and done.stdout.startswith(rb"\u706f")


@pytest.mark.slow
def test_sigterm_leaves_no_scratch_file():
    with subprocess.Popen([*COMMAND, "sim", "hub75-64x64", "--vcd", "a.vcd"]) as process:
        while len(os.listdir()) == 1 and process.poll() is None:
            time.sleep(0.02)
        time.sleep(0.2)
        process.terminate()
    assert process.returncode == 143
    assert os.listdir() == ["d.toml"]


@pytest.mark.parametrize("command", ["build", "flash"])
def test_a_chip_in_place_of_a_display_points_to_the_emulator(capsys, command):
    assert "--emulator" in refusal(capsys, command, "sct2024")


def test_a_time_column_that_stands_still(capsys):
    # As sigrok-cli 0.7 converts a VCD with `-O csv:time=true`.
    head = "META samplerate: 100000000\nsamples,clk,data,latch,oe\n"
    Path("c.csv").write_text(head + "0,0,0,0,0\n0,1,0,0,0\n0,0,1,0,0\n")
    assert "same time in every row" in refusal(capsys, "check", "d.toml", "c.csv")


@pytest.mark.parametrize("command", sorted(COMMANDS.keys() - {"presets", "init", "completion"}))
def test_every_command_prints_a_displays_warning_once(command, capsys):
    # The display is too large for the board, so no command gets further than reading it.
    Path("d.toml").write_text('chip="sct2024"\nchips=256\nlanes=16\ndepth=16\nprescaler=9')
    more = {"show": ["--text", "A"], "check": ["none.vcd"]}.get(command, [])
    assert main([command, "d.toml", *more]) == 2
    assert capsys.readouterr().err.count("warning: d: prescaler is ignored") == 1


def test_a_warning_of_the_plan_reaches_the_user(capsys):
    Path("d.toml").write_text('chip="sct2168"\nchips=1\ndepth=8\nrefresh_hz=1e6')
    assert main(["verilog", "d.toml", "-o", "a.v"]) == 0
    assert capsys.readouterr().err.count("warning: d: refresh_hz") == 1


def test_check_takes_a_display_with_more_pins_than_the_board(capsys):
    Path("d.toml").write_text(TINY + "lanes = 16\nscan = 64\n")
    names = [
        "clk",
        "latch",
        "oe",
        *(f"data{n}" for n in range(16)),
        *(f"addr{n}" for n in range(6)),
    ]
    # Eight clocks with every data pin high, a latch, and then row 63 is lit.
    states = [(0, 0, 1), (1, 0, 1)] * 8 + [(0, 0, 1), (0, 1, 1), (0, 0, 1)] + [(0, 0, 0)] * 20
    rows = [",".join(map(str, [n * 1e-6, *state, *[1] * 22])) for n, state in enumerate(states)]
    Path("c.csv").write_text("\n".join([",".join(["time", *names]), *rows]))
    assert main(["check", "d.toml", "c.csv", "--json"]) == 0
    duty = json.loads(capsys.readouterr().out)["duty"]
    assert [[n for n, share in enumerate(lane) if share] for lane in duty] == [
        [*range(504, 512)]
    ] * 16
