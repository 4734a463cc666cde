"""Which pixel, and which of its colours, each LED of a chain shows.

Outputs are first gathered into pixels, lane by lane and scan row by scan row. That sequence is
then laid along a path through the picture, which `paths` or `panel` makes.
"""

import zlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...gateware.chain import Chain
from ...gateware.errors import InputError
from ...sim.arrays import Ints
from .places import UNUSED, Path

__all__: list[str] = []

COLORS = "rgbw"
WHITE = COLORS.index("w")  # also the colour of a mono display's LEDs


@dataclass(frozen=True, eq=False)
class Layout:
    """For each flat LED index `lane * leds + index`, its pixel in reading order and its colour.

    `wired` is the same layout before `rotate` and `mirror`, or None for that one itself.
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
        """The checksum that boards report. Its recipe can never change, or all need reflashing."""
        wired = self.wired or self
        y, x = np.divmod(wired.pixel, wired.width)
        table = np.where(wired.pixel == UNUSED, UNUSED, [x, y, wired.color]).T
        return zlib.crc32(table.astype("<i4").tobytes())


@dataclass(frozen=True)
class Pixels:
    """A chain's outputs as pixels. A *run* is what one lane, or group of lanes, has in a scan row.

    The letters of `color` are consecutive outputs, or with `by_lane` consecutive lanes.
    """

    chain: Chain
    color: str
    by_lane: bool

    @property
    def letters(self) -> str:
        """The colour of each output of a pixel."""
        return "w" if self.color == "mono" else self.color

    @property
    def pitch(self) -> int:
        """The outputs that a pixel takes of one lane."""
        return 1 if self.by_lane else len(self.letters)

    @property
    def groups(self) -> int:
        """The lanes, or groups of colour lanes, that have pixels of their own."""
        return self._whole(self.chain.lanes, len(self.letters) // self.pitch, "lanes")

    @property
    def runs(self) -> int:
        return self.groups * self.chain.scan

    @property
    def run(self) -> int:
        """The pixels of a run."""
        return self._whole(self.chain.length, self.pitch, "outputs on a lane")

    def laid(self, path: Path, *, reverse: bool, rotate: int = 0, mirror: bool = False) -> Layout:
        """Share a path equally among the runs. `reverse` lays each from its far end."""
        slots = self._slots()[:, : len(path.places) // self.runs]
        slots = (slots[:, ::-1] if reverse else slots).reshape(-1, len(self.letters))

        def lay(path: Path, wired: Layout | None) -> Layout:
            pixel, colors = np.full((2, self.chain.lanes * self.chain.leds), UNUSED)
            for leds, letter in zip(slots.T, self.letters, strict=True):
                if letter in COLORS:
                    pixel[leds], colors[leds] = path.pixels, COLORS.index(letter)
            colors[pixel == UNUSED] = UNUSED
            return Layout(path.width, path.height, pixel, colors, wired)

        return lay(path.mounted(rotate, mirror), lay(path, None))

    def _whole(self, have: int, size: int, what: str) -> int:
        if have < size:
            raise InputError(f'color = "{self.letters}" needs {size} {what}, and there are {have}')
        return have // size

    def _slots(self) -> Ints:
        """Flat LED indices, shaped (runs, pixels of a run, letters)."""
        chain, size = self.chain, len(self.letters)
        leds = np.arange(chain.lanes * chain.leds).reshape(chain.lanes, chain.scan, chain.length)
        if self.by_lane:
            groups = leds[: self.groups * size].reshape(-1, size, chain.scan, chain.length)
            return groups.transpose(0, 2, 3, 1).reshape(-1, chain.length, size)
        return leds[:, :, : self.run * size].reshape(self.runs, -1, size)


def leds_per_pixel(color: str) -> int:
    """How many outputs of a pixel have an LED."""
    return 1 if color == "mono" else len(color.replace("-", ""))
