"""From light, brightness and the budget to what a board is sent, by that board's own timing."""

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
    """A frame's levels, of shape `(lanes, leds)`, and its PS; 0 is the board's usual one."""

    levels: Levels
    prescaler: int = 0


class Dimmer:
    """Dims by the prescaler as far as there is one, and by the levels for the rest.

    Parameters
    ----------
    details: of the board. By default it is one that was built from `display` as it is now.
    """

    def __init__(self, display: Display, details: Details | None = None) -> None:
        self._display = display
        self._details = details = details or display.config.details
        self._budget = display.pipeline.budget
        duty = display.plan.full_duty
        if self._budget and details.duty != duty_units(duty):
            self._budget = _scaled(self._budget, details.duty / DUTY_ONE / duty)

    def frame(self, light: ArrayLike, brightness: float = 1.0) -> Dimmed:
        """As `Display.quantise`."""
        return self._dimmed(self._display.pipeline.exact(light), brightness)

    def from_channels(
        self, channels: NDArray[np.unsignedinteger], brightness: float = 1.0
    ) -> Dimmed:
        """As `Display.levels_from_channels`."""
        return self._dimmed(self._display.pipeline.exact_from_channels(channels), brightness)

    def _dimmed(self, exact: Floats, brightness: float) -> Dimmed:
        brightness = brightness.item() if isinstance(brightness, np.generic) else brightness
        require_number("brightness", brightness, 0, 1)
        budget, chain = self._budget, self._display.chain
        if prescaler := self._prescaler(exact, brightness):
            share = prescaler / self._details.prescaler
            budget = _scaled(budget, share) if budget else None
            brightness /= share
            if brightness > 1:  # the budget chose the PS, and will bring the levels down from here
                gain = min(brightness, chain.full_scale / max(exact.max(), 1))
                exact, brightness = np.where(exact < 0.5, 0, exact * gain), 1  # dark stays dark
        levels = round_levels(exact, brightness, budget)
        return Dimmed(levels.reshape(chain.lanes, chain.leds), prescaler)

    def _prescaler(self, exact: Floats, brightness: float) -> int:
        """The smallest PS that holds the light, or 0 if that is the usual one.

        Until the budget steps in it holds white, so that it stays the same through an animation.
        """
        usual, budget, share = self._details.prescaler, self._budget, brightness
        if usual and budget:
            full_ma = float((exact * budget.step_ma).sum())
            if brightness * full_ma > budget.limit_ma:
                share = budget.limit_ma / full_ma * exact.max() / self._display.chain.full_scale
        # Rounding keeps 0.1 x 30 from asking for 4.
        prescaler = max(math.ceil(round(share * usual, 9)), self._details.min_prescaler)
        return prescaler if prescaler < usual else 0


def _scaled(budget: Budget, share: float) -> Budget:
    """The same limit, where every level is on for `share` of the time."""
    return Budget(budget.limit_ma, budget.step_ma * share)
