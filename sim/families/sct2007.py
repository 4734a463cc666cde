"""The SCT2007: start mark, lead bits, PS, trailing zeros, and a clock that runs on."""

import numpy as np

from ...gateware.chain import Chain
from ..arrays import Bools
from ..panel.panel_logic import Inside
from .base import ChipFamily
from .bus import Bus, Loads, Verdicts, report
from .edges import Edges
from .load_periods import LoadPeriods, Window
from .sct2007_frames import MARK_BITS, FrameDecoder
from .sct2007_lane import LaneCheck

__all__: list[str] = []

# Of the usual clock period.
_UNEVEN, _STOPPED = 1.5, 4
_FRAMES_BACK = 8  # replayed in search of a whole one


class Sct2007Family(ChipFamily):
    holds_picture = False

    def __init__(self, chain: Chain) -> None:
        super().__init__(chain)
        self._decoders = [FrameDecoder(chain) for _ in range(chain.lanes)]

    def check_timing(self, edges: Edges, chunk: Inside) -> None:
        clk, limit_ns = edges["clk"], self.chain.timing.out_pulse_ns
        rising, detail = clk.rising, "PS x level is too few clocks"
        for data, decoder in zip(edges.group("data"), self._decoders, strict=True):
            ends, widths = [], []
            for frame, shown_ps in decoder.feed(data.levels[rising], clk.rises[1:]):
                clocks = frame.pulses
                ends.append(shown_ps[clocks[(clocks > 0) & (clocks < len(shown_ps))]])
                widths.append(ends[-1] - shown_ps[0])
            if ends:
                pulses = np.concatenate(ends), np.concatenate(widths), limit_ns
                edges.judge("output pulse", data.name, *pulses, detail=detail, dated_at_start=True)

    def check_protocol(self, bus: Bus, verdicts: Verdicts) -> Loads:
        return _find_loads(bus, verdicts)

    def window_without_cycles(self, periods: LoadPeriods) -> Window:
        last, start, clocks = len(periods) - 1, int(periods.times[-1]), periods.bus.clocks
        # This frame's own length is the best guess for that of the one that outputs it.
        if last:
            frame = int(periods.lengths[last - 1])
        else:
            mark = np.searchsorted(clocks, periods.loads.lead_ps[0], "right")
            frame = max(start - int(clocks[min(mark + MARK_BITS + 1, len(clocks) - 1)]), 1)
        hz = periods.rate_hz() or 1e12 / frame
        if periods.lengths[last] < 0.75 * frame:  # the next mark itself need not be there
            return periods.last_frame(hz)
        end = min(periods.bus.end_ps, start + frame)
        return periods.window(last, end - frame, end, "the last frame", 1, hz)


def _find_loads(bus: Bus, verdicts: Verdicts) -> Loads:
    lanes = [LaneCheck(bus, lane, verdicts) for lane in range(bus.chain.lanes)]
    _check_clock(bus, np.logical_or.reduce([lane.lit for lane in lanes]), verdicts)

    starts = next((lane.starts for lane in lanes if len(lane.starts)), lanes[0].starts)
    starts = starts[starts + 1 < len(bus.clocks)]
    if len(starts) == 1:
        verdicts.notes.append("a frame is output after the next start mark, and none follows")
    sent, shown = starts[:-1], starts[1:]
    # A chip that misses a frame repeats an older one, which the replay then has to include.
    whole = np.logical_and.reduce([np.isin(sent, lane.whole) for lane in lanes])
    oldest = np.maximum(np.arange(len(sent)) - _FRAMES_BACK * ~whole, 0)
    marks = bus.clocks[sent[oldest] - MARK_BITS] - 1
    return Loads(
        times_ps=bus.clocks[shown + 1],
        contents=bus.contents(sent, np.minimum(sent + lanes[0].size, shown)),
        lead_ps=np.maximum.accumulate(marks),
    )


def _check_clock(bus: Bus, lit: Bools, verdicts: Verdicts) -> None:
    if len(bus.clocks) < 3:
        return
    periods = np.diff(bus.clocks, append=bus.end_ps)
    usual, slack = float(np.median(periods[:-1])), 2 * bus.trace.resolution_ps
    for index in np.flatnonzero(periods > _UNEVEN * usual + slack).tolist():
        stopped = periods[index] > _STOPPED * usual + slack
        # A clock that stops for good may be the end of a test, so that is only a warning.
        last = index == len(periods) - 1
        if last and not (stopped and lit[index]):
            continue
        findings = verdicts.violations if stopped and lit[index] and not last else verdicts.warnings
        rule = "CKI stopped" if stopped else "CKI uneven"
        detail = "a lit LED stays on meanwhile" if lit[index] else "CKI is the PWM's time base"
        measured, limit = periods[index] / 1e3, (_STOPPED if stopped else _UNEVEN) * usual / 1e3
        start, finding = bus.clocks[index], (rule, "clk", measured, limit, "ns", detail)
        report(findings, start, *finding, until_ps=start + periods[index])
