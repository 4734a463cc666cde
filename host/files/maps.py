"""Parses the file that a `map` key names, which gives each LED its place in the picture.

The file may be a table of x and y, a WLED `ledmap.json`, an xLights custom model, or a Pixelblaze
map. Its content tells which, and its name plays no part.
"""

import json
import math
import re
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np

from ...gateware.chain import MAX_LEDS
from ...gateware.errors import InputError
from .folder import Warn
from .grid import on_grid
from .numbers import parse_places
from .table import MAX_NUMBER, shown

__all__: list[str] = []

SKIP = [-1, -1]  # the place of an LED that shows no pixel
WLED_GAP = 0xFFFF  # a pixel with no LED: -1 as WLED stores it, in 16 unsigned bits
# Pixelblaze's editor runs JavaScript, so maps copied from it have comments and trailing commas.
# This matches comments, code fences and invisible characters. Group 1 is a string, which is kept.
_JSON_EXTRAS = re.compile(r'("(?:[^"\\\n]|\\.)*"?)|//.*|/\*[\s\S]*?(?:\*/|\Z)|```.*|[\u200b\ufeff]')
_TYPOGRAPHIC = str.maketrans("\u201c\u201d\u201e\u00a0\u2212", '""" -')


class PixelMap(NamedTuple):
    """What a map's file says.

    `places` has `[x, y]` for each LED in wiring order, and has not been checked yet. `width` and
    `height` are 0 unless the file states a size.
    """

    places: Any
    width: int = 0
    height: int = 0


def parse_map(text: str, warn: Warn, *, width: int | None, height: int | None) -> PixelMap:
    """Parse a map of any kind. `width` and `height` are the display file's keys, or None."""
    if re.search(r"(?i)<\?xml|<\w*model\s+\w+\s*=", text):
        return _xlights(text[text.index("<") : text.rfind(">") + 1], warn)
    code = _as_json(text.translate(_TYPOGRAPHIC))
    if re.match(r'\s*\{\s*["}]', code):
        return _wled(_parse_json(text), warn, width, height)
    if re.match(r"\s*\[\s*(\[|\]|[-\d.]+\s*[,\]])", code):
        return _pixelblaze(_parse_json(text), width, height)
    if re.match(r"\s*function\s*\w*\s*\(", code):
        raise InputError("this is a Pixelblaze program: save the list of [x, y] that it returns")
    return PixelMap(parse_places(text, warn))


def _as_json(text: str) -> str:
    """Remove what JavaScript allows around a value and JSON does not."""
    code = _JSON_EXTRAS.sub(lambda found: found[1] or "", text)
    return re.sub(r",(?=\s*[\]}])", "", code).rstrip().removesuffix(";")


def _parse_json(text: str) -> Any:
    try:
        # Typographic quotes are replaced only if need be, since they may be text inside a string.
        with suppress(json.JSONDecodeError):
            return json.loads(_as_json(text))
        return json.loads(_as_json(text.translate(_TYPOGRAPHIC)))
    except json.JSONDecodeError as error:
        raise InputError(
            f"line {error.lineno} is not valid JSON ({error.msg}): correct it, or export it again"
        ) from None
    except (RecursionError, ValueError):
        raise InputError("it has too many brackets or digits for a map: export it again") from None


def _whole(value: object, what: str, low: int, high: int = MAX_LEDS) -> int:
    """Read a whole number, which may be in quotes. `what` names it in the error."""
    if isinstance(value, str) and re.fullmatch(r"\s*-?[0-9]{1,9}\s*", value):
        value = int(value)
    number = value if isinstance(value, int | float) and not isinstance(value, bool) else math.nan
    if low <= number <= high and not number % 1:
        return int(number)
    raise InputError(f"{what} must be a whole number from {low} to {high}, not {shown(value)}")


def _by_led(cells: Iterable[tuple[int, int, int]], first: int, warn: Warn) -> list[list[int]]:
    """Turn cells `(led, x, y)` into a place for each LED from number `first` on, or `SKIP`."""
    places: dict[int, list[int]] = {}
    repeated = [led for led, *place in cells if places.setdefault(led, place) != place]
    if not places:
        raise InputError("it places no LED: export it again")
    if repeated:
        warn(f"LED {repeated[0]} is in several places, and shows the first of them")
    return [places.get(led, SKIP) for led in range(first, max(places) + 1)]


def _wled(file: dict[str, Any], warn: Warn, width: int | None, height: int | None) -> PixelMap:
    """Read WLED's format, which lists the pixels in reading order, each with its LED's number.

    LEDs count from 0, and -1 is a pixel without one. Older files do not state their size.
    """
    keys = {key.strip().lower(): value for key, value in file.items()}
    if not isinstance(leds := keys.get("map"), list):
        raise InputError('it has no list "map": give a ledmap.json of WLED, or a list of [x, y]')
    if leds and isinstance(leds[0], list):
        return _pixelblaze(leds, width, height)
    across = _whole(keys.get("width", 0), '"width"', 0) or width
    down = _whole(keys.get("height", 0), '"height"', 0)
    across = across or max(1, -(-len(leds) // (down or height or 1)))
    if down and len(leds) > across * down:
        raise InputError(
            f'"map" has {len(leds)} entries, more than {across}x{down}: correct "width" or "height"'
        )
    numbers = (_whole(led, f'entry {n} of "map"', -1, WLED_GAP) for n, led in enumerate(leds, 1))
    cells = (
        (led, pixel % across, pixel // across)
        for pixel, led in enumerate(numbers)
        if led not in (-1, WLED_GAP)
    )
    return PixelMap(_by_led(cells, 0, warn), across, down or -(-len(leds) // across))


def _pixelblaze(points: list[Any], width: int | None, height: int | None) -> PixelMap:
    """Read Pixelblaze's format, which lists `[x, y]` or `[x, y, z]` for each LED, in any unit."""
    if not 0 < len(points) <= MAX_LEDS:
        raise InputError(f"it lists {len(points)} LEDs: a map has 1 to {MAX_LEDS}")
    if not isinstance(points[0], list):
        raise InputError(
            'it is a bare list of numbers: list [x, y] for each LED, or use WLED\'s {"map": [...]}'
        )
    places = [_point(point, number) for number, point in enumerate(points, 1)]
    return PixelMap(on_grid(np.array(places), width, height))


def _point(point: object, number: int) -> list[float]:
    """The x and y of one entry. They may be in quotes, as JavaScript's `toFixed` leaves them."""
    if isinstance(point, list) and len(point) in (2, 3):
        with suppress(TypeError, ValueError, OverflowError):
            place = [float(value) for value in point[:2] if not isinstance(value, bool)]
            if len(place) == 2 and all(abs(value) < MAX_NUMBER for value in place):
                return place
    raise InputError(f"entry {number} must be [x, y] or [x, y, z], not {shown(point)}")


def _xlights(text: str, warn: Warn) -> PixelMap:
    """Read an xLights custom model, in which LEDs count from 1.

    The attribute `CustomModel` is a grid of LED numbers, with `,` between cells, `;` between rows
    and `|` between layers. Newer files may have `CustomModelCompressed` in its place, which lists
    the LEDs.
    """
    if re.search(r"(?i)<!(DOCTYPE|ENTITY)", text):
        raise InputError("this XML is not an xLights model: export a custom model as .xmodel")
    try:
        elements = list(ElementTree.fromstring(re.sub(r"(?i)^<\?xml[^>]*>", "", text)).iter())
    except ElementTree.ParseError as error:
        raise InputError(f"it is not valid XML ({error}): export the model again") from None
    models = [{key.lower(): value for key, value in each.attrib.items()} for each in elements]
    models = [
        keys for keys in models if keys.get("custommodel") or keys.get("custommodelcompressed")
    ]
    if len(models) != 1:
        raise InputError(
            f"it has {len(models)} custom models, and a map is one: in xLights, right-click the "
            "model and export it as a custom model"
        )
    keys = models[0]
    if grid := keys.get("custommodel"):
        cells = [
            (_whole(cell, f"row {y + 1}, column {x + 1}", -1), x, y)
            for layer in grid.split("|")
            for y, row in enumerate(layer.split(";"))
            for x, cell in enumerate(row.split(","))
            if cell.strip()
        ]
    else:
        cells = [_node(node) for node in keys["custommodelcompressed"].split(";") if node.strip()]
    width = _whole(keys.get("customwidth") or keys.get("parm1") or 0, "the width", 0)
    height = _whole(keys.get("customheight") or keys.get("parm2") or 0, "the height", 0)
    return PixelMap(_by_led((cell for cell in cells if cell[0] > 0), 1, warn), width, height)


def _node(text: str) -> tuple[int, int, int]:
    """Read one `led,row,column` of a compressed model, and return it as `(led, x, y)`."""
    if len(parts := text.split(",")) not in (3, 4):
        raise InputError(f"node {shown(text)} must be number, row, column: export the model again")
    led, y, x = (_whole(part, f"each part of node {shown(text)}", 0) for part in parts[:3])
    return led, x, y
