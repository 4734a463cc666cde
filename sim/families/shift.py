"""The SCT2024 and its like: whole loads, then a latch, and the controller makes the grey scale."""

from dataclasses import replace

import numpy as np

from ...gateware.chain import Chain
from ..arrays import Bools
from ..panel.panel_logic import Inside
from ..panel.signals import Steps
from .base import ChipFamily
from .bus import Bus, Ints, Loads, Verdicts, report
from .edges import Edges, since
from .load_periods import ADVICE, SLOWEST_CYCLE_PS, LoadPeriods, Window
from .row_rules import RowRules, warn_of_shared_rows
from .startup_rules import check_startup, suggest_startup

__all__: list[str] = []


class ShiftFamily(ChipFamily):
    def __init__(self, chain: Chain) -> None:
        super().__init__(chain)
        self._rows = RowRules(chain)

    def check_timing(self, edges: Edges, chunk: Inside) -> None:
        limits = self.chain.timing
        setup_ns, hold_ns = limits.latch_setup_ns, limits.latch_hold_ns
        clk, latch, oe = edges["clk"], edges["latch"], edges["oe"]
        opens, closes, rises = latch.rises[1:], latch.falls[1:], clk.rises[1:]
        edges.pulses("latch pulse", latch, latch.falls, limits.latch_pulse_ns)
        # Only the time that the outputs are on has a minimum; a blank may be as short as it likes.
        edges.pulses("OE pulse", oe, oe.rises, limits.oe_pulse_ns)

        # The closing edge races the clock, and must keep clear of it on both sides.
        setup = since(clk.rises, closes, together=True)
        edges.judge("latch setup", "latch", closes, setup, setup_ns, reversed_ns=hold_ns)
        hold = since(latch.falls, rises, together=False)
        edges.judge("latch hold", "latch", rises, hold, hold_ns)
        # Clocking an open latch is in the truth table, so it may open before or with the clock.
        setup = since(clk.rises, opens, together=edges.sample_ps > 0)
        edges.judge("latch setup", "latch", opens, setup, setup_ns)
        self._rows.check(edges, chunk)

    def check_protocol(self, bus: Bus, verdicts: Verdicts) -> Loads:
        if bus.trace.levels("oe").all():
            verdicts.notes.append("OE/ is never low, so no LED can light")
        warn_of_shared_rows(bus, verdicts)
        return _find_loads(bus, verdicts).after(check_startup(bus, verdicts))

    def was_loaded(self, bus: Bus, loads: Loads) -> bool:
        """Whether the latch is ever open once the trace's clocks have filled the whole chain."""
        # `loads` cannot tell, because it also lists latch pulses that show a half-filled chain.
        if len(bus.clocks) < self.chain.length:
            return False
        filled = bus.trace.between(int(bus.clocks[self.chain.length - 1]), bus.end_ps)
        return bool(filled.levels(bus.trace.waking.strobe).any())

    def window_without_cycles(self, periods: LoadPeriods) -> Window:
        bus, index = periods.bus, 0 if len(periods) == 1 else periods.held()
        if index is None:
            first = int(np.searchsorted(periods.times[:-1], periods.earliest(bus.end_ps)))
            what = "everything after a load, since no refresh cycle repeats"
            window = periods.window(first, int(periods.times[first]), bus.end_ps, what)
            doubt = f"the loads do not repeat; {ADVICE}"
            return replace(window, doubt=doubt) if periods.lit.any() else window
        start, end = periods.bounds[index : index + 2].tolist()
        falls = bus.trace.edges("oe", False)
        falls = falls[(falls >= start) & (falls <= end)][: max(periods.changes // 2, 2)]
        if len(falls) > 1:
            start, end, count = int(falls[0]), int(falls[-1]), len(falls) - 1
            what = f"{count} period{'s' * (count > 1)} of OE/ on a still picture"
            return periods.window(index, start, end, what, count, count * 1e12 / (end - start))
        # OE/ may follow the latch at leisure, and the wait is no part of the picture.
        start = int(falls[0]) if len(falls) and falls[0] < end else start
        window = periods.window(index, start, end, "a still picture")
        if index < len(periods) - 1 and end - start < SLOWEST_CYCLE_PS:
            return replace(window, doubt=f"other data follows this picture; {ADVICE}")
        return window


def _find_loads(bus: Bus, verdicts: Verdicts) -> Loads:
    trace, length, strobe = bus.trace, bus.chain.length, bus.trace.waking.strobe
    opens, closes = trace.edges(strobe, True), trace.edges(strobe, False)
    if trace.levels(strobe)[0]:
        opens = np.append(bus.start_ps, opens)
    # The latch keeps what the register held when it closed.
    falls = np.append(trace.edges("latch", False), bus.end_ps)
    counts = np.searchsorted(bus.clocks, falls[np.searchsorted(falls[:-1], opens)], "right")
    shown = bus.enabled_ps(np.append(opens, bus.end_ps)) > 0
    suggest_startup(counts - np.searchsorted(bus.clocks, opens), verdicts)

    if not len(opens):
        _report_no_latch(bus, verdicts)
    elif len(closes) or not (bus.clocks > opens[0]).any():
        _check_counts(bus, opens, counts, shown, verdicts)
    else:
        # With the latch open for good, the outputs are right after each whole load.
        counts = np.arange(counts[0], 0, -length)[::-1]
        counts = counts[bus.clocks[counts - 1] > opens[0]]
        opens, shown = bus.clocks[counts - 1], np.ones(len(counts), bool)

    keep = shown | (np.diff(counts, prepend=0) >= length)
    if (keep & (counts >= length)).any():
        keep &= counts >= length  # earlier ones hold bits from before the capture
    first = np.maximum(counts[keep] - length, 0)
    earliest = np.minimum(np.append(bus.clocks, bus.end_ps)[first], opens[keep])
    return Loads(
        times_ps=opens[keep], contents=bus.contents(first, counts[keep]), lead_ps=earliest - 1
    )


def _report_no_latch(bus: Bus, verdicts: Verdicts) -> None:
    clocks, length = len(bus.clocks), bus.chain.length
    if clocks and not bus.trace.waking.commands:
        # The ends of two loads may be all that the capture holds.
        findings = verdicts.violations if clocks >= 2 * length else verdicts.undecided
        detail = f"{clocks} bits are shifted and never latched"
        report(findings, bus.clocks[-1], "latch missing", "latch", 0, 1, "pulses", detail)


def _new_bits(bus: Bus, opens: Ints, counts: Ints) -> Ints:
    """How many clocks each load has had since the one before, or since a start-up command."""
    commands = np.array([command.end_ps for command in bus.trace.waking.commands], np.int64)
    used = Steps(commands, np.append(0, np.searchsorted(bus.clocks, commands))).at(opens)
    return counts - np.maximum(np.append(0, counts[:-1]), used)


def _check_counts(bus: Bus, opens: Ints, counts: Ints, shown: Bools, verdicts: Verdicts) -> None:
    """Only what is shown has to be whole, so a chain may be latched a chip at a time."""
    chain, length = bus.chain, bus.chain.length
    times, loads = opens[shown], _new_bits(bus, opens[shown], counts[shown])
    for index in np.flatnonzero((loads > 0) & (loads < length)).tolist():
        findings = verdicts.violations
        detail = f"{chain.chips} x {chain.chip.outputs} outputs are shown before all are loaded"
        if times[index] == opens[-1] and bus.trace.levels(bus.trace.waking.strobe)[-1]:
            opened = np.searchsorted(bus.clocks, opens[-1], "right")
            if opened < counts[-1]:
                continue  # the capture ends while the open latch is being clocked
        if index == 0 and not bus.begins_idle(counts):
            if loads[1:].any():
                continue
            findings, detail = verdicts.undecided, "the capture may begin within this load"
        first = bus.clocks[counts[shown][index] - loads[index]]
        finding = "too few bits", "latch", loads[index], length, "bits"
        report(findings, times[index], *finding, detail, since_ps=first)

    loads = _new_bits(bus, opens, counts)[1:]
    if (loads := loads[loads > 0]).size and loads.min() > length:
        verdicts.notes.append(
            f"every load has at least {loads.min()} bits, and the display keeps only the last "
            f"{length}; check chips in the display file"
        )
