"""Turns the light or the channels of a display's LEDs into the levels that are sent."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...gateware.chain import Chain
from ...gateware.errors import InputError
from ...sim.arrays import Floats, Ints, Levels
from ..layout.layout import Layout
from .fit import gamma_curve
from .levels import Budget, round_levels

__all__: list[str] = []


def flat(values: ArrayLike, chain: Chain, name: str) -> Floats:
    """Check a caller's array of light or levels, and flatten it. Errors name the display `name`."""
    array, shape = np.asarray(values, float), (chain.lanes, chain.leds)
    if array.shape != shape:
        raise InputError(f"{name} takes an array of {shape}, not {array.shape}")
    if not np.isfinite(array).all():
        raise InputError(f"{name} takes finite numbers, not NaN or infinity")
    return array.ravel()


@dataclass(frozen=True, kw_only=True, eq=False)
class Pipeline:
    """Applies correction, brightness and the current budget, and rounds only at the end.

    Parameters
    ----------
    name
        The display's name, for errors.
    chain, layout, gamma
        The display's settings of those names.
    factors
        Each LED's correction, from 0 to 1, as a flat array.
    budget
        The limit on the LEDs' current, if there is one.
    """

    name: str
    chain: Chain
    layout: Layout
    gamma: float
    factors: Floats
    budget: Budget | None

    def exact(self, light: ArrayLike) -> Floats:
        """Turn light of shape `(lanes, leds)` into flat, unrounded levels at full brightness."""
        return flat(light, self.chain, self.name).clip(0, 1) * self._gain

    def exact_from_channels(self, channels: NDArray[np.unsignedinteger]) -> Floats:
        """Return levels as `exact` does, from one uint8 or uint16 per LED in reading order."""
        channels, count = np.ravel(channels), len(self.layout.channel_leds)
        if channels.dtype.kind != "u" or channels.itemsize > 2 or len(channels) != count:
            raise InputError(
                f"{self.name} takes {count} channels of uint8 or uint16, "
                f"not {len(channels)} of {channels.dtype}"
            )
        curve = gamma_curve(self.gamma, (1 << 8 * channels.itemsize) - 1)
        return curve.take(channels.take(self._led_channels)) * self._gain

    def rounded(self, exact: Floats, brightness: float) -> Levels:
        """Dim and round the result of `exact`, and return levels of shape `(lanes, leds)`."""
        levels = round_levels(exact, brightness, self.budget)
        return levels.reshape(self.chain.lanes, self.chain.leds)

    @cached_property
    def _led_channels(self) -> Ints:
        """The channel of each LED. An unused output reads channel 0, and its factor is 0."""
        leds = self.layout.channel_leds
        channels = np.zeros(len(self.factors), np.intp)
        channels[leds] = np.arange(len(leds))
        return channels

    @cached_property
    def _gain(self) -> Floats:
        return self.factors * self.chain.full_scale
