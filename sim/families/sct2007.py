"""The rules for the SCT2007.

`sct2007_frames` splits the data into frames, and `sct2007_lane` checks their format. This module
checks the output pulses and the clock, which must keep running because it times the PWM.

A frame is shown while the next one is sent. So its *load*, the moment at which it takes effect,
is just after the next start mark.
"""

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

# The datasheet sets no limit on how much the clock may vary, so these are judgements. A period of
# 1.5 times the median is more than jitter, and one of 4 times is a pause.
_UNEVEN, _STOPPED = 1.5, 4
# A chip that misses a frame repeats an older one, so the replay begins this many frames earlier.
# The number is a judgement: going back further would only make the replay slower.
_FRAMES_BACK = 8
# The last frame counts as shown in full if the trace holds this share of it. A capture often ends
# in the closing zeros, before the next start mark.
_NEARLY_WHOLE = 0.75


class Sct2007Family(ChipFamily):
    """The `ChipFamily` of the SCT2007."""

    holds_picture = False

    def __init__(self, chain: Chain) -> None:
        super().__init__(chain)
        self._decoders = [FrameDecoder(chain) for _ in range(chain.lanes)]

    def check_timing(self, edges: Edges, chunk: Inside) -> None:
        """Report each level whose pulse is shorter than the outputs can make."""
        clk, limit_ns = edges["clk"], self.chain.timing.out_pulse_ns
        rising, detail = clk.rising, "PS x level is too few clocks"
        for data, decoder in zip(edges.group("data"), self._decoders, strict=True):
            ends, widths = [], []
            for clocks, shown_ps in decoder.feed(data.levels[rising], clk.rises[1:]):
                ends.append(shown_ps[clocks[(clocks > 0) & (clocks < len(shown_ps))]])
                widths.append(ends[-1] - shown_ps[0])
            if ends:
                pulses = np.concatenate(ends), np.concatenate(widths), limit_ns
                edges.judge("output pulse", data.name, *pulses, detail=detail, dated_at_start=True)

    def check_protocol(self, bus: Bus, verdicts: Verdicts) -> Loads:
        """Check every lane and the clock, and find when each frame takes effect."""
        lanes = [LaneCheck(bus, lane, verdicts) for lane in range(bus.chain.lanes)]
        _check_clock(bus, np.logical_or.reduce([lane.lit for lane in lanes]), verdicts)

        starts = next((lane.starts for lane in lanes if len(lane.starts)), lanes[0].starts)
        starts = starts[starts + 1 < len(bus.clocks)]
        if len(starts) == 1:
            verdicts.notes.append("a frame is output after the next start mark, and none follows")
        sent, shown = starts[:-1], starts[1:]
        whole = np.logical_and.reduce([np.isin(sent, lane.whole) for lane in lanes])
        oldest = np.maximum(np.arange(len(sent)) - _FRAMES_BACK * ~whole, 0)
        marks = bus.clocks[sent[oldest] - MARK_BITS] - 1
        return Loads(
            times_ps=bus.clocks[shown + 1],
            contents=bus.contents(sent, np.minimum(sent + lanes[0].size, shown)),
            lead_ps=np.maximum.accumulate(marks),
        )

    def window_without_cycles(self, periods: LoadPeriods) -> Window:
        """Measure the last frame that is shown in full."""
        last, start, clocks = len(periods) - 1, int(periods.times[-1]), periods.bus.clocks
        # No start mark ends the last load period. Guess that it is as long as the frame before.
        if last:
            frame = int(periods.lengths[last - 1])
        else:
            mark = np.searchsorted(clocks, periods.loads.lead_ps[0], "right")
            frame = max(start - int(clocks[min(mark + MARK_BITS + 1, len(clocks) - 1)]), 1)
        hz = periods.rate_hz() or 1e12 / frame
        if periods.lengths[last] < _NEARLY_WHOLE * frame:
            return periods.last_frame(hz)
        end = min(periods.bus.end_ps, start + frame)
        return periods.window(last, end - frame, end, "the last frame", 1, hz)


def _check_clock(bus: Bus, lit: Bools, verdicts: Verdicts) -> None:
    """Report long clock periods. A pause is a violation only if an LED is `lit` during it."""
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
