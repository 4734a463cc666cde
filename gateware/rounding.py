"""Rounding for the limits that messages quote."""

import math

__all__: list[str] = []


def round_down(number: float, decimals: int = 1) -> float:
    """Cut `number` to some decimal places, so that a quoted upper limit is itself allowed."""
    return math.floor(number * 10**decimals) / 10**decimals
