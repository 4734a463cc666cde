"""Programs and display files that were written for a release still work."""

import json
from collections import defaultdict
from dataclasses import fields

import numpy as np
import pytest

from ledchain.gateware.link.details import Details
from ledchain.host import Board, load_display
from support.fake_board import FakeBoard
from support.released import RECORDS, checksums, flags, meaning, surface


def recorded(kind):
    """One kind of record from every release that has it, by (release, key)."""
    return {
        (path.parent.name, key): value
        for path in sorted(RECORDS.glob(f"*/{kind}.json"))
        for key, value in json.loads(path.read_text()).items()
    }


FLAGS, DISPLAYS, CHECKSUMS = recorded("flags"), recorded("displays"), recorded("checksums")
# Recorded results that were wrong, and are the only ones that may differ. With rows = "shift", the
# row clock was high for 100 ns where the row drivers need 500. The longer pulse slows the refresh,
# which changes the duty, the timing, and a show whose times are counted in refresh cycles.
SHIFTED_ROWS = "4307ba4/displays/shifted-rows.toml"
CORRECTED = {SHIFTED_ROWS: {"refresh_hz", "duty", "timing", "show_key", "show_content"}}
MODULES = defaultdict(dict)
for (release, key), text in recorded("names").items():
    module, name = key.split(":")
    # A private field is no argument for a program to give.
    MODULES[release, module][name] = [word for word in text.split() if not word.startswith("*_")]


@pytest.mark.parametrize(("release", "module"), MODULES)
def test_a_released_name_takes_its_released_arguments(release, module):
    now = surface(module)
    for name, before in MODULES[release, module].items():
        assert name in now, name
        words = {word.strip("*="): word for word in now[name] if not word.startswith("*_")}
        for place, word in enumerate(before):
            new = words.pop(word.strip("*="), None)
            assert new, f"{name} lost {word}"
            assert new.endswith("=") or not word.endswith("="), f"{name} now needs {word}"
            assert word.startswith("*") or now[name][place] == new != f"*{word}", f"{name}: {word}"
        assert all(word.endswith("=") for word in words.values()), f"{name} needs {words}"


@pytest.mark.parametrize(("release", "command"), FLAGS)
def test_a_command_takes_its_released_flags(release, command):
    assert set(flags(command)) >= set(FLAGS[release, command])


@pytest.mark.parametrize(("release", "name"), DISPLAYS)
def test_a_released_display_file_keeps_its_meaning(release, name):
    path = RECORDS / release / "displays" / name
    before, now = dict(DISPLAYS[release, name]), meaning(path)
    refresh_hz = before.pop("refresh_hz")
    assert {key: now[key] for key in before} == before
    # A rate that the file asks for is met on every chip. Any other stays what it was.
    asked_hz = load_display(path).chain.refresh_hz
    kept = now["refresh_hz"] == pytest.approx(asked_hz or refresh_hz, rel=0.01)
    assert kept != ("refresh_hz" in CORRECTED.get(f"{release}/displays/{name}", ()))


@pytest.mark.parametrize(("release", "name"), [key for key in DISPLAYS if "preset-" in key[1]])
def test_a_preset_still_suits_the_boards_that_were_flashed_with_it(release, name):
    now = meaning(name.removeprefix("preset-").removesuffix(".toml"))
    now["identity"]["name"] = DISPLAYS[release, name]["identity"]["name"]
    for key in ("size", "identity", "pins", "levels"):
        assert now[key] == DISPLAYS[release, name][key]


@pytest.mark.parametrize(("release", "file"), CHECKSUMS)
def test_a_flashed_board_and_its_show_keep_their_checksums(release, file):
    before, now = CHECKSUMS[release, file], checksums(RECORDS / file)
    changed = {key for key in before if now[key] != before[key]}
    assert changed == CORRECTED.get(file, set()) & before.keys()


def test_a_board_with_the_short_row_clock_is_still_driven():
    display, told = load_display(RECORDS / SHIFTED_ROWS), []
    flashed = CHECKSUMS["4307ba4", SHIFTED_ROWS]
    with FakeBoard(display) as fake:
        fake.details = Details(**{part.name: flashed[part.name] for part in fields(Details)})
        with Board(display, fake.port, notify=told.append) as board:
            board.show(np.ones((display.height, display.width)))
    assert (len(fake.frames), fake.bad) == (1, 0)
    assert (fake.frames[0] == display.chain.full_scale).all()
    (note,) = told
    assert "other timing" in note and "ledchain flash" in note


@pytest.mark.parametrize(
    ("release", "file"),
    [key for key in CHECKSUMS if key[1].startswith(f"{key[0]}/displays/preset-")],
)
def test_a_preset_keeps_the_checksums_of_its_flashed_boards(release, file):
    before, now = (
        CHECKSUMS[release, file],
        checksums(file.split("preset-")[1].removesuffix(".toml")),
    )
    assert {key: now[key] for key in before} == before
