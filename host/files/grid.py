"""From points in any unit to pixels."""

import math

import numpy as np

from ...gateware.errors import InputError
from ...sim.arrays import Floats

__all__: list[str] = []


MAX_SIDE = 1024
_SAME = 1e-6  # of the map's extent
_ON_LINE = 0.05  # of the pitch; files round their coordinates


def on_grid(points: Floats, width: int | None, height: int | None) -> list[list[int]]:
    """A pixel for each `(x, y)`.

    Whole numbers within a given size are pixels already. Evenly spaced points become neighbours,
    and any others go on a grid that is just fine enough to part them.
    """
    if width and height and not (points % 1).any():
        skipped = (points == -1).all(axis=1)
        if ((points >= 0) & (points < (width, height)))[~skipped].all():
            return _rounded(points)
    points = points - points.min(axis=0)
    extent = points.max() or 1
    x, y = (_steps(values, extent) for values in points.T)
    if x is not None and y is not None:
        return _rounded(np.stack([x, y], 1))
    if width and height:
        return _rounded(points / points.max(axis=0).clip(_SAME * extent) * (width - 1, height - 1))
    distinct, side = _distinct(points / extent / _SAME), math.isqrt(len(points))
    while _distinct(points / extent * side) < distinct:
        side += 1 + side // 16
        if side >= MAX_SIDE:
            raise InputError(
                f"its LEDs lie too close together for a picture of {MAX_SIDE} pixels a side: "
                "move the nearest ones apart"
            )
    return _rounded(points / extent * side)


def _steps(values: Floats, extent: float) -> Floats | None:
    """Values from 0 in units of their pitch, if they have one."""
    gaps = np.diff(np.unique(values))
    gaps = gaps[gaps > _SAME * extent]
    if not len(gaps):
        return np.zeros_like(values)
    steps = values / values.max() * np.rint(gaps / gaps.min()).sum()
    even = np.abs(steps - np.rint(steps)).max() < _ON_LINE
    # Any points are even on a pitch that is fine enough.
    return steps if even and steps.max() <= 4 * len(values) else None


def _distinct(points: Floats) -> int:
    return len(np.unique(np.rint(points) @ (1, 1j)))


def _rounded(points: Floats) -> list[list[int]]:
    return [[round(x), round(y)] for x, y in points.tolist()]
