"""The rules for shift-register chips: the SCT2024, the SCT2168, the CS8818 and their like.

A controller shifts in a bit for every output, and then pulses the latch. That is a *load*. The
controller makes the grey scale itself, with many loads and with OE/, in any order that it likes. So
the rules cover only the timing of the latch and of OE/, and that no incomplete load is shown.

The *strobe* is the signal that opens the chips' latches. It is the latch pin itself, except on an
FM6126A, where some latch pulses write registers and open nothing.
"""

from dataclasses import replace

import numpy as np

from ...gateware.chain import Chain
from ..arrays import Bools, Ints
from ..panel.panel_logic import Inside
from ..panel.signals import Staircase
from .base import ChipFamily
from .bus import Bus, Loads, Verdicts, report
from .edges import Edges, since
from .load_periods import ADVICE, SLOWEST_CYCLE_PS, LoadPeriods, Window
from .row_rules import RowRules, warn_of_shared_rows
from .startup_rules import check_startup, suggest_startup

__all__: list[str] = []


class ShiftFamily(ChipFamily):
    """The `ChipFamily` of the shift-register chips."""

    def __init__(self, chain: Chain) -> None:
        super().__init__(chain)
        self._rows = RowRules(chain)

    def check_timing(self, edges: Edges, chunk: Inside) -> None:
        limits = self.chain.timing
        setup_ns, hold_ns = limits.latch_setup_ns, limits.latch_hold_ns
        clk, latch, oe = edges["clk"], edges["latch"], edges["oe"]
        opens, closes, rises = latch.rises[1:], latch.falls[1:], clk.rises[1:]
        edges.pulses("latch pulse", latch, latch.falls, limits.latch_pulse_ns)
        # Only the low pulses of OE/ have a minimum length. The gaps between them have none.
        edges.pulses("OE pulse", oe, oe.rises, limits.oe_pulse_ns)

        # The latch takes its data as it closes, so that edge must keep clear of a rising clock.
        setup = since(clk.rises, closes, together=True)
        edges.judge("latch setup", "latch", closes, setup, setup_ns, reversed_ns=hold_ns)
        hold = since(latch.falls, rises, together=False)
        edges.judge("latch hold", "latch", rises, hold, hold_ns)
        # The truth table allows clocks while the latch is open. So the opening edge has no hold
        # time, and may come before a rising clock or together with it. In a sampled capture, two
        # edges in one sample may have come in either order, so they are judged too.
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
        """Measure a picture that is loaded once and then held, or else everything."""
        bus = periods.bus
        index = 0 if len(periods) == 1 else periods.held()  # the load period of a held picture
        if index is None:
            first = int(np.searchsorted(periods.times[:-1], periods.earliest(bus.end_ps)))
            what = "everything after a load, since no refresh cycle repeats"
            window = periods.window(first, int(periods.times[first]), bus.end_ps, what)
            doubt = f"the loads do not repeat; {ADVICE}"
            return replace(window, doubt=doubt) if periods.lit.any() else window
        start, end = periods.bounds[index : index + 2].tolist()
        # OE/ may dim a held picture with a PWM of its own. Then measure whole periods of that.
        falls = bus.trace.edges("oe", False)
        falls = falls[(falls >= start) & (falls <= end)][: max(periods.changes // 2, 2)]
        if len(falls) > 1:
            start, end, count = int(falls[0]), int(falls[-1]), len(falls) - 1
            what = f"{count} period{'s' * (count > 1)} of OE/ on a still picture"
            return periods.window(index, start, end, what, count, count * 1e12 / (end - start))
        # The time from the latch until OE/ first falls is not part of the picture.
        start = int(falls[0]) if len(falls) and falls[0] < end else start
        window = periods.window(index, start, end, "a still picture")
        if index < len(periods) - 1 and end - start < SLOWEST_CYCLE_PS:
            return replace(window, doubt=f"other data follows this picture; {ADVICE}")
        return window


def _find_loads(bus: Bus, verdicts: Verdicts) -> Loads:
    """Find each moment at which the outputs take new data, and report incomplete loads."""
    trace, length, strobe = bus.trace, bus.chain.length, bus.trace.waking.strobe
    opens, closes = trace.edges(strobe, True), trace.edges(strobe, False)
    if trace.levels(strobe)[0]:
        opens = np.append(bus.start_ps, opens)
    # A latch keeps what was in the register as it closed, so count the clocks from the start of
    # the trace until then.
    falls = np.append(trace.edges("latch", False), bus.end_ps)
    counts = np.searchsorted(bus.clocks, falls[np.searchsorted(falls[:-1], opens)], "right")
    shown = bus.enabled_ps(np.append(opens, bus.end_ps)) > 0
    suggest_startup(counts - np.searchsorted(bus.clocks, opens), verdicts)

    if not len(opens):
        _report_no_latch(bus, verdicts)
    elif len(closes) or not (bus.clocks > opens[0]).any():
        _check_counts(bus, opens, counts, shown, verdicts)
    else:
        # The latch never closes. Count back from the last clock, and take each full chain of bits
        # as a load.
        counts = np.arange(counts[0], 0, -length)[::-1]
        counts = counts[bus.clocks[counts - 1] > opens[0]]
        opens, shown = bus.clocks[counts - 1], np.ones(len(counts), bool)

    # A latch pulse counts if its data is shown, or if a full chain of new bits came before it.
    keep = shown | (np.diff(counts, prepend=0) >= length)
    if (keep & (counts >= length)).any():
        keep &= counts >= length  # earlier loads hold bits from before the capture
    first = np.maximum(counts[keep] - length, 0)
    earliest = np.minimum(np.append(bus.clocks, bus.end_ps)[first], opens[keep])
    contents = bus.contents(first, counts[keep])
    return Loads(times_ps=opens[keep], contents=contents, lead_ps=earliest - 1)


def _report_no_latch(bus: Bus, verdicts: Verdicts) -> None:
    """Report bits that are shifted in a trace that has no latch pulse."""
    clocks, length = len(bus.clocks), bus.chain.length
    if clocks and not bus.trace.waking.commands:
        # With fewer clocks than two loads, the capture may just have missed the latch pulses.
        findings = verdicts.violations if clocks >= 2 * length else verdicts.undecided
        detail = f"{clocks} bits are shifted and never latched"
        report(findings, bus.clocks[-1], "latch missing", "latch", 0, 1, "pulses", detail)


def _new_bits(bus: Bus, opens: Ints, counts: Ints) -> Ints:
    """How many clocks each load has had since the one before, or since a start-up command."""
    commands = np.array([command.end_ps for command in bus.trace.waking.commands], np.int64)
    used = Staircase(commands, np.append(0, np.searchsorted(bus.clocks, commands))).at(opens)
    return counts - np.maximum(np.append(0, counts[:-1]), used)


def _check_counts(bus: Bus, opens: Ints, counts: Ints, shown: Bools, verdicts: Verdicts) -> None:
    """Report loads with too few bits, and note if all have too many.

    `opens` are the times of the latch pulses, `counts` the clocks since the start of the trace at
    each, and `shown` whether OE/ is low before the next. Only a load that is shown has to be
    complete, because some firmware pulses the latch after every chip.
    """
    chain, length = bus.chain, bus.chain.length
    times, bits = opens[shown], _new_bits(bus, opens[shown], counts[shown])
    for index in np.flatnonzero((bits > 0) & (bits < length)).tolist():
        findings = verdicts.violations
        detail = f"{chain.chips} x {chain.chip.outputs} outputs are shown before all are loaded"
        if times[index] == opens[-1] and bus.trace.levels(bus.trace.waking.strobe)[-1]:
            opened = np.searchsorted(bus.clocks, opens[-1], "right")
            if opened < counts[-1]:
                continue  # the capture ends while the open latch is being clocked
        if index == 0 and not bus.begins_idle(counts):
            if bits[1:].any():
                continue  # the capture began within this load, and later ones can be judged
            findings, detail = verdicts.undecided, "the capture may begin within this load"
        first = bus.clocks[counts[shown][index] - bits[index]]
        finding = "too few bits", "latch", bits[index], length, "bits"
        report(findings, times[index], *finding, detail, since_ps=first)

    bits = _new_bits(bus, opens, counts)[1:]
    if (bits := bits[bits > 0]).size and bits.min() > length:
        verdicts.notes.append(
            f"every load has at least {bits.min()} bits, and the display keeps only the last "
            f"{length}; check chips in the display file"
        )
