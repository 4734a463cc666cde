"""The display files that come with the package."""

import unicodedata
from pathlib import Path
from typing import Any

from ...gateware.datasheets import DATASHEETS
from ..files.table import nearest, plain
from ..files.toml import read_toml

__all__: list[str] = []

_FOLDER = Path(__file__).parent


def preset_names() -> list[str]:
    """The names of the presets."""
    return sorted(path.stem for path in _FOLDER.glob("*.toml"))


def _key(name: str) -> str:
    """IKEA writes OBEGRÄNSAD, so accents count as little as letter case."""
    letters = unicodedata.normalize("NFKD", name.replace("\u00d7", "x"))
    return plain("".join(c for c in letters if not unicodedata.combining(c)))


def find_preset(name: str) -> str | None:
    """A preset's own name, from any spelling of it."""
    return next((preset for preset in preset_names() if _key(preset) == _key(name)), None)


def preset_path(name: str) -> Path:
    """The file of a preset."""
    return _FOLDER / f"{name}.toml"


def read_preset(name: str) -> dict[str, Any]:
    """The keys of a preset."""
    return read_toml(preset_path(name))


def suggest_preset(name: str) -> str:
    """The remedy for a name that is no preset."""
    names, key = preset_names(), _key(name)
    if key in DATASHEETS:
        names = [preset for preset in names if read_preset(preset).get("chip") == key]
        return (
            f"it is a chip, whose presets are {', '.join(names)}; "
            "`build` and `flash` take a chip with --emulator"
        )
    if kind := [preset for preset in names if key in _key(preset).split("_")]:
        return f"did you mean {' or '.join(reversed(kind))}?"
    close = nearest(key, map(_key, names))
    return f"did you mean {find_preset(close)}?" if close else f"the presets are {', '.join(names)}"
