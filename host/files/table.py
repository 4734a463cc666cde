"""Reads a table of keys and values into checked types, with errors that name the key.

A table is what a TOML or JSON parser returns. People write them by hand, so the reading forgives
what cannot be misunderstood: letter case, a hyphen for an underscore, spaces around a word, and
3.0 for 3. Once a value has been tidied in this way, the msgspec library checks its type.
"""

import difflib
import math
import re
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any

from msgspec import ValidationError

from ...gateware.errors import InputError
from ...gateware.settings import as_builtin, convert, in_words, leaves

__all__: list[str] = []

# Each key's type hint. `Any` leaves the check to the caller. A key that holds a table has that
# table's own `Hints` in place of a type.
Hints = Mapping[str, Any]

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


def read_table(
    table: Mapping[Any, Any], hints: Hints, homes: Mapping[str, str], prefix: str = ""
) -> dict[str, Any]:
    """Copy a table and those inside it, with keys in `plain` form and values of the hinted types.

    Parameters
    ----------
    table
        The keys and values as they were written.
    hints
        The keys that the table may have, with their types.
    homes
        Where each key of the file belongs, such as "in [layout]", for the error about a key that
        is in the wrong table.
    prefix
        What errors put in front of a key, such as "layout.".

    Raises
    ------
    InputError
        If a key is unknown or a value has the wrong type.
    """
    if prefix.count(".") > MAX_NESTING:
        raise InputError(f"tables are nested more than {MAX_NESTING} deep; use a map instead")
    result: dict[str, Any] = {}
    for written, value in table.items():
        key = plain(str(written))
        name = prefix + key
        if key in result:
            raise InputError(f"{shown(key)} is given twice, in two spellings; remove one")
        if key not in hints:
            raise InputError(f"unknown key {shown(name)}; {_remedy(key, prefix, hints, homes)}")
        if not isinstance(hints[key], Mapping):
            result[key] = _read_value(name, as_builtin(value), hints[key])
        elif isinstance(value, Mapping):
            result[key] = read_table(value, hints[key], homes, f"{name}.")
        else:
            raise InputError(
                f"{name} must be a table: write [{name}] on a line, and its keys below"
            )
    return result


def _read_value(name: str, value: Any, hint: Any) -> Any:
    if hint is Any:
        return value.strip() if isinstance(value, str) else value
    if isinstance(value, int | float) and abs(value) > MAX_NUMBER:
        raise InputError(f"{name} is far too large; check its digits")
    keywords = {plain(word): word for word in leaves(hint) if isinstance(word, str)}
    try:
        return convert(_tidied(value, keywords), hint)
    except (ValidationError, RecursionError):
        quoted = isinstance(value, str) and re.fullmatch(r"(?i)[\d.]+|true|false", value)
        remedy = "; remove the quotes" if quoted else ""
        raise InputError(f"{name} must be {in_words(hint)}, not {shown(value)}{remedy}") from None


def _tidied(value: Any, keywords: Mapping[str, str]) -> Any:
    """The value with its keywords spelt as declared, its text trimmed, and 3.0 turned into 3."""
    if isinstance(value, list):
        return [_tidied(item, keywords) for item in value]
    if isinstance(value, str):
        return keywords.get(plain(value), value.strip())
    if isinstance(value, int | float) and (abs(value) > MAX_NUMBER or math.isnan(value)):
        raise ValidationError("no key has a use for this number")
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _remedy(key: str, prefix: str, hints: Hints, homes: Mapping[str, str]) -> str:
    if key in homes:
        return f"it belongs {homes[key]}"
    if close := nearest(key, hints):
        return f"did you mean {prefix}{close}?"
    if close := nearest(key, homes):
        return f"did you mean {close}, {homes[close]}?"
    return f"the keys are {', '.join(hints)}"
