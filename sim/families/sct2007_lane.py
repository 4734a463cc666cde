"""Checks the format of the frames on one data pin of an SCT2007 chain.

`sct2007_frames` describes a frame. A capture may begin and end in the middle of a frame, so the
bits at either end are a violation only if no legal frame could explain them. Positions are indices
of rising clocks.
"""

import numpy as np

from ..arrays import Bools, Ints
from .bus import Bus, Verdicts, report
from .sct2007_frames import LEAD_BITS, MARK_BITS, TRAILING_BITS, FrameFormat, body_starts

__all__: list[str] = []


def _longest_ones(bits: Bools) -> int:
    """The length of the longest run of ones."""
    return int(np.diff(np.flatnonzero(~bits), prepend=-1, append=len(bits)).max()) - 1


def _before_last_ones(bits: Bools) -> Bools:
    """The bits without the run of ones at their end."""
    return bits[: len(bits) - int(bits[::-1].argmin())] if not bits.all() else bits[:0]


class LaneCheck:
    """Checks one lane as it is constructed, and keeps what it has found out.

    Parameters
    ----------
    bus
        The trace.
    lane
        The number of the data pin.
    verdicts
        Receives the findings.

    Attributes
    ----------
    size
        The bits in a complete body.
    starts
        The first clock of each body.
    whole
        Those of `starts` whose frames have data for every chip.
    lit
        For each clock, whether any output is on after it.
    """

    def __init__(self, bus: Bus, lane: int, verdicts: Verdicts) -> None:
        self._bus, self._verdicts, self._pin = bus, verdicts, f"data{lane}"
        self._bits = bits = bus.bits(lane)
        self._format = FrameFormat(bus.chain)
        self.size = self._format.size
        self.starts: Ints = body_starts(bits)
        self.whole: list[int] = []
        self.lit = np.zeros(len(bits), bool)
        # The longest body so far. Frames may carry data for more chips than there are.
        self._longest = self.size

        starts = self.starts.tolist()
        stops = [*(start - MARK_BITS for start in starts), len(bits)]
        for number, start in enumerate(starts):
            self._check_frame(start, stops[number + 1], cut=number + 1 == len(starts))
            if self.whole[-1:] == [start]:
                self._check_pulse(start, starts[number + 1 : number + 3])
        self._check_prelude(_before_last_ones(bits[: stops[0]]))

    def _fault(
        self,
        clock: int,
        rule: str,
        measured: int,
        limit: int,
        unit: str,
        detail: str,
        since: int | None = None,
    ) -> None:
        """Report a violation at `clock`. What was measured began at the clock `since`."""
        clocks, finding = self._bus.clocks, (rule, self._pin, measured, limit, unit, detail)
        time, began = clocks[min(clock, len(clocks) - 1)], None if since is None else clocks[since]
        report(self._verdicts.violations, time, *finding, since_ps=began)

    def _no_mark(self, clock: int, bits: Bools) -> None:
        """Report that `bits` hold data and no start mark."""
        detail = "data follows without the ones that start a frame"
        self._fault(clock, "start mark missing", _longest_ones(bits), MARK_BITS, "ones", detail)

    def _check_prelude(self, bits: Bools) -> None:
        """Check the bits before the first start mark, which may only be the end of one frame."""
        ones = np.flatnonzero(bits)
        if not len(ones):
            return
        # A legal frame has no more equal bits in a row than its longest number and one lead bit.
        run = max(self._format.head, self._format.field) - 1
        after_idle = np.flatnonzero(np.diff(ones, prepend=-1) > run + 1)
        # The ones at the very start may be the end of a mark.
        first = int(bits.argmin())
        if len(after_idle):
            self._no_mark(ones[after_idle[0]], bits)
        elif (
            ones[-1] - first >= self._longest
            or _longest_ones(bits[first:]) > run
            or self._bus.begins_idle(self.starts[:0])
        ):
            self._no_mark(ones[0], bits)
        elif not len(self.starts):
            time, detail = self._bus.clocks[0], "the capture may begin within this frame"
            finding = "start mark missing", self._pin, _longest_ones(bits), MARK_BITS, "ones"
            report(self._verdicts.undecided, time, *finding, detail)

    def _check_frame(self, start: int, stop: int, *, cut: bool) -> None:
        """Check the bits from a body's start to the next mark, or to the trace's end if `cut`."""
        bits, head, field = self._bits[start:stop], self._format.head, self._format.field
        if len(bits) >= LEAD_BITS and not bits[1]:
            self._fault(start, "lead bits", 0, 1, "", "00 in place of 01 before PS")
            return
        if self._format.prescaler(bits) == 0:
            detail = f"PS runs from 1 to {(1 << head - LEAD_BITS) - 1}"
            self._fault(start + LEAD_BITS, "PS of 0", 0, 1, "", detail)
        # The data ends at the first field that does not begin with 01.
        leads = self._format.fields(bits)[:, :LEAD_BITS] @ np.array([2, 1])
        good = len(leads) if (leads == 1).all() else int((leads == 1).argmin())
        end = head + good * field
        self._longest = max(self._longest, end)
        # Ones at the end are a mark that the capture cuts off, or part of an overlong one.
        rest = _before_last_ones(bits[end:])

        if end < self.size:
            if good < len(leads) and rest[: field + LEAD_BITS].any():
                lead = int(leads[good])
                detail = f"{lead:02b} in place of 01 before output {good}"
                self._fault(start + end, "lead bits", lead, 1, "", detail)
            elif not cut or (good < len(leads) and len(rest)):
                sent, needed = good * field, self.size - head
                detail = f"data for {good} of {self._bus.chain.length} outputs"
                self._fault(start + end, "too few bits", sent, needed, "bits", detail, start)
            return

        self.whole.append(start)
        after = bits[end:]
        zeros = int(after.argmax()) if after.any() else len(after)
        # Where the trace ends, a single zero may be the lead bit of a field for a further chip.
        begun = cut and zeros == 1
        if zeros < TRAILING_BITS and (after.any() or not cut) and not begun:
            detail = "the frame must end with 00"
            self._fault(start + end, "trailing zeros", zeros, TRAILING_BITS, "zeros", detail)
        if rest.any() and not (begun and len(after) < field):
            self._no_mark(start + end + zeros, rest)

    def _check_pulse(self, start: int, following: list[int]) -> None:
        """Mark when a frame's outputs are on, and report a pulse that the next frame cuts short.

        A frame is shown between the two start marks that follow it, whose bodies begin at the
        clocks in `following`.
        """
        if not following:
            return
        body = self._bits[start : start + self.size]
        clocks = int(self._format.pulses(body).max())
        room = (following[1] if len(following) > 1 else len(self._bits)) - following[0]
        on = following[0] + 1  # the clock at which the outputs turn on
        self.lit[on:][: min(clocks, room)] = True
        if len(following) > 1 and clocks > room:
            prescaler = self._format.prescaler(body) or 1
            detail = f"PS x level = {prescaler} x {clocks // prescaler} outlasts the frame"
            if FrameFormat(self._bus.chain, mirrored=True).pulses(body).max() <= room:
                detail += ", and would fit in the other bit_order"
            self._fault(on + room, "pulse cut", room, clocks, "clocks", detail, on)
