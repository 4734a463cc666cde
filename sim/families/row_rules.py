"""The rules of a scanned panel's rows, whatever drives them."""

import numpy as np

from ...gateware.chain import Chain, pin_names
from ..arrays import Bools, Ints
from ..panel.panel_logic import Inside
from ..panel.rows import RegisterPins
from ..panel.signals import count_ones, word_of
from .bus import Bus, Verdicts
from .edges import Edges, record, since

__all__: list[str] = []


class RowRules:
    """Judges successive chunks."""

    def __init__(self, chain: Chain) -> None:
        self._lanes, self._length = pin_names({"data": chain.lanes}), chain.length
        self._age = chain.length  # clocks since a one was shifted in
        self._latched = self._wrong = False

    def check(self, edges: Edges, chunk: Inside) -> None:
        _check_blanking(edges, chunk)
        if pins := chunk.rows.register:
            _check_clocking(edges, chunk, pins)
            self._check_selection(edges, chunk, pins)

    def _any_output_on(self, edges: Edges, chunk: Inside) -> Bools:
        rising = edges["clk"].rising
        clocks = np.cumsum(rising)
        ones = np.where(rising & (word_of(chunk, self._lanes) != 0), clocks, -self._age)
        ages: Ints = clocks - np.maximum.accumulate(ones)
        strobe = word_of(chunk, [chunk.waking.strobe]) != 0
        latched = np.append(self._latched, ages[strobe] < self._length)[np.cumsum(strobe)]
        self._age, self._latched = int(ages[-1]), bool(latched[-1])
        return latched & ~edges["oe"].levels

    def _check_selection(self, edges: Edges, chunk: Inside, pins: RegisterPins) -> None:
        times, rows = chunk.times_ps, chunk.rows
        counts = count_ones(rows.lit.values)[np.searchsorted(rows.lit.times, times, "right")]
        unfilled = times < rows.filled_ps
        wrong = self._any_output_on(edges, chunk) & (unfilled | (counts > 1))
        begins = wrong & ~np.append(self._wrong, wrong[:-1])
        self._wrong = bool(wrong[-1])

        early = edges.undecided, "the row register may have been filled before the capture began"
        if rows.garbage:
            early = edges.violations, "an LED is on while the row register still holds garbage"
        late = edges.violations, "an LED is on while the row register holds several rows"
        for (findings, detail), at in (early, begins & unfilled), (late, begins & ~unfilled):
            record(findings, "row select", pins.data, times[at], counts[at], 1, detail, unit="rows")


def _check_blanking(edges: Edges, chunk: Inside) -> None:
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
    """No timing figures are known for these registers, so only the order of edges is judged."""
    rising, gate = edges[pins.clock].rising, edges[pins.gate]
    detail = f"{pins.gate} is low, so the row register ignores this clock"
    ignored = chunk.times_ps[rising & ~gate.levels & ~gate.before]
    record(edges.violations, "row clock", pins.clock, ignored, 0, 1, detail, unit="")
    findings = edges.undecided if edges.sample_ps else edges.violations
    for wire in edges[pins.data], gate:
        together = chunk.times_ps[rising & (wire.levels != wire.before)]
        record(findings, "row setup", wire.name, together, 0, 0, "it changes with the row clock")


def warn_of_shared_rows(bus: Bus, verdicts: Verdicts) -> None:
    """Row pins of their own may light several rows on purpose."""
    trace, rows = bus.trace, bus.trace.rows
    counts = count_ones(rows.lit.values)
    if rows.register or counts.max() <= 1:
        return
    counts = counts[np.searchsorted(rows.lit.times, trace.times_ps, "right")]
    shared = (counts > 1) & ~trace.levels("oe")
    at = shared & ~np.append(False, shared[:-1])
    detail = 'these rows show the same data; if the lit row\'s pin is low, set invert = ["addr"]'
    times = trace.times_ps[at]
    record(verdicts.warnings, "row select", "addr0", times, counts[at], 1, detail, unit="rows")
