"""Turns the checked keys of a display file into the fields of a `Display`."""

import re
import unicodedata
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...boards.baud import baud_warnings, check_baud
from ...boards.records import find_board
from ...boards.spec import BoardSpec
from ...gateware.backlight import Backlight
from ...gateware.chain import Chain
from ...gateware.datasheets import Datasheet
from ...gateware.driver import Driver
from ...gateware.errors import InputError
from ...gateware.settings import check_settings
from ..files.folder import Folder
from ..files.table import plain, shown
from ..files.toml import read_toml
from ..layout.layout import Layout
from ..presets.lookup import preset_path
from .chips import find_chip
from .correction import led_factors
from .dmx import Dmx
from .geometry import read_geometry
from .keys import BACKLIGHT_PINS, CHAIN_KEYS, Keys
from .network import Network
from .pins import read_pins
from .power import Power
from .settings import LoadingKeys, Settings

__all__: list[str] = []


def _color(text: str) -> str:
    color = unicodedata.normalize("NFKC", text).lower()
    if color != "mono" and not (re.fullmatch("[rgbw-]{1,16}", color) and color.strip("-")):
        raise InputError(
            f'color must be "mono" or one letter of r, g, b, w and - for each output of a pixel, '
            f'such as "grb", not {shown(text)}'
        )
    return color


def _settings(keys: Keys, name: str, chip: Datasheet) -> Settings:
    settings = keys.top(Settings)
    if isinstance(ohms := settings.rext_ohm, tuple):
        if not chip.has_separate_rext:
            raise InputError(f"rext_ohm must be one number: the {chip.name} has a single resistor")
        if len(ohms) != chip.outputs:
            raise InputError(
                f"rext_ohm must be a number or a list of {chip.outputs}, not {shown(ohms)}"
            )
    check_settings(settings)  # `Settings` leaves this out, as a `Display` may exceed the ranges
    name = unicodedata.normalize("NFC", " ".join((keys.values.get("name") or name).split()))
    return replace(settings, name=name, color=_color(settings.color))


def _chain(keys: Keys, loading: LoadingKeys, chip: Datasheet) -> Chain:
    given = {key: value for key, value in keys.values.items() if key in CHAIN_KEYS}
    given["invert"] = tuple(map(plain, given.get("invert", ())))
    if keys.values.get("panel"):
        given["chips"] = 1  # a placeholder, until `read_geometry` has counted the panels' chips
    if loading.clock_mhz is not None:
        given["clock_hz"] = loading.clock_mhz * 1e6
    if chip.is_backlight:
        wired = {pin: pin in keys.values.get("pins", {}) for pin in BACKLIGHT_PINS}
        given["backlight"] = keys.table(Backlight, **wired)
    return Chain(chip=chip, **given)


def _with_bands(chain: Chain, layout: Layout) -> Chain:
    """Tell a backlight in which row of the picture each LED lies, which decides its band."""
    rows = (layout.pixel // layout.width).reshape(chain.lanes, chain.leds)
    return replace(chain, backlight=chain.backlight.with_rows(rows, layout.height))


def _board(name: str, folder: Folder) -> BoardSpec:
    board = find_board(name.replace("\\", "/"), folder.path, read=read_toml)
    if board.file:
        folder.files["the board file"] = board.file
    return board


def display_fields(keys: Keys, name: str, path: Path) -> dict[str, Any]:
    """Return the arguments for `Display`. Files that the keys name are looked for in `path`."""
    folder = Folder(path, warnings=keys.warnings)
    if keys.origin.base:
        folder.files["the base's file"] = preset_path(keys.origin.base)
    chip, order_code = find_chip(keys.values["chip"])
    keys.keep_for(chip)
    chip = keys.table(Driver).sibling_of(chip)
    settings = _settings(keys, name, chip)
    if settings.color == "mono":
        keys.ignore("white_balance", 'color is "mono"')
    loading = keys.top(LoadingKeys)

    chain = _chain(keys, loading, chip)
    chain, layout = read_geometry(keys, chain, settings.color, loading.color_by == "lane", folder)
    if chip.is_backlight:
        chain = _with_bands(chain, layout)
    # A backlight lies behind the whole picture, and a string has no proportions to keep.
    if "fit" not in keys.values and (chip.is_backlight or min(layout.width, layout.height) == 1):
        settings = replace(settings, fit="stretch")
    factors = led_factors(layout, loading.correction, loading.white_balance, folder)

    board = _board(loading.board, folder)
    pins = read_pins(keys, chain, board, loopback=settings.loopback)
    named = keys.values.get("pins", {})
    usb = "rx" not in named  # naming an rx pin moves the serial link off the board's USB chip
    if "baud" not in keys.values:
        settings = replace(settings, baud=board.default_baud(usb=usb))
    if usb:
        check_baud(settings.baud, board)
        keys.warnings += baud_warnings(settings.baud, board)
    dmx = keys.table(Dmx)
    if "dmx" not in named:
        keys.ignore("dmx", "name a dmx pin in [pins] to add the receiver")

    return vars(settings) | {
        "chain": chain,
        "order_code": order_code,
        "board": board,
        "pins": pins,
        "power": keys.table(Power),
        "network": keys.table(Network),
        "files": folder.files,
        "warnings": tuple(keys.warnings),
        "_dmx": dmx if "dmx" in named else None,
        "_usb": usb,
        "_layout": layout,
        "_factors": factors,
        "_origin": keys.origin,
    }
