"""Draws a timing diagram: some wires of a trace, with labelled stretches of time under them."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from ...gateware.errors import InputError, require_choice
from ..findings import format_time
from ..trace import Trace

__all__: list[str] = []

INK, FAINT, GRID, WIRE, FILL = "#1b1f24", "#57606a", "#e4e7eb", "#1f4e8c", "#dde9f8"
RED, GREEN = "#cf222e", "#1a7f37"

# The picture is drawn this many times too large and then reduced, which smooths its lines.
_ZOOM = 2
# The other sizes are in pixels of the final picture. `_SWING` is from a low level to a high one.
# `_ROW`, `_MARK`, `_LINE` and `_AXIS` are the heights of a wire, a mark, a title line and the axis.
_TEXT, _TITLE = 13, 15
_MARGIN, _SWING, _ROW, _MARK, _LINE, _AXIS = 16, 22, 36, 20, 21, 28
_TICK_SPACING = 100


@dataclass(frozen=True, kw_only=True)
class Mark:
    """A labelled stretch of time, which `draw_pins` draws under one wire.

    Parameters
    ----------
    start_ps, end_ps
        Where the stretch begins and ends, on the trace's time axis.
    text
        The label.
    pin
        The name of the wire in the trace.
    color
        Any colour that Pillow knows, such as "red" or "#cf222e".
    guides
        Whether dashed lines carry the two ends across all wires.
    """

    start_ps: float
    end_ps: float
    text: str
    pin: str
    color: str = FAINT
    guides: bool = False

    def __post_init__(self) -> None:
        for time in self.start_ps, self.end_ps:
            if not isinstance(time, Real) or math.isnan(time):
                raise InputError(f"a mark's times must be numbers of picoseconds, not {time!r}")


def draw_pins(
    trace: Trace,
    start_ps: int,
    end_ps: int,
    *,
    labels: Mapping[str, str] | None = None,
    marks: Sequence[Mark] = (),
    title: str = "",
    width: int = 1000,
    origin_ps: int = 0,
) -> Image.Image:
    """Draw a part of a trace as a timing diagram.

    Parameters
    ----------
    trace
        The signals.
    start_ps, end_ps
        The stretch of time to draw.
    labels
        The wires to draw, from the top down, each with its label. By default all, by their names.
    marks
        Stretches of time to point out. Each must belong to a wire that is drawn.
    title
        The text above the diagram.
    width
        The picture's width in pixels. Its height follows from the content.
    origin_ps
        The time that the axis calls 0.

    Raises
    ------
    InputError
        If the stretch of time is empty, or a label or a mark names a wire that is not there.

    Examples
    --------
    >>> import numpy as np
    >>> from ledchain.sim import Trace
    >>> from ledchain.sim.plot import Mark, draw_pins
    >>> times, values = np.array([0, 1000, 2000]), np.array([0, 1, 0], np.uint64)
    >>> trace = Trace(names=("clk",), times_ps=times, values=values, end_ps=3000)
    >>> pulse = Mark(start_ps=1000, end_ps=2000, text="1 ns", pin="clk")
    >>> draw_pins(trace, 0, 3000, marks=[pulse], width=400).width
    400
    """
    labels = labels or {name: name for name in trace.names}
    if end_ps <= start_ps:
        raise InputError(f"a diagram must end after it starts, not run from {start_ps} to {end_ps}")
    for name in labels:
        require_choice("a label's wire", name, trace.names)
    for mark in marks:
        require_choice("a mark's pin", mark.pin, labels)
    left = 2 * _MARGIN + max(_length(label) for label in labels.values())
    sheet = _Sheet(start_ps, end_ps, left, width - _MARGIN)
    heading = list(_wrap(title, width - 2 * _MARGIN))
    top = y = _MARGIN + _LINE * len(heading) + (_MARGIN // 2 if heading else 0)
    rows, places = {}, []
    for name in labels:
        rows[name], y = y, y + _ROW
        for line in _stack([mark for mark in marks if mark.pin == name], sheet):
            places += [(mark, y) for mark in line]
            y += _MARK
    sheet.begin(width, y + _AXIS)

    for number, text in enumerate(heading):
        sheet.text(_MARGIN, _MARGIN + _LINE * number + _TITLE / 2, text, INK, "lm", _TITLE)
    sheet.axis(top - 4, y, origin_ps)
    for mark, _ in reversed(places):
        for time in (mark.start_ps, mark.end_ps) if mark.guides else ():
            sheet.guide(time, top - 4, y, mark.color)
    for name, label in labels.items():
        sheet.text(left - _MARGIN, rows[name] + _SWING / 2, label, INK, "rm")
        sheet.wire(trace, name, rows[name])
    for mark, y in places:
        sheet.mark(mark, y)
    return sheet.image.reduce(_ZOOM)


def _font(size: int) -> ImageFont.FreeTypeFont | ImageFont.ImageFont:
    return ImageFont.load_default(size * _ZOOM)


def _length(text: str, size: int = _TEXT) -> float:
    return _font(size).getlength(text) / _ZOOM


def _wrap(text: str, width: float) -> Iterator[str]:
    line = ""
    for word in text.split():
        if line and _length(f"{line} {word}", _TITLE) > width:
            yield line
            line = ""
        line = f"{line} {word}".strip()
    if line:
        yield line


def _stack(marks: list[Mark], sheet: "_Sheet") -> list[list[Mark]]:
    """Share out the marks among lines, so that those on one line do not overlap."""
    lines: list[list[Mark]] = []
    for mark in marks:
        low, high = sheet.extent(mark)
        for line in lines:
            if all(high <= a + 1 or low >= b - 1 for a, b in map(sheet.extent, line)):
                line.append(mark)
                break
        else:
            lines.append([mark])
    return lines


class _Sheet:
    """The picture. The times from `start_ps` to `end_ps` lie between x = `left` and `right`."""

    def __init__(self, start_ps: int, end_ps: int, left: float, right: float) -> None:
        self._start, self._end, self._left, self._right = start_ps, end_ps, left, right

    def begin(self, width: int, height: int) -> None:
        """Make the empty picture. Before that, a sheet can only measure."""
        self.image = Image.new("RGB", (width * _ZOOM, height * _ZOOM), "white")
        self._draw = ImageDraw.Draw(self.image)

    def _x(self, time_ps: float) -> float:
        share = min(max((time_ps - self._start) / (self._end - self._start), 0), 1)
        return self._left + share * (self._right - self._left)

    def _box(self, x0: float, y0: float, x1: float, y1: float, color: str, pen: float = 0) -> None:
        corners = x0 - pen / 2, y0 - pen / 2, x1 + pen / 2, y1 + pen / 2
        left, top, right, bottom = (math.floor(value * _ZOOM + 0.5) for value in corners)
        self._draw.rectangle((left, top, max(right - 1, left), max(bottom - 1, top)), color)

    def text(self, x: float, y: float, text: str, color: str, at: str, size: int = _TEXT) -> None:
        self._draw.text((x * _ZOOM, y * _ZOOM), text, color, _font(size), at)

    def axis(self, top: float, bottom: float, origin_ps: int) -> None:
        least = (self._end - self._start) * _TICK_SPACING / (self._right - self._left)
        decade = 10 ** max(math.floor(math.log10(least)), 0)
        step = next(n * decade for n in (1, 2, 5, 10) if n * decade >= least)
        for time in range(self._start + (origin_ps - self._start) % step, self._end + 1, step):
            x, text = self._x(time), format_time(time - origin_ps) if time != origin_ps else "0"
            self._box(x, top, x, bottom, GRID, 1)
            x = min(x, self._right + _MARGIN - 2 - _length(text) / 2)
            self.text(x, bottom + _TEXT, text, FAINT, "mm")

    def guide(self, time_ps: float, top: int, bottom: int, color: str) -> None:
        if self._start <= time_ps <= self._end:
            for y in range(top, bottom - 3, 7):
                self._box(self._x(time_ps), y, self._x(time_ps), y + 3, color, 1)

    def wire(self, trace: Trace, name: str, top: float) -> None:
        start, end = max(self._start, int(trace.times_ps[0])), min(self._end, trace.end_ps)
        if start >= end:
            return
        part = trace.between(start, end)
        # Edges that share a pixel are drawn as one, so a million edges are still quick to draw.
        edges = (part.edges(name) - self._start) / (self._end - self._start)
        dots, counts = np.unique(
            np.rint((self._left + edges * (self._right - self._left)) * _ZOOM), return_counts=True
        )
        bounds = [self._x(start), *(dots / _ZOOM).tolist(), self._x(end)]
        levels = (part.levels(name)[0] + np.append(0, np.cumsum(counts))) % 2
        for x0, x1, high in zip(bounds, bounds[1:], levels, strict=False):
            if high:
                self._box(x0, top, x1, top + _SWING, FILL)
            y = top if high else top + _SWING
            self._box(x0, y, x1, y, WIRE, 1.5)
        for x in bounds[1:-1]:
            self._box(x, top, x, top + _SWING, WIRE, 1.5)

    def _label_x(self, mark: Mark) -> float:
        """Where a mark's label begins: within its stretch if there is room, or else beside it."""
        x0, x1, length = self._x(mark.start_ps), self._x(mark.end_ps), _length(mark.text)
        if length + 20 <= x1 - x0:
            return (x0 + x1 - length) / 2
        return x1 + 8 if x1 + 8 + length <= self._right else x0 - 8 - length

    def extent(self, mark: Mark) -> tuple[float, float]:
        """The left and right edge of a mark together with its label."""
        x = self._label_x(mark)
        low, high = x - 4, x + _length(mark.text) + 4
        return min(low, self._x(mark.start_ps)), max(high, self._x(mark.end_ps))

    def mark(self, mark: Mark, y: float) -> None:
        self._box(self._x(mark.start_ps), y, self._x(mark.end_ps), y, mark.color, 1.5)
        for time in mark.start_ps, mark.end_ps:
            if self._start <= time <= self._end:
                self._box(self._x(time), y - 4, self._x(time), y + 4, mark.color, 1.5)
        x = self._label_x(mark)
        self._box(x - 4, y - 8, x + _length(mark.text) + 4, y + 8, "white")
        self.text(x, y, mark.text, mark.color, "lm")
