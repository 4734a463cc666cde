"""From light to levels: correction, brightness and the current budget, with one rounding."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...gateware.errors import require_number
from ...sim.arrays import Bools, Floats, Levels

__all__: list[str] = []


_TOLERANCE = 1 + 1e-9  # a frame that meets the budget exactly is within it
_GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True)
class Budget:
    """A limit on the LEDs' average current, and what one level of each LED draws."""

    limit_ma: float
    step_ma: Floats

    def excess_ma(self, levels: NDArray[Any]) -> float:
        """How far levels are over the limit; 0 or less when they are within it."""
        return _dot(levels, self.step_ma) - self.limit_ma * _TOLERANCE


def _dot(a: NDArray[Any], b: Floats) -> float:
    # Not `a @ b`: BLAS would start threads, which spin for longer than the sum takes.
    return float(np.einsum("i,i", a, b))


def _thinned(exact: Floats, lit: Bools, budget: Budget) -> Floats:
    """Level 1 for as many of the brightest LEDs as the budget allows, ties spread evenly."""
    order = np.lexsort((np.arange(len(exact)) * _GOLDEN % 1, -exact))
    drawn = np.cumsum((budget.step_ma * lit)[order])
    levels = np.zeros_like(exact)
    levels[order] = lit[order] & (drawn <= budget.limit_ma * _TOLERANCE)
    return levels


def round_levels(exact: Floats, brightness: float, budget: Budget | None) -> Levels:
    """Scale and round a flat array of unrounded levels at full brightness.

    Dimming never takes a lit LED below level 1, unless the budget is too small even for that.
    """
    brightness = brightness.item() if isinstance(brightness, np.generic) else brightness
    require_number("brightness", brightness, 0, 1)
    if brightness == 0:
        return np.zeros(len(exact), np.uint16)
    lit = exact >= 0.5

    def rounded(scale: float) -> Floats:
        levels = exact * scale
        levels += 0.5
        return np.maximum(np.floor(levels, out=levels), lit, out=levels)

    if budget is None or not lit.any():
        return rounded(brightness).astype(np.uint16)
    if budget.excess_ma(lit) > 0:
        return _thinned(exact, lit, budget).astype(np.uint16)
    full_ma = _dot(exact, budget.step_ma)
    scale, stride = min(brightness, budget.limit_ma / full_ma), 1.0
    # Rounding up can overshoot. Doubling the stride ends this soon, at worst with all at level 1.
    while (excess := budget.excess_ma(levels := rounded(scale))) > 0:
        scale -= stride * max(excess / full_ma, 1 / (8 * exact.max()))
        stride *= 2
    return levels.astype(np.uint16)
