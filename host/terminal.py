"""Draws a picture in the terminal.

Each character is an upper half block, whose foreground and background colours show two pixels,
one above the other. That makes the pixels roughly square.
"""

import math
import os
from typing import TextIO

import numpy as np
from PIL import Image

from ..sim.arrays import Bytes

__all__: list[str] = []

MAX_ZOOM = 4  # a judgement: a small display is easy to see, and does not fill the window
_UPPER_HALF = "\N{UPPER HALF BLOCK}"
# _ENTER switches to the alternate screen, hides the cursor and stops wrapping. _LEAVE undoes that.
_ENTER, _LEAVE = "\x1b[?1049h\x1b[?25l\x1b[?7l", "\x1b[0m\x1b[?7h\x1b[?25h\x1b[?1049l"


def fitted(pixels: Bytes, width: int, height: int) -> Bytes:
    """Enlarge RGB pixels by a whole factor, or reduce them, so that they fit a size."""
    rows, columns = pixels.shape[:2]
    if rows == 1 and columns > width:
        # A long string of LEDs is wrapped like text, with a dark row between its lines.
        folds = math.ceil(columns / width)
        folded = np.zeros((2 * folds - 1, width, 3), np.uint8)
        padded = np.pad(pixels[0], ((0, folds * width - columns), (0, 0)))
        folded[::2] = padded.reshape(folds, -1, 3)
        return fitted(folded, width, height)
    scale = min(width / columns, height / rows, MAX_ZOOM)
    if scale >= 1:
        return pixels.repeat(int(scale), axis=0).repeat(int(scale), axis=1)
    size = max(1, int(columns * scale)), max(1, int(rows * scale))
    return np.asarray(Image.fromarray(pixels).resize(size, Image.Resampling.BOX))


def half_blocks(pixels: Bytes) -> list[str]:
    """Turn RGB pixels into true-colour text, one line for every two rows."""
    rows = [[";".join(map(str, pixel)) for pixel in row] for row in pixels.tolist()]
    lines = []
    for y in range(0, len(rows), 2):
        line, style = [], ""
        for x, upper in enumerate(rows[y]):
            lower = f"48;2;{rows[y + 1][x]}" if y + 1 < len(rows) else "49"
            before, style = style, f"\x1b[38;2;{upper};{lower}m"
            line.append(_UPPER_HALF if style == before else style + _UPPER_HALF)
        lines.append("".join(line) + "\x1b[0m")
    return lines


class Screen:
    """A live picture between a title and a status line, drawn only if `stream` is a terminal."""

    def __init__(self, stream: TextIO, title: str) -> None:
        self._stream, self._title = stream, title
        self._shown = ""
        self.live = stream.isatty() and os.environ.get("TERM") != "dumb"

    def __enter__(self) -> "Screen":
        self._write(_ENTER)
        return self

    def __exit__(self, *_: object) -> None:
        self._write(_LEAVE)

    def draw(self, pixels: Bytes, status: str) -> None:
        """Show RGB pixels at the window's present size."""
        if not self.live:
            return
        size = os.get_terminal_size(self._stream.fileno())
        columns, lines = size.columns or 80, size.lines or 24
        picture = half_blocks(fitted(pixels, columns, 2 * max(1, lines - 2)))
        # Clear each line before drawing it. Clearing afterwards would erase the last column.
        body = "\r\n".join(
            f"\x1b[2K{line}" for line in [self._title[:columns], *picture, status[: columns - 1]]
        )
        text = f"\x1b[H{body}\x1b[J"
        if (shown := f"{size}{text}") != self._shown:
            self._shown = shown
            self._write(text)

    def _write(self, text: str) -> None:
        if self.live:
            encoding = self._stream.encoding or "ascii"
            self._stream.write(text.encode(encoding, "replace").decode(encoding))
            self._stream.flush()
