"""Draws a picture of a display's lit LEDs, for a computer's screen."""

import math

import numpy as np
from PIL import Image, ImageFilter

from ...sim.arrays import Bytes, Floats
from ..layout.layout import COLORS, WHITE, Layout

__all__: list[str] = []

SCREEN_GAMMA = 2.2
# The remaining figures only decide the drawing's look. A *cell* is the square around one LED.
_LONG_SIDE = 1024  # the size that is aimed for, in screen pixels
_CELL = (6, 32)  # the fewest and most screen pixels across a cell
_MAX_AREA = 1 << 22  # in screen pixels; beyond it, cells shrink below their minimum
_RADIUS = 0.40  # an LED's radius, as a share of the cell's width
_LENS = 0.05  # how bright an LED looks when it is off
_GLOW = 0.40  # how bright the blur around a lit LED is


def screen_pixels(layout: Layout, light: Floats) -> Bytes:
    """Return the screen colours that look like the LEDs' light, shaped `(height, width, 3)`."""
    leds = layout.channel_leds
    place = layout.pixel[leds] * len(COLORS) + layout.color[leds]
    size = layout.width * layout.height * len(COLORS)
    mean = np.bincount(place, light[leds], size) / np.bincount(place, minlength=size).clip(1)
    planes = mean.reshape(layout.height, layout.width, len(COLORS))
    rgb = (planes[..., :WHITE] + planes[..., WHITE:]).clip(0, 1)
    return np.rint(255 * rgb ** (1 / SCREEN_GAMMA)).astype(np.uint8)


def draw_leds(layout: Layout, pixels: Bytes) -> Image.Image:
    """Draw each pixel as a round LED in a square cell, with a little glow around it."""
    cell = int(np.clip(_LONG_SIDE // max(layout.width, layout.height), *_CELL))
    cell = min(cell, math.isqrt(_MAX_AREA // (layout.width * layout.height)))
    size = (layout.width * cell, layout.height * cell)

    offset = np.arange(cell) - (cell - 1) / 2
    disc = (_RADIUS * cell + 0.5 - np.hypot(offset, offset[:, None])).clip(0, 1)
    fitted = np.zeros(layout.width * layout.height)
    fitted[layout.pixel[layout.channel_leds]] = 255
    mask = np.kron(fitted.reshape(layout.height, layout.width), disc)

    colors = Image.fromarray(pixels).resize(size, Image.Resampling.NEAREST)
    glow = colors.filter(ImageFilter.GaussianBlur(cell / 3)).point(lambda v: round(v * _GLOW))
    lenses = colors.point(lambda v: round(255 * _LENS + v * (1 - _LENS)))
    return Image.composite(lenses, glow, Image.fromarray(np.rint(mask).astype(np.uint8)))
