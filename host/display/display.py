"""The `Display` class, and the function that loads one from a preset or a file."""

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
from ...gateware.settings import check_setting, field_hints
from ...gateware.transmit.plan import Plan
from ...sim.arrays import Bytes, Floats, Ints, Levels
from ..files.toml import read_toml
from ..formulas import output_currents_ma
from ..layout.layout import Layout
from ..picture.files import Picture
from ..picture.fit import led_light
from ..picture.levels import Budget
from ..picture.pattern import start_pattern
from ..picture.pipeline import Pipeline, flat
from ..picture.render import draw_leds, screen_pixels
from ..presets.lookup import find_preset, preset_path, suggest_preset
from .chips import refuse_unsupported
from .dmx import Dmx, dmx_config
from .fields import display_fields
from .keys import read_keys
from .network import Network
from .origin import Origin
from .pins import pins_checksum
from .power import Power
from .settings import Settings

__all__: list[str] = []

_log = logging.getLogger(__name__)
_SETTING_TYPES = field_hints(Settings)


@dataclass(frozen=True, kw_only=True, eq=False)
class Display(Settings):
    """All that a display file describes, and the conversion of pictures for that display.

    Make one with `load_display` or `from_dict`. It cannot be changed, but `dataclasses.replace`
    gives a copy with, say, another `gamma`. The file's keys `name`, `note`, `rext_ohm`, `baud`,
    `gamma`, `budget_ma`, `color`, `fit`, `start` and `loopback` are attributes too.

    A picture reaches the LEDs in two stages. *Light* is each LED's wanted brightness as a float,
    linear in the emitted light, where 1.0 is the chip's full scale. *Levels* are the whole numbers
    that are sent to the chips. Both are arrays of shape `(chain.lanes, chain.leds)`.

    Parameters
    ----------
    chain
        The chips, how they are wired, and what is asked of their timing.
    order_code
        The chip's order code, which tells its package, if the `chip` key gave one.
    board
        The FPGA board.
    pins
        The board's pin for every wire, with the defaults filled in. If the board has too few
        pins, reading this mapping raises `InputError`.
    power
        The `[power]` table.
    network
        The `[network]` table.
    files
        Every file that was read, each under a description such as "the display file".
    warnings
        What is odd in the file, such as a key that is ignored. `plan` has further warnings.

    Examples
    --------
    >>> import numpy as np
    >>> from ledchain.host import Display
    >>> display = Display.from_dict({"chip": "sct2168", "chips": 1, "depth": 8, "gamma": 1.0})
    >>> display.width, display.height
    (8, 1)
    >>> display.levels(np.array([[0, 10, 20, 30, 40, 50, 60, 255]], np.uint8)).tolist()
    [[0, 10, 20, 30, 40, 50, 60, 255]]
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

    def __post_init__(self) -> None:
        # Only the types are checked here, since a program may go beyond the ranges of a file.
        for name, hint in _SETTING_TYPES.items():
            check_setting(name, getattr(self, name), hint)
        if not self.gamma > 0:
            raise InputError(f"gamma must be above 0, not {self.gamma!r}")

    @classmethod
    def from_dict(
        cls, mapping: Mapping[str, Any], name: str = "display", *, folder: str | Path = "."
    ) -> "Display":
        """Make a display from the keys that a display file would have.

        Parameters
        ----------
        mapping
            The keys and their values. A table, such as `[layout]`, is a nested mapping.
        name
            The display's name, unless there is a `name` key.
        folder
            Where to look for the files that the keys name, such as a map.

        Raises
        ------
        InputError
            If a key is unknown, has a wrong value, or contradicts another.
        """
        keys = read_keys(mapping)
        with keys.origin.blaming():
            return cls(**display_fields(keys, name, Path(folder)))

    @property
    def width(self) -> int:
        """The picture's width in pixels."""
        return self._layout.width

    @property
    def height(self) -> int:
        """The picture's height in pixels."""
        return self._layout.height

    @property
    def channel_leds(self) -> Ints:
        """The LEDs in the order of DMX512 and network channels, as `lane * chain.leds + index`.

        The pixels come in reading order. A pixel's LEDs come in the order red, green, blue, white,
        however they are wired.
        """
        return self._layout.channel_leds

    @cached_property
    def plan(self) -> Plan:
        """The timing on the board. Raises `InputError` if the board cannot drive the display."""
        # This waits for its first use, so that `check` works for a display too large for the board.
        with self._origin.blaming():
            plan = choose_plan(self.chain, self.baud, board=self.board, usb=self._usb)
        rates = plan.sys_hz / 1e6, plan.clock_hz / 1e6, plan.refresh_hz
        _log.debug("plan: system clock %g MHz, wire clock %g MHz, refresh %g Hz", *rates)
        return plan

    @cached_property
    def config(self) -> ControllerConfig:
        """Everything that the controller is built from."""
        with self._origin.blaming():
            plan, layout, budget, dmx = self.plan, self._layout, self.pipeline.budget, self._dmx
            return ControllerConfig(
                plan=plan,
                baud=self.baud,
                name=self.name,
                wiring=layout.wiring,
                pattern=start_pattern(plan, layout, budget),
                start=self.start,
                dmx=dmx_config(dmx, plan.chain, layout, self.gamma, budget) if dmx else None,
                fade=self.loopback,
                memory_words=self.board.memory_words,
                pins=pins_checksum(self.pins),
            )

    @cached_property
    def pipeline(self) -> Pipeline:
        """The stages of `quantise` one by one, for a sender that lets the board do some of them."""
        budget = None if self.budget_ma is None else Budget(self.budget_ma, self._ma_per_level)
        return Pipeline(
            name=self.name,
            chain=self.chain,
            layout=self._layout,
            gamma=self.gamma,
            factors=self._factors,
            budget=budget,
        )

    def levels(self, picture: Picture, brightness: float = 1.0) -> Levels:
        """Return the levels that show a picture. This is `light` followed by `quantise`.

        Parameters
        ----------
        picture
            A Pillow image or a NumPy array, of any size.
        brightness
            A factor from 0 to 1 for all LEDs.
        """
        return self.quantise(self.light(picture), brightness)

    def light(self, picture: Picture) -> Floats:
        """Fit a picture to the display, apply gamma, and return each LED's light.

        Parameters
        ----------
        picture
            A Pillow image or a NumPy array, of any size.
        """
        zones = self.chain.backlight if self.chain.chip.is_backlight else None
        light = led_light(
            picture, self._layout, color=self.color, gamma=self.gamma, fit=self.fit, backlight=zones
        )
        return light.reshape(self.chain.lanes, self.chain.leds)

    def quantise(self, light: ArrayLike, brightness: float = 1.0) -> Levels:
        """Turn light into levels: apply correction, brightness and the budget, and round once.

        Parameters
        ----------
        light
            The light of each LED, from 0 to 1.
        brightness
            A factor from 0 to 1 for all LEDs.
        """
        return self.pipeline.rounded(self.pipeline.exact(light), brightness)

    def levels_from_channels(
        self, channels: NDArray[np.unsignedinteger], brightness: float = 1.0
    ) -> Levels:
        """Return the levels for channel values, such as those that arrive over the network.

        Parameters
        ----------
        channels
            A uint8 or uint16 value for each LED, in the order of `channel_leds`.
        brightness
            A factor from 0 to 1 for all LEDs.
        """
        return self.pipeline.rounded(self.pipeline.exact_from_channels(channels), brightness)

    def current_ma(self, levels: ArrayLike) -> float:
        """Return the current of all LEDs together, averaged over a refresh cycle.

        Parameters
        ----------
        levels
            The level of each LED.
        """
        return float((flat(levels, self.chain, self.name) * self._ma_per_level).sum())

    def pixels(self, light: ArrayLike) -> Bytes:
        """Return the screen colours that look like this light, shaped (height, width, 3).

        Parameters
        ----------
        light
            The light of each LED, from 0 to 1.
        """
        return screen_pixels(self._layout, flat(light, self.chain, self.name))

    def render(self, light: ArrayLike) -> Image.Image:
        """Draw this light as an enlarged picture of round LEDs.

        Parameters
        ----------
        light
            The light of each LED, from 0 to 1.
        """
        return draw_leds(self._layout, self.pixels(light))

    @cached_property
    def _ma_per_level(self) -> Floats:
        """The average current that one level adds, for each output. It is 0 with no LED."""
        on_ma = np.array(output_currents_ma(self.chain.chip, self.rext_ohm))
        one_chip = on_ma * self.plan.full_duty / self.chain.full_scale
        has_led = self._layout.pixel >= 0
        return np.tile(one_chip, len(has_led) // len(one_chip)) * has_led


def load_display(name_or_path: str | os.PathLike[str]) -> Display:
    """Load a preset or a display file.

    Parameters
    ----------
    name_or_path
        A preset's name, or the path of a display file. A string that could be either means the
        preset, and a `pathlib.Path` always means a file.

    Raises
    ------
    InputError
        If there is no such display, or its file has a mistake.

    Examples
    --------
    >>> from ledchain.host import load_display
    >>> display = load_display("obegransad")
    >>> display.chain.chip.name, display.width, display.height
    ('SCT2024', 16, 16)
    """
    text = os.fspath(name_or_path)
    preset = find_preset(text) if isinstance(name_or_path, str) else None
    path = preset_path(preset) if preset else Path(text)
    if not text or not os.path.exists(path):
        if text.isalnum():
            refuse_unsupported(text)
        raise InputError(f'"{text}" is neither a preset nor a file; {suggest_preset(path.stem)}')
    try:
        display = Display.from_dict(read_toml(path), path.stem, folder=path.parent)
    except InputError as error:
        raise InputError(f"{text}: {error}") from None
    return replace(display, files={"the display file": path} | display.files)
