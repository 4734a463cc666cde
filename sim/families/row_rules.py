"""The rules for the rows of a scanned panel.

row blanking
    OE/ is high whenever the selected row changes.
row select
    An LED is only on while a row register holds a single row.
row clock, row setup
    A row register's enable pin is high at its clock, and no pin changes together with that clock.
row clock pulse
    With `rows = "shift"`, the row clock stays high for long enough to discharge the row.
"""

import numpy as np

from ...gateware.chain import Chain, pin_names
from ...gateware.transmit.rows import MIN_ROW_CLOCK_HIGH_NS
from ..arrays import Bools, Ints
from ..panel.panel_logic import Inside
from ..panel.rows import RegisterPins
from ..panel.signals import count_ones, word_of
from .bus import Bus, Verdicts
from .edges import Edges, TimedWire, record, since

__all__: list[str] = []


class RowRules:
    """Applies the row rules to one chunk of a trace after another."""

    def __init__(self, chain: Chain) -> None:
        self._lanes, self._length = pin_names({"data": chain.lanes}), chain.length
        self._clock_discharges = chain.rows == "shift"
        # These three carry the state from the end of one chunk into the next.
        self._clocks_since_one = chain.length  # clocks since any lane shifted in a 1
        self._one_latched = False  # some output's latch holds a 1
        self._wrongly_lit = False

    def check(self, edges: Edges, chunk: Inside) -> None:
        """Add the findings in the next chunk to `edges`."""
        _check_blanking(edges, chunk)
        if pins := chunk.rows.register:
            _check_clocking(edges, chunk, pins)
            self._check_selection(edges, chunk, pins)
            if self._clock_discharges:
                _check_discharge(edges, edges[pins.clock])

    def _any_output_on(self, edges: Edges, chunk: Inside) -> Bools:
        """Whether any LED is on, at each entry of the chunk.

        The shift registers hold a 1 somewhere if one was shifted in less than a chain's length ago.
        """
        clocks = np.cumsum(edges["clk"].rising)
        takes_one = edges["clk"].rising & (word_of(chunk, self._lanes) != 0)
        last_one = np.maximum.accumulate(np.where(takes_one, clocks, -self._clocks_since_one))
        ages: Ints = clocks - last_one
        strobe = word_of(chunk, [chunk.waking.strobe]) != 0
        latched = np.append(self._one_latched, ages[strobe] < self._length)[np.cumsum(strobe)]
        self._clocks_since_one, self._one_latched = int(ages[-1]), bool(latched[-1])
        return latched & ~edges["oe"].levels

    def _check_selection(self, edges: Edges, chunk: Inside, pins: RegisterPins) -> None:
        """Report each moment at which LEDs come on with unknown rows, or with several."""
        times, rows = chunk.times_ps, chunk.rows
        counts = rows.count_at(times)
        unfilled = times < rows.filled_ps
        wrong = self._any_output_on(edges, chunk) & (unfilled | (counts > 1))
        begins = wrong & ~np.append(self._wrongly_lit, wrong[:-1])
        self._wrongly_lit = bool(wrong[-1])

        early = edges.undecided, "the row register may have been filled before the capture began"
        if rows.garbage:
            early = edges.violations, "an LED is on while the row register still holds garbage"
        late = edges.violations, "an LED is on while the row register holds several rows"
        for (findings, detail), at in (early, begins & unfilled), (late, begins & ~unfilled):
            record(findings, "row select", pins.data, times[at], counts[at], 1, detail, unit="rows")


def _check_blanking(edges: Edges, chunk: Inside) -> None:
    """Report each row change while OE/ is low. One in the same sample as OE/ is undecided."""
    oe, rule, detail = edges["oe"], "row blanking", "OE/ is low while the row changes"
    for wire in edges.group("addr"):
        entries = wire.changes[np.isin(wire.edges[1:], chunk.rows.lit.times)]
        before, after, times = ~oe.before[entries], ~oe.levels[entries], chunk.times_ps[entries]
        ends = times[before & after]
        lit_ps = np.minimum(since(oe.falls, ends, together=True), ends - edges.start_ps)
        spans = ends - lit_ps, ends
        record(edges.violations, rule, wire.name, ends, -lit_ps / 1e3, 0, detail, spans)
        if edges.sample_ps:
            record(edges.undecided, rule, wire.name, times[before ^ after], 0, 0)


def _check_clocking(edges: Edges, chunk: Inside, pins: RegisterPins) -> None:
    """Judge the order of a row register's edges. No setup or hold times are known for them."""
    rising, gate = edges[pins.clock].rising, edges[pins.gate]
    detail = f"{pins.gate} is low, so the row register ignores this clock"
    ignored = chunk.times_ps[rising & ~gate.levels & ~gate.before]
    record(edges.violations, "row clock", pins.clock, ignored, 0, 1, detail, unit="")
    findings = edges.undecided if edges.sample_ps else edges.violations
    for wire in edges[pins.data], gate:
        together = chunk.times_ps[rising & (wire.levels != wire.before)]
        record(findings, "row setup", wire.name, together, 0, 0, "it changes with the row clock")


def _check_discharge(edges: Edges, clock: TimedWire) -> None:
    """Report each high pulse of the row clock that is too short."""
    ends = clock.falls[1:]
    widths = since(clock.rises, ends, together=False)
    detail = "row drivers such as the ICND2018 discharge the row in this time, so expect ghosts"
    edges.judge("row clock pulse", clock.name, ends, widths, MIN_ROW_CLOCK_HIGH_NS, detail=detail)


def warn_of_shared_rows(bus: Bus, verdicts: Verdicts) -> None:
    """Warn if several directly driven rows are lit at once. It is legal, but seldom meant."""
    trace, rows = bus.trace, bus.trace.rows
    if rows.register or count_ones(rows.lit.values).max() <= 1:
        return
    counts = rows.count_at(trace.times_ps)
    shared = (counts > 1) & ~trace.levels("oe")
    at = shared & ~np.append(False, shared[:-1])
    detail = 'these rows show the same data; if the lit row\'s pin is low, set invert = ["addr"]'
    times = trace.times_ps[at]
    record(verdicts.warnings, "row select", "addr0", times, counts[at], 1, detail, unit="rows")
