"""Draws TrueType and OpenType fonts with Pillow's FreeType, with no grey edges."""

import io
from functools import cache, partial
from itertools import groupby

import numpy as np
from PIL import Image, ImageDraw
from PIL.ImageFont import FreeTypeFont, Layout

from ...gateware.errors import InputError
from ...sim.arrays import Bools
from .glyphs import Face, Glyph, box, side_by_side

__all__: list[str] = []

# The smallest size, in pixels, at which outlines are judged to stay legible without grey edges. A
# text that would have to be smaller than this scrolls instead, where the display is high enough.
LEGIBLE = 10
# The sizes at which to try to open a font. One that holds only bitmaps opens only at their sizes.
_PROBES = (24, *range(4, 65))
_NO_CHARACTER = "\U0010ffff"  # Unicode never assigns it, so it shows a font's "missing" glyph
# Scripts from this code point on (Hebrew, Arabic and others) may need Pillow's full layout engine.
# Earlier ones use its basic engine, which spaces letters better on whole pixels.
_SHAPED = "\u0590"
_MAX_PIXELS = 1 << 26


class OutlineFont:
    """A TrueType or OpenType font, from a file's bytes. Other data raises `OSError`."""

    def __init__(self, data: bytes, name: str) -> None:
        self._data, self._name = data, name
        self._at = cache(self._open)
        probe = next(filter(None, map(self._at, _PROBES)), None)
        if probe is None:
            raise OSError(name)
        self._probe = probe
        self._not_defined = self._glyph(probe, _NO_CHARACTER)
        self._has = {" ": True}

    def has(self, character: str) -> bool:
        # Pillow cannot tell whether a font has a character, but it draws every missing one alike.
        if character not in self._has:
            glyph, missing = self._glyph(self._probe, character), self._not_defined
            same = glyph[1:] == missing[1:] and np.array_equal(glyph.bits, missing.bits)
            self._has[character] = character.isprintable() and not same
        return self._has[character]

    def faces(self, largest: int) -> list[Face]:
        sizes = range(largest, max(min(LEGIBLE, largest - 2), 1) - 1, -1)
        fonts = list(filter(None, map(self._at, sizes))) or [self._probe]
        return [Face(int(font.size), partial(self._draw, font)) for font in fonts]

    def _open(self, size: int) -> FreeTypeFont | None:
        """Return the font at a size, or None if it cannot be opened at that size."""
        try:
            return FreeTypeFont(io.BytesIO(self._data), size, layout_engine=Layout.BASIC)
        except OSError:
            return None

    def _draw(self, font: FreeTypeFont, line: str) -> Bools:
        cap_height = -self._glyph(font, "H").top if self.has("H") else int(font.size) * 3 // 4
        if max(line, default="") >= _SHAPED:
            font = FreeTypeFont(io.BytesIO(self._data), font.size)
        glyphs = []
        for present, run in groupby(line, self.has):
            text = "".join(run)
            glyphs += [self._glyph(font, text)] if present else [box(cap_height)] * len(text)
        return side_by_side(glyphs, cap_height)

    def _glyph(self, font: FreeTypeFont, text: str) -> Glyph:
        """Draw a whole run of characters as one glyph, so that they keep their kerning."""
        try:
            left, top, right, bottom = map(int, font.getbbox(text, "1", anchor="ls"))
            if (right - left) * (bottom - top) > _MAX_PIXELS:
                raise InputError(
                    "the text is too large in this font; shorten it, or lower its size"
                )
            image = Image.new("1", (right - left, bottom - top))
            ImageDraw.Draw(image).text((-left, -top), text, 1, font, "ls")
            return Glyph(np.asarray(image), left, top, round(font.getlength(text, "1")))
        except OSError as error:
            raise InputError(f"{self._name} is a damaged font ({error}); get it again") from None
