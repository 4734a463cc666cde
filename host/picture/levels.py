"""Applies brightness and the current budget to a frame, and rounds it to whole levels.

Rounding only once keeps the darkest greys exact. But rounding up can break a budget that the
unrounded levels meet. So the frame is scaled to the budget and rounded, and the scale is lowered
until the rounded levels fit too.

For example, two LEDs at level 10 draw 1 mA a level, and the budget is 15 mA. A scale of 0.75 gives
7.5 each, which rounds to 8 and draws 16 mA. The scale then falls by the excess, 1/20 of the full
current, to 0.7. That gives level 7 and 14 mA.
"""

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
    """A limit on the LEDs' average current.

    Parameters
    ----------
    limit_ma
        The most that all LEDs together may draw.
    step_ma
        For each LED, the average current that one level adds.
    """

    limit_ma: float
    step_ma: Floats

    def excess_ma(self, levels: NDArray[Any]) -> float:
        """Return by how much the levels exceed the limit. It is 0 or less if they are within it."""
        return _dot(levels, self.step_ma) - self.limit_ma * _TOLERANCE


def _dot(a: NDArray[Any], b: Floats) -> float:
    # Not `a @ b`: BLAS would start threads, which spin for longer than the sum takes.
    return float(np.einsum("i,i", a, b))


def _thinned(exact: Floats, lit: Bools, budget: Budget) -> Floats:
    """Light as many of the brightest LEDs at level 1 as the budget allows, and no others.

    Equally bright LEDs are ranked by the fractional part of their index times the golden ratio. Any
    number of the first in that order is spread evenly along the chain.
    """
    order = np.lexsort((np.arange(len(exact)) * _GOLDEN % 1, -exact))
    drawn = np.cumsum((budget.step_ma * lit)[order])
    levels = np.zeros_like(exact)
    levels[order] = lit[order] & (drawn <= budget.limit_ma * _TOLERANCE)
    return levels


def round_levels(exact: Floats, brightness: float, budget: Budget | None) -> Levels:
    """Scale a frame by the brightness or to the budget, whichever is dimmer, and round it.

    `exact` is a flat array of the unrounded levels at full brightness. An LED that is lit at full
    brightness stays at level 1 or more, unless the brightness is 0 or the budget is too small even
    for that.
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
    # Each round takes at least 1/8 of a level from the brightest LED, and doubles its stride. So
    # the loop soon ends, at worst with every lit LED at level 1, which is known to fit.
    while (excess := budget.excess_ma(levels := rounded(scale))) > 0:
        scale -= stride * max(excess / full_ma, 1 / (8 * exact.max()))
        stride *= 2
    return levels.astype(np.uint16)
