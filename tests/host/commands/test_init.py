"""`ledchain presets` and `ledchain init`."""

import errno
import os
import re
from pathlib import Path

import pytest

from ledchain.host import load_display
from ledchain.host.cli import main
from ledchain.host.display import preset_names

COMMENTED_KEY = re.compile(r"^# (?=\w+ = )", re.M)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_presets_lists_each_with_its_chip_and_purpose(capsys):
    assert main(["presets"]) == 0
    rows = [line.split(maxsplit=2) for line in capsys.readouterr().out.splitlines()]
    listed = {name: (chip, purpose) for name, chip, purpose in rows}
    assert list(listed) == preset_names()
    assert listed["hub75-64x32"][0] == "sct2024" and "HUB75" in listed["hub75-64x32"][1]
    assert listed["sct2007-string"][0] == "sct2007"


def meaning(display):
    assert display.warnings == display.plan.warnings == ()
    plan = display.plan
    return (
        *(display.width, display.height, display.channel_leds.tolist(), dict(display.pins)),
        *(display.chain.bits, display.chain.vdd, display.rext_ohm, display.gamma, display.start),
        *(plan.clock_hz, plan.refresh_hz),
    )


@pytest.mark.parametrize("preset", [None, *preset_names()])
def test_a_starter_file_is_its_preset_with_or_without_its_commented_keys(preset):
    assert main(["init", "a.toml", *(["--base", preset] if preset else [])]) == 0
    text, count = COMMENTED_KEY.subn("", Path("a.toml").read_text())
    Path("b.toml").write_text(text)
    assert count >= 12
    written = meaning(load_display("a.toml"))
    assert written == meaning(load_display("b.toml"))
    assert written == meaning(load_display(preset)) if preset else written[:2] == (256, 1)


@pytest.mark.slow
@pytest.mark.parametrize("preset", [None, *preset_names()])
def test_each_commented_key_is_valid_alone(preset):
    main(["init", "a.toml", *(["--base", preset] if preset else [])])
    text, written = Path("a.toml").read_text(), meaning(load_display("a.toml"))
    for found in COMMENTED_KEY.finditer(text):
        Path("b.toml").write_text(text[: found.start()] + text[found.end() :])
        assert meaning(load_display("b.toml")) == written


@pytest.fixture(params=["hard links", "no hard links"])
def file_system(request, monkeypatch):
    def refuse(*_):
        raise OSError(errno.EPERM, "Operation not permitted")

    if request.param == "no hard links":
        monkeypatch.setattr(os, "link", refuse)


def test_an_existing_name_is_never_written(capsys, file_system):
    assert main(["init", "a.toml"]) == 0
    assert load_display("a.toml").chain.chips == 16
    Path("a.toml").write_text("mine")
    os.symlink("absent", "dangling.toml")
    for name in ("a.toml", "dangling.toml"):
        assert main(["init", name]) == 2
        assert f"{name} already exists" in capsys.readouterr().err
    assert Path("a.toml").read_text() == "mine"
    assert sorted(os.listdir()) == ["a.toml", "dangling.toml"]


def test_a_file_that_appears_at_the_last_moment_is_kept(monkeypatch, file_system):
    link = os.link
    monkeypatch.setattr(os, "link", lambda a, b: (Path(b).write_text("theirs"), link(a, b)))
    assert main(["init", "a.toml"]) == 2
    assert Path("a.toml").read_text() == "theirs" and os.listdir() == ["a.toml"]


def test_a_write_that_fails_leaves_nothing(monkeypatch):
    monkeypatch.setattr("ledchain.host.display.starter.starter_text", lambda _: "chip\ud800")
    with pytest.raises(UnicodeEncodeError):
        main(["init", "a.toml"])
    assert os.listdir() == []


@pytest.mark.parametrize(
    ("argv", "message"),
    [
        (["a.toml", "--base", "frekvenz"], "did you mean frekvens"),
        (["no/a.toml"], "make its folder"),
        (["."], "it is a folder"),
    ],
)
def test_bad_input_writes_nothing(capsys, argv, message):
    assert main(["init", *argv]) == 2
    assert message in capsys.readouterr().err and os.listdir() == []


@pytest.mark.parametrize(("file", "typed"), [("frekvens", "./frekvens"), ("a b", "'a b'")])
def test_the_suggested_commands_name_the_new_file(capsys, file, typed):
    assert main(["init", file]) == 0
    assert f"  ledchain info {typed}\n" in capsys.readouterr().out


@pytest.mark.slow
@pytest.mark.examples
def test_the_first_session_of_the_manual():
    page = (Path(__file__).parents[3] / "docs/reference/commands.md").read_text("utf-8")
    [session] = re.findall(r"^```sh\n(.*?)^```", page, re.M | re.S)
    assert [main(line.split()[1:]) for line in session.splitlines()] == [0, 0, 0, 0]
    assert Path("lamp.png").read_bytes().startswith(b"\x89PNG")
