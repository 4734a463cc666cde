"""Turns the keys of a board file into a `BoardSpec`.

People copy pin lists from datasheets and web pages, so the values are tidied first: letter case,
dashes, and lists that are written as one text. `BoardSpec` then checks them. A file may also name a
board of the amaranth-boards package, which supplies whatever keys the file leaves out.
"""

import dataclasses
import difflib
import importlib
import re
import unicodedata
from collections.abc import Callable, Collection, Mapping
from typing import Any

from amaranth.build import Pins, Resource, Subsignal
from amaranth.vendor import SiliconBluePlatform

from ...gateware.errors import InputError
from ..fpgas import FPGAS
from ..programmers import PROGRAMMERS
from ..spec import FLASH_WIRES, NO_PIN, BoardSpec

__all__: list[str] = []

_DASHES = str.maketrans("\u2013\u2014\u2212", "---")  # what word processors make of a hyphen


def _text(key: str, value: object) -> str:
    """Tidy a text. A whole number passes too, since a pin such as 35 is often written bare."""
    if isinstance(value, bool) or not isinstance(value, str | int) or not str(value).strip():
        raise InputError(f"{key} must be text in quotes, not {str(value)[:40]!r}")
    return " ".join(unicodedata.normalize("NFKC", str(value)).translate(_DASHES).split())


def _pin(key: str, value: object) -> str:
    return _text(key, value).upper()


def _words(key: str, value: object) -> tuple[str, ...]:
    """Read a list of words, or one text with spaces or commas between its words."""
    items = value if isinstance(value, list | tuple) else [value]
    return tuple(word for item in items for word in _text(key, item).replace(",", " ").split())


def _pins(key: str, value: object) -> tuple[str, ...]:
    return tuple(word.upper() for word in _words(key, value))


def _table(read: Callable[[str, object], object]) -> Callable[[str, object], object]:
    """Make a reader for a table whose values are each read by `read`."""

    def table(key: str, value: object) -> dict[str, object]:
        if not isinstance(value, Mapping):
            raise InputError(f"{key} must be a table: write [{key}] on a line of its own")
        return {_pin(key, name): read(f"{key}.{name}", item) for name, item in value.items()}

    return table


def _spelt_as(known: Collection[str], text: str) -> str:
    """The known name that differs from the text only in letter case, or else the text."""
    return next((name for name in known if name.lower() == text.lower()), text)


# How each key's value is tidied. A key that is not listed goes to `BoardSpec` as it is.
_READERS: dict[str, Callable[[str, object], object]] = {
    **dict.fromkeys(("name", "ground", "note", "usb_name"), _text),
    **dict.fromkeys(("package", "pll", "usb"), lambda key, value: _text(key, value).lower()),
    **dict.fromkeys(("clock_pin", "rx", "tx", "green", "red", "button"), _pin),
    **dict.fromkeys(("loopback_leds", "flash_pins"), _pins),
    "fpga": lambda key, value: _spelt_as(FPGAS, _text(key, value)),
    "programmers": lambda key, value: tuple(_spelt_as(PROGRAMMERS, w) for w in _words(key, value)),
    "connectors": _table(_pins),
    "shared": _table(_text),
}


def _platform(name: str) -> Any:
    """The class of an iCE40 board in amaranth-boards, by the name of its module."""
    try:
        known = re.fullmatch(r"[a-z]\w*", name, re.ASCII)
        members = vars(importlib.import_module(f"amaranth_boards.{name}")) if known else {}
    except ImportError:
        members = {}
    for member in (members[each] for each in members.get("__all__", ())):
        if isinstance(member, type) and issubclass(member, SiliconBluePlatform):
            return member
    raise InputError(
        f"amaranth-boards has no iCE40 board {name[:40]!r}: give its module's name, such as "
        '"icestick", or remove the key amaranth'
    )


def _first_pin(item: Resource | Subsignal, *, with_polarity: bool = False) -> str | None:
    """A resource's package pin. `with_polarity` puts a `~` before one that is active low."""
    pins = item.ios[0]
    if not isinstance(pins, Pins) or ":" in pins.names[0]:  # on a connector, not on the board
        return None
    return "~" * (with_polarity and pins.invert) + pins.names[0]


def _platform_keys(platform: Any) -> dict[str, object]:
    """What amaranth-boards knows of a board, as the keys of a board file."""
    parts = {part.name: part for part in platform.resources if part.number == 0}
    keys: dict[str, object] = {"fpga": platform.device, "package": platform.package}
    if clock := parts.get(platform.default_clk):
        keys |= {"clock_pin": _first_pin(clock), "clock_mhz": clock.clock.frequency / 1e6}
    for key, name in (("green", "led_g"), ("red", "led_r"), ("button", "button")):
        if name in parts:
            keys[key] = _first_pin(parts[name], with_polarity=True)
    if "uart" in parts:
        keys |= {sub.name: _first_pin(sub) for sub in parts["uart"].ios if sub.name in ("rx", "tx")}
    if "spi_flash_1x" in parts:
        flash = {sub.name: _first_pin(sub) for sub in parts["spi_flash_1x"].ios}
        keys["flash_pins"] = [flash[wire] for wire in FLASH_WIRES]
    return {key: value for key, value in keys.items() if value is not None}


def _connector(platform: Any, pins: tuple[str, ...]) -> tuple[str, ...]:
    """The pins of one of the platform's connectors, if `pins` is its name, such as "pmod_0"."""
    for connector in platform.connectors:
        if pins == (f"{connector.name}_{connector.number}".upper(),):
            count = max((int(name) for name in connector.mapping if name.isdigit()), default=0)
            return tuple(connector.mapping.get(str(n + 1), NO_PIN) for n in range(count))
    return pins


def board_from_keys(mapping: Mapping[str, Any], name: str) -> BoardSpec:
    """Make a board from the keys of a board file. `name` is used if they give none."""
    keys = {key.strip().lower(): value for key, value in mapping.items()}
    platform = None
    if "amaranth" in keys:
        platform = _platform(_text("amaranth", keys.pop("amaranth")).lower())
    keys = {"name": name} | (_platform_keys(platform) if platform else {}) | keys

    fields = {field.name: field for field in dataclasses.fields(BoardSpec) if field.name != "file"}
    for key in keys.keys() - fields.keys():
        near = difflib.get_close_matches(key, [*fields, "amaranth"], 1)
        remedy = f"did you mean {near[0]}?" if near else "see docs/reference/flash.md"
        raise InputError(f"a board has no key {key[:40]!r}: {remedy}")
    for key, field in fields.items():
        if key not in keys and field.default is field.default_factory is dataclasses.MISSING:
            raise InputError(f"the key {key} is missing: see docs/reference/flash.md")

    values: dict[str, Any] = {
        key: _READERS[key](key, value) if key in _READERS else value for key, value in keys.items()
    }
    if platform:
        named = values["connectors"]
        values["connectors"] = {name: _connector(platform, pins) for name, pins in named.items()}
    return BoardSpec(**values)
