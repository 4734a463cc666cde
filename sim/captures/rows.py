"""Parses the rows of a CSV capture into times and words, which `capture` describes."""

import math
import re
from collections.abc import Iterator
from typing import cast

import numpy as np

from ...gateware.errors import InputError
from ..text.cells import split, table_lines
from .capture import UNKNOWN, Request
from .columns import (
    COMMENTS,
    LEVELS,
    NUMBER,
    OFF_SCALE,
    UNKNOWN_LEVELS,
    CellFormat,
    Columns,
    is_damaged_row,
)
from .text import Text
from .titles import UNITS_PS
from .volts import Comparator

__all__: list[str] = []

_REMEMBERED = 1 << 16  # At most so many parsed rows are cached, which bounds the memory.
_ZONE = re.compile(r"(Z|[+-]\d\d:?\d\d)$")


class Rows:
    """Iterates over a table in blocks. Each is three lists: line numbers, times and words.

    The times are in the unit of the time column. Without such a column, they count the rows.
    """

    def __init__(self, text: Text, columns: Columns, request: Request) -> None:
        self._text, self._columns, self._progress = text, columns, request.progress
        self._pins = [(bit, c.name, cast(CellFormat, c.source)) for bit, c in request.wired.items()]
        self._epoch: np.datetime64 | None = None
        self.analog = {bit for bit, _, source in self._pins if source.volts}
        self.comparator = Comparator(request.threshold_v)

    def bad(self, number: int, cause: str) -> InputError:
        """The error to raise for the line with this number."""
        return InputError(f"{self._text.path}, line {number}: {cause}")

    def __iter__(self) -> Iterator[tuple[list[int], list[float], list[int]]]:
        columns = self._columns
        delimiter, timed = columns.delimiter, columns.time is not None
        # Parsing is slow, but a few pins have few combinations of levels. So the word is cached by
        # the text that follows the time, and most rows cost one look-up and one `float`.
        known: dict[str, int] = {}
        time_comes_first = columns.time == 0 and not columns.dated and not columns.margin
        done = sample = 0
        for block in self._text.blocks(self._progress):
            lines = table_lines(block)[:-1]
            skip = max(columns.first_line - done, 0)
            numbers, stamps, words = [], [], []
            for number, line in enumerate(lines[skip:], done + skip + 1):
                head, _, rest = line.partition(delimiter) if time_comes_first else ("", "", line)
                try:
                    word = known[rest]
                    stamp = float(head.replace(",", ".")) if timed else sample
                except (KeyError, ValueError):
                    fields = self._fields(number, line)
                    if not fields:
                        continue
                    word = self._word(number, fields)
                    stamp = sample if columns.time is None else self._time(number, fields)
                    cacheable = not timed or (time_comes_first and head.strip() == fields[0])
                    if cacheable and len(known) < _REMEMBERED:
                        known[rest] = word
                sample += 1
                numbers.append(number)
                stamps.append(stamp)
                words.append(word)
            done += len(lines)
            if words:
                yield numbers, stamps, words

    def _fields(self, number: int, line: str) -> list[str]:
        """The cells of a row. A comment, an empty line or a repeat of the titles has none."""
        columns = self._columns
        fields, width = split(line, columns.delimiter)[columns.margin :], len(columns.names)
        if not fields or fields == columns.names:
            return []
        remark = line.startswith(";") and columns.names[0] and not columns.margin
        if (remark or fields[0].startswith(COMMENTS)) and not is_damaged_row(fields, width):
            return []
        extra = len(fields) == width + 1 and columns.delimiter == "," and columns.time == 0
        if extra and "." not in fields[0] and len(fields[1]) > 1:
            fields[:2] = [f"{fields[0]}.{fields[1]}"]  # A decimal comma has split the time.
        if line.count(columns.delimiter) >= columns.margin + width - 1:
            fields += [""] * (width - len(fields))  # `split` drops empty cells at the end.
        if len(fields) != width:
            raise self.bad(
                number,
                f"{line[:40]!r} has {len(fields)} of {width} columns; correct or remove the line",
            )
        return fields

    def _time(self, number: int, fields: list[str]) -> float:
        columns = self._columns
        field = fields[columns.time or 0]
        try:
            if columns.dated:
                stamp = np.datetime64(_ZONE.sub("", field.replace(",", ".")), "ns")
                self._epoch = stamp if self._epoch is None else self._epoch
                return float((stamp - self._epoch).astype(np.int64))
            match = NUMBER.fullmatch(field)
            if match and match[2] and columns.unit_ps:
                return _number(match[1]) * UNITS_PS[match[2].casefold()] / columns.unit_ps
            return _number(field)
        except ValueError:
            cause = f"{field[:40]!r} is not a time; correct or remove the line"
            raise self.bad(number, cause) from None

    def _word(self, number: int, fields: list[str]) -> int:
        word = 0
        for bit, name, source in self._pins:
            field = fields[source.column]
            try:
                level = self._level(name, source, field.lower())
            except (KeyError, ValueError):
                wanted = "a number" if source.radix or source.volts else "0 or 1"
                raise self.bad(
                    number,
                    f"{name} is {field[:20]!r}, not {wanted}; "
                    "export levels, or volts under a title that ends in (V)",
                ) from None
            word |= 1 << (UNKNOWN + bit) if level is None else level << bit
        return word

    def _level(self, name: str, source: CellFormat, field: str) -> int | None:
        """The level in a cell, or None if it is unknown."""
        if field in UNKNOWN_LEVELS:
            return None
        if source.radix:
            digits = field.replace(" ", "")
            spelled = source.radix == 10 and not digits.lstrip("-").isdecimal()
            return (_whole(digits) if spelled else int(digits, source.radix)) >> source.bit & 1
        if source.volts:
            if field in ("", "nan"):  # The oscilloscope has no sample on this channel yet.
                return None
            volts = OFF_SCALE.get(field) or _number(field) * source.volts
            return self.comparator.level(name, volts)
        return LEVELS[field if field in LEVELS else str(_whole(field))]


def _whole(text: str) -> int:
    """Parse a whole number, which spreadsheets and NumPy may write as 1.0 or 1.000e+00."""
    if not (number := _number(text)).is_integer():
        raise ValueError(text)
    return int(number)


def _number(text: str) -> float:
    """Parse a finite number, with any decimal mark, minus sign and spaces between digits."""
    number = float("".join(text.split()).replace(",", ".").replace("\u2212", "-"))
    if not math.isfinite(number):
        raise ValueError(text)
    return number
