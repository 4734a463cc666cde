"""The built-in font: the drawings in font.txt, and accented letters that are composed from them.

The font has two styles. The normal one puts an accent above its letter with a gap, so an accented
capital is higher than 8 rows. The *tight* one, for displays of only 8 rows, squeezes the capital.
"""

import unicodedata
from functools import cache, partial
from importlib.resources import files

import numpy as np

from ...sim.arrays import Bools
from .glyphs import Glyph, PixelFont

__all__: list[str] = []

ROWS = 8
CAP_ROWS = 7
_ACCENT_ROWS = 2  # the rows that are free above a small letter
_SQUEEZED = [0, 1, 3, 5, 6, 7]  # the rows that a capital keeps under an accent
_DOTLESS = {"i": "\u0131"}


@cache
def _drawings() -> dict[str, list[Bools]]:
    """Parse font.txt into each character's drawings. An accent may have several widths."""
    text = files(__package__).joinpath("font.txt").read_text("utf-8")
    drawings: dict[str, list[Bools]] = {}
    for block in text.strip().split("\n\n"):
        names, *rows = (line.split() for line in block.splitlines())
        if len(rows) == ROWS:  # the other blocks are prose
            for name, *art in zip(names, *rows, strict=True):
                character = chr(int(name[2:], 16)) if name.startswith("U+") else name
                bits = np.array([list(row) for row in art]) == "#"
                drawings.setdefault(character, []).append(bits)
    return drawings


def _accented(letter: str, accent: str, tight: bool) -> Bools:
    """Compose a letter and an accent. With `tight`, the result stays within the eight rows."""
    drawings = _drawings()
    below = drawings[accent][0][-1].any()
    base = drawings[letter if below else _DOTLESS.get(letter, letter)][0]
    width = base.shape[1]
    # Prefer a drawing of the accent that can be centred exactly over this letter.
    mark = min(drawings[accent], key=lambda bits: (bits.shape[1] - width) % 2)
    if not below:
        mark = mark[mark.any(1)]
        if tight and base[:_ACCENT_ROWS].any():
            base = base[_SQUEEZED]
        base = base[base.any(1).argmax() :]
    height = ROWS if tight or below else len(mark) + 1 + len(base)
    bits = np.zeros((height, max(width, mark.shape[1])), bool)
    bits[-len(base) :, :width] = base
    left = (bits.shape[1] - mark.shape[1] + 1) // 2
    bits[: len(mark), left : left + mark.shape[1]] |= mark
    return bits


def _glyph(character: str, tight: bool) -> Glyph | None:
    """Find or compose a glyph. In font.txt, `_` before a character marks its tight form."""
    drawings, parts = _drawings(), unicodedata.normalize("NFD", character)
    if tight and f"_{character}" in drawings:
        bits = drawings[f"_{character}"][0]
    elif character in drawings and not unicodedata.combining(character):
        bits = drawings[character][0]
    elif len(parts) == 2 and all(part in drawings for part in parts) and parts[0].isalpha():
        bits = _accented(parts[0], parts[1], tight)
    else:
        return None
    return Glyph(bits, 0, ROWS - CAP_ROWS - len(bits), bits.shape[1] + 1)


BUILTIN = PixelFont(ROWS, CAP_ROWS, (partial(_glyph, tight=False), partial(_glyph, tight=True)))
