"""Reads BDF, the text format of X11's bitmap fonts.

Pillow has a reader too, but it stops at character code 255.
"""

import codecs
import re
from collections.abc import Callable
from functools import cache

import numpy as np

from ...gateware.errors import InputError
from .glyphs import Glyph, PixelFont

__all__: list[str] = []

MAX_GLYPH = 256  # pixels in any direction, so that a damaged file cannot exhaust the memory


def _numbers(keyword: str, count: int, text: str) -> list[int] | None:
    """Return the `count` numbers on the line that starts with `keyword`, or None."""
    match = re.search(rf"^[ \t]*{keyword}" + r"[ \t]+([+-]?\d{1,9})" * count, text, re.M)
    return [int(number) for number in match.groups()] if match else None


def _decoder(header: str) -> Callable[[int], str]:
    """Return a function from a glyph's code to its character, by the font's character set.

    A font whose character set is not a known 8-bit one is taken to be in Unicode.
    """
    names = re.findall(r'^\s*CHARSET_(?:REGISTRY|ENCODING)\s+"?([\w.-]+)', header, re.M)
    for name in ("-".join(names), *names[1:]):  # as in ISO8859-2, or MICROSOFT and CP1251
        try:
            table = codecs.decode(bytes(range(256)), name.replace("\0", ""), "replace")
        except (LookupError, ValueError, TypeError, AssertionError):
            continue
        if isinstance(table, str) and len(table) == 256 and table[ord("A")] == "A":
            return lambda code: table[code] if code < len(table) else chr(code)
    return chr


def _glyph(record: str, default_advance: list[int] | None) -> Glyph:
    """Parse one STARTCHAR record. A damaged one raises ValueError."""
    shape, advance = _numbers("BBX", 4, record), _numbers("DWIDTH", 1, record) or default_advance
    if shape is None or max(map(abs, shape + (advance or []))) > MAX_GLYPH:
        raise ValueError(record)
    width, height, left, bottom = shape
    digits = 2 * -(-width // 8)
    rows = record.partition("BITMAP")[2].partition("ENDCHAR")[0].split()
    if min(width, height) < 0 or (width and len(rows) != height):
        raise ValueError(record)
    packed = bytes.fromhex("".join(row[:digits].ljust(digits, "0") for row in rows))
    bits = np.unpackbits(np.frombuffer(packed, np.uint8)).reshape(height, 4 * digits)
    return Glyph(bits[:, :width] == 1, left, -bottom - height, (advance or [left + width])[0])


def read_bdf(text: str, name: str) -> PixelFont:
    """Read a BDF file's text. A font may have 60,000 glyphs, so each is parsed on first use."""
    header, *records = re.split(r"^[ \t]*STARTCHAR\b", text, flags=re.M)
    bounds, decode = _numbers("FONTBOUNDINGBOX", 2, header), _decoder(header)
    codes = ((_numbers("ENCODING", 1, record), record) for record in records)
    found = {decode(code[0]): record for code, record in codes if code and 0 <= code[0] < 0x110000}
    if not (found and bounds and 0 < bounds[1] <= MAX_GLYPH and "ENDFONT" in records[-1]):
        raise InputError(f"{name} is a damaged or unfinished BDF font; save it again")

    @cache
    def glyph(character: str) -> Glyph | None:
        if character not in found:
            return Glyph(np.zeros((0, 0), bool), 0, 0, space) if character == " " else None
        try:
            return _glyph(found[character], _numbers("DWIDTH", 1, header))
        except ValueError:
            raise InputError(
                f"{name} has a damaged glyph for {character!r}, or one of more than "
                f"{MAX_GLYPH} pixels; save it again"
            ) from None

    ascent, descent = _numbers("FONT_ASCENT", 1, header), _numbers("FONT_DESCENT", 1, header)
    size = min(max(ascent[0] + descent[0], 1), MAX_GLYPH) if ascent and descent else bounds[1]
    space = max(size // 3, 1)
    capital = glyph("H") or glyph("0")
    if capital is None or not capital.bits.any():
        return PixelFont(size, size * 3 // 4, (glyph,))
    return PixelFont(size, max(-capital.top - int(capital.bits.any(1).argmax()), 0), (glyph,))
