"""Turns a picture into the light of each LED, by way of gamma, size, colour and the layout."""

from collections.abc import Callable
from functools import lru_cache, partial, reduce
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from ...gateware.backlight import Backlight
from ...sim.arrays import Floats
from ..layout.layout import Layout
from .dimming import zone_light
from .files import Picture, Samples, samples

__all__: list[str] = []

Fit = Literal["cover", "contain", "stretch"]
Resize = Callable[[NDArray[Any], int, int], NDArray[Any]]

_RED, _BLUE = 0.2126, 0.0722  # shares of luminance in Rec. 709; green has the rest


@lru_cache(maxsize=8)
def gamma_curve(gamma: float, full: int) -> Floats:
    """Return a table of the linear light of each value from 0 to `full`."""
    return (np.arange(full + 1) / full) ** gamma


def resample(plane: NDArray[Any], width: int, height: int) -> NDArray[Any]:
    """Resize a plane with sharp edges: pixels are averaged to reduce, and repeated to enlarge."""
    image = Image.fromarray(np.ascontiguousarray(plane, np.float32))
    return np.asarray(image.resize((width, height), Image.Resampling.BOX))


def _centred(outer: tuple[int, ...], shape: tuple[int, ...]) -> tuple[slice, ...]:
    """Return the largest window in the middle of `outer` that has the proportions of `shape`."""
    scale = min(o / s for o, s in zip(outer, shape, strict=True))
    sizes = [max(1, round(s * scale)) for s in shape]
    return tuple(slice((o - s) // 2, (o - s) // 2 + s) for o, s in zip(outer, sizes, strict=True))


def fitted_light(
    picture: Samples, width: int, height: int, gamma: float, fit: Fit, resize: Resize
) -> Floats:
    """Return a picture's linear light, in the shape `(1 or 3, height, width)`.

    Gamma is applied first, so that averaging pixels averages their light. A picture that already
    has the right size is not resampled.
    """
    shape = picture.planes[0].shape
    crop = _centred(shape, (height, width)) if fit == "cover" else ()
    light = np.zeros((len(picture.planes), height, width))
    window = light[:, *_centred((height, width), shape)] if fit == "contain" else light
    for target, whole in zip(window, picture.planes, strict=True):
        plane = whole[crop]
        same = plane.shape == target.shape
        # A picture that is not resampled must give exact levels, which takes double precision. For
        # any other, single precision is enough, and halves the memory that a photo needs.
        kind: type[np.floating] = np.float64 if same else np.float32
        if picture.alpha is not None:
            # Blend with black before gamma, as picture viewers do.
            plane = (plane.astype(kind) * picture.alpha[crop] / kind(picture.full**2)) ** gamma
        elif plane.dtype.kind == "u":
            plane = gamma_curve(gamma, picture.full).astype(kind, copy=False)[plane]
        else:
            plane = plane.astype(kind) ** gamma
        target[:] = plane if same else resize(plane, *target.shape[::-1])
    return light


def separate(light: Floats, color: str) -> Floats:
    """Split grey or RGB light into planes for red, green, blue and white LEDs.

    `color` is the display's setting. A white display gets the luminance. On an RGBW display, the
    white LED takes over the light that all three colours have in common.
    """
    red, green, blue = np.broadcast_to(light, (3, *light.shape[1:]))
    planes = np.zeros((4, *red.shape))
    if not set(color) & set("rgb"):
        # Written as differences, so that grey passes through unchanged.
        planes[3] = green + _RED * (red - green) + _BLUE * (blue - green)
        return planes
    if "w" in color:
        planes[3] = light.min(axis=0)
    planes[:3] = light - planes[3]
    return planes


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
