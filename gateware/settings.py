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
import reprlib
from collections.abc import Collection, Mapping, Sequence
from functools import cache
from numbers import Integral, Real
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

import msgspec

from .errors import InputError, require_choice, require_number, require_whole

__all__: list[str] = []

_NOUNS = {
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    str: "text in quotes",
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
        The chip families to which the field applies, by default all. A display file that gives
        the key for a chip of another family gets a warning.
    """
    bounds = None if (low, high) == (-math.inf, math.inf) else (low, high)
    return dataclasses.field(default=default, metadata={"bounds": bounds, "families": families})


def suits(field: dataclasses.Field[Any], family: object) -> bool:
    """Whether a field applies to the chips of a family."""
    return family in (field.metadata.get("families") or [family])


@cache  # reading type hints is slow, and records are made often
def field_hints(record: type, without: tuple[str, ...] = ()) -> dict[str, Any]:
    """The settings of a record, with their type hints, apart from those named in `without`.

    A field with `metadata={"key": False}` is filled in by the program, and is not a setting.
    """
    hints = get_type_hints(record)
    names = [f.name for f in dataclasses.fields(record) if f.metadata.get("key", True)]
    return {name: hints[name] for name in names if name not in without}


def check_settings(record: Any) -> None:
    """Raise `InputError` for the first setting of a record that has the wrong type or range."""
    for name, hint in field_hints(record.__class__).items():
        value, field = getattr(record, name), record.__dataclass_fields__[name]
        if value is not field.default:  # most values are defaults, and skipping them saves time
            check_setting(name, value, hint, field.metadata.get("bounds"))


def check_setting(name: str, value: Any, hint: Any, bounds: Any = None) -> None:
    """Check a value that a Python program passed. `bounds` is `(low, high)`, or None.

    Without bounds, the usual stand-ins of Python pass: a NumPy number, a list or set for a tuple,
    one word for a tuple of words, and 0 or 1 for a flag.
    """
    allowed = leaves(hint)
    classes = {each for each in allowed if isinstance(each, type)}
    if bounds and isinstance(value, tuple) and not value:
        raise InputError(f"{name} is an empty list: give a number, or remove the key")
    for item in value if isinstance(value, tuple) else (value,):
        if isinstance(item, str | None) and item in allowed:
            continue  # None, or a keyword such as "auto"
        if bounds:
            (require_number if float in allowed else require_whole)(name, item, *bounds)
        elif not classes:
            require_choice(name, item, [each for each in allowed if each is not None])
    # msgspec would build a nested record from a dict, but here the value must already be one.
    if not (_converts if classes <= {*_NOUNS, Any} else _is_instance)(value, hint):
        raise InputError(f"{name} must be {in_words(hint)}, not {reprlib.repr(value)}")


def _is_instance(value: Any, hint: Any) -> bool:
    if get_origin(hint) is Sequence:
        return isinstance(value, Collection) and all(isinstance(v, get_args(hint)) for v in value)
    return isinstance(value, hint)


def _converts(value: Any, hint: Any) -> bool:
    try:
        value = as_builtin(value)
        convert(bool(value) if bool in leaves(hint) and value in (0, 1) else value, hint)
    except msgspec.ValidationError:
        return False
    return True


def convert(value: Any, hint: Any) -> Any:
    """Return the value as the hinted type, such as 3.0 for 3, or raise msgspec's error."""
    one_word = isinstance(value, str) and hint == tuple[str, ...]
    return msgspec.convert([value] if one_word else value, hint)


def as_builtin(value: Any, depth: int = _MAX_LIST_DEPTH) -> Any:
    """Copy a value into the only types that msgspec takes for numbers and lists."""
    if hasattr(value, "tolist"):  # a NumPy array or number
        value = value.tolist()
    if isinstance(value, bool | str | bytes | Mapping):
        return value
    if isinstance(value, Real):
        return int(value) if isinstance(value, Integral) else float(value)
    if isinstance(value, Collection) and depth:
        return [as_builtin(item, depth - 1) for item in value]
    return value


def leaves(hint: Any) -> list[Any]:
    """The classes and values in a hint: `float | Literal["max"] | None` has float, "max", None."""
    if args := get_args(hint):
        return [leaf for arg in args if arg is not ... for leaf in leaves(arg)]
    return [None if hint is NoneType else hint]


def in_words(hint: Any) -> str:
    """A type in the words of a display file, such as `a number or "max"`."""
    kind, args = get_origin(hint) or hint, get_args(hint)
    if kind in (Union, UnionType):
        return " or ".join(in_words(arg) for arg in args if arg is not NoneType)
    if kind is Literal:
        return " or ".join(f'"{arg}"' if isinstance(arg, str) else str(arg) for arg in args)
    if kind in (tuple, Sequence):
        count = "" if kind is Sequence or args[-1] is ... else f" of {len(args)}"
        return f"a list{count}, each {in_words(args[0])}"
    return _NOUNS.get(kind) or f"an instance of {kind.__name__}"
