"""Local dimming: from a full-size picture to the light of each zone, and smoothing over time."""

import math
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from ...gateware.backlight import Backlight
from ...sim.arrays import Floats

__all__ = ["Smoother", "smooth"]


# Nearer to its target than this, a zone is there: a small part of the darkest 8-bit step.
SETTLED = 1e-4


def zone_light(
    light: NDArray[np.floating], width: int, height: int, backlight: Backlight
) -> Floats:
    """Reduce linear light of shape (H, W) or (H, W, C) to `height` rows of `width` zones.

    A pixel that straddles two zones counts in both: by its area for the mean, and in full for
    the maximum, so that no highlight is left without light.
    """
    weight = {"mean": 0.0, "maximum": 1.0, "blend": backlight.blend}[backlight.dimming]
    zones = np.zeros((height, width, *light.shape[2:]))
    for share, reduce in ((1 - weight, _mean), (weight, _maximum)):
        if share:
            rows = reduce(light, height)
            zones += share * reduce(rows.swapaxes(0, 1), width).swapaxes(0, 1)
    return zones


def _spans(pixels: int, zones: int) -> Iterator[tuple[slice, Floats]]:
    """The pixels that each zone touches, and their shares of it."""
    for zone in range(zones):
        # In units of 1 / zones of a pixel, every edge is a whole number.
        start, end = zone * pixels, (zone + 1) * pixels
        first, last = start // zones, -(-end // zones)
        edges = np.clip(np.arange(first, last + 1) * zones, start, end)
        yield slice(first, last), np.diff(edges) / pixels


def _mean(light: NDArray[np.floating], zones: int) -> Floats:
    spans = _spans(len(light), zones)
    return np.stack([np.einsum("p,p...->...", shares, light[span]) for span, shares in spans])


def _maximum(light: NDArray[np.floating], zones: int) -> Floats:
    spans = _spans(len(light), zones)
    return np.stack([light[span].max(axis=0) for span, _ in spans]).astype(np.float64)


class Smoother:
    """Lets light follow its target with the time constant `backlight.smoothing_ms`.

    The first frame passes unchanged, as does every frame when the time constant is 0.
    """

    def __init__(self, backlight: Backlight) -> None:
        self._time_constant_s = backlight.smoothing_ms / 1e3
        self._light: Floats | None = None
        self.settled = True  # the last result was its target

    def __call__(self, target: Floats, seconds: float) -> Floats:
        """The light after it has followed `target` for some time."""
        light = target
        if self._light is not None and self._time_constant_s:
            lag = (self._light - target) * math.exp(-max(seconds, 0) / self._time_constant_s)
            self.settled = bool(np.abs(lag).max() < SETTLED)
            if not self.settled:
                light = target + lag
        self._light = light.copy()
        return light


def smooth(
    frames: Iterable[tuple[Floats, float]], backlight: Backlight, refresh_hz: float
) -> Iterator[tuple[Floats, float]]:
    """An animation of (light, seconds), smoothed.

    A frame that outlasts a refresh is cut into steps while its zones still move. Steps follow
    the last frame until the light has arrived, since a board goes on showing it.
    """
    smoother = Smoother(backlight)
    target = None
    for target, seconds in frames:
        steps = max(1, int(seconds * refresh_hz))
        for left in range(steps, 0, -1):
            light = smoother(target, seconds / steps)
            yield light, seconds * ((left if smoother.settled else 1) / steps)
            if smoother.settled:
                break
    while target is not None and not smoother.settled:
        yield smoother(target, 1 / refresh_hz), 1 / refresh_hz
