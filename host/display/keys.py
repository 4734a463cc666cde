"""Checks the keys of a display file, adds those of its base, and drops any that do not apply.

Most keys are fields of a record, which declares their type, default, range and chip families. To
add a key, add a field. Only `[layout]` and `[pins]` list their keys by hand, because for those it
matters whether a key was given at all.
"""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field
from inspect import signature
from typing import Any, TypeVar

from ...boards.pins import OPTIONAL_WIRES
from ...gateware.backlight import Backlight
from ...gateware.chain import Chain
from ...gateware.datasheets import Datasheet
from ...gateware.driver import Driver
from ...gateware.errors import InputError
from ...gateware.pinouts import DRIVEN
from ...gateware.settings import field_hints, suits
from ..files.table import read_table, shown
from ..layout.panel import FOLD_KEYS, PanelTable
from ..layout.paths import LAYOUT_KEYS, MOUNTING_KEYS
from ..presets.lookup import find_preset, read_preset, suggest_preset
from .chips import find_chip
from .dmx import Dmx
from .network import Network
from .origin import Origin
from .power import Power
from .settings import LoadingKeys, Settings

__all__: list[str] = []

T = TypeVar("T")

BACKLIGHT_PINS = ("vsync", "fbi", "fbo")  # naming such a pin sets the `Backlight` field too
_PIN_LIST = str | tuple[str, ...]

CHAIN_KEYS = field_hints(Chain, without=("chip", "clock_hz", "backlight"))
# The keys at the top of a file, with their types.
KEYS = field_hints(LoadingKeys) | CHAIN_KEYS | field_hints(Settings)
RECORDS: dict[str, type] = {
    "driver": Driver,
    "panel": PanelTable,
    "dmx": Dmx,
    "backlight": Backlight,
    "power": Power,
    "network": Network,
}
# The keys of each table, with their types.
TABLES: dict[str, Mapping[str, Any]] = {
    name: field_hints(record, without=BACKLIGHT_PINS) for name, record in RECORDS.items()
} | {
    "layout": LAYOUT_KEYS,
    "pins": dict.fromkeys((*DRIVEN, *BACKLIGHT_PINS, *OPTIONAL_WIRES), str)
    | dict.fromkeys(("data", "addr", "oe", "echo"), _PIN_LIST),
}
# Where each key belongs, for the error about one that is in the wrong place.
_HOMES = {key: f"in [{table}]" for table, keys in TABLES.items() for key in keys} | dict.fromkeys(
    KEYS, "at the top, before the first [table]"
)


@dataclass
class Keys:
    """The values of a display file, laid over those of its base, and each of the right type.

    Parameters
    ----------
    values
        The top keys, and a nested dict for each table.
    origin
        Which of those keys came from the base.
    base_chip
        The base's chip, which the file may have replaced.
    base_pins
        The base's `[pins]`. They are not in `values`, because they are only preferences, which
        give way to any pin that the file itself names.
    warnings
        The warnings so far.
    """

    values: dict[str, Any]
    origin: Origin = field(default_factory=Origin)
    base_chip: Datasheet | None = None
    base_pins: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def own(self, name: str) -> bool:
        """Whether a key, such as "vdd" or "layout.width", was not inherited from the base."""
        return name not in self.origin.inherited

    def ignore(self, name: str, reason: str) -> None:
        """Drop a key that does not apply, with a warning if the file itself gave it."""
        table, _, key = name.rpartition(".")
        values = self.values.get(table, {}) if table else self.values
        given = values.pop(key, {}) != {}  # an empty table counts as not given
        if given and self.own(name):
            self.warnings.append(f"{f'[{name}]' if name in TABLES else name} is ignored: {reason}")

    def keep_for(self, chip: Datasheet) -> None:
        """Drop the keys that apply only to other families than this chip's."""
        tables = [(f"{name}.", record) for name, record in RECORDS.items()]
        for prefix, record in [("", LoadingKeys), ("", Chain), ("", Settings), *tables]:
            for each in dataclasses.fields(record):
                if not suits(each, chip.family):
                    self.ignore(prefix + each.name, f"it does not apply to the {chip.name}")
        # The base's scan and rate make no sense for a chip of another kind. A scan that the file
        # gives itself is kept and refused later, since ignoring it would change the picture's size.
        if self.base_chip and self.base_chip.can_scan != chip.can_scan:
            for name in ("scan", "refresh_hz"):
                if not self.own(name):
                    self.values.pop(name, None)
        if chip.can_scan:
            self._bound_refresh()

    def _bound_refresh(self) -> None:
        """Bring a shift-register chip's `refresh_hz` into range, in place of refusing it.

        These chips work at any rate, so a rate that cannot be met only earns a warning.
        """
        low, high = Chain.__dataclass_fields__["refresh_hz"].metadata["bounds"]
        if isinstance(hz := self.values.get("refresh_hz"), float):
            self.values["refresh_hz"] = min(hz, high)
            if hz < low:
                self.ignore("refresh_hz", f"the lowest rate is {low:g} Hz")

    def top(self, record: type[T]) -> T:
        """Make a record from those keys at the top of the file that are its fields."""
        names = signature(record).parameters.keys() & self.values.keys()
        return record(**{name: self.values[name] for name in names})

    def table(self, record: type[T], **more: Any) -> T:
        """Make a record from its table and `more` fields. Any error names the table."""
        name = next(name for name, kind in RECORDS.items() if kind is record)
        try:
            return record(**self.values.get(name, {}) | more)
        except InputError as error:
            message = str(error)
            raise InputError(message if name in message else f"[{name}] {message}") from None


def _inherit(own: dict[str, Any], base: dict[str, Any], path: str, names: set[str]) -> None:
    """Add the base's keys that `own` lacks, at every level, and collect them in `names`."""
    for key, value in base.items():
        if key not in own:
            names.add(path + key)
        if isinstance(value, dict):
            _inherit(own.setdefault(key, {}), value, f"{path}{key}.", names)
        else:
            own.setdefault(key, value)


def _drop_replaced_order(keys: Keys, base: dict[str, Any]) -> None:
    """Remove the base's wiring order if the file has a `[panel]` or a map.

    Either gives the whole order, so merging it key by key with the base's would make a mixture
    that the user never meant.
    """
    layout, inherited = keys.values.get("layout", {}), base.get("layout", {})
    if keys.values.get("panel"):
        base["layout"] = {key: inherited[key] for key in MOUNTING_KEYS if key in inherited}
        if "map" in keys.values["panel"]:
            base["panel"] = {k: v for k, v in base.get("panel", {}).items() if k not in FOLD_KEYS}
    elif "map" in layout:
        base.pop("layout", None)
        if inherited.get("reverse") and "reverse" not in layout:
            keys.warnings.append(
                f"layout.map replaces the layout of {keys.origin.base} and its reverse = true, so "
                "the map starts at the output nearest the controller: add reverse = true to "
                "[layout] if it starts with the first bit shifted, or else reverse = false"
            )


def read_keys(mapping: Mapping[str, Any]) -> Keys:
    """Check the keys' names and types, and fill in those of the base."""
    keys = Keys(read_table(mapping, KEYS | TABLES, _HOMES))
    if (name := keys.values.get("base")) is not None:
        if not (preset := find_preset(name)):
            raise InputError(f"base = {shown(name)} is not a preset; {suggest_preset(name)}")
        base = read_keys(read_preset(preset))
        keys.origin = Origin(preset)
        keys.base_chip, _ = find_chip(base.values["chip"])
        keys.base_pins = base.base_pins | base.values.pop("pins", {})
        _drop_replaced_order(keys, base.values)
        _inherit(keys.values, base.values, "", keys.origin.inherited)
    if "chip" not in keys.values:
        raise InputError('chip is missing; add a line such as chip = "sct2024"')
    if "chips" not in keys.values and not keys.values.get("panel"):
        raise InputError("chips is missing; add a line such as chips = 16")
    return keys
