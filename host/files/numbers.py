"""Parses a table of numbers, as a text editor, a spreadsheet or NumPy saves it.

Two kinds of table are read: *places*, which are the x and y of a map, and *shares*, which are the
correction factors from 0 to 1. Both go through the same stages:

1. Remove comments, and turn decimal commas into points where a comma cannot be the delimiter.
2. Guess the delimiter from the first lines, and split every line into cells.
3. Pass over the lines of words before the first row of numbers. If one of them is a header with
   known names, it decides which columns are read, and in which order.
4. Read the remaining lines, and refuse any in which a wanted cell is not a number.

For example, this table of places gives the rows `[3, 0]` and `[2, 1]`::

    Kitchen sign
    LED;Row;Column;Note
    1;0;3;top right
    2;1;2;
"""

import re
import unicodedata
from collections.abc import Callable
from itertools import pairwise

from ...gateware.chain import MAX_LEDS
from ...gateware.errors import InputError
from ...sim.text.cells import QUOTED_CELL, guess_delimiter, split
from .folder import Warn
from .table import shown

__all__: list[str] = []

MAX_CELLS = 8 * MAX_LEDS  # room for a map of the largest display with six more columns
# The delimiter is guessed from this many lines, and this many characters of each. The figure is a
# judgement: far more than a title and a header take, and few enough to be quick.
_SAMPLE = 200
_NUMBER = re.compile(r"([-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d{1,3})?)(%?)")
# "0,95" must be one share with a decimal comma, because 95 is no share. "0,1" could be two.
_DECIMAL_COMMA = re.compile(r"(?<![\d.,])[01],(?![01]\b)\d")
_NO_WORDS = re.compile(r"[\W\deE]*")
# What spreadsheets and programs write where a value is missing. Such a row is not a header.
_MISSING_VALUE = re.compile(r"(?i)#.*|n/?a|nan|-?inf|null|-")
# Comments, code fences and invisible characters. A spreadsheet's #DIV/0! or #N/A is no comment.
_COMMENT = re.compile("#(?![A-Z/0]+[!?]|N/A).*|```.*|[\u200b\ufeff]")

_TOTAL = re.compile(r"(?i)(grand )?(total|sum)s?:?")

# The names that a header may give to its columns.
_AXES = (("x", "col", "column"), ("y", "row"))
_QUALIFIERS = {"pos", "position", "coord", "coordinate", "grid", "px", "pixels", "mm", "cm", "in"}
_COLORS = ("r", "red", "g", "green", "b", "blue", "w", "white")
_INDEX = ("#", "index", "idx", "i", "id", "n", "no", "nr", "number", "led", "node", "pixel")
_NOTES = ("note", "notes", "comment", "comments", "remark", "remarks", "name", "label")
_AXIS_NAME = "|".join(name for axis in _AXES for name in axis)
# A header that looks like a comment: NumPy writes "# x,y", and people write "#,x,y" for an index.
_COMMENTED_HEADER = re.compile(
    rf"(?im)^# *+((?:{'|'.join(_INDEX)})?(?:[,;\t ]*+\b(?:{_AXIS_NAME}|z)\b){{2,3}})[,;\t ]*+$"
)

Rows = list[list[float]]
Choose = Callable[[list[str]], list[int]]  # takes a header's names, and returns the columns to read


def _number(cell: str) -> float | None:
    """The value of a cell, which may have a decimal comma or a percent sign, or else None."""
    if not (match := _NUMBER.fullmatch(cell.replace(",", ".").lstrip("'"))):
        return None
    return float(match[1]) / (100 if match[2] else 1)


def _has_numbers(cells: list[str]) -> bool:
    """Whether at least two of the cells are numbers."""
    return sum(_number(cell) is not None for cell in cells) > 1


def _lines(text: str, shares: bool) -> list[str]:
    """Clean up the text and split it into lines."""
    text = unicodedata.normalize("NFKC", text).replace("\u2212", "-")
    if max(text.count("\n"), len(re.split(r"[\s,;|]+", text, maxsplit=MAX_CELLS))) > MAX_CELLS:
        raise InputError(f"it has too many lines or values; a display has at most {MAX_LEDS} LEDs")
    text = QUOTED_CELL.sub(lambda cell: cell[0].replace("\n", " "), text)
    text = _COMMENT.sub("", text if shares else _COMMENTED_HEADER.sub(r"\1", text, count=1))
    text = re.sub(r"(?<=\d) %", "%", text)
    numeric = "\n".join(re.findall(r"(?m)^[\d \t,.%+-]+$", text))
    # Commas are decimal only if the numbers have no points and no commas on both sides.
    if shares and _DECIMAL_COMMA.search(numeric) and not re.search(r"\.|,\d+,", numeric):
        text = text.replace(",", ".")
    return text.split("\n")


def _cells(line: str, delimiter: str) -> list[str]:
    """Split a line. A header, or a line that was typed in later, may have another delimiter."""
    cells = split(line, delimiter)
    others = set(";\t|," if delimiter == " " else ";\t|") - {delimiter}
    if len(cells) > 1 and not (others & set(line) and _NO_WORDS.fullmatch(line)):
        return cells
    if len(cells) < 2 and all(map(_NUMBER.fullmatch, cells)):
        return cells
    # Guess from this line alone. The added digit makes a delimiter at the line's end count too.
    return split(line, guess_delimiter([line[:_SAMPLE] + "0"], _is_split))


def _is_split(cells: list[str]) -> bool:
    return len(cells) > 1 and not any(";" in cell for cell in cells)


def _is_heading(cells: list[str], values: list[float | None]) -> bool:
    """Whether a line is a title or a header, as opposed to a row of numbers with a bad cell.

    A heading does not start with a number, and more than half of its filled cells are words.
    """
    words = sum(v is None and any(map(str.isalpha, c)) for c, v in zip(cells, values, strict=True))
    broken = any(_MISSING_VALUE.fullmatch(cell) for cell in cells)
    return values[0] is None and not broken and 2 * words > len(cells) - cells.count("")


def _read(text: str, warn: Warn, choose: Choose, *, shares: bool) -> Rows:
    lines = _lines(text, shares)
    delimiter = guess_delimiter([line[:_SAMPLE] for line in lines if line][:_SAMPLE], _has_numbers)
    rows: Rows = []
    index: list[float] = []  # the table's own numbering of its rows, if it has such a column
    header: list[str] = []
    columns: list[int] = []
    for number, line in enumerate(lines, 1):
        if not (all_cells := _cells(line, delimiter)):
            continue
        cells = _chosen(all_cells, header, columns, skip_notes=not shares)
        values = [_number(cell) for cell in cells]
        if not rows and _is_heading(cells, values):
            names = [cell.lower().rstrip(".") for cell in all_cells]
            if chosen := choose(names):
                header, columns = names, chosen
            continue
        if None in values:
            cell = cells[values.index(None)]
            found = shown(cell) if cell else "an empty cell"
            raise InputError(
                f"line {number} has {found} where a number belongs; correct or remove it"
            )
        if _TOTAL.fullmatch(all_cells[0]):
            raise InputError(f"line {number} is a total and no LED; remove it")
        rows.append([value for value in values if value is not None])
        counts = (
            _number(cell) for name, cell in zip(header, all_cells, strict=False) if name in _INDEX
        )
        if (count := next(counts, None)) is not None:
            index.append(count)
    if not rows:
        raise InputError("it has no numbers")
    if any(a > b for a, b in pairwise(index)):
        warn("its rows are taken as they stand, though its index is out of order: sort it")
    return rows


def _chosen(
    cells: list[str], header: list[str], columns: list[int], *, skip_notes: bool
) -> list[str]:
    """The cells of a row that are to be read.

    These are the header's `columns`, unless the row plainly does not follow the header, because it
    is too short or has numbers beyond the header's end. With `skip_notes`, a row of two numbers
    and then words is cut after the numbers.
    """
    fits = columns and all(_number(cell) is None for cell in cells[len(header) :])
    if fits and (len(cells) > max(columns) or (skip_notes and len(columns) < len(header))):
        return [cells[column] if column < len(cells) else "" for column in columns]
    if skip_notes and _has_numbers(cells[:2]) and not _has_numbers(cells[1:3]):
        return cells[:2]
    return cells


def _axis_columns(header: list[str]) -> list[int]:
    """The columns of x and y, or none if the header lacks either.

    A name may have a unit or the like, as in "X (mm)" and "pos_y". Any other word disqualifies it,
    so that a title such as "Top row" is not taken for a header.
    """
    words = [set(re.findall(r"[a-z]+|\d+", name)) - _QUALIFIERS - set(_INDEX) for name in header]
    columns = [
        next((n for name in axis for n, found in enumerate(words) if found == {name}), -1)
        for axis in _AXES
    ]
    return columns if min(columns) >= 0 else []


def _share_columns(header: list[str]) -> list[int]:
    """The columns that are neither an index nor notes, with colours sorted as r, g, b, w."""
    columns = [n for n, name in enumerate(header) if name not in _INDEX + _NOTES]
    if all(header[n] in _COLORS for n in columns):
        return sorted(columns, key=lambda n: _COLORS.index(header[n]))
    return columns if len(columns) < len(header) else []


def parse_places(text: str, warn: Warn) -> Rows:
    """Parse a table into rows of x and y. A header may say which columns those are."""

    def choose(header: list[str]) -> list[int]:
        if len(header) == 2 and header[0] in _INDEX:
            warn(f"its column {shown(header[0])} is read as x: add the missing column of x or y")
        return _axis_columns(header)

    return _read(text, warn, choose, shares=False)


def parse_shares(text: str, warn: Warn) -> Rows:
    """Parse a table into rows of shares. A header may give the order of the colours."""
    return _read(text, warn, _share_columns, shares=True)
