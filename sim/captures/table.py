"""Reads CSV captures, as logic analysers, oscilloscopes and spreadsheets write them.

A table has either a row for every sample, or a row for each change only. The kind decides when the
capture ends and how its sample period is found. Files do not say which kind they are, but only a
table of samples has evenly spaced rows that repeat the levels of the row before.
"""

import numpy as np

from ...gateware.errors import InputError
from ..arrays import Floats, Ints
from .capture import Capture, Recorder, Request
from .columns import find_columns
from .rates import grid_ps
from .rows import Rows
from .text import Text

__all__: list[str] = []

_GRID_ROWS = 100_000  # The times of so many rows are kept for finding the sample period.
_FLOAT_EXACT_PS = 1e15  # A float loses picoseconds beyond this, so times are rounded to 1 ns there.
# A judgement: exporters round times, so rows are evenly spaced if no gap is further than this share
# from the mean gap. A missing sample would double a gap.
_EVEN = 0.25


class TableCapture(Capture):
    """A CSV file."""

    def __init__(self, text: Text) -> None:
        self.path, self._text = text.path, text
        self._columns = find_columns(text)
        self.channels = self._columns.channels

    def _unit_ps(self, rate: float | None) -> float:
        """The picoseconds in one unit of the times that `Rows` yields."""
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
        first_times, last = np.zeros(0, np.int64), None
        last_words: list[int] = []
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
            first_times = np.append(first_times, times[: _GRID_ROWS - len(first_times)])
            last = times[-1]
            last_words = (last_words + words[-2:])[-2:]
            repeats = repeats or 0 in np.diff(np.array(words, np.uint64))
        if len(first_times) > 1 and first_times[0] == last:
            raise InputError(
                f"{self.path} has the same time in every row; export it with more digits, "
                "without the time column, or as VCD or sigrok .sr"
            )
        recorder.analog |= rows.analog
        recorder.notes += rows.comparator.notes()
        changes = recorder.arrays()[0]

        # In a table of samples, a change in the last row lasts for one sample. In a table of
        # changes it leaves the end open, unless the header states the number of samples.
        may_be_samples = repeats or rows.analog or columns.time is None
        spacing_ps = _even_spacing(first_times) if may_be_samples else None
        if spacing_ps and (columns.time is None or last_words[0] != last_words[1]):
            recorder.end_ps += round(spacing_ps)
        elif not spacing_ps:
            recorder.unclosed = last_words[0] != last_words[1]
            if columns.samples and columns.rate_hz:
                end_ps = first_times[0] + columns.samples * 1e12 / columns.rate_hz
                recorder.require_time(end_ps)
                recorder.end_ps = max(recorder.end_ps, round(end_ps))

        if rate and (columns.rate_hz or not columns.unit_ps):
            return 1e12 / rate, "stated in the file"
        if spacing_ps and rows.analog:
            return spacing_ps, "the time from row to row"
        # The first and last rows are the ends of the export, which need not be on a sample.
        sampled = np.concatenate([first_times[1:-1], changes[1:]])
        return grid_ps(sampled), "the grid that the rows lie on"


def _even_spacing(times_ps: Ints) -> float | None:
    """The gap between these times if they are evenly spaced, and otherwise None."""
    steps = np.diff(times_ps)
    mean = float(steps.mean())
    return mean if np.abs(steps - mean).max() <= _EVEN * mean else None


def _true_unit(stamps: list[float], unit_ps: float, period_ps: float) -> float:
    """The real unit of libsigrok's time column.

    libsigrok 0.5 rounds the sample period down before it adds it up. At 24 MHz its times are 41,
    82, 123... ns, so each of its nanoseconds is really 41.67 / 41 ns.
    """
    rounded_period = int(period_ps / unit_ps + 1e-9)
    counts: Floats = np.array(stamps)
    if rounded_period and stamps[0] == rounded_period and not (counts % rounded_period).any():
        return period_ps / rounded_period
    return unit_ps
