"""From a picture to the light of each LED."""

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
    """Linear light for each flat LED index. With `backlight`, a pixel is a zone behind an LCD."""
    values = samples(picture)
    if backlight and color == "mono":
        # An LCD needs as much light for pure blue as for white.
        values = values._replace(planes=[reduce(np.maximum, values.planes)])
    resize = partial(zone_light, backlight=backlight) if backlight else resample
    fitted = fitted_light(values, layout.width, layout.height, gamma, fit, resize)
    planes = separate(fitted, color).reshape(-1, layout.width * layout.height)
    return np.where(layout.pixel < 0, 0, planes[layout.color, layout.pixel])
