"""Map files: tables as people save them, and those of WLED, xLights and Pixelblaze."""

import json
import math
import random

import pytest

from ledchain.host import Display, InputError

# One shape in every format: 3x2, with a hole at the bottom left and the third output unused.
SHAPE = [[0, 1, 3], [-1, 5, 4]]
TABLE = "0,0\n1,0\n-1,-1\n2,0\n2,1\n1,1\n"
WLED = '{"n": "sign", "width": 3, "height": 2, "map": [0, 1, 3, -1, 5, 4]}'
XLIGHTS = """<?xml version="1.0" encoding="UTF-8"?>
<custommodel name="Tür" parm1="3" parm2="2" Depth="1" CustomModel="1,2,4;,6,5">
<subModel name="top" line0="1-4"/>
</custommodel>"""
COMPRESSED = """<models type="exported"><model DisplayAs="Custom" CustomWidth="3" CustomHeight="2"
CustomModelCompressed="1,0,0;2,0,1;4,0,2;5,1,2;6,1,1"/></models>"""
PIXELBLAZE = "[[0, 0], [1, 0], [2, 0], [2, 1], [1, 1]]"


@pytest.fixture
def load(tmp_path):
    def load(content, table="layout", chips=1, **more):
        (tmp_path / "m").write_bytes(content.encode() if isinstance(content, str) else content)
        keys = {"chip": "sct2168", "chips": chips, table: {"map": "m"} | more}
        return Display.from_dict(keys, folder=tmp_path)

    return load


def wiring(display):
    """The output at each pixel, or -1."""
    grid = [[-1] * display.width for _ in range(display.height)]
    for led, pixel in enumerate(display.pipeline.layout.pixel.tolist()):
        if pixel >= 0:
            grid[pixel // display.width][pixel % display.width] = led
    return grid


def table(header, form):
    places = [line.split(",") for line in TABLE.split()]
    return "\n".join([header, *(form.format(n=n, x=x, y=y) for n, (x, y) in enumerate(places))])


SAME = {
    "plain": TABLE,
    "typographic quotes inside a string": WLED.replace("sign", "the \u201cbig\u201d sign"),
    "row,col": table("row,col", "{y},{x}"),
    "Column;Row": table("Column;Row", "{x};{y};"),
    "a title with such words": table("One row for each LED, 3 x 2", "{x},{y}"),
    "index": table("index,x,y", "{n},{x},{y}"),
    "no name for the index": table(",y,x", "{n},{y},{x}"),
    "# for the index": table("#,y,x", "{n},{y},{x}"),
    "numpy": table("# row col", "{y}.0e+00 {x}.0e+00"),
    "units and z": table("The sign\nLED\tZ (px)\tY (px)\tX (px)", "{n}\t7\t{y}\t{x}"),
    "notes": table("x,y,notes", '{x},{y},"left; 2, 3 or #4"'),
    "notes of two lines": table("x,y,notes", '{x},{y},"left\n1,1"'),
    "notes that are missing": table("x,y,notes", "{x},{y}"),
    "notes with no header": table("", "{x},{y},by the door"),
    "names first": table("name,colour,row,col", "lamp {n},warm white,{y},{x}"),
    "a header with another separator": table("y x", "{y},{x}"),
    "wled": WLED,
    "wled with 65535": WLED.replace("-1", "65535"),
    "wled in utf-16": json.dumps(json.loads(WLED), indent=2).encode("utf-16"),
    "wled by height": WLED.replace('"width": 3,', ""),
    "xlights": XLIGHTS,
    "xlights in cp1252": XLIGHTS.replace("\n", "\r\n").encode("cp1252"),
    "xlights in utf-16": ("\n" + XLIGHTS).encode("utf-16"),
    "xlights in layers": XLIGHTS.replace("1,2,4;,6,5", "1,2,;,,|,,4;,6,5"),
    "xlights compressed": COMPRESSED,
}


@pytest.mark.parametrize("kind", SAME)
def test_every_kind_of_file_gives_the_same_layout(load, kind):
    display = load(SAME[kind])
    assert (wiring(display), display.warnings) == (SHAPE, ())


@pytest.mark.parametrize("content", [TABLE, WLED, XLIGHTS])
def test_a_panel_takes_them_in_shift_order(load, content):
    assert wiring(load(content, "panel")) == [[7, 6, 4], [-1, 2, 3]]


@pytest.mark.parametrize(
    "content",
    [
        PIXELBLAZE,
        PIXELBLAZE.replace("2", '"2.00"'),
        "[[0,0,5],[30,0,5],[60,0,9],[60,25,5],[30,25,5]]",
        "[[-1,-1],[0,-1],[1,-1],[1,1],[0,1]]",
        "[[0.1,0],[0.433,0],[0.767,0],[0.767,1],[0.433,1]]",
        "// top\n[ [0,0], [1,0], [2,0], /* then back */ [2,1], [1,1], // end\n];",
    ],
)
def test_pixelblaze_points_in_any_unit(load, content):
    assert wiring(load(content)) == [[0, 1, 2], [-1, 4, 3]]


def test_whole_numbers_within_a_given_size_are_pixels(load):
    display = load("[[2, 0], [-1, -1], [4, 0]]", width=6, height=1)
    assert wiring(display) == [[-1, -1, 0, -1, 2, -1]]
    assert wiring(load("[[2, 0], [4, 0]]")) == [[0, 1]]


@pytest.mark.parametrize("size", [{}, {"width": 21, "height": 21}])
def test_a_ring_gets_a_pixel_for_each_led(load, size):
    angles = [2 * math.pi * n / 24 for n in range(24)]
    display = load(json.dumps([[math.cos(a), math.sin(a)] for a in angles]), chips=3, **size)
    assert display.width == display.height == size.get("width", display.width) <= 21
    radius = (display.width - 1) / 2
    for angle, pixel in zip(angles, display.pipeline.layout.pixel, strict=True):
        y, x = divmod(pixel, display.width)
        assert (x, y) == pytest.approx(
            (radius * (1 + math.cos(angle)), radius * (1 + math.sin(angle))), abs=0.501
        )


def test_a_wled_map_with_no_size_takes_the_layouts_or_is_a_row(load):
    assert wiring(load('{"map":[0,1,3,-1,5,4]}', width=3)) == SHAPE
    assert wiring(load('{"map":[2,0,1,-1]}')) == [[2, 0, 1, -1]]


def test_what_cannot_be_shown_as_written_gets_a_warning(load):
    display = load(XLIGHTS.replace(";,6", ";1,6"))
    assert wiring(display) == SHAPE and "LED 1 is in several places" in display.warnings[0]
    display = load("led,x,y\n1,1,0\n0,0,0\n")
    assert wiring(display) == [[1, 0]] and "index is out of order" in display.warnings[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("x,y\n1,0,0\n2,1,0", "entry 1 of layout.map"),
        ("index,x,y\n0,0,0\n1,1", "line 3 has an empty cell"),
        ("x,y,note\n0,0,a\n1,?,b", 'line 3 has "\\?"'),
        ("led,x,y\n0,1,0\n1,1,1\nTotal,2,1", "line 4 is a total"),
        (WLED[:-5], "line 1 is not valid JSON"),
        (WLED.replace('"map"', '"seg"'), 'no list "map"'),
        (WLED.replace("5", "5.5"), 'entry 5 of "map"'),
        (WLED.replace('"width": 3', '"width": 2'), "6 entries, more than 2x2"),
        ('{"map": [-1, -1]}', "places no LED"),
        ('{"map": [60000]}', "60001 pixels"),
        ("[1, 1, -1, 0]", "bare list of numbers"),
        ("[[0, 0], [1, NaN]]", "entry 2 must be"),
        ("[[0, 0, 0], [0, 0, 1]]", "twice"),
        ("[[0, 0], [0.00001, 0], [1, 1], [0.3, 0.7]]", "too close together"),
        pytest.param("[" * 100_000, "too many brackets", id="nesting"),
        ("function (pixelCount) {\n  return [[0, 0]]\n}", "Pixelblaze program"),
        (XLIGHTS[:-14], "not valid XML"),
        (XLIGHTS.replace("4;", "x;"), "row 1, column 3"),
        ('<matrixmodel name="a" parm1="2"/>', "0 custom models.* export it as a custom model"),
        (COMPRESSED.replace("5,1,2", "5,1"), 'node "5,1"'),
        ('<?xml version="1.0"?><!DOCTYPE a [<!ENTITY b "c">]><a/>', "not an xLights model"),
    ],
)
def test_a_bad_map_is_named(load, content, message):
    with pytest.raises(InputError, match=message):
        load(content)


@pytest.mark.parametrize(
    "text", [SAME["notes"], SAME["index"], WLED, XLIGHTS, COMPRESSED, PIXELBLAZE]
)
def test_a_damaged_map_loads_or_is_refused_on_one_line(load, text):
    rng, loaded = random.Random(text), 0
    junk = ["", "-", "1e400", "9" * 30, "0.5", "null", "true", "\0", "\u0663", *'[]{}",;|<>&#\n07']
    for _ in range(100):
        damaged = text
        for _ in range(rng.randint(1, 2)):
            at = rng.randrange(len(damaged))
            damaged = damaged[:at] + rng.choice(junk) + damaged[at + rng.randrange(3) :]
        try:
            display = load(damaged, rng.choice(["layout", "panel"]))
        except InputError as error:
            assert "\n" not in str(error)
        else:
            loaded += 1
            assert 0 < len(display.channel_leds) <= 8
    assert 0 < loaded < 100


def test_an_index_that_stands_in_for_a_missing_column_gets_a_warning(load):
    [warning] = load(table("index,y", "{x},{y}")).warnings
    assert 'column "index" is read as x' in warning
