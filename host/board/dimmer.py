"""Applies brightness and the current budget to a frame, in the way that suits a board's bitstream.

Scaling the levels down loses greys. An SCT2007 offers a better way: its on-times are proportional
to its prescaler (PS), which can be sent with each frame. So the prescaler does as much of the
dimming as it can, and the levels do the rest.

For example, with a usual PS of 9, a brightness of 0.3 needs a PS of 2.7. The frame is sent with a
PS of 3, and its levels are scaled by 0.9 rather than by 0.3.

Below, *light* is an LED's brightness from 0 to 1, and `exact` holds a frame's levels at full
brightness, before they are rounded.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...gateware.errors import require_number
from ...gateware.link.details import DUTY_ONE, Details, duty_units
from ...sim.arrays import Floats, Levels
from ..display import Display
from ..picture.levels import Budget, round_levels

__all__: list[str] = []


class Dimmed(NamedTuple):
    """A frame that is ready to be sent.

    Parameters
    ----------
    levels
        The levels, in the shape `(lanes, leds)`.
    prescaler
        An SCT2007's PS for this frame. 0 stands for the board's usual one, and suits other chips.
    """

    levels: Levels
    prescaler: int = 0


class Dimmer:
    """Turns light into the levels and the prescaler for one board.

    Parameters
    ----------
    display
        The display, with its correction and its current budget.
    details
        What the board has told of its bitstream. If its LEDs are on for longer or shorter than the
        display file says, the budget follows the board. By default the two agree.
    """

    def __init__(self, display: Display, details: Details | None = None) -> None:
        self._display = display
        self._details = details = details or display.config.details
        self._budget = display.pipeline.budget
        duty = display.plan.full_duty
        if self._budget and details.duty != duty_units(duty):
            self._budget = _scaled(self._budget, details.duty / DUTY_ONE / duty)

    def frame(self, light: ArrayLike, brightness: float = 1.0) -> Dimmed:
        """Dim a frame that is given as light, which is what `Display.quantise` takes."""
        return self._dimmed(self._display.pipeline.exact(light), brightness)

    def from_channels(
        self, channels: NDArray[np.unsignedinteger], brightness: float = 1.0
    ) -> Dimmed:
        """Dim a frame that is given as channels, as `Display.levels_from_channels` takes them."""
        return self._dimmed(self._display.pipeline.exact_from_channels(channels), brightness)

    def _dimmed(self, exact: Floats, brightness: float) -> Dimmed:
        brightness = brightness.item() if isinstance(brightness, np.generic) else brightness
        require_number("brightness", brightness, 0, 1)
        budget, chain = self._budget, self._display.chain
        if prescaler := self._prescaler(exact, brightness):
            share = prescaler / self._details.prescaler
            budget = _scaled(budget, share) if budget else None
            brightness /= share
            if brightness > 1:
                # The budget has chosen a PS too small for this brightness. Raise the levels as far
                # as full scale allows, and `round_levels` lowers them until they meet the budget.
                gain = min(brightness, chain.full_scale / max(exact.max(), 1))
                exact, brightness = np.where(exact < 0.5, 0, exact * gain), 1  # dark stays dark
        levels = round_levels(exact, brightness, budget)
        return Dimmed(levels.reshape(chain.lanes, chain.leds), prescaler)

    def _prescaler(self, exact: Floats, brightness: float) -> int:
        """Return the smallest PS that can give the frame's light, or 0 if that is the usual one.

        While the frame is within the budget, the PS is the one that full white would need. It then
        depends on the brightness alone, and stays the same throughout an animation.
        """
        usual, budget = self._details.prescaler, self._budget
        needed = brightness  # the share of the usual PS that the frame needs
        if usual and budget:
            full_ma = float((exact * budget.step_ma).sum())
            if brightness * full_ma > budget.limit_ma:
                # The budget dims the frame, so the PS need only suit its brightest LED.
                needed = budget.limit_ma / full_ma * exact.max() / self._display.chain.full_scale
        # A product of floats can land just above a whole number, which must not raise the PS.
        prescaler = max(math.ceil(round(needed * usual, 9)), self._details.min_prescaler)
        return prescaler if prescaler < usual else 0


def _scaled(budget: Budget, share: float) -> Budget:
    """Return the budget for a frame in which every level is on for only `share` of its time."""
    return Budget(budget.limit_ma, budget.step_ma * share)
