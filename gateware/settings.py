"""Dataclass fields that carry their own type and range, so that a setting is declared once.

A *record* is a dataclass whose fields are settings. It checks itself when it is made::

    @dataclass(frozen=True, kw_only=True)
    class Dmx:
        address: int = setting(1, low=1, high=512)
        on_loss: Literal["hold", "dark"] = "hold"

        def __post_init__(self) -> None:
            check_settings(self)

The tables of a display file take their keys, types and defaults from such records. Whether a value
has a type is decided by the msgspec library, for a record and for a file alike. This module adds
the ranges, and words the errors for people who do not read type hints.
"""

import dataclasses
import math
import os
import reprlib
from collections.abc import Collection, Mapping
from functools import cache
from numbers import Integral, Real
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

import msgspec

from .errors import InputError, require_number, require_whole

__all__: list[str] = []

_NOUNS = {
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    str: "text in quotes",
    dict: "a table",
    Mapping: "a table",
}
# No setting nests lists deeper than this. The limit ends the descent into a list that holds itself.
_MAX_LIST_DEPTH = 4


def setting(
    default: Any = dataclasses.MISSING,
    *,
    low: float = -math.inf,
    high: float = math.inf,
    families: Collection[object] | None = None,
) -> Any:
    """Declare a field of a record.

    Parameters
    ----------
    default
        The field's default. Without one, the field is required.
    low, high
        The range of the field's number, or of each number in its tuple, with both ends included.
    families
        The chip families to which the field applies. By default it applies to all.
    """
    bounds = None if (low, high) == (-math.inf, math.inf) else (low, high)
    return dataclasses.field(default=default, metadata={"bounds": bounds, "families": families})


def suits(field: dataclasses.Field[Any], family: object) -> bool:
    """Whether a field applies to the chips of a family."""
    return family in (field.metadata.get("families") or [family])


def check_settings(record: Any) -> None:
    """Raise `InputError` for the first field of a record that has the wrong type or range.

    The record is left as it is. Where a field has no range, the usual stand-ins of Python pass: a
    NumPy number, a list or set for a tuple, one word for a tuple of words, and 0 or 1 for a flag.
    """
    for name, expected, bounds in _declarations(record.__class__):
        value = getattr(record, name)
        has_type = expected.accepts(value)
        if bounds:
            if isinstance(value, tuple) and not value:
                raise InputError(f"{name} is an empty list: give a number, or remove the key")
            require = require_number if float in expected.types else require_whole
            for item in value if isinstance(value, tuple) else (value,):
                # None, and a word such as "auto", have no range.
                if not (has_type and isinstance(item, str | None)):
                    require(name, item, *bounds)
        if not has_type:
            raise InputError(f"{name} must be {expected.complaint(value)}")


def as_builtin(value: Any, depth: int = _MAX_LIST_DEPTH) -> Any:
    """Copy a value into the only types that msgspec takes for numbers and lists."""
    if hasattr(value, "tolist"):  # a NumPy array or number
        value = value.tolist()
    if type(value) in (bool, int, float) or isinstance(value, str | bytes):
        return value
    if isinstance(value, Real):
        return int(value) if isinstance(value, Integral) else float(value)
    if isinstance(value, Mapping) and depth:
        return {key: as_builtin(item, depth - 1) for key, item in value.items()}
    if isinstance(value, Collection) and depth:
        return [as_builtin(item, depth - 1) for item in value]
    return value


class Expected:
    """What a type hint allows, as a test and in words.

    Attributes
    ----------
    types
        The classes that the hint names at any depth, such as `float` for `tuple[float, ...]`.
    choices
        The values that its `Literal` parts list.
    """

    def __init__(self, hint: Any) -> None:
        self._hint = hint
        self._options = get_args(hint) if get_origin(hint) in (Union, UnionType) else (hint,)
        parts = _parts(hint)
        self.choices = [part for part in parts if isinstance(part, str | int)]
        self.types = {part for part in parts if part not in self.choices}

    def convert(self, value: Any) -> Any:
        """Return the value as this type, such as 3.0 for 3 or a tuple for a list.

        Raises `ValueError` if the value has another type.
        """
        if isinstance(value, str) and self._hint == tuple[str, ...]:
            value = [value]
        try:
            return msgspec.convert(value, self._hint)
        except msgspec.ValidationError as error:
            raise ValueError(error) from None

    def accepts(self, value: Any) -> bool:
        """Whether a Python program may pass this value."""
        if not self.types <= {*_NOUNS, NoneType, Any}:
            # msgspec would build a record from a dict, and here the value must already be one.
            classes = tuple(get_origin(option) or option for option in self._options)
            classes = tuple(each for each in classes if isinstance(each, type))
            is_path = isinstance(value, str) and any(issubclass(c, os.PathLike) for c in classes)
            return isinstance(value, classes) or is_path or value in self.choices
        try:
            value = as_builtin(value)
            self.convert(bool(value) if bool in self.types and value in (0, 1) else value)
        except ValueError:
            return False
        return True

    def complaint(self, value: Any) -> str:
        """What follows "must be" in the error about a value that a Python program passed."""
        if self.choices and self.types <= {NoneType}:
            items = as_builtin(value if isinstance(value, tuple | list) else [value])
            wrong = next((item for item in items if item not in self.choices), value)
            return f"one of {', '.join(map(str, self.choices))}, not {reprlib.repr(wrong)}"
        return f"{self}, not {reprlib.repr(value)}"

    def __str__(self) -> str:
        """The type in the words of a display file, such as `a number or "max"`."""
        words = []
        for option in self._options:
            kind, args = get_origin(option) or option, get_args(option)
            if kind is Literal:
                words += [f'"{each}"' if isinstance(each, str) else str(each) for each in args]
            elif kind is tuple and args:
                count = "" if args[-1] is ... else f" of {len(args)}"
                words.append(f"a list{count}, each {Expected(args[0])}")
            elif kind is not NoneType:
                words.append(_NOUNS.get(kind) or f"an instance of {kind.__name__}")
        return " or ".join(words)


def _parts(hint: Any) -> list[Any]:
    """The classes and the literal values in a hint, without its unions, tuples and mappings."""
    if get_origin(hint) in (Literal, Union, UnionType, tuple, dict, Mapping):
        return [part for arg in get_args(hint) if arg is not ... for part in _parts(arg)]
    return [get_origin(hint) or hint]


@cache
def _declarations(kind: Any) -> list[tuple[str, Expected, Any]]:
    """The name, type and range of each field. Reading type hints is slow, so it happens once."""
    hints = get_type_hints(kind)
    return [
        (field.name, Expected(hints[field.name]), field.metadata.get("bounds"))
        for field in dataclasses.fields(kind)
    ]
