"""Reads a table of keys and values into checked types, with errors that name the key.

A table is what a TOML or JSON parser returns. People write them by hand, so the reading forgives
what cannot be misunderstood: letter case, a hyphen for an underscore, spaces around a word, and
3.0 for 3. `normalise_keys` does that for the keys and `read_table` for the values. The types
themselves are checked by msgspec, through `Expected`.
"""

import dataclasses
import difflib
import math
import re
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any, get_type_hints

from ...gateware.errors import InputError
from ...gateware.settings import Expected, as_builtin

__all__: list[str] = []

Hints = Mapping[str, Any]  # each key's type hint; `Any` leaves the check to the caller

# These three are judgements. The largest number that a key needs is 1e9, and later arithmetic on
# a far larger one could overflow. Real layouts nest tiles two or three deep. Forty characters
# identify a value and still leave the error on one line.
MAX_NUMBER = 1e12
MAX_NESTING = 8
_QUOTED_CHARACTERS = 40


def shown(value: object) -> str:
    """Spell a value as TOML does, shortened and on one line, to quote it in an error."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int) and abs(value) > MAX_NUMBER:
        return "a number this large"
    if isinstance(value, Mapping):
        return "a table"
    if isinstance(value, list | tuple):
        items = ["[...]" if isinstance(v, list | tuple) else shown(v) for v in value[:4]]
        return f"[{', '.join(items)}{', ...' if len(value) > len(items) else ''}]"
    text = "".join(c if c.isprintable() else " " for c in str(value)[:_QUOTED_CHARACTERS])
    if len(str(value)) > _QUOTED_CHARACTERS:
        text += "..."
    return f'"{text}"' if isinstance(value, str) else text


def plain(word: str) -> str:
    """The form in which keys and keywords are compared: "Top-Left" becomes "top_left"."""
    return re.sub(
        r"[\s_\-\u2010-\u2014]+", "_", unicodedata.normalize("NFKC", word).strip().lower()
    )


def nearest(word: str, known: Iterable[str]) -> str | None:
    """The known word that a mistyped one most likely means, or None if none is near."""
    word, known = word[:_QUOTED_CHARACTERS], list(known)
    # A name that has the word as a part comes first, so "clock" suggests "clock_mhz".
    containing = [name for name in known if word in name.split("_")]
    return next(iter(containing + difflib.get_close_matches(word, known, n=1)), None)


def normalise_keys(table: Mapping[Any, Any], depth: int = 0) -> dict[str, Any]:
    """Copy a table with its keys in `plain` form, and those of the tables inside it."""
    if depth > MAX_NESTING:
        raise InputError(f"tables are nested more than {MAX_NESTING} deep; use a map instead")
    result: dict[str, Any] = {}
    for key, value in table.items():
        name = plain(str(key))
        if name in result:
            raise InputError(f"{shown(name)} is given twice, in two spellings; remove one")
        if isinstance(value, Mapping):
            result[name] = normalise_keys(value, depth + 1)
        else:
            result[name] = as_builtin(value)
    return result


def read_table(
    table: Mapping[str, Any],
    hints: Hints,
    name: str = "",
    elsewhere: Mapping[str, str] | None = None,
) -> dict[str, Any]:
    """Return the keys that a table gives, with each value converted to its type.

    Parameters
    ----------
    table
        The keys and values, after `normalise_keys`.
    hints
        The keys that the table may have, with their types.
    name
        The table's name, which errors put in front of a key.
    elsewhere
        Where the keys of other tables belong, such as "in [layout]", for the error about a key
        that is in the wrong table.

    Raises
    ------
    InputError
        If a key is unknown or a value has the wrong type.
    """
    prefix = f"{name}." if name else ""
    result = {}
    for key, value in table.items():
        if key not in hints:
            remedy = _remedy_for_unknown(key, prefix, hints, elsewhere or {})
            raise InputError(f"unknown key {shown(prefix + key)}; {remedy}")
        result[key] = _read_value(prefix + key, value, hints[key])
    return result


def field_hints(record: type, without: tuple[str, ...] = ()) -> dict[str, Any]:
    """The keys of the table that fills a dataclass, with their types.

    A field with `metadata={"key": False}` is not a key, and neither is one named in `without`.
    """
    hints = get_type_hints(record)
    names = [f.name for f in dataclasses.fields(record) if f.metadata.get("key", True)]
    return {name: hints[name] for name in names if name not in without}


def _read_value(name: str, value: Any, hint: Any) -> Any:
    if hint is Any:
        return value.strip() if isinstance(value, str) else value
    expected = Expected(hint)
    keywords = {plain(word): word for word in expected.choices if isinstance(word, str)}
    try:
        return expected.convert(_tidied(value, keywords))
    except (ValueError, RecursionError):
        if isinstance(value, int | float) and abs(value) > MAX_NUMBER:
            raise InputError(f"{name} is far too large; check its digits") from None
        quoted = isinstance(value, str) and re.fullmatch(r"(?i)[\d.]+|true|false", value)
        remedy = "; remove the quotes" if quoted else ""
        raise InputError(f"{name} must be {expected}, not {shown(value)}{remedy}") from None


def _tidied(value: Any, keywords: Mapping[str, str]) -> Any:
    """The value with its keywords spelt as declared, its text trimmed, and 3.0 turned into 3."""
    if isinstance(value, list):
        return [_tidied(item, keywords) for item in value]
    if isinstance(value, str):
        return keywords.get(plain(value), value.strip())
    if isinstance(value, int | float) and (abs(value) > MAX_NUMBER or math.isnan(value)):
        raise ValueError("no key has a use for this number")
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _remedy_for_unknown(key: str, prefix: str, hints: Hints, elsewhere: Mapping[str, str]) -> str:
    if key in elsewhere:
        return f"it belongs {elsewhere[key]}"
    if close := nearest(key, hints):
        return f"did you mean {prefix}{close}?"
    if close := nearest(key, elsewhere):
        return f"did you mean {close}, {elsewhere[close]}?"
    return f"the keys are {', '.join(hints)}"
