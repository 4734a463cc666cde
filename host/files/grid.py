"""Turns LED positions in any unit, such as millimetres, into pixels.

The aim is the smallest picture that keeps the shape and gives each LED a pixel of its own. The
first of these rules that applies is used:

1. If the display file gives a size, and the points are whole numbers within it, they are pixels.
2. If the points lie on evenly spaced lines, the lines become neighbouring columns and rows. The x
   values 10, 12.5 and 17.5 have a pitch of 2.5, and become 0, 1 and 3.
3. If the display file gives a size, the points are stretched to fill it.
4. Otherwise, as for a ring, the grid is made finer until no two distinct points share a pixel.
"""

import math

import numpy as np

from ...gateware.errors import InputError
from ...sim.arrays import Floats

__all__: list[str] = []

MAX_SIDE = 1024  # a square of this side is the largest picture that a layout may have
# The next three are judgements. Coordinates count as equal if they differ by less than this share
# of the map's extent, which is far above a float's error and far below one pixel.
_SAME = 1e-6
# Files round their coordinates, so a point may miss its line by this share of the pitch.
_ON_LINE = 0.05
# Any points lie on some very fine grid. A pitch counts only if it makes few lines for each LED.
_MAX_LINES_PER_POINT = 4


def on_grid(points: Floats, width: int | None, height: int | None) -> list[list[int]]:
    """The pixel `[x, y]` of each point. `width` and `height` are the display file's, or None."""
    if width and height and not (points % 1).any():
        skipped = (points == -1).all(axis=1)
        if ((points >= 0) & (points < (width, height)))[~skipped].all():
            return _rounded(points)
    points = points - points.min(axis=0)
    extent = points.max() or 1
    x, y = (_in_pitches(values, extent) for values in points.T)
    if x is not None and y is not None:
        return _rounded(np.stack([x, y], 1))
    if width and height:
        return _rounded(points / points.max(axis=0).clip(_SAME * extent) * (width - 1, height - 1))
    distinct, side = _distinct(points / extent / _SAME), math.isqrt(len(points))
    while _distinct(points / extent * side) < distinct:
        side += 1 + side // 16  # about 6% finer each time, which keeps the search short
        if side >= MAX_SIDE:
            raise InputError(
                f"its LEDs lie too close together for a picture of {MAX_SIDE} pixels a side: "
                "move the nearest ones apart"
            )
    return _rounded(points / extent * side)


def _in_pitches(values: Floats, extent: float) -> Floats | None:
    """Coordinates from 0, divided by their pitch. None if they are not evenly spaced."""
    gaps = np.diff(np.unique(values))
    gaps = gaps[gaps > _SAME * extent]
    if not len(gaps):
        return np.zeros_like(values)
    # Count the pitches in each gap separately, so that the smallest gap's error does not add up.
    lines = values / values.max() * np.rint(gaps / gaps.min()).sum()
    even = np.abs(lines - np.rint(lines)).max() < _ON_LINE
    return lines if even and lines.max() <= _MAX_LINES_PER_POINT * len(values) else None


def _distinct(points: Floats) -> int:
    """How many different pixels the points round to. Each is counted as one complex number."""
    return len(np.unique(np.rint(points) @ (1, 1j)))


def _rounded(points: Floats) -> list[list[int]]:
    return [[round(x), round(y)] for x, y in points.tolist()]
