"""Works out what the columns of a CSV capture are."""

import re
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

from ...gateware.errors import InputError
from ..text.cells import guess_delimiter, split, table_lines
from .capture import MAX_VECTOR, Channel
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
# A number, whose digits may stand in groups, and its unit if it is a time.
NUMBER = re.compile(
    r"([+\-\u2212]?(?:\d+(?:\s\d{3})*(?:[.,](?:\d{3}\s(?=\d))*\d*)?|[.,]\d+)(?:e[+-]?\d+)?)"
    r"\s?([munpf\u00b5\u03bc]?s)?",
    re.I,
)

_SAMPLED_LINES = 1000
_WORDS = {*LEVELS, *UNKNOWN_LEVELS, *OFF_SCALE, "nan"}
_STAMP = re.compile(r"\d{4}-\d\d-\d\d[T ][\d:.,]+")
_WORD = re.compile(r"data(?: ?\[(hex|bin|dec)\w*\])?", re.I)
_VECTOR = re.compile(r"(.+?) ?\[(\d{1,4}):(\d{1,4})\]")
_SPELLED_OUT = re.compile(r"\+?[01]([.,]0*)?(e[+-]?0+)?", re.I)
_SETTINGS = 3  # columns of them stand beside the samples of an older Siglent or Tektronix


class CellFormat(NamedTuple):
    """Where a channel's level is: in a cell of its own, in a bit of a number, or as a voltage."""

    column: int
    bit: int = 0
    radix: int | None = None
    volts: float | None = None  # for each 1 in the cell


@dataclass(frozen=True, kw_only=True)
class Columns:
    """The shape of a table.

    Attributes
    ----------
    first_line: how many lines come before the first row.
    margin: how many cells come before the first column.
    names: of every column.
    time: the column with the time, if there is one.
    unit_ps: its unit; None where it counts samples.
    dated: it holds ISO 8601 timestamps.
    rate_hz, samples: the sample rate and the length, where the header states them.
    by_sigrok: libsigrok wrote it.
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
    def is_value(field: str) -> bool:
        return field.lower() in _WORDS or bool(NUMBER.fullmatch(field))

    fields = [field for field in fields if field]
    if len(fields) < 2 or not (NUMBER.fullmatch(fields[0]) or _STAMP.match(fields[0])):
        return False
    # An ILA's row may be mostly hexadecimal, but begins with two counts and the trigger.
    counted = len(fields) > 3 and fields[0] == fields[1] and fields[2] in ("0", "1")
    return len(fields) == 2 or counted or 2 * sum(map(is_value, fields[1:])) >= len(fields) - 1


def is_damaged_row(fields: list[str], width: int) -> bool:
    """Levels after something that is no title or comment, such as a spreadsheet's #VALUE!."""
    if len(fields) != width or not all(field in LEVELS for field in fields[1:]):
        return False
    return time_unit(fields[0]) is None and not re.match(r"[;#%/]+[\s\d+-]", fields[0])


def _is_time_alone(line: str, fields: list[str], delimiter: str) -> bool:
    """An oscilloscope's first rows may have a time and empty cells."""
    return len(fields) == 1 and delimiter in line and bool(NUMBER.fullmatch(fields[0]))


def find_columns(text: Text) -> Columns:
    """Read the comments, the titles and the first rows."""
    lines = table_lines(text.head)[:_SAMPLED_LINES]
    delimiter = guess_delimiter(lines, _is_row)
    table = [split(line, delimiter) for line in lines]
    beside = table[0][:1] == ["Record Length"] and table[0][2:3] in ([""], ["Points"])
    margin = _SETTINGS * (beside and len(table[0]) > _SETTINGS)
    table = [fields[margin:] for fields in table]
    rows = [fields for fields in table if _is_row(fields)]
    if not rows:
        raise InputError(f"{text.path} has no rows of samples; export the capture as {FORMATS}")
    first, width = table.index(rows[0]), Counter(map(len, rows)).most_common(1)[0][0]
    while first and (
        is_damaged_row(table[first - 1], width)
        or _is_time_alone(lines[first - 1], table[first - 1], delimiter)
    ):
        first -= 1
    above = "\n".join(lines[:first])
    titles = find_titles(table[:first], width, delimiter)
    listed = re.search(r"Channels \(\d+/\d+\):(.*)", above, re.I)
    if not titles and not listed:
        # Channels may be called 0, 1, 2, and a row of levels never holds a 2.
        if table[first] == [str(n) for n in range(max(width, 3))]:
            titles, first = [Title(name) for name in table[first]], first + 1
        else:
            timed = any(fields[0] not in LEVELS for fields in rows)
            titles = [Title("time")] * timed + [Title(str(n)) for n in range(width - timed)]
    titles = _with_sigrok_names(titles, listed[1] if listed else "", width)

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
        dated=any(_STAMP.match(field) for fields in table[first : first + 1] for field in fields),
        rate_hz=rate,
        samples=stated_samples(above),
        by_sigrok=by_sigrok,
    )


def _with_sigrok_names(titles: list[Title], listed: str, width: int) -> list[Title]:
    """libsigrok calls every column "logic", and may list the channels in a comment."""
    unnamed = [title.name.lower() == "logic" for title in titles]
    if listed and (not titles or any(unnamed)):
        names = [name.strip(' "') for name in re.split(r"[,;\t|]", listed)]
        channels = [Title(name) for name in names if name]
        if width - len(channels) in (0, 1):
            return (titles or [Title("time")])[: width - len(channels)] + channels
    return [Title(str(n - (not unnamed[0]))) if unnamed[n] else t for n, t in enumerate(titles)]


def _time_column(
    text: Text, titles: list[Title], sigrok_hz: float | None
) -> tuple[int | None, float | None]:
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
        if sigrok_hz:  # libsigrok takes the largest unit in which a sample lasts at least 1
            unit = next(name for name, ps in UNITS_PS.items() if ps * sigrok_hz <= 1.000001e12)
    if unit not in UNITS_PS and unit not in SAMPLES:
        raise InputError(f"{text.path} has its times in {unit[:20]!r}; use s, ms, us, ns or ps")
    return time, UNITS_PS.get(unit)


def _channels(
    titles: list[Title], time: int | None, rows: list[list[str]], raw: bool
) -> list[Channel]:
    named = {n: title for n, title in enumerate(titles) if title.name and n != time}
    for n, title in named.items():
        if (word := _WORD.fullmatch(title.name)) and (word[1] or raw or len(named) == 1):
            # All channels in one number: Saleae's says its radix, and WaveForms' is decimal.
            stem, count = ("Channel", 16) if word[1] else ("DIO", 32)
            radix = RADIXES[(word[1] or "dec").lower()]
            return [Channel(f"{stem} {bit}", CellFormat(n, bit, radix)) for bit in range(count)]
    analog = _analog_columns(list(named), [row for row in rows if len(row) == len(titles)])
    channels = []
    for n, (name, unit) in named.items():
        vector = _VECTOR.fullmatch(name)
        if vector and abs(int(vector[2]) - int(vector[3])) < MAX_VECTOR:
            left, right = int(vector[2]), int(vector[3])
            step = 1 if left >= right else -1
            channels += [
                Channel(f"{vector[1]}[{index}]", CellFormat(n, bit, RADIXES.get(unit, 16)))
                for bit, index in enumerate(range(right, left + step, step))
            ]
        else:
            volts = VOLTS.get(unit, 1.0 if n in analog else None)
            channels.append(Channel(name, CellFormat(n, volts=volts)))
    return channels


def _analog_columns(columns: list[int], rows: list[list[str]]) -> list[int]:
    """Those written as fractions, unless all of them only ever spell out 0 and 1."""
    found, between = [], False
    for n in columns:
        cells = [row[n] for row in rows]
        fractions = [c for c in cells if re.search("[.,eE]", c) and NUMBER.fullmatch(c)]
        if len(fractions) > cells.count("1"):
            found.append(n)
            between |= not all(map(_SPELLED_OUT.fullmatch, fractions))
    return found if between else []
