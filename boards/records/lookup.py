"""Finds a board's record, by the name of a board that ships or by a user's file."""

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
    """List the boards that ship with ledchain, and so need no file.

    Examples
    --------
    >>> board_names()
    ['icebreaker', 'icestick', 'icesugar']
    """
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
    """Return the record of a board.

    Parameters
    ----------
    name_or_file
        One of `board_names()`, in any letter case, or the path of a board file.
    folder
        The folder in which a relative path starts.
    read
        Turns a file into its keys. The default reads plain TOML.

    Raises
    ------
    InputError
        If there is no such board, or its file has a mistake.

    Examples
    --------
    >>> find_board("iCESugar").baud
    1000000
    """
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
