"""Finds a preset by its name, reads it, and suggests one for a name that is not known."""

import unicodedata
from itertools import takewhile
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
    """The form in which names are compared. It has no accents, since IKEA writes OBEGRÄNSAD."""
    letters = unicodedata.normalize("NFKD", name.replace("\u00d7", "x"))
    return plain("".join(c for c in letters if not unicodedata.combining(c)))


def find_preset(name: str) -> str | None:
    """The preset that a name means in any spelling, or None if there is no such preset."""
    return next((preset for preset in preset_names() if _key(preset) == _key(name)), None)


def preset_path(name: str) -> Path:
    """The file of a preset."""
    return _FOLDER / f"{name}.toml"


def read_preset(name: str) -> dict[str, Any]:
    """The keys of a preset."""
    return read_toml(preset_path(name))


def preset_chip(name: str) -> str:
    """The `chip` key of a preset, which may come from its base."""
    keys = read_preset(name)
    return keys.get("chip") or preset_chip(keys["base"])


def preset_summary(name: str) -> str:
    """What a preset is for: the first sentence of the comment that opens its file."""
    lines = preset_path(name).read_text(encoding="utf-8").splitlines()
    comment = " ".join(line.lstrip("# ") for line in takewhile(lambda s: s.startswith("#"), lines))
    return comment.split(". ")[0].removesuffix(".")


def suggest_preset(name: str) -> str:
    """The second half of the error about an unknown preset, which says what to write instead."""
    names, key = preset_names(), _key(name)
    if key in DATASHEETS:
        names = [preset for preset in names if preset_chip(preset) == key]
        return (
            f"it is a chip, whose presets are {', '.join(names)}; "
            "`build` and `flash` take a chip with --emulator"
        )
    # A part of a name, such as "hub75", suggests every preset that has it.
    if kind := [preset for preset in names if key in _key(preset).split("_")]:
        return f"did you mean {' or '.join(reversed(kind))}?"
    close = nearest(key, map(_key, names))
    return f"did you mean {find_preset(close)}?" if close else f"the presets are {', '.join(names)}"
