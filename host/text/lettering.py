"""`Lettering`, which draws text and the time of day as pictures of a display's size."""

import datetime
import math
import os
import re
import unicodedata
from collections.abc import Iterator

import numpy as np
from PIL import Image, ImageColor

from ...gateware.errors import InputError, require_number, require_whole
from ...sim.arrays import Bools, Bytes
from .builtin import BUILTIN
from .fonts import open_font
from .glyphs import Face
from .small_clock import small_clocks

__all__: list[str] = []

# These limits keep the time and the memory for drawing a text small.
MAX_CHARACTERS = 5000
MAX_SIZE = 256
MAX_SIDE = 65_536
SPEEDS = (0.1, 10_000)  # pixels per second
MAX_FPS = 30  # faster text moves by several pixels at a time, which spares the link and the flash
# The next three are judgements of what reads well. A letter is about 2/3 as wide as its font is
# high, so the default speed, in font heights per second, is about four letters a second.
HEIGHTS_PER_S = 2.5
# Scrolling text is kept small enough for this many font heights, about four letters, to fit across.
HEIGHTS_ACROSS = 2.6
WIDE = 1.5  # a display at least this many times as wide as high shows the clock on one line
_LISTED = 8  # the most missing characters that a warning names
_TERMINAL_CODE = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]")
_VARIATION = re.compile("[\ufe00-\ufe0f]")

Frame = tuple[Image.Image, float]


class Lettering:
    """Draws text and the time of day in crisp pixels, as pictures for `Board.send`.

    Parameters
    ----------
    width, height
        The size of the pictures, in pixels. This is usually the display's.
    font
        The path of a BDF, TrueType or OpenType file. By default the built-in font is used.
    size
        The font's height in pixels. A pixel font takes the largest whole multiple of its own size
        that does not exceed this, and at least its own. By default each text is as large as fits.
    color
        A colour's name or "#rrggbb", as in CSS.
    speed
        How fast text scrolls, in pixels per second. The default is about four letters a second.

    Examples
    --------
    A text that fits is a single picture of 0 seconds:

    >>> letters = Lettering(16, 16, color="orange")
    >>> [(picture.size, seconds) for picture, seconds in letters.frames("Hi")]
    [((16, 16), 0.0)]
    """

    def __init__(
        self,
        width: int,
        height: int,
        *,
        font: str | os.PathLike[str] | None = None,
        size: int | None = None,
        color: str = "white",
        speed: float | None = None,
    ) -> None:
        require_whole("the width", width, 1, MAX_SIDE)
        require_whole("the height", height, 1, MAX_SIDE)
        if size is not None:
            require_whole("the font size", size, 1, MAX_SIZE)
        if speed is not None:
            require_number("the speed", speed, *SPEEDS)
        if font is not None and not isinstance(font, str | bytes | os.PathLike):
            raise InputError(f"the font must be the path of a file, not {font!r}")
        self._width, self._height, self._size, self._speed = width, height, size, speed
        self._color = _rgb(color)
        self._font = BUILTIN if font is None else open_font(font)

    def frames(self, text: str) -> Iterator[Frame]:
        """Yield the pictures of a text, as `(picture, seconds)`.

        A text that fits is centred in one picture of 0 seconds. Any other scrolls through once,
        from right to left.

        Parameters
        ----------
        text
            Up to 5,000 characters. Several lines stand above one another if they fit, and otherwise
            scroll as one line.
        """
        lines = self._lines(text)
        return self._frames(*self._layout([lines], " ".join(lines)))

    def clock(
        self, time: datetime.time | datetime.datetime | None = None, *, greys: bool = True
    ) -> Iterator[Frame]:
        """Yield the pictures of a time of day in 24 hours, as `frames` does for a text.

        On a display that is nearly square, the hours stand above the minutes.

        Parameters
        ----------
        time
            The time to show. By default it is the present.
        greys
            Whether the display can show greys. On 8x8 pixels the two lines touch, so the minutes
            are drawn dimmer. Without greys, the time scrolls there instead.
        """
        hours, minutes = f"{time or datetime.datetime.now():%H %M}".split()
        line = f"{hours}:{minutes}"
        ways = [[line], [hours, minutes]]
        if self._width < WIDE * self._height:
            ways.reverse()
        bits, scrolling_size = self._layout(ways, line)
        if not self._fits(bits) and self._font is BUILTIN and self._size is None:
            for small in small_clocks(hours, minutes, greys=greys):
                if self._fits(small):
                    return self._frames(small, None)
        return self._frames(bits, scrolling_size)

    def warnings(self, text: str) -> list[str]:
        """List what `frames` cannot show of a text: missing characters, and rows that are cut off.

        Parameters
        ----------
        text
            The text as it would be given to `frames`.
        """
        lines, found = self._lines(text), []
        missing = [c for c in dict.fromkeys("".join(lines)) if not self._font.has(c)]
        if missing:
            names = ", ".join(map(_named, missing[:_LISTED]))
            more = f" and {len(missing) - _LISTED} more" if len(missing) > _LISTED else ""
            found.append(f"the font lacks {names}{more}, shown as a box; give another with --font")
        if (rows := len(self._layout([lines], " ".join(lines))[0])) > self._height:
            found.append(
                f"the text is {rows} pixels high and the display {self._height}, so it is cut off; "
                "take a smaller --font or --font-size"
            )
        return found

    def _lines(self, text: str) -> list[str]:
        """Split a text into lines, without terminal colour codes and emoji variation selectors."""
        if len(text) > MAX_CHARACTERS:
            raise InputError(f"the text is longer than the limit of {MAX_CHARACTERS:,} characters")
        text = unicodedata.normalize("NFC", _VARIATION.sub("", _TERMINAL_CODE.sub("", text)))
        return ["".join(map(self._spelled, line)) for line in text.strip().splitlines()] or [""]

    def _spelled(self, character: str) -> str:
        """Replace a character with what the font can best show: "…" may become three full stops."""
        kind = unicodedata.category(character)
        if character.isspace() or kind == "Cf":  # Cf is an invisible mark, such as a soft hyphen
            return " " if character.isspace() else ""
        if kind == "Cs":  # Python's stand-in for a byte that could not be decoded
            return "\ufffd"
        plain = unicodedata.normalize("NFKC", character)
        better = not self._font.has(character) and all(map(self._font.has, plain))
        return plain if better else character

    def _layout(self, ways: list[list[str]], line: str) -> tuple[Bools, int | None]:
        """Choose the font's size and the line breaks, and draw the text.

        `ways` lists the ways to break the text into lines, the preferred one first. The largest
        size at which one of them fits wins. If none fits at any size, `line` is drawn to be
        scrolled.

        Returns the pixels, and the font's size if they have to scroll or None if they stand still.
        """
        faces = self._font.faces(self._size or min(self._height, MAX_SIZE))
        if self._size:
            faces = [face for face in faces if face.size == faces[0].size]
        short = [lines for lines in ways if max(map(len, lines)) <= self._width]
        for face in faces:
            for lines in short:
                block = _stacked(face, lines)
                if self._fits(block):
                    return block, None
        # Take the largest face that is low enough to scroll, or failing that the smallest.
        largest = max(self._width / HEIGHTS_ACROSS, faces[-1].size)
        for face in faces:
            if face.size <= largest:
                strip = face.draw(line)
                if len(strip) <= self._height:
                    break
        return strip, face.size if strip.shape[1] > self._width else None

    def _fits(self, bits: Bools | Bytes) -> bool:
        return len(bits) <= self._height and bits.shape[1] <= self._width

    def _frames(self, bits: Bools | Bytes, scrolling_size: int | None) -> Iterator[Frame]:
        """Yield the pictures for a result of `_layout`."""
        length = bits.shape[1]
        if scrolling_size is None:
            yield self._picture(bits, (self._width - length) // 2), 0.0
            return
        speed = self._speed or HEIGHTS_PER_S * scrolling_size
        step = math.ceil(speed / MAX_FPS)
        first = (self._width - 1) // step * step  # so that one frame begins at the left edge
        for left in range(first, -length - step, -step):
            yield self._picture(bits, left), step / speed

    def _picture(self, bits: Bools | Bytes, left: int) -> Image.Image:
        """Draw `bits` in colour, starting at column `left` and centred from top to bottom."""
        seen = bits[:, max(-left, 0) : self._width - left]
        picture = Image.new("RGB", (self._width, self._height))
        if seen.size:
            top = (self._height - len(bits)) // 2
            picture.paste(self._color, (max(left, 0), top), Image.fromarray(seen))
        return picture


def _stacked(face: Face, lines: list[str]) -> Bools:
    """Draw lines above one another, each of them centred."""
    drawn, gap = [face.draw(line) for line in lines], max(face.size // 8, 1)
    width = max(bits.shape[1] for bits in drawn)
    padded = []
    for bits in drawn:
        spare = width - bits.shape[1]
        padded.append(np.pad(bits, ((gap, 0), (spare // 2, spare - spare // 2))))
    return np.vstack(padded)[gap:]


def _named(character: str) -> str:
    return f"{character} " * character.isprintable() + f"(U+{ord(character):04X})"


def _rgb(color: str) -> tuple[int, ...]:
    # In a shell an unquoted # begins a comment, so it may be left out.
    text = re.sub(r"^(?=[0-9a-fA-F]{6}$)", "#", str(color).strip())
    try:
        return tuple(min(value, 255) for value in ImageColor.getrgb(text)[:3])
    except ValueError:
        raise InputError(f"{color!r} is no colour; give a name such as orange, or ff8000") from None
