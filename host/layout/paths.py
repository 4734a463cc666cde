"""Makes the path that a display file's `[layout]` table describes.

A table divides its area into equal *cells*, and visits them in an order that its keys give: by rows
or columns, or as a `map` lists them. A cell is one pixel, unless the table has a `tile`. A tile is
a table of the same kind, whose own path is copied into each cell, so the reading is recursive.

For example, `width = 4` and `start = "top-right"` with a tile of 2x2 has two cells, and visits the
right one first. The pixels then come in this order::

    4 5 0 1
    6 7 2 3
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from ...gateware.chain import MAX_LEDS
from ...gateware.errors import InputError, require_whole
from ...sim.arrays import Ints
from ..files.folder import Folder
from .maps import read_map
from .places import Angle, PixelPath, check_size, moved

__all__: list[str] = []

Rule = Mapping[str, Any]  # the keys of [layout] or of a tile, with their types checked

_PATH_KEYS: dict[str, Any] = {
    "width": int,
    "height": int,
    "order": Literal["rows", "columns"],
    "start": Literal["top-left", "top-right", "bottom-left", "bottom-right"],
    "serpentine": bool,
    "map": Any,
}
MOUNTING_KEYS = {"rotate": Angle, "mirror": bool}
_TILE_KEYS = _PATH_KEYS | {"rotate": Angle | tuple[Angle, ...], "mirror": bool | tuple[bool, ...]}
_TILE_KEYS["tile"] = _TILE_KEYS  # a tile may have a tile of its own
LAYOUT_KEYS = _PATH_KEYS | {"tile": _TILE_KEYS, "reverse": bool} | MOUNTING_KEYS


def _grid(rule: Rule, columns: int, rows: int) -> Ints:
    """The cells as rows `(x, y)`, in the order that `order`, `start` and `serpentine` give."""
    by_rows = rule.get("order", "rows") == "rows"
    length = columns if by_rows else rows
    line, along = np.divmod(np.arange(columns * rows), length)
    if rule.get("serpentine"):
        along = np.where(line % 2, length - 1 - along, along)
    x, y = (along, line) if by_rows else (line, along)
    top, left = rule.get("start", "top-left").split("-")
    return np.stack(
        [x if left == "left" else columns - 1 - x, y if top == "top" else rows - 1 - y], 1
    )


def _tiles(rule: Rule, name: str, folder: Folder) -> list[PixelPath]:
    """The paths that fill a table's cells. They are used in turn, and then again from the first.

    There are several if the tile has a list for `rotate` or `mirror`. Without a tile there is one,
    of a single pixel.
    """
    if "tile" not in rule:
        return [PixelPath(np.zeros((1, 2), np.intp), 1, 1)]
    tile, name = rule["tile"], f"{name}.tile"
    if "map" not in tile and not {"width", "height"} <= tile.keys():
        raise InputError(f"[{name}] needs both width and height")
    path = _path_of(tile, name, folder, None)
    angles, mirrors = np.atleast_1d(tile.get("rotate", 0), tile.get("mirror", False))
    if not (len(angles) and len(mirrors)):
        raise InputError(f"[{name}] has an empty list for rotate or mirror: remove the key")
    if len(angles) != len(mirrors) and min(len(angles), len(mirrors)) > 1:
        raise InputError(f"{name}.rotate and {name}.mirror must be lists of the same length")
    turns = list(zip(*np.broadcast_arrays(angles, mirrors), strict=True))
    shapes = {turn: path.mounted(*turn) for turn in set(turns)}
    if len({shape.width for shape in shapes.values()}) > 1:
        raise InputError(f"{name}.rotate mixes upright and sideways tiles, so they must be square")
    return [shapes[turn] for turn in turns]


def _path_of(
    rule: Rule, name: str, folder: Folder, chain_size: tuple[int, int] | None
) -> PixelPath:
    """The path of one table, whose name in errors is `name`.

    `chain_size` is the number of runs and their length in pixels, from which a missing width or
    height follows. It is None for a tile, which must give its own size.
    """
    tiles = _tiles(rule, name, folder)
    cell_size, per_tile = (tiles[0].width, tiles[0].height), len(tiles[0].places)
    size = [0, 0]  # the width and height in cells, or 0 where the table does not give one
    for axis, key in enumerate(("width", "height")):
        if key in rule:
            require_whole(f"{name}.{key}", rule[key], 1, MAX_LEDS)
            size[axis], rest = divmod(rule[key], cell_size[axis])
            if rest:
                raise InputError(
                    f"{name}.{key} = {rule[key]} must be a multiple of {cell_size[axis]}, "
                    f"the {key} of {name}.tile"
                )
    cells = None
    if "map" in rule:
        if clash := sorted(rule.keys() & {"order", "start", "serpentine"}):
            raise InputError(f"{name}.map gives the whole order, so remove {name}.{clash[0]}")
        listed = read_map(rule["map"], name, folder, width=size[0] or None, height=size[1] or None)
        cells, size = listed.places, [listed.width, listed.height]
    elif chain_size and not all(size):
        # Without any size, a row is as long as a run. The other side then holds all the pixels.
        runs, run_length = chain_size
        if not any(size):
            size[0] = -(-run_length // cell_size[0])
        needed = -(-runs * run_length // per_tile)
        size[size.index(0)] = -(-needed // max(size))
    width, height = size[0] * cell_size[0], size[1] * cell_size[1]
    count = per_tile * (size[0] * size[1] if cells is None else len(cells))
    check_size(name, width, height, count)
    if cells is None:
        cells = _grid(rule, *size)
    inner = np.stack([tile.places for tile in tiles[: len(cells)]])
    inner = inner.take(np.arange(len(cells)) % len(inner), axis=0)
    nested = (cell_size, *tiles[0].tiles) if "tile" in rule else ()
    return PixelPath(moved(inner, cells[:, None] * cell_size).reshape(-1, 2), width, height, nested)


def rule_path(rule: Rule, folder: Folder, runs: int, run_length: int) -> PixelPath:
    """Make the path of `[layout]`, and check that it suits `runs` runs of `run_length` pixels."""
    path = _path_of(rule, "layout", folder, (runs, run_length))
    if "map" not in rule and not {"width", "height"} <= rule.keys():
        # The size was rounded up to whole rows or columns, of which the last may not be full.
        path = replace(path, places=path.places[: runs * run_length])
    count = len(path.places)
    what = "layout.map" if "map" in rule else f"the layout of {path.width}x{path.height}"
    if count > runs * run_length:
        raise InputError(
            f"{what} has {count} pixels, but chips, lanes, scan and color give "
            f"{runs * run_length}; make the layout smaller or the chain longer"
        )
    if count % runs:
        raise InputError(
            f"{what} has {count} pixels, which {runs} lanes or scan rows cannot share equally; "
            f"change its size, or list all {runs * run_length} in a map "
            "with [-1, -1] for those not fitted"
        )
    return path


def tile_warning(path: PixelPath, scan: int, run_length: int) -> list[str]:
    """Warn if the tiles look like chained scanned panels, for which a tile is the wrong tool.

    The path finishes one tile before it starts the next, but a scan row passes through every panel
    of a chain. Tiles look like panels if there are several, if their height is a multiple of
    `scan`, and if a run does not fill exactly one row of a tile.
    """
    for width, height in path.tiles if scan > 1 else ():
        if not height % scan and width != run_length and width * height < len(path.places):
            return [
                f"layout.tile is filled one tile after another, but with scan = {scan} each row "
                f"runs through all of a chain's panels: if the {width}x{height} tiles are panels, "
                f"replace [layout] by [panel] with width = {width}, height = {height} and places"
            ]
    return []
