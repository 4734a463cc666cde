"""Reads the names and units of a CSV capture's columns from the lines above its rows.

Instruments give a unit either in the title or on a line of its own. Both of these headers describe
a time column in seconds and a channel CH1 in volts::

    Time (s),CH1 (V)          x-axis,CH1
                              second,Volt
"""

import re
import unicodedata
from typing import NamedTuple

__all__: list[str] = []

UNITS_PS = {
    **dict.fromkeys(("s", "sec", "second", "seconds"), 1e12),
    **dict.fromkeys(("ms", "milliseconds"), 1e9),
    **dict.fromkeys(("us", "\u03bcs", "microseconds"), 1e6),
    **dict.fromkeys(("ns", "nanoseconds"), 1e3),
    **dict.fromkeys(("ps", "picoseconds"), 1.0),
    **dict.fromkeys(("fs", "femtoseconds"), 1e-3),
}
_SAMPLE_TITLES = ("sample", "samples", "sample number", "sample #", "sample in buffer")
SAMPLES = (*_SAMPLE_TITLES, "sequence", "counter")  # Rigol gives the last two as units.
VOLTS = {"v": 1.0, "volt": 1.0, "volts": 1.0, "value": 1.0, "mv": 1e-3}
RADIXES = {"hex": 16, "binary": 2, "bin": 2, "octal": 8, "dec": 10, "unsigned": 10, "signed": 10}

# Titles such as "time", "Time [ms]", "t_us" and "in s". The unit is in group 1 or 2.
_TIME = re.compile(
    r"(?:times?(?:[ _]?stamps?)?|t|zeit|temps|(?=in ))"
    r"(?:[ _/]*[\[(]\s*(.*?)\s*[\])]|(?:[ _/]*in |[ _/]+)(\w+))?"
)
# Titles such as "CH1 (V)", "0 (Unit: mV)", "C1 in V" and "CH1V".
_IN_VOLTS = re.compile(r"(.+?) *(?:[\[(](?:Unit: *)?(m?V)[\])]| in (m?V)|(?<=CH\d)(V))")


class Title(NamedTuple):
    """A column's name, and its unit or radix in lower case if it has one."""

    name: str
    unit: str = ""


def time_unit(name: str) -> str | None:
    """The unit in the title of a time column: "" if it gives none, and None for any other title.

    >>> time_unit("Time [ms]"), time_unit("time"), time_unit("CLK")
    ('ms', '', None)
    """
    name = _folded(name).lstrip("#% ")
    if name in _SAMPLE_TITLES or (name in UNITS_PS and name.endswith(("second", "seconds"))):
        return name
    match = _TIME.fullmatch(name)
    unit = match and (match[1] or match[2] or "")
    return None if name.startswith("in ") and unit not in UNITS_PS else unit


def find_titles(above: list[list[str]], width: int, delimiter: str) -> list[Title]:
    """The titles of `width` columns, from the cells of the header. Empty if no line has titles."""
    above = [cells for cells in above if cells]
    # First see whether the header ends with a line of names and a line of units.
    names, last = [[], [], *above][-2:]
    names = names[:width] if len(names) >= width else []
    time_by_name = [n for n, name in enumerate(names) if time_unit(name) is not None]
    units = [_folded(cell).removeprefix("radix - ").strip("()[] ") for cell in last]
    time_by_unit = [n for n, unit in enumerate(units) if unit in UNITS_PS or unit in SAMPLES]
    # An oscilloscope writes a line like "second,Volt,Volt". Vivado's logic analyser lists radixes.
    known = sum(unit in VOLTS or unit in RADIXES for unit in units)
    most_have_units = (names or time_by_unit) and len(units) >= width and 2 * known >= width - 1
    # Digital channels have no unit, which may leave as little as "(us),,".
    only_units = names and (time_by_name or time_by_unit) and all(map(_is_unit, last))
    if not (most_have_units or only_units):
        return [_titled(name) for name in _names(above, width, delimiter)]
    names, units = names or [str(n) for n in range(width)], units + [""] * width
    titles = [_titled(name, unit) for name, unit in zip(names, units, strict=False)]
    if not any(_folded(name) in SAMPLES for name in names):
        time = next(n for n in (*time_by_unit, *time_by_name, 0) if n < width)
        titles[time] = Title("time", units[time] or time_unit(names[time]) or "")
    return titles


def increment_s(above: list[list[str]]) -> float | None:
    """The seconds between rows, if the header states them as Rigol oscilloscopes do.

    The figure stands under the word "Increment", or follows "tInc =".
    """
    for names, below in zip(above, [*above[1:], []], strict=False):
        values = dict(zip(map(_folded, names), below, strict=False))
        beside = re.search(r"tInc *= *(\S+)", " ".join(names))
        try:
            if text := beside[1] if beside else values.get("increment"):
                return float(text.replace(",", "."))
        except ValueError:
            continue
    return None


def _folded(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).casefold()


def _is_unit(cell: str) -> bool:
    return _folded(cell) in ("", *UNITS_PS, *VOLTS) or bool(re.fullmatch(r"[(\[]\w*[)\]]", cell))


def _titled(name: str, unit: str = "") -> Title:
    """Make a title, and move a unit of voltage from the name into `unit`."""
    if match := _IN_VOLTS.fullmatch(name):
        return Title(match[1], unit or (match[2] or match[3] or match[4]).lower())
    return Title(name, unit)


def _names(above: list[list[str]], width: int, delimiter: str) -> list[str]:
    """The header's line of names: the last with a time title, or else the last that is as wide."""
    fitting = []
    for cells in reversed(above):
        cells = [cell for cell in cells if not re.match(r"(t0|tInc) *=", cell)]
        timed = any(time_unit(name) is not None for name in cells)
        # An unquoted decimal comma makes each row one field longer.
        if timed and len(cells) >= width - (delimiter == ","):
            return cells
        if len(cells) == width:
            comment = re.match(r"[;#%]\s|//", cells[0]) or "Channels (" in "".join(cells)
            fitting += [] if comment else [cells]
    return fitting[0] if fitting else []
