"""Gathers a chain's outputs into pixels, and lays the pixels along a path through the picture.

An LED is known by its *flat index*, `lane * chain.leds + index`. The pixels are counted run by run.
A *run* is the pixels that one lane has in one scan row, starting at the controller. Lane 0 comes
first, with all its scan rows.

For example, one chip of 8 outputs with `color = "grb"` has one run of two pixels, and two outputs
to spare. Laid along the path (1, 0), (0, 0), it gives this layout::

    LED      0  1  2  3  4  5   6   7
    pixel    1  1  1  0  0  0  -1  -1
    colour   g  r  b  g  r  b
"""

import zlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...gateware.chain import Chain
from ...gateware.errors import InputError
from ...sim.arrays import Ints
from .places import UNUSED, PixelPath

__all__: list[str] = []

COLORS = "rgbw"
WHITE = COLORS.index("w")  # also the colour of a mono display's LEDs


@dataclass(frozen=True, eq=False)
class Layout:
    """The pixel and the colour that each LED shows.

    Parameters
    ----------
    width, height
        The picture's size in pixels.
    pixel
        For each flat LED index, its pixel's index in reading order, or `UNUSED`.
    color
        For each flat LED index, its colour as an index into `COLORS`, or `UNUSED`.
    wired
        The same layout before `rotate` and `mirror` were applied. In that layout, this is None.
    """

    width: int
    height: int
    pixel: Ints
    color: Ints
    wired: "Layout | None" = None

    @cached_property
    def channel_leds(self) -> Ints:
        """The LEDs in reading order, and within a pixel in the order red, green, blue, white."""
        order = np.lexsort((self.color, self.pixel))
        leds = order[self.pixel[order] != UNUSED]
        leds.flags.writeable = False
        return leds

    @property
    def wiring(self) -> int:
        """A checksum of the layout, by which the PC knows that a board was flashed for it.

        Flashed boards hold this number, so the way it is computed must never change. It leaves
        out `rotate` and `mirror`, so that a display can be turned with no new bitstream.
        """
        wired = self.wired or self
        y, x = np.divmod(wired.pixel, wired.width)
        table = np.where(wired.pixel == UNUSED, UNUSED, [x, y, wired.color]).T
        return zlib.crc32(table.astype("<i4").tobytes())


@dataclass(frozen=True)
class Pixels:
    """The outputs of a chain, gathered into pixels.

    Parameters
    ----------
    chain
        The chips, lanes and scan rows.
    color
        The `color` key: "mono", or a letter for each output of a pixel.
    by_lane
        If false, the letters stand for consecutive outputs of one lane. If true, they stand for the
        same output of consecutive lanes, as on HUB75, and each such *group* of lanes has the runs
        that a single lane has otherwise.
    """

    chain: Chain
    color: str
    by_lane: bool

    @property
    def letters(self) -> str:
        """The colour of each output of a pixel."""
        return "w" if self.color == "mono" else self.color

    @property
    def outputs_per_pixel(self) -> int:
        """How many outputs of one lane a pixel takes."""
        return 1 if self.by_lane else len(self.letters)

    @property
    def groups(self) -> int:
        """The number of lane groups. Unless `by_lane` is set, each lane is a group of its own."""
        return self._pixels_in(
            self.chain.lanes, len(self.letters) // self.outputs_per_pixel, "lanes"
        )

    @property
    def runs(self) -> int:
        """The number of runs: one for each group and scan row."""
        return self.groups * self.chain.scan

    @property
    def run_length(self) -> int:
        """The number of pixels in a run."""
        return self._pixels_in(self.chain.length, self.outputs_per_pixel, "outputs on a lane")

    def along(
        self, path: PixelPath, *, reverse: bool, rotate: int = 0, mirror: bool = False
    ) -> Layout:
        """Lay the pixels along a path, of which each run gets an equal share.

        If the path is too short for all pixels, the far end of each run stays unused. With
        `reverse`, a run's share starts at its last used pixel and ends at the controller.
        """
        used = self._leds_by_pixel()[:, : len(path.places) // self.runs]
        used = (used[:, ::-1] if reverse else used).reshape(-1, len(self.letters))

        def lay(path: PixelPath, wired: Layout | None) -> Layout:
            pixel, colors = np.full((2, self.chain.lanes * self.chain.leds), UNUSED)
            for leds, letter in zip(used.T, self.letters, strict=True):
                if letter in COLORS:
                    pixel[leds], colors[leds] = path.pixels, COLORS.index(letter)
            colors[pixel == UNUSED] = UNUSED
            return Layout(path.width, path.height, pixel, colors, wired)

        return lay(path.mounted(rotate, mirror), lay(path, None))

    def _pixels_in(self, have: int, size: int, what: str) -> int:
        """How many whole pixels fit in `have` lanes or outputs, if each takes `size` of them."""
        if have < size:
            raise InputError(f'color = "{self.letters}" needs {size} {what}, and there are {have}')
        return have // size

    def _leds_by_pixel(self) -> Ints:
        """The flat LED indices, in an array of shape (runs, pixels of a run, letters)."""
        chain, size = self.chain, len(self.letters)
        leds = np.arange(chain.lanes * chain.leds).reshape(chain.lanes, chain.scan, chain.length)
        if self.by_lane:
            groups = leds[: self.groups * size].reshape(-1, size, chain.scan, chain.length)
            return groups.transpose(0, 2, 3, 1).reshape(-1, chain.length, size)
        return leds[:, :, : self.run_length * size].reshape(self.runs, -1, size)


def leds_per_pixel(color: str) -> int:
    """How many outputs of a pixel have an LED."""
    return 1 if color == "mono" else len(color.replace("-", ""))
