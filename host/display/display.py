"""A display: its chips, its geometry, and how a picture becomes its levels.

`Display` is the public face. `keys` and `fields` read a file, `planner` makes the controller, and
`picture/` has the arithmetic.
"""

import logging
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from PIL import Image

from ...boards.clocks import choose_plan
from ...boards.records.lookup import ICEBREAKER
from ...boards.spec import BoardSpec
from ...gateware.chain import Chain
from ...gateware.config import ControllerConfig
from ...gateware.errors import InputError
from ...gateware.transmit.plan import Plan
from ...sim.arrays import Bytes, Floats, Ints, Levels
from ..files.toml import read_toml
from ..layout.layout import Layout
from ..picture.files import Picture
from ..picture.levels import Budget
from ..picture.light import led_light
from ..picture.pipeline import Pipeline, flat
from ..picture.render import draw_leds, screen_pixels
from ..presets.lookup import find_preset, preset_path, suggest_preset
from .chips import refuse_relative
from .dmx import Dmx
from .fields import display_fields
from .keys import read_keys
from .network import Network
from .origin import Origin
from .planner import controller_config, step_currents_ma
from .power import Power
from .settings import Settings

__all__: list[str] = []

_log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True, eq=False)
class Display(Settings):
    """What a display file describes. `load_display` and `from_dict` make one.

    *Light* is a float array and *levels* an integer array, both of shape `(lanes, chain.leds)`.
    Light is linear, and 1.0 is the chip's full scale. The attributes are the file's keys, and:

    Attributes
    ----------
    chain: the chips and what is asked of their timing.
    order_code: the package, if `chip` named one.
    pins: the board's pin for every wire, defaults included. If the board has too few, reading
        them raises `InputError`.
    files: every file that was read, by its role.
    warnings: what is odd in the file, such as a key that is ignored. `plan` has its own.
    """

    chain: Chain
    order_code: str | None
    board: BoardSpec = field(default=ICEBREAKER, repr=False)
    pins: Mapping[str, str]
    power: Power
    network: Network
    files: dict[str, Path] = field(default_factory=dict, repr=False)
    warnings: tuple[str, ...] = ()
    _dmx: Dmx | None = field(repr=False)
    _usb: bool = field(default=True, repr=False)
    _layout: Layout = field(repr=False)
    _factors: Floats = field(repr=False)
    _origin: Origin = field(default_factory=Origin, repr=False)

    @classmethod
    def from_dict(
        cls, mapping: Mapping[str, Any], name: str = "display", *, folder: str | Path = "."
    ) -> "Display":
        """A display from the keys of a display file. Files that they name are in `folder`."""
        keys = read_keys(mapping)
        with keys.origin.blaming():
            return cls(**display_fields(keys, name, Path(folder)))

    @property
    def width(self) -> int:
        """Of the picture, in pixels."""
        return self._layout.width

    @property
    def height(self) -> int:
        """Of the picture, in pixels."""
        return self._layout.height

    @property
    def channel_leds(self) -> Ints:
        """The flat index `lane * leds + index` of each LED in reading order.

        A pixel's LEDs come in the order red, green, blue, white, however they are wired.
        """
        return self._layout.channel_leds

    @cached_property
    def plan(self) -> Plan:
        """The timing on the board. Raises `InputError` for what the board cannot do."""
        # Not made on loading: a capture can be checked for a display too large for the board.
        with self._origin.blaming():
            plan = choose_plan(self.chain, self.baud, board=self.board, usb=self._usb)
        rates = plan.sys_hz / 1e6, plan.clock_hz / 1e6, plan.refresh_hz
        _log.debug("plan: system clock %g MHz, wire clock %g MHz, refresh %g Hz", *rates)
        return plan

    @cached_property
    def config(self) -> ControllerConfig:
        """Everything that the controller is built from."""
        with self._origin.blaming():
            return controller_config(
                self, self.plan, self.pipeline, board=self.board, pins=self.pins, dmx=self._dmx
            )

    @cached_property
    def pipeline(self) -> Pipeline:
        """The steps of `quantise`, for a sender that rounds to suit its board."""
        budget = None if self.budget_ma is None else Budget(self.budget_ma, self._step_ma)
        return Pipeline(
            name=self.name,
            chain=self.chain,
            layout=self._layout,
            gamma=self.gamma,
            factors=self._factors,
            budget=budget,
        )

    def levels(self, picture: Picture, brightness: float = 1.0) -> Levels:
        """The levels that show a Pillow image or a NumPy array of any size."""
        return self.quantise(self.light(picture), brightness)

    def light(self, picture: Picture) -> Floats:
        """The first half of `levels`: a picture fitted and through gamma, not yet rounded."""
        zones = self.chain.backlight if self.chain.chip.is_backlight else None
        light = led_light(
            picture, self._layout, color=self.color, gamma=self.gamma, fit=self.fit, backlight=zones
        )
        return light.reshape(self.chain.lanes, self.chain.leds)

    def quantise(self, light: ArrayLike, brightness: float = 1.0) -> Levels:
        """The second half of `levels`: correction, brightness, the budget and the one rounding."""
        return self.pipeline.rounded(self.pipeline.exact(light), brightness)

    def levels_from_channels(
        self, channels: NDArray[np.unsignedinteger], brightness: float = 1.0
    ) -> Levels:
        """The levels for one uint8 or uint16 value per LED, in the order of `channel_leds`."""
        return self.pipeline.rounded(self.pipeline.exact_from_channels(channels), brightness)

    def current_ma(self, levels: ArrayLike) -> float:
        """The LEDs' current at these levels, averaged over a refresh cycle."""
        return float((flat(levels, self.chain, self.name) * self._step_ma).sum())

    def pixels(self, light: ArrayLike) -> Bytes:
        """Light as the screen colours that look the same, shaped (height, width, 3)."""
        return screen_pixels(self._layout, flat(light, self.chain, self.name))

    def render(self, light: ArrayLike) -> Image.Image:
        """Light as an enlarged picture of round LEDs."""
        return draw_leds(self._layout, self.pixels(light))

    @cached_property
    def _step_ma(self) -> Floats:
        return step_currents_ma(self.plan, self.rext_ohm) * (self._layout.pixel >= 0)


def load_display(name_or_path: str | os.PathLike[str]) -> Display:
    """A preset by its name, or a display file by its path. Raises `InputError`."""
    text = os.fspath(name_or_path)
    preset = find_preset(text) if isinstance(name_or_path, str) else None
    path = preset_path(preset) if preset else Path(text)
    if not text or not os.path.exists(path):
        if text.isalnum():
            refuse_relative(text)
        raise InputError(f'"{text}" is neither a preset nor a file; {suggest_preset(path.stem)}')
    try:
        display = Display.from_dict(read_toml(path), path.stem, folder=path.parent)
    except InputError as error:
        raise InputError(f"{text}: {error}") from None
    return replace(display, files={"the display file": path} | display.files)
