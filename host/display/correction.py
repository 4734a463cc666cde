"""Combines the `correction` and `white_balance` keys into one factor for each LED's light."""

import numpy as np

from ...gateware.errors import InputError
from ...sim.arrays import Floats
from ..files.folder import Folder
from ..files.numbers import parse_shares
from ..files.table import shown
from ..layout.layout import Layout

__all__: list[str] = []


def _flat(value: object, depth: int = 3) -> list[object]:
    """The items of nested lists, which may go by row, by pixel and by colour."""
    if depth and isinstance(value, list | tuple):
        return [item for row in value for item in _flat(row, depth - 1)]
    return [value]


def _shares(value: object, name: str) -> Floats:
    """Check that the key `name` holds only numbers from 0 to 1, and return them in order."""
    items = _flat(value)
    for number, item in enumerate(items, 1):
        if isinstance(item, bool) or not isinstance(item, int | float) or not 0 <= item <= 1:
            raise InputError(
                f"value {number} of {name} must be a number from 0 to 1, not {shown(item)}; "
                "give each as a share of full brightness, such as 0.95"
            )
    return np.array(items, float)


def _per_led(value: object, wired: Layout, folder: Folder) -> Floats:
    """The factors of the `correction` key, in the order of `wired.channel_leds`."""
    if isinstance(value, str):
        value = folder.read("correction", value, parse_shares)
    if not isinstance(value, list | tuple):
        raise InputError(f"correction must be a list or a file's name, not {shown(value)}")
    shares, leds = _shares(value, "correction"), wired.channel_leds
    area, size = wired.width * wired.height, f"{wired.width}x{wired.height}"
    if len(shares) not in (len(leds), area):
        pixels = f" or of {area} pixels" if area != len(leds) else ""
        raise InputError(
            f"correction has {len(shares)} values; give one for each of {len(leds)} LEDs{pixels}"
        )
    # A grid with its rows and columns swapped has the right count, and would pass unnoticed.
    if len(value) == wired.width != wired.height and min(wired.width, wired.height) > 1:
        raise InputError(f"correction has {len(value)} rows, but the panel is {size}; transpose it")
    return shares if len(shares) == len(leds) else shares[wired.pixel[leds]]


def led_factors(
    layout: Layout, correction: object, white_balance: tuple[float, ...] | None, folder: Folder
) -> Floats:
    """The factor for each flat LED index. It is 0 for an output that has no LED."""
    # Correction belongs to the LEDs, so it must not move when the panel is turned.
    wired = layout.wired or layout
    leds = wired.channel_leds
    factors = np.zeros(len(wired.pixel))
    factors[leds] = 1 if correction is None else _per_led(correction, wired, folder)
    if white_balance is not None:
        if len(white_balance) not in (3, 4):
            raise InputError(
                f"white_balance must be [red, green, blue] or [red, green, blue, white], "
                f"not {shown(white_balance)}"
            )
        factors[leds] *= np.append(_shares(white_balance, "white_balance"), 1)[wired.color[leds]]
    return factors
