"""A sequence of places in a picture."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ...gateware.errors import InputError
from ...sim.arrays import Ints

__all__: list[str] = []

Angle = Literal[0, 90, 180, 270]

UNUSED = -1
MAX_PIXELS = 1 << 20  # a map may leave most of its picture empty


@dataclass(frozen=True)
class Path:
    """Places `(x, y)` in wiring order within an area; `UNUSED` where the wiring skips a pixel.

    `tiles` has the width and height of the blocks that it repeats, the largest first.
    """

    places: Ints
    width: int
    height: int
    tiles: tuple[tuple[int, int], ...] = ()

    def mounted(self, rotate: int, mirror: bool = False) -> "Path":
        """Mirrored left to right, then turned clockwise."""
        (x, y), width, height = self.places.T, self.width, self.height
        if mirror:
            x = width - 1 - x
        for _ in range(rotate // 90):
            x, y, width, height = height - 1 - y, x, height, width
        places = np.where(self.places < 0, UNUSED, np.stack([x, y], 1))
        return replace(self, places=places, width=width, height=height)

    @property
    def pixels(self) -> Ints:
        """Each place's number in reading order."""
        x, y = self.places.T
        return np.where(x < 0, UNUSED, y * self.width + x)


def moved(places: Ints, offset: Ints) -> Ints:
    """Places plus an offset, broadcast. What either leaves unused stays so."""
    return np.where((places < 0) | (offset < 0), UNUSED, places + offset)


def check_size(name: str, width: int, height: int, count: int = 0) -> None:
    """Refuse a table's picture, or its count of places, before it fills the memory."""
    if max(width * height, count) > MAX_PIXELS:
        raise InputError(
            f"[{name}] is too large at {width}x{height}; lower its width or height, "
            f"since a picture has at most {MAX_PIXELS} pixels"
        )
