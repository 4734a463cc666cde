"""Splits the lines of a table into cells, whichever character separates them."""

import csv
import re
from collections.abc import Callable, Sequence

__all__: list[str] = []

# The delimiters in order of preference. A file with decimal commas also splits at its commas, so
# the comma is chosen only if no delimiter before it works as well.
DELIMITERS = "\t;|, "
_NEARLY = 0.9  # A judgement: a few lines of a header may happen to split in another way.
# A whole cell in quotes, which is how a spreadsheet writes a cell with line breaks in it.
QUOTED_CELL = re.compile(r'(?<![^,;\t\n])"(?:[^"]|""){0,1000}"(?![^,;\t\n])')


def table_lines(text: str) -> list[str]:
    """Split a table into one line for each row, even where a quoted cell has line breaks.

    Such a row is followed by an empty line for each break, so that error messages still give the
    line numbers of the file.
    """
    lines = text.split("\n")
    if '"' not in text or not any(line.count('"') % 2 for line in lines):
        return lines
    lines = []
    for row in QUOTED_CELL.sub(lambda cell: cell[0].replace("\n", "\r"), text).split("\n"):
        lines += [row.replace("\r", " "), *[""] * row.count("\r")]
    return lines


def split(line: str, delimiter: str) -> list[str]:
    """The cells of a line, without quotes and padding, and without empty cells at its end."""
    if delimiter == " ":
        line = line.strip()
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [line]
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def guess_delimiter(lines: Sequence[str], is_row: Callable[[list[str]], bool]) -> str:
    """The first delimiter that makes nearly as many valid rows as the best one does."""
    rows = {mark: sum(is_row(split(line, mark)) for line in lines) for mark in DELIMITERS}
    return next(mark for mark, count in rows.items() if count >= _NEARLY * max(rows.values()))
