"""Draws the time in digits three pixels wide, for panels on which the font would have to scroll."""

from collections.abc import Iterator

import numpy as np

from ...sim.arrays import Bytes

__all__: list[str] = []


FULL = 255
SHADE = 150  # the grey of the minutes where they touch the hours

_TALL = """
### .#. ### ### #.# ### ### ### ### ###
#.# ##. ..# ..# #.# #.. #.. ..# #.# #.#
#.# .#. ### .## ### ### ### .#. ### ###
#.# .#. #.. ..# ..# ..# #.# .#. #.# ..#
### ### ### ### ..# ### ### .#. ### ###
"""
_SQUAT = """
### .#. ##. ### #.# ### #.. ### ### ###
#.# ##. ..# .## #.# ##. ### ..# ### #.#
#.# .#. .#. ..# ### ..# #.# .#. #.# ###
### .#. ### ### ..# ##. ### .#. ### ..#
"""


def _draw(digits: str, number: str) -> Bytes:
    rows = (line.split() for line in digits.strip().splitlines())
    art = [list(".".join(row[int(digit)] for digit in number)) for row in rows]
    return np.where(np.array(art) == "#", FULL, 0).astype(np.uint8)


def small_clocks(hours: str, minutes: str, *, greys: bool) -> Iterator[Bytes]:
    """Yield several drawings of a time, the most legible first. The caller takes one that fits."""
    left, right = _draw(_TALL, hours), _draw(_TALL, minutes)
    gap = np.zeros((len(left), 1), np.uint8)
    colon = gap.copy()
    colon[1::2] = FULL
    yield np.hstack([left, gap, colon, gap, right])
    yield np.hstack([left, gap, gap, right])
    for digits in _TALL, _SQUAT:
        top, bottom = _draw(digits, hours), _draw(digits, minutes)
        yield np.vstack([top, np.zeros_like(top[:1]), bottom])
    # With no row between them, only a stagger and a shade keep the two lines apart.
    if greys:
        top, bottom = _draw(_SQUAT, hours), _draw(_SQUAT, minutes).clip(max=SHADE)
        yield np.vstack([np.pad(top, ((0, 0), (0, 1))), np.pad(bottom, ((0, 0), (1, 0)))])
