"""A path: the places in the picture through which the wiring runs, pixel after pixel."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ...gateware.errors import InputError
from ...sim.arrays import Ints

__all__: list[str] = []

Angle = Literal[0, 90, 180, 270]

UNUSED = -1  # in place of a coordinate, a pixel or a colour, for an output that has no LED
# A map may leave most of its picture empty, so a picture may be larger than the largest display.
# The limit is a judgement: 1024x1024 still takes only megabytes as an array of floats.
MAX_PIXELS = 1 << 20


@dataclass(frozen=True)
class PixelPath:
    """The places of a sequence of pixels, within an area of the picture.

    Parameters
    ----------
    places
        A row `(x, y)` for each pixel, in wiring order. Both are `UNUSED` for a pixel that has
        outputs in the chain but is not fitted.
    width, height
        The area's size in pixels.
    tiles
        The width and height of the tiles that the path repeats, the outermost first.
    """

    places: Ints
    width: int
    height: int
    tiles: tuple[tuple[int, int], ...] = ()

    def mounted(self, rotate: int, mirror: bool = False) -> "PixelPath":
        """This path mirrored left to right if asked, and then turned clockwise by some degrees."""
        (x, y), width, height = self.places.T, self.width, self.height
        if mirror:
            x = width - 1 - x
        for _ in range(rotate // 90):
            x, y, width, height = height - 1 - y, x, height, width
        places = np.where(self.places < 0, UNUSED, np.stack([x, y], 1))
        return replace(self, places=places, width=width, height=height)

    @property
    def pixels(self) -> Ints:
        """The index of each place in reading order, which is `y * width + x`."""
        x, y = self.places.T
        return np.where(x < 0, UNUSED, y * self.width + x)


def moved(places: Ints, offset: Ints) -> Ints:
    """Add an offset to places, with broadcasting. The sum is `UNUSED` wherever either is."""
    return np.where((places < 0) | (offset < 0), UNUSED, places + offset)


def check_size(name: str, width: int, height: int, count: int = 0) -> None:
    """Refuse the table `name` if its area or its `count` of places would exhaust the memory."""
    if max(width * height, count) > MAX_PIXELS:
        raise InputError(
            f"[{name}] is too large at {width}x{height}; lower its width or height, "
            f"since a picture has at most {MAX_PIXELS} pixels"
        )
