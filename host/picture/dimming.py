"""Local dimming: reduces a picture to the light of a backlight's zones, and fades that light."""

import math
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from ...gateware.backlight import Backlight
from ...gateware.errors import require_instance
from ...sim.arrays import Floats

__all__ = ["Smoother", "smooth"]


# A fade ends once every LED is this near to its target, as a share of full light. That is 1/40 of
# one level of an 8-bit chip, so the final jump is not seen.
SETTLED = 1e-4


def zone_light(
    light: NDArray[np.floating], width: int, height: int, backlight: Backlight
) -> Floats:
    """Reduce linear light of shape (H, W) or (H, W, C) to `height` rows of `width` zones.

    Each zone gets the mean of its pixels, their maximum, or a blend of the two. A pixel that
    straddles two zones counts in both: by its area for the mean, and in full for the maximum, so
    that no highlight is left without light.
    """
    weight = {"mean": 0.0, "maximum": 1.0, "blend": backlight.blend}[backlight.dimming]
    zones = np.zeros((height, width, *light.shape[2:]))
    for share, reduce in ((1 - weight, _mean), (weight, _maximum)):
        if share:
            rows = reduce(light, height)
            zones += share * reduce(rows.swapaxes(0, 1), width).swapaxes(0, 1)
    return zones


def _spans(pixels: int, zones: int) -> Iterator[tuple[slice, Floats]]:
    """Yield for each zone the pixels that it touches, and the share of the zone that each covers.

    With 3 pixels and 2 zones, the first zone is 2/3 of pixel 0 and 1/3 of pixel 1.
    """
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
    """Fades light towards a target, so that a backlight's zones do not flicker.

    Call it for each frame with the target light and the seconds since the last call. It returns the
    light to show. The first frame passes unchanged.

    Parameters
    ----------
    backlight
        Its `smoothing_ms` is the time constant of the exponential fade. With 0, every frame passes
        unchanged.

    Attributes
    ----------
    settled
        Whether the last result had reached its target.

    Examples
    --------
    After one time constant, 63% of a step has been made:

    >>> import numpy as np
    >>> from ledchain.gateware import Backlight
    >>> smoother = Smoother(Backlight(smoothing_ms=100))
    >>> smoother(np.zeros(1), 0).tolist()
    [0.0]
    >>> smoother(np.ones(1), 0.1).round(2).tolist()
    [0.63]
    """

    def __init__(self, backlight: Backlight) -> None:
        require_instance("backlight", backlight, Backlight)
        self._time_constant_s = backlight.smoothing_ms / 1e3
        self._light: Floats | None = None
        self.settled = True

    def __call__(self, target: Floats, seconds: float) -> Floats:
        """Return the light after it has followed `target` for `seconds`."""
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
    """Pass a whole animation through a `Smoother`, and yield `(light, seconds)`.

    A frame that lasts several refresh cycles is cut into shorter ones for as long as the light
    still changes. More frames follow the last one until the fade has ended, because a board goes on
    showing whatever it was sent last.

    Parameters
    ----------
    frames
        The animation, as pairs of light and seconds.
    backlight
        Its `smoothing_ms` is the time constant of the fade.
    refresh_hz
        The display's refresh rate, which limits how finely a frame is cut.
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
