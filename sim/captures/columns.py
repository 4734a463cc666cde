"""Works out from the first lines of a CSV capture what its columns are.

Every instrument writes its own kind of CSV, so nothing is taken for granted. Take this file::

    ; Sample rate: 1 MHz
    Time [us];CLK;bus[1:0]
    0;0;2
    1;1;3

The delimiter is the character that turns most lines into rows of values, here the semicolon. The
first such row ends the header. The lines above it are searched for titles and for a sample rate. A
title such as "Time" marks the time column, and every other column gives channels: here CLK, bus[0]
and bus[1].
"""

import re
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

from ...gateware.errors import InputError
from ..text.cells import guess_delimiter, split, table_lines
from .capture import MAX_VECTOR, Channel, bit_names
from .rates import stated_rate, stated_samples
from .text import FORMATS, Text
from .titles import RADIXES, SAMPLES, UNITS_PS, VOLTS, Title, find_titles, increment_s, time_unit

__all__: list[str] = []

LEVELS = {"0": 0, "1": 1, "false": 0, "true": 1, "low": 0, "high": 1, "l": 0, "h": 1}
UNKNOWN_LEVELS = ("x", "z")
# What an oscilloscope writes in place of volts that are off its screen.
OFF_SCALE = {
    sign + word: float(f"{sign}inf")
    for sign in ("", "+", "-")
    for word in ("\u221e", "inf", "infinity")
}
COMMENTS = (";", "#", "//", "%", "FRAME-")
# Group 1 is a number such as "-1 234,5e3". Group 2 is a unit of time, if one follows.
NUMBER = re.compile(
    r"([+\-\u2212]?(?:\d+(?:\s\d{3})*(?:[.,](?:\d{3}\s(?=\d))*\d*)?|[.,]\d+)(?:e[+-]?\d+)?)"
    r"\s?([munpf\u00b5\u03bc]?s)?",
    re.I,
)

_SAMPLED_LINES = 1000  # So many lines at the start of the file decide what its columns are.
_VALUE_WORDS = {*LEVELS, *UNKNOWN_LEVELS, *OFF_SCALE, "nan"}
_TIMESTAMP = re.compile(r"\d{4}-\d\d-\d\d[T ][\d:.,]+")
_PACKED_TITLE = re.compile(r"data(?: ?\[(hex|bin|dec)\w*\])?", re.I)
_VECTOR = re.compile(r"(.+?) ?\[(\d{1,4}):(\d{1,4})\]")
_LEVEL_AS_FRACTION = re.compile(r"\+?[01]([.,]0*)?(e[+-]?0+)?", re.I)
_COMMENT_MARK = re.compile(r"[;#%/]+[\s\d+-]")  # It fits "# note" and "#12", but not "#VALUE!".
# Older Siglent and Tektronix oscilloscopes list their settings to the left of the samples.
_SETTINGS_COLUMNS = 3


class CellFormat(NamedTuple):
    """Where in a row a channel's level is, and how it is written.

    Parameters
    ----------
    column
        The index of the cell.
    bit, radix
        If the cell is a number that holds several channels: this channel's bit, and the number's
        radix.
    volts
        If the cell is a voltage: its unit, in volts.
    """

    column: int
    bit: int = 0
    radix: int | None = None
    volts: float | None = None


@dataclass(frozen=True, kw_only=True)
class Columns:
    """The shape of a table.

    Parameters
    ----------
    delimiter
        The character between cells.
    first_line
        How many lines come before the first row.
    margin
        How many cells of each line come before the first column.
    names
        The title of every column.
    channels
        The channels in those columns.
    time
        The index of the time column, if there is one.
    unit_ps
        The time column's unit, or None if it counts samples.
    dated
        Whether the time column holds ISO 8601 timestamps.
    rate_hz, samples
        The sample rate and the number of samples, if the header states them.
    by_sigrok
        Whether libsigrok wrote the file. Its time column needs a correction.
    """

    delimiter: str
    first_line: int
    margin: int
    names: list[str]
    channels: list[Channel]
    time: int | None
    unit_ps: float | None
    dated: bool
    rate_hz: float | None
    samples: int | None
    by_sigrok: bool


def _is_row(fields: list[str]) -> bool:
    """Whether the cells look like samples: a time or a level, followed mostly by values."""

    def is_value(field: str) -> bool:
        return field.lower() in _VALUE_WORDS or bool(NUMBER.fullmatch(field))

    fields = [field for field in fields if field]
    if len(fields) < 2 or not (NUMBER.fullmatch(fields[0]) or _TIMESTAMP.match(fields[0])):
        return False
    # A row from Vivado's logic analyser (ILA) may be mostly hexadecimal, but it always begins with
    # two equal sample numbers and the trigger's level.
    counted = len(fields) > 3 and fields[0] == fields[1] and fields[2] in ("0", "1")
    return len(fields) == 2 or counted or 2 * sum(map(is_value, fields[1:])) >= len(fields) - 1


def is_damaged_row(fields: list[str], width: int) -> bool:
    """Whether this is a row of levels with a broken first cell, such as a spreadsheet's #VALUE!.

    Such a row must be reported, and not skipped as a title or a comment.
    """
    if len(fields) != width or not all(field in LEVELS for field in fields[1:]):
        return False
    return time_unit(fields[0]) is None and not _COMMENT_MARK.match(fields[0])


def _is_time_alone(line: str, fields: list[str], delimiter: str) -> bool:
    """Whether a line has a time and only empty cells, as an oscilloscope's first rows may."""
    return len(fields) == 1 and delimiter in line and bool(NUMBER.fullmatch(fields[0]))


def find_columns(text: Text) -> Columns:
    """Work out the shape of a table from its comments, its titles and its first rows."""
    lines = table_lines(text.head)[:_SAMPLED_LINES]
    delimiter = guess_delimiter(lines, _is_row)
    table = [split(line, delimiter) for line in lines]
    has_settings = table[0][:1] == ["Record Length"] and table[0][2:3] in ([""], ["Points"])
    margin = _SETTINGS_COLUMNS if has_settings and len(table[0]) > _SETTINGS_COLUMNS else 0
    table = [fields[margin:] for fields in table]
    rows = [fields for fields in table if _is_row(fields)]
    if not rows:
        raise InputError(f"{text.path} has no rows of samples; export the capture as {FORMATS}")

    # Find where the header ends. Faulty rows just before the first good one are no part of it.
    first, width = table.index(rows[0]), Counter(map(len, rows)).most_common(1)[0][0]
    while first and (
        is_damaged_row(table[first - 1], width)
        or _is_time_alone(lines[first - 1], table[first - 1], delimiter)
    ):
        first -= 1
    above = "\n".join(lines[:first])

    # The names come from a line of titles, or from libsigrok's comment, or else they are numbers.
    titles = find_titles(table[:first], width, delimiter)
    listed = re.search(r"Channels \(\d+/\d+\):(.*)", above, re.I)
    if not titles and not listed:
        # A line "0,1,2" looks like a row. It is the titles, because no level is 2.
        if table[first] == [str(n) for n in range(max(width, 3))]:
            titles, first = [Title(name) for name in table[first]], first + 1
        else:
            titles = [Title("time")] if any(row[0] not in LEVELS for row in rows) else []
            titles += [Title(str(n)) for n in range(width - len(titles))]
    titles = _with_sigrok_names(titles, listed[1] if listed else "", width)

    # The header may state the seconds between rows, which count if they are plausible, or a rate.
    increment = increment_s(table[:first]) or 0
    rate = 1 / increment if 1e-15 <= increment <= 1 else stated_rate(above)
    by_sigrok = "libsigrok" in above and "libsigrok4DSL" not in above
    time, unit_ps = _time_column(text, titles, rate if by_sigrok else None)
    return Columns(
        delimiter=delimiter,
        first_line=first,
        margin=margin,
        names=[title.name for title in titles],
        channels=_channels(titles, time, rows, raw="Logic Analyzer Raw Data" in above),
        time=time,
        unit_ps=unit_ps,
        dated=any(
            _TIMESTAMP.match(field) for fields in table[first : first + 1] for field in fields
        ),
        rate_hz=rate,
        samples=stated_samples(above),
        by_sigrok=by_sigrok,
    )


def _with_sigrok_names(titles: list[Title], listed: str, width: int) -> list[Title]:
    """Name the columns that libsigrok calls "logic": as its comment lists them, or by number."""
    unnamed = [title.name.lower() == "logic" for title in titles]
    if listed and (not titles or any(unnamed)):
        names = [name.strip(' "') for name in re.split(r"[,;\t|]", listed)]
        channels = [Title(name) for name in names if name]
        if len(channels) == width:
            return channels
        if len(channels) == width - 1:  # The column that the list leaves out is the time.
            return [titles[0] if titles else Title("time"), *channels]
    first_channel = 0 if any(unnamed[:1]) else 1
    return [Title(str(n - first_channel)) if unnamed[n] else t for n, t in enumerate(titles)]


def _time_column(
    text: Text, titles: list[Title], sigrok_hz: float | None
) -> tuple[int | None, float | None]:
    """The index and the unit of the time column. A real time is preferred to a sample count.

    `sigrok_hz` is the sample rate if libsigrok wrote the file, whose title may not name a unit.
    """
    units = {
        n: unit or title.unit
        for n, title in enumerate(titles)
        if (unit := time_unit(title.name)) is not None
    }
    if len(units) > 1 and not any(unit in SAMPLES for unit in units.values()):
        raise InputError(f"{text.path} has several time columns; export one table with one")
    time = min(units, key=lambda n: units[n] in SAMPLES, default=None)
    unit = "samples" if time is None else units[time]
    if unit in ("", "sample_rate"):
        unit = "s"
        if sigrok_hz:
            # libsigrok takes the largest unit that is no longer than a sample, up to rounding.
            unit = next(name for name, ps in UNITS_PS.items() if ps * sigrok_hz <= 1.000001e12)
    if unit not in UNITS_PS and unit not in SAMPLES:
        raise InputError(f"{text.path} has its times in {unit[:20]!r}; use s, ms, us, ns or ps")
    return time, UNITS_PS.get(unit)


def _channels(
    titles: list[Title], time: int | None, rows: list[list[str]], raw: bool
) -> list[Channel]:
    """The channels in every titled column but the time. `raw` marks a raw export of WaveForms."""
    named = {n: title for n, title in enumerate(titles) if title.name and n != time}
    for n, title in named.items():
        if (word := _PACKED_TITLE.fullmatch(title.name)) and (word[1] or raw or len(named) == 1):
            # This column packs all channels into one number. Saleae's title names the radix, as
            # in "Data[Hex]". WaveForms writes just "Data", and decimal numbers.
            stem, count = ("Channel", 16) if word[1] else ("DIO", 32)
            radix = RADIXES[(word[1] or "dec").lower()]
            return [Channel(f"{stem} {bit}", CellFormat(n, bit, radix)) for bit in range(count)]
    analog = _analog_columns(list(named), [row for row in rows if len(row) == len(titles)])
    channels = []
    for n, (name, unit) in named.items():
        vector = _VECTOR.fullmatch(name)
        if vector and abs(int(vector[2]) - int(vector[3])) < MAX_VECTOR:
            radix = RADIXES.get(unit, 16)
            bits = bit_names(vector[1], int(vector[2]), int(vector[3]))
            channels += [Channel(wire, CellFormat(n, bit, radix)) for bit, wire in enumerate(bits)]
        else:
            volts = VOLTS.get(unit, 1.0 if n in analog else None)
            channels.append(Channel(name, CellFormat(n, volts=volts)))
    return channels


def _analog_columns(columns: list[int], rows: list[list[str]]) -> list[int]:
    """The columns that hold voltages although no title says so.

    A column counts if more of its cells are fractions than a plain "1". But some exports write the
    levels as 0.0 and 1.0, so at least one fraction in the table must have another value.
    """
    found, other_values = [], False
    for n in columns:
        cells = [row[n] for row in rows]
        fractions = [c for c in cells if re.search("[.,eE]", c) and NUMBER.fullmatch(c)]
        if len(fractions) > cells.count("1"):
            found.append(n)
            other_values |= not all(map(_LEVEL_AS_FRACTION.fullmatch, fractions))
    return found if other_values else []
