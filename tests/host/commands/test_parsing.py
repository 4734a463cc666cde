"""The command line itself: help, abbreviations, a missing display, and the log of -v."""

import importlib
import json
import logging
import re
import shlex
import subprocess
import sys
from importlib.metadata import version
from itertools import takewhile
from pathlib import Path

import pytest
from PIL import Image

from ledchain.host.cli import COMMANDS, main
from ledchain.host.commands.parsing import EXAMPLES, command_parser

RELEASED = Path(__file__).parents[2] / "released"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("d.toml").write_text('chip = "sct2168"\nchips = 1\ndepth = 1\n')


def test_without_arguments_the_help_is_printed(capsys):
    assert main([]) == 0
    bare = capsys.readouterr()
    with pytest.raises(SystemExit, match="0"):
        main(["--help"])
    assert capsys.readouterr() == bare
    assert all(re.search(rf"^ +{name}\s", bare.out, re.M) for name in COMMANDS)


def ledchain_words(example):
    """The arguments of ledchain in a line that may have pipes and redirections."""
    words = shlex.split(example, comments=True)
    words = words[words.index("ledchain") + 1 :]
    return list(takewhile(lambda word: word not in ("|", ">", "<", "&"), words))


@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_s_help_ends_with_examples_that_parse(capsys, command):
    examples = importlib.import_module(f"ledchain.host.commands.{command}").EXAMPLES
    with pytest.raises(SystemExit, match="0"):
        main([command, "--help"])
    printed = capsys.readouterr().out.partition("\nexamples:\n")[2]
    assert printed.split() == examples.split()
    lines = [
        line for line in examples.replace("\\\n", "").splitlines() if line.strip()[:1] not in "#"
    ]
    calls = [ledchain_words(line) for line in lines]
    assert len(calls) >= 2 and command in [name for name, *_ in calls]
    for name, *words in calls:
        command_parser(name).read(words)


def test_the_examples_of_the_main_help_parse():
    for name, *words in map(ledchain_words, EXAMPLES.splitlines()):
        assert words == ["--help"] or command_parser(name).read(words).run


def test_the_manual_lists_every_command():
    page = (Path(__file__).parents[3] / "docs/reference/commands.md").read_text("utf-8")
    assert re.findall(r"^\| `([a-z]+)[ `]", page, re.M) == list(COMMANDS)


@pytest.mark.parametrize("flag", ["--version", "--v", "--ver"])
def test_the_version(capsys, flag):
    with pytest.raises(SystemExit, match="0"):
        main([flag])
    assert capsys.readouterr().out == version("ledchain") + "\n"


@pytest.mark.parametrize(
    ("argv", "also_unused"),
    [
        (["--help"], {"msgspec", "logging", "dataclasses"}),
        (["presets"], set()),
        (["verilog", "--help"], set()),
    ],
)
def test_light_commands_import_no_large_library(argv, also_unused):
    program = (
        "import atexit, sys; before = set(sys.modules);"
        "atexit.register(lambda: print(*set(sys.modules) - before, file=sys.stderr));"
        "from ledchain.host.cli import main; sys.exit(main())"
    )
    done = subprocess.run([sys.executable, "-c", program, *argv], capture_output=True, text=True)
    imported = set(done.stderr.split())
    assert done.returncode == 0 and "ledchain.host.cli" in imported
    assert not imported & ({"amaranth", "numpy", "PIL", "importlib.metadata"} | also_unused)


@pytest.mark.parametrize("path", sorted(RELEASED.glob("*/flags.json")), ids=lambda p: p.parent.name)
def test_every_abbreviation_of_a_released_flag_still_means_that_flag(path):
    for command, flags in json.loads(path.read_text()).items():
        parser = command_parser(command)
        starts = {flag[:end] for flag in flags for end in range(3, len(flag))} - set(flags)
        for start in starts:
            before = [flag for flag in flags if flag.startswith(start)]
            if len(before) == 1:
                now = [match[1] for match in parser._get_option_tuples(start)]
                assert now == before, f"{command} {start}: add the new flag to _LATER_FLAGS"


def test_verbose_takes_nothing_from_older_command_lines():
    args = command_parser("sim").read(["d.toml", "--v", "a.vcd", "--text", "-very cold"])
    assert (args.vcd, args.text, args.verbose) == ("a.vcd", "-very cold", False)
    assert command_parser("sim").read(["d.toml", "--verb"]).verbose


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("sim picture.png", ", since picture.png is a picture"),
        ("sim picture.png d.toml", ", since picture.png is a picture"),
        ("sim absent.JPG", ", since absent.JPG is a picture"),
        ("show film.mp4", ", since film.mp4 is a video"),
        ("show -", ", since - is standard input"),
        ("flash picture.png", ", since picture.png is a picture"),
        ("check capture.vcd", ", since capture.vcd is a capture"),
        ("status /dev/ttyUSB1", ", since /dev/ttyUSB1 is a port"),
        ("serve COM4", ", since COM4 is a port"),
        ("sim --text Hi", ""),
        ("build --play picture.png d.toml", ""),
        ("check", ""),
    ],
)
def test_a_missing_display_is_named(capsys, line, reason):
    Image.new("L", (1, 1)).save("picture.png")
    Path("capture.vcd").write_text("$timescale 1 ns $end\n")
    assert main(line.split()) == 2
    [error] = capsys.readouterr().err.splitlines()
    assert error.startswith(f"ledchain: the display is missing{reason}: name a display file")


def test_other_mistakes_are_not_blamed_on_the_display(capsys):
    assert main(["check", "d.toml"]) == main(["sim", "--at", "x", "d.toml"]) == 2
    first, second = capsys.readouterr().err.splitlines()
    assert "required: CAPTURE" in first and "--at" in second


def test_a_display_file_may_have_any_name(capsys):
    Path("d.toml").rename("d.csv")
    assert main(["info", "d.csv", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["chips"] == 1


@pytest.mark.parametrize("line", ["-v info d.toml --json", "info d.toml --json --verbose"])
def test_the_log_has_what_a_bug_report_needs_and_stays_out_of_the_output(capsys, line):
    assert main(line.split()) == 0
    out, log = capsys.readouterr()
    assert json.loads(out)["chips"] == 1
    for fact in (
        f"command: ledchain {line}",
        f"ledchain {version('ledchain')}, ",
        f"{sys.version_info.major}.{sys.version_info.minor}.",
        f"amaranth {version('amaranth')}",
        "environment: LEDCHAIN_CACHE=",
        "the display file: d.toml",
        "display: 8x1 on the iCEBreaker",
        "chain: SCT2168, chips=1",
        "'clk': '1A.1'",
        "plan: system clock",
    ):
        assert fact in log


def test_the_log_traces_an_error_to_its_source_and_keeps_the_status(capsys):
    Path("d.toml").write_text("chips = = 1")
    assert main(["-v", "info", "d.toml"]) == 2
    *log, last = capsys.readouterr().err.splitlines()
    assert "Traceback (most recent call last):" in log and "TOMLDecodeError" in "".join(log)
    assert main(["info", "d.toml"]) == 2
    assert capsys.readouterr().err == last + "\n"


def test_notices_are_always_printed_and_debug_messages_only_with_v(capsys, monkeypatch):
    def run(args):
        logging.getLogger("ledchain.sim").info("compiling")
        logging.getLogger("ledchain.sim.engine").debug("cache hit")
        logging.getLogger("PIL").debug("another library")
        return 0

    monkeypatch.setattr("ledchain.host.commands.presets.run", run)
    main(["presets", "-v"])
    log = capsys.readouterr().err
    assert re.search(r"\nledchain: compiling\n\[ +[\d.]+ sim.engine\] cache hit\n$", log)
    main(["presets"])
    assert capsys.readouterr().err == "ledchain: compiling\n"
