"""What all kinds of font have in common: glyphs of pixels, set side by side on a baseline."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from ...sim.arrays import Bools

__all__: list[str] = []


class Glyph(NamedTuple):
    """The pixels of one character, and their place relative to the *pen*, a point on the baseline.

    Parameters
    ----------
    bits
        The pixels, row by row. True is ink.
    left
        How many columns to the right of the pen the pixels begin.
    top
        How many rows below the baseline they begin. This is negative for most glyphs.
    advance
        How many columns the pen then moves to the right.
    """

    bits: Bools
    left: int
    top: int
    advance: int


def side_by_side(glyphs: Iterable[Glyph], cap_height: int) -> Bools:
    """Set glyphs in a line, and crop the line to its ink.

    The line always reaches from the baseline up to a capital's height, so that a lone "_" stays low
    when the line is centred.
    """
    pen, placed = 0, []
    for glyph in glyphs:
        if glyph.bits.any():
            rows, columns = (np.flatnonzero(glyph.bits.any(axis)) for axis in (1, 0))
            ink = glyph.bits[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
            placed.append((glyph.top + rows[0], pen + glyph.left + columns[0], ink))
        pen += glyph.advance
    top = min([-cap_height, *(y for y, _, _ in placed)])
    bottom = max([0, *(y + len(ink) for y, _, ink in placed)])
    left = min((x for _, x, _ in placed), default=0)
    right = max((x + ink.shape[1] for _, x, ink in placed), default=0)
    line = np.zeros((bottom - top, right - left), bool)
    for y, x, ink in placed:
        line[y - top :, x - left :][: len(ink), : ink.shape[1]] |= ink
    return line


def box(cap_height: int) -> Glyph:
    """Draw the hollow box that stands for a character which the font lacks."""
    height = max(cap_height, 3)
    width, stroke = max(height * 5 // 7, 3), max(height // 10, 1)
    bits = np.ones((height, width), bool)
    bits[stroke:-stroke, stroke:-stroke] = False
    return Glyph(bits, 0, -height, width + stroke)


class Face(NamedTuple):
    """A font at one size. `size` is its nominal height in pixels, and `draw` draws a line in it."""

    size: int
    draw: Callable[[str], Bools]


class Font(Protocol):
    """A font of any kind, which can draw text in one size or several."""

    def has(self, character: str) -> bool:
        """Return whether a character would be drawn as itself, rather than as a box."""

    def faces(self, largest: int) -> list[Face]:
        """List the legible sizes up to `largest`, the best first. There is at least one."""


@dataclass(frozen=True)
class PixelFont:
    """A font of pixels, which stays crisp only at whole multiples of its size.

    Parameters
    ----------
    size
        The font's nominal height, in pixels.
    cap_height
        The height of a capital above the baseline.
    styles
        Functions that return a character's glyph, or None if there is none. A later style is tried
        when the text is too high in an earlier one.
    """

    size: int
    cap_height: int
    styles: tuple[Callable[[str], Glyph | None], ...]

    def has(self, character: str) -> bool:
        return self.styles[0](character) is not None

    def faces(self, largest: int) -> list[Face]:
        return [
            Face(self.size * scale, partial(self._draw, style, scale))
            for scale in range(max(largest // self.size, 1), 0, -1)
            for style in self.styles
        ]

    def _draw(self, style: Callable[[str], Glyph | None], scale: int, line: str) -> Bools:
        glyphs = (style(character) or box(self.cap_height) for character in line)
        return side_by_side(glyphs, self.cap_height).repeat(scale, 0).repeat(scale, 1)
