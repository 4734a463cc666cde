"""Draws the light of a display's LEDs."""

import math

import numpy as np
from PIL import Image, ImageFilter

from ...sim.arrays import Bytes, Floats
from ..layout.layout import COLORS, WHITE, Layout

__all__: list[str] = []

SCREEN_GAMMA = 2.2
_LONG_SIDE = 1024
_CELL = (6, 32)  # the fewest and most screen pixels across one LED
_MAX_AREA = 1 << 22
_RADIUS = 0.40  # of a cell
_LENS = 0.05  # how bright an LED looks when it is off
_GLOW = 0.40


def screen_pixels(layout: Layout, light: Floats) -> Bytes:
    """Flat light as the screen colours that give the eye the same, shaped (height, width, 3)."""
    leds = layout.channel_leds
    place = layout.pixel[leds] * len(COLORS) + layout.color[leds]
    size = layout.width * layout.height * len(COLORS)
    mean = np.bincount(place, light[leds], size) / np.bincount(place, minlength=size).clip(1)
    planes = mean.reshape(layout.height, layout.width, len(COLORS))
    rgb = (planes[..., :WHITE] + planes[..., WHITE:]).clip(0, 1)
    return np.rint(255 * rgb ** (1 / SCREEN_GAMMA)).astype(np.uint8)


def draw_leds(layout: Layout, pixels: Bytes) -> Image.Image:
    """Each pixel as a round LED in a square cell, with a little glow around it."""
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
