"""CSV captures, as analysers, oscilloscopes and spreadsheets write them."""

import numpy as np

from ...gateware.errors import InputError
from ..arrays import Floats, Ints
from .capture import Capture, Recorder, Request
from .columns import find_columns
from .rates import grid_ps
from .rows import Rows
from .text import Text

__all__: list[str] = []

_GRID_ROWS = 100_000
_FLOAT_EXACT_PS = 1e15  # beyond this, a float no longer holds seconds to the picosecond
_EVEN = 0.25  # of their mean: how far the rounded times of successive samples may be off


class TableCapture(Capture):
    def __init__(self, text: Text) -> None:
        self.path, self._text = text.path, text
        self._columns = find_columns(text)
        self.channels = self._columns.channels

    def _unit_ps(self, rate: float | None) -> float:
        columns = self._columns
        if columns.dated:
            return 1e3
        if columns.unit_ps:
            return columns.unit_ps
        if rate is None:
            raise InputError(
                f"{self.path} counts samples and does not state their rate; give --sample-rate"
            )
        return 1e12 / rate

    def _read(self, request: Request, recorder: Recorder) -> tuple[float, str]:
        columns, rows = self._columns, Rows(self._text, self._columns, request)
        rate = columns.rate_hz or request.finite_hz
        unit_ps = self._unit_ps(rate)
        early, last = np.zeros(0, np.int64), None
        ending: list[int] = []
        repeats = False
        for numbers, stamps, words in rows:
            if last is None and rate and columns.by_sigrok and columns.unit_ps:
                unit_ps = _true_unit(stamps, unit_ps, 1e12 / rate)
            scaled = np.array(stamps) * unit_ps
            recorder.require_time(np.abs(scaled).max())
            times = np.rint(scaled).astype(np.int64)
            coarse = np.abs(scaled) > _FLOAT_EXACT_PS
            times[coarse] = (times[coarse] + 500) // 1000 * 1000
            back = np.flatnonzero(np.diff(times, prepend=times[0] if last is None else last) < 0)
            if len(back):
                raise rows.bad(numbers[back[0]], "time runs backwards; sort the rows by time")
            recorder.add(times, words)
            early, last = np.append(early, times[: _GRID_ROWS - len(early)]), times[-1]
            ending = (ending + words[-2:])[-2:]
            repeats = repeats or 0 in np.diff(np.array(words, np.uint64))
        if len(early) > 1 and early[0] == last:
            raise InputError(
                f"{self.path} has the same time in every row; export it with more digits, "
                "without the time column, or as VCD or sigrok .sr"
            )
        recorder.analog |= rows.analog
        recorder.notes += rows.comparator.notes()
        changes = recorder.arrays()[0]

        # The rows are either every sample, or only the changes.
        step_ps = _even_step(early) if repeats or rows.analog or columns.time is None else None
        if step_ps and (columns.time is None or ending[0] != ending[1]):
            recorder.end_ps += round(step_ps)
        elif not step_ps:
            recorder.unclosed = ending[0] != ending[1]
            if columns.samples and columns.rate_hz:
                end_ps = early[0] + columns.samples * 1e12 / columns.rate_hz
                recorder.require_time(end_ps)
                recorder.end_ps = max(recorder.end_ps, round(end_ps))

        if rate and (columns.rate_hz or not columns.unit_ps):
            return 1e12 / rate, "stated in the file"
        if step_ps and rows.analog:
            return step_ps, "the step from row to row"
        # The first and last rows are the ends of the export, which need not be on a sample.
        return grid_ps(np.concatenate([early[1:-1], changes[1:]])), "the grid that the rows lie on"


def _even_step(times_ps: Ints) -> float | None:
    steps = np.diff(times_ps)
    mean = float(steps.mean())
    return mean if np.abs(steps - mean).max() <= _EVEN * mean else None


def _true_unit(stamps: list[float], unit_ps: float, period_ps: float) -> float:
    """libsigrok 0.5 counts in a period that it has rounded down: 41 ns at 24 MHz."""
    step = int(period_ps / unit_ps + 1e-9)
    counts: Floats = np.array(stamps)
    if step and stamps[0] == step and not (counts % step).any():
        return period_ps / step
    return unit_ps
