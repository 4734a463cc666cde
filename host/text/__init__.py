"""Draws text and the time of day as pictures of a display's size.

- `lettering` has `Lettering`, the public class, which chooses a size and scrolls.
- `glyphs` defines what a font is, and `fonts` opens a font file.
- `builtin`, `bdf` and `outline` are the three kinds of font.
- `small_clock` draws the time on panels that are too small for any of them.
"""

from .lettering import Lettering

__all__ = ["Lettering"]
