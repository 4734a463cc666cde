"""Turns a picture into the light of each LED, in the order in which the LEDs are wired."""

from functools import partial, reduce

import numpy as np

from ...gateware.backlight import Backlight
from ...sim.arrays import Floats
from ..layout.layout import Layout
from .dimming import zone_light
from .files import Picture, samples
from .fit import Fit, fitted_light, resample, separate

__all__: list[str] = []


def led_light(
    picture: Picture,
    layout: Layout,
    *,
    color: str,
    gamma: float,
    fit: Fit,
    backlight: Backlight | None,
) -> Floats:
    """Return the linear light of each LED as a flat array, lane after lane.

    With `backlight`, each pixel of the layout is a zone behind an LCD, and gets its light by the
    backlight's dimming rule rather than by plain averaging.
    """
    values = samples(picture)
    if backlight and color == "mono":
        # An LCD needs as much light for pure blue as for white.
        values = values._replace(planes=[reduce(np.maximum, values.planes)])
    resize = partial(zone_light, backlight=backlight) if backlight else resample
    fitted = fitted_light(values, layout.width, layout.height, gamma, fit, resize)
    planes = separate(fitted, color).reshape(-1, layout.width * layout.height)
    return np.where(layout.pixel < 0, 0, planes[layout.color, layout.pixel])
