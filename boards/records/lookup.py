"""The boards that ledchain knows, one TOML file each, and boards from a user's file."""

import os
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from ...gateware.errors import InputError
from ..spec import BoardSpec
from .keys import board_from_keys

__all__: list[str] = []

_FOLDER = Path(__file__).parent


def board_names() -> list[str]:
    """The boards that need no file."""
    return sorted(path.stem for path in _FOLDER.glob("*.toml"))


def _read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read it: {getattr(error, 'strerror', error)}") from None


@cache
def _known(name: str) -> BoardSpec:
    return board_from_keys(_read_toml(_FOLDER / f"{name}.toml"), name)


def find_board(
    name_or_file: str | os.PathLike[str],
    folder: str | Path = ".",
    *,
    read: Callable[[Path], Mapping[str, Any]] = _read_toml,
) -> BoardSpec:
    """A board by its name, or from a TOML file in `folder`, which `read` turns into keys."""
    text = os.fspath(name_or_file).strip()
    if text.lower() in board_names():
        return _known(text.lower())
    path = Path(folder, text)
    if not os.path.isfile(path):
        raise InputError(
            f"board = {text[:80]!r} is neither a board nor a file: "
            f"the boards are {', '.join(board_names())}"
        )
    try:
        if path.suffix.lower() == ".py":
            raise InputError("a board file is TOML, not Python: see docs/reference/flash.md")
        return replace(board_from_keys(read(path), path.stem), file=path)
    except InputError as error:
        raise InputError(f"{text}: {error}") from None


ICEBREAKER = find_board("icebreaker")
