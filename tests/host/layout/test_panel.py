"""`[panel]`: folds, maps and chains, against orders that are worked out from the other end."""

import json
import re
import zlib
from pathlib import Path

import numpy as np
import pytest

from ledchain.host import Display, InputError, load_display

PAGE = (Path(__file__).parents[3] / "docs" / "reference" / "panels.md").read_text("utf-8")


def hub75(scan, width=32, height=16, keys=None, **panel):
    panel |= {"width": width, "height": height}
    return Display.from_dict({"base": "hub75-64x64", "scan": scan, "panel": panel} | (keys or {}))


def shifted(display):
    """`[x, y]` of every bit by group of lanes, address and turn in the shift, from a picture."""
    y, x = np.mgrid[: display.height, : display.width]
    chain, size = display.chain, 1024
    places = [display.light(((axis + 1) / size) ** (1 / display.gamma)) for axis in (x, y)]
    table = np.rint(np.stack(places, -1) * size).astype(int) - 1
    table = table.reshape(chain.lanes, chain.scan, chain.length, 2)
    return table[:: 1 if display.color == "mono" else 3, :, ::-1]


def checksum(display):
    return zlib.crc32(shifted(display).astype(np.uint8).tobytes())


def manual_fold(number, width):
    """The keys that the manual gives for a `--led-multiplexing` number."""
    cells = re.search(rf"(?m)^\| {number} \|(.*)\|$", PAGE)[1].replace("`", "").split("|")
    top, _, divisor = cells[0].replace("width", str(width)).partition("/")
    bands, backwards = (json.loads(cell.strip() or "[]") for cell in cells[1:])
    return {"fold": int(top) // int(divisor or 1), "bands": bands, "backwards": backwards}


def kaler():
    """The lower two stripes, then the upper two; of each pair, the upper one runs backwards."""
    for top in (4, 0):
        for left in range(0, 32, 8):
            yield from ([left + x, top] for x in reversed(range(8)))
            yield from ([left + x, top + 2] for x in range(8))


# The checksums are of the orders that rpi-rgb-led-matrix, SmartMatrix and DMD2 shift.
@pytest.mark.parametrize(
    ("number", "scan", "size", "crc"),
    [(1, 8, (64, 32), 3913910561), (3, 4, (32, 16), 546116253), (4, 4, (32, 16), 2420427823)],
)
def test_folds_give_the_order_of_other_libraries(number, scan, size, crc):
    assert checksum(hub75(scan, *size, **manual_fold(number, size[0]))) == crc


def test_the_p10_preset_gives_the_order_of_other_libraries():
    display = load_display("hub12-p10")
    assert checksum(display) == 3298112987
    assert set(display.chain.invert) == {"data", "oe"}
    by_number = Display.from_dict({"base": "hub12-p10", "panel": manual_fold(19, 32)})
    assert checksum(by_number) == 3298112987


def test_a_map_of_one_address_or_of_all_gives_the_order_of_other_libraries():
    first = hub75(2, map=list(kaler()))
    whole = hub75(2, map=shifted(first).reshape(-1, 2))
    assert checksum(first) == checksum(whole) == 3566173772
    assert first.chain.chips == 8 and first.warnings == whole.warnings == ()


# Where the pixel in column x of the upper or lower stripe comes in a shift, on a panel 64 wide.
TURNS = {
    2: lambda x, upper: x + 32 * (x >= 32) + 32 * upper,
    8: lambda x, upper: x + x // 8 * 8 + 8 * upper,
    11: lambda x, upper: x // 8 * 16 + (15 - x % 8 if upper else x % 8),
    17: lambda x, upper: x if upper else x + 64,
    20: lambda x, upper: 2 * x + upper,
    22: lambda x, upper: x // 8 * 16 + (7 - x % 8 if upper else 8 + x % 8),
}


@pytest.mark.parametrize("number", TURNS)
def test_the_manuals_other_folds(number):
    table = shifted(hub75(4, 64, **manual_fold(number, 64)))
    for y, x in np.ndindex(16, 64):
        assert table[y // 8, y % 4, TURNS[number](x, y % 8 < 4)].tolist() == [x, y]


def test_a_plain_panel_is_the_released_way_to_write_one():
    before = Display.from_dict({"base": "hub75-64x64", "scan": 16})
    preset = load_display("hub75-64x32")
    assert (preset.chain, preset.pins) == (before.chain, before.pins)
    assert preset.config.wiring == before.config.wiring
    row = Display.from_dict({"base": "hub75-64x32", "chips": 8})
    assert shifted(row)[1, 3].tolist() == [[x, 19] for x in range(128)]
    taller = Display.from_dict({"base": "hub75-64x32", "scan": 32, "panel": {"height": 64}})
    assert taller.pins == load_display("hub75-64x64").pins


@pytest.mark.parametrize("name", ["Row", "Column", "U", "S"])
def test_the_manuals_chains_match_their_drawings(name):
    drawing, places = re.search(rf"(?m)^\| {name} \| (.*) \| `(.*)` \|$", PAGE).groups()
    cells = {
        int(cell[0]): (column, row, "*" in cell)
        for row, line in enumerate(drawing.replace("`", "").split("<br>"))
        for column, cell in enumerate(line.split())
    }
    fold = {"fold": 8, "bands": [1, 0], "backwards": [0]}
    one = shifted(hub75(4, **fold))
    expected = [
        ((31, 15) - one if upside_down else one) + np.array([32 * column, 16 * row])
        for _, (column, row, upside_down) in sorted(cells.items(), reverse=True)
    ]
    display = hub75(4, places=json.loads(places), **fold)
    assert np.array_equal(shifted(display), np.concatenate(expected, axis=2))
    assert display.chain.chips == 4 * len(cells)


@pytest.mark.parametrize(("turn", "corner"), [(90, [15, 0]), (180, [31, 15]), (270, [0, 31])])
def test_a_turn_is_clockwise_and_agrees_with_rotate(turn, corner):
    turned = hub75(8, places=[[0, 0, turn]])
    assert shifted(turned)[0, 0, 0].tolist() == corner
    assert np.array_equal(shifted(turned), shifted(hub75(8, keys={"layout": {"rotate": turn}})))


def test_parallel_chains_take_the_lanes_in_turn():
    places = [[1, 0], [0, 0], [1, 1], [0, 1]]
    display = hub75(8, places=places, parallel=2, keys={"lanes": 12})
    assert display.chain.chips == 4
    assert shifted(display)[:, 2].tolist() == [[[x, y] for x in range(64)] for y in (2, 10, 18, 26)]


def test_colour_in_consecutive_outputs_takes_more_chips():
    keys = {"chip": "sct2168", "scan": 2, "color": "rgb", "panel": {"width": 8, "height": 2}}
    picture = np.zeros((2, 8, 3))
    picture[1, 0, 2] = 1
    assert np.argwhere(Display.from_dict(keys).levels(picture)).tolist() == [[0, 24 + 23]]


def test_a_map_replaces_the_fold_of_a_base():
    order = [[x, y] for y in (0, 4, 8, 12) for x in range(32)]
    display = Display.from_dict({"base": "hub12-p10", "panel": {"map": order}})
    assert shifted(display)[0, 1].tolist() == [[x, y + 1] for x, y in order]


def test_a_map_that_ends_within_a_chip_gets_a_warning():
    display = hub75(2, map=list(kaler())[:-1])
    assert shifted(display)[0, 0].tolist() == [*list(kaler())[:-1], [-1, -1]]
    assert "127 of the 128" in display.warnings[0]


@pytest.mark.parametrize(
    ("panel", "keys", "message"),
    [
        ({"fold": 5}, {}, "fold = 5 does not divide panel.width = 32"),
        ({"fold": 0}, {}, "fold must be"),
        ({"places": [[0, 0, 0], [1, 0, 0], [0, 0, 180]]}, {}, "1 and 3 both in column 0, row 0"),
        ({"places": [[0, 0, 45]]}, {}, "entry 1 of panel.places"),
        ({"places": [[0, 0], [-1, 0]]}, {}, "entry 2 of panel.places"),
        ({"places": [[0]]}, {}, "entry 1 of panel.places"),
        ({"places": []}, {}, "at least one"),
        ({"places": [[0, 0, 0], [1, 0, 90]]}, {}, "must be square"),
        ({"places": [[10**9, 10**9]]}, {}, "too large"),
        ({"places": [[x, 0] for x in range(50)]}, {}, "76800 LEDs and the limit is 65536"),
        ({"bands": [0, 0]}, {}, "each stripe once.* stripes 0 to 1"),
        ({"bands": [3, 2, 1, 0]}, {}, "each stripe once"),
        ({"backwards": [2]}, {}, "backwards = .* stripes 0 to 1"),
        ({"height": 12}, {}, "height = 12 must be a multiple of 8, for scan = 4 on 2 groups"),
        ({"width": 20}, {}, "40 outputs on a lane, which do not fill chips of 16"),
        ({"width": 65536, "height": 65536}, {}, "too large"),
        ({"parallel": 3, "places": [[0, 0], [0, 1], [0, 2]]}, {}, "cannot share lanes = 6"),
        ({"parallel": 2}, {}, "parallel = 2 chains"),
        ({"map": [[0, 0]], "fold": 8}, {}, "remove panel.fold"),
        ({"map": [[32, 0]]}, {}, "reaches x = 32"),
        ({"map": [[x, y] for x in range(32) for y in (0, 5)]}, {}, "64 entries"),
        # Row 8 has address 0 too, but is the first row of the lower half, on other lanes.
        ({"map": [[x, y] for x in range(32) for y in (0, 8)]}, {}, "64 entries"),
        ({}, {"chips": 8}, "chips = 8, but the panels have 4"),
        ({}, {"layout": {"serpentine": True}}, "remove layout.serpentine"),
        ({}, {"pins": {"addr": ["2.1"]}}, "pins.addr lists 1, but scan = 4 needs 2"),
        ({}, {"rows": "shift", "pins": {"addr": ["2.1", "2.2"]}}, 'rows = "shift" needs 3'),
        ({}, {"rows": "direct", "pins": {"addr": ["2.1", "2.2"]}}, 'rows = "direct" needs 4'),
    ],
)
def test_a_contradiction_is_named(panel, keys, message):
    with pytest.raises(InputError, match=message):
        hub75(4, keys=keys, **panel)


def test_a_panel_needs_its_size():
    with pytest.raises(InputError, match="needs both width and height"):
        Display.from_dict({"base": "hub75-64x64", "panel": {"fold": 8}})


def test_tiles_that_look_like_scanned_panels_keep_their_meaning_and_get_a_warning():
    layout = {"width": 128, "tile": {"width": 64, "height": 64}}
    display = Display.from_dict({"base": "hub75-64x64", "chips": 8, "layout": layout})
    assert shifted(display)[0, 0].tolist() == [[x, y] for y in (0, 1) for x in range(64)]
    [warning] = display.warnings
    assert "[panel] with width = 64, height = 64" in warning


@pytest.mark.parametrize(
    ("scan", "tile"), [(1, (8, 8)), (8, (8, 1)), (8, (16, 8))], ids=["static", "line", "whole"]
)
def test_other_tiles_get_no_warning(scan, tile):
    layout = {"width": 16, "tile": {"width": tile[0], "height": tile[1]}}
    keys = {"chip": "sct2024", "chips": 8 // scan, "lanes": 2, "scan": scan, "layout": layout}
    assert Display.from_dict(keys).warnings == ()


def test_a_map_that_drops_the_reverse_of_its_base_keeps_its_meaning_and_gets_a_warning():
    def mapped(**more):
        layout = {"map": [[x, 0] for x in range(16)]} | more
        return Display.from_dict({"base": "frekvens", "chips": 1, "layout": layout})

    assert "add reverse = true" in mapped().warnings[0]
    assert mapped().channel_leds.tolist() == list(range(16))
    assert mapped(reverse=True).warnings == mapped(reverse=False).warnings == ()
