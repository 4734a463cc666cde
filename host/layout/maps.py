"""The `map` key, which lists the place of each pixel, or names a file that does."""

from functools import partial

import numpy as np

from ...gateware.chain import MAX_LEDS
from ...gateware.errors import InputError
from ...sim.arrays import Ints
from ..files.folder import Folder
from ..files.maps import PixelMap, parse_map
from ..files.table import shown
from .places import UNUSED, PixelPath

__all__: list[str] = []


def _places(entries: object, name: str) -> Ints:
    """Check a map's entries, and return them as an array. `name` is the key, for errors."""
    if not isinstance(entries, list | tuple) or not entries:
        raise InputError(f"{name} must be a list of [x, y] or a file's name, not {shown(entries)}")
    places: list[tuple[int, ...]] = []
    seen = set()
    for number, entry in enumerate(entries, 1):
        if isinstance(entry, list | tuple) and list(entry) in ([], [UNUSED, UNUSED]):
            places.append((UNUSED, UNUSED))
            continue
        if not (
            isinstance(entry, list | tuple)
            and len(entry) == 2
            and all(type(v) in (int, float) and 0 <= v < MAX_LEDS and v == int(v) for v in entry)
        ):
            raise InputError(
                f"entry {number} of {name} must be [x, y] with whole numbers from 0 to "
                f"{MAX_LEDS - 1}, or [-1, -1] to skip a pixel, not {shown(entry)}"
            )
        places.append(tuple(map(int, entry)))
        if places[-1] in seen:
            raise InputError(f"{name} lists {shown(places[-1])} twice; correct entry {number}")
        seen.add(places[-1])
    if not seen:
        raise InputError(f"{name} skips every pixel; list at least one [x, y]")
    return np.array(places)


def read_map(
    value: object, table: str, folder: Folder, *, width: int | None, height: int | None
) -> PixelPath:
    """Make the path that the `map` key of a table describes.

    `width` and `height` are the table's own keys, if it has them. Without them the path's area is
    the size that the map's file states, or else just large enough for every place.
    """
    name = f"{table}.map"
    if isinstance(value, str):
        found = folder.read(name, value, partial(parse_map, width=width, height=height))
    else:
        found = PixelMap(value)
    places = _places(found.places, name)
    across, down = (places.max(axis=0) + 1).tolist()
    for axis, key, given, far in (("x", "width", width, across), ("y", "height", height, down)):
        if given and far > given:
            raise InputError(
                f"{name} reaches {axis} = {far - 1}, but {table}.{key} ends at {given - 1}; "
                "places count from 0"
            )
    return PixelPath(places, width or max(found.width, across), height or max(found.height, down))
