"""The `[layout]` table: a path through the picture by a rule or a map, in tiles or pixels."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from ...gateware.chain import MAX_LEDS
from ...gateware.errors import InputError, require_whole
from ...sim.arrays import Ints
from ..files.folder import Folder
from ..files.table import read_table
from .maps import read_map
from .places import Angle, Path, check_size, moved

__all__: list[str] = []

Rule = Mapping[str, Any]

_PATH_KEYS = {
    "width": int,
    "height": int,
    "order": Literal["rows", "columns"],
    "start": Literal["top-left", "top-right", "bottom-left", "bottom-right"],
    "serpentine": bool,
    "map": Any,
    "tile": dict,
}
MOUNTING_KEYS = {"rotate": Angle, "mirror": bool}
LAYOUT_KEYS = _PATH_KEYS | {"reverse": bool} | MOUNTING_KEYS
TILE_KEYS = _PATH_KEYS | {"rotate": Angle | tuple[Angle, ...], "mirror": bool | tuple[bool, ...]}


def _grid(rule: Rule, columns: int, rows: int) -> Ints:
    by_rows = rule.get("order", "rows") == "rows"
    run = columns if by_rows else rows
    line, step = np.divmod(np.arange(columns * rows), run)
    if rule.get("serpentine"):
        step = np.where(line % 2, run - 1 - step, step)
    x, y = (step, line) if by_rows else (line, step)
    top, left = rule.get("start", "top-left").split("-")
    return np.stack(
        [x if left == "left" else columns - 1 - x, y if top == "top" else rows - 1 - y], 1
    )


def _tiles(rule: Rule, name: str, folder: Folder) -> list[Path]:
    """What fills the cells of an area, in turn: tiles in their orientations, or single pixels."""
    if "tile" not in rule:
        return [Path(np.zeros((1, 2), np.intp), 1, 1)]
    name += ".tile"
    tile = read_table(rule["tile"], TILE_KEYS, name)
    if "map" not in tile and not {"width", "height"} <= tile.keys():
        raise InputError(f"[{name}] needs both width and height")
    path = _walk(tile, name, folder, None)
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


def _walk(rule: Rule, name: str, folder: Folder, supply: tuple[int, int] | None) -> Path:
    """The path of one table. `supply` is the chain's runs and their length, for a missing size."""
    tiles = _tiles(rule, name, folder)
    unit, per_tile = (tiles[0].width, tiles[0].height), len(tiles[0].places)
    size = [0, 0]  # in cells; 0 is not given
    for axis, key in enumerate(("width", "height")):
        if key in rule:
            require_whole(f"{name}.{key}", rule[key], 1, MAX_LEDS)
            size[axis], rest = divmod(rule[key], unit[axis])
            if rest:
                raise InputError(
                    f"{name}.{key} = {rule[key]} must be a multiple of {unit[axis]}, "
                    f"the {key} of {name}.tile"
                )
    cells = None
    if "map" in rule:
        if clash := sorted(rule.keys() & {"order", "start", "serpentine"}):
            raise InputError(f"{name}.map gives the whole order, so remove {name}.{clash[0]}")
        listed = read_map(rule["map"], name, folder, width=size[0] or None, height=size[1] or None)
        cells, size = listed.places, [listed.width, listed.height]
    elif supply and not all(size):
        runs, run = supply
        if not any(size):
            size[0] = -(-run // unit[0])
        needed = -(-runs * run // per_tile)
        size[size.index(0)] = -(-needed // max(size))
    width, height = size[0] * unit[0], size[1] * unit[1]
    count = per_tile * (size[0] * size[1] if cells is None else len(cells))
    check_size(name, width, height, count)
    if cells is None:
        cells = _grid(rule, *size)
    inner = np.stack([tile.places for tile in tiles[: len(cells)]])
    inner = inner.take(np.arange(len(cells)) % len(inner), axis=0)
    nested = (unit, *tiles[0].tiles) if "tile" in rule else ()
    return Path(moved(inner, cells[:, None] * unit).reshape(-1, 2), width, height, nested)


def rule_path(rule: Rule, folder: Folder, runs: int, run: int) -> Path:
    """The path of a table that was read with `LAYOUT_KEYS`, for `runs` of `run` pixels."""
    path = _walk(rule, "layout", folder, (runs, run))
    if "map" not in rule and not {"width", "height"} <= rule.keys():
        # A size that follows the chain may end in a short line.
        path = replace(path, places=path.places[: runs * run])
    count = len(path.places)
    what = "layout.map" if "map" in rule else f"the layout of {path.width}x{path.height}"
    if count > runs * run:
        raise InputError(
            f"{what} has {count} pixels, but chips, lanes, scan and color give {runs * run}; "
            "make the layout smaller or the chain longer"
        )
    if count % runs:
        raise InputError(
            f"{what} has {count} pixels, which {runs} lanes or scan rows cannot share equally; "
            f"change its size, or list all {runs * run} in a map with [-1, -1] for those not fitted"
        )
    return path


def tile_warning(path: Path, scan: int, run: int) -> list[str]:
    """A warning for tiles that look like scanned panels, which a path fills one after another."""
    for width, height in path.tiles if scan > 1 else ():
        if not height % scan and width != run and width * height < len(path.places):
            return [
                f"layout.tile is filled one tile after another, but with scan = {scan} each row "
                f"runs through all of a chain's panels: if the {width}x{height} tiles are panels, "
                f"replace [layout] by [panel] with width = {width}, height = {height} and places"
            ]
    return []
