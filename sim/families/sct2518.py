"""The SCT2518: a rising SYI, a byte for each output, and whole PWM periods."""

from dataclasses import replace

import numpy as np

from ...gateware.chain import Chain
from ..panel.panel_logic import Inside
from .base import ChipFamily
from .bus import Bus, Ints, Loads, Verdicts, report
from .edges import NEVER, Edges, since
from .load_periods import LoadPeriods, Window

__all__: list[str] = []

MAX_OSCILLATOR_PS = 10**11  # replayed without GCKI, where the chip's own clock costs like edges
_GCKI_JITTER = 0.01  # of its period


class Sct2518Family(ChipFamily):
    optional = ("oe", "gclk", "fbi")

    def __init__(self, chain: Chain) -> None:
        super().__init__(chain)
        self._gclk_from_ps: int | None = None
        self._gclk_rises = np.full(3, NEVER, np.int64)

    def check_timing(self, edges: Edges, chunk: Inside) -> None:
        limits = self.chain.timing
        clk, sync, gclk = edges["clk"], edges["sync"], edges["gclk"]
        edges.pulses("SYI pulse", sync, sync.edges, limits.sync_pulse_ns)
        setup = since(sync.rises, clk.rises[1:], together=True)
        edges.judge("SYI setup", "sync", clk.rises[1:], setup, limits.sync_setup_ns)
        edges.pulses("GCKI pulse", gclk, gclk.edges, limits.gclk_pulse_ns)
        if self._gclk_from_ps is None and gclk.levels.any():
            self._gclk_from_ps = int(chunk.times_ps[gclk.levels.argmax()])
        self._check_enable(edges)

    def _check_enable(self, edges: Edges) -> None:
        """OEI is sampled by the PWM clock, which is the oscillator until GCKI first rises."""
        limits, oe = self.chain.timing, edges["oe"]
        rises = np.concatenate([self._gclk_rises, edges["gclk"].rises[1:]])
        self._gclk_rises = rises[-3:]
        ends, widths = oe.edges[1:], np.diff(oe.edges)
        # The shorter of GCKI's last two periods, so that a pause between frames does not count.
        last = np.searchsorted(rises, ends, "right") - 1
        gaps = np.where(rises[:-1] == NEVER, np.inf, np.diff(rises))
        periods = np.nan_to_num(np.minimum(gaps[last - 1], gaps[last - 2]), posinf=0)
        # But no rise at all within a pulse means that it is missed.
        missed = (periods > 0) & (ends - rises[last] > widths)
        periods = np.where(missed, np.maximum(periods, ends - rises[last]), periods)

        slow = ends < (np.inf if self._gclk_from_ps is None else self._gclk_from_ps)
        periods = np.where(slow, 1e12 / limits.oscillator_hz, periods)
        rated_ns = np.where(slow, limits.oe_pulse_ns, limits.gclk_pulse_ns)
        leeway = np.maximum(_GCKI_JITTER * periods, edges.sample_ps)
        at = periods - leeway <= rated_ns * 1e3
        edges.judge("OEI pulse", "oe", ends[at], widths[at], rated_ns[at])
        at, detail = ~at, "the chip may miss a pulse that is shorter than the PWM clock's period"
        pulses = ends[at], widths[at], periods[at] / 1e3
        edges.judge("OEI pulse", "oe", *pulses, leeway_ps=leeway[at], detail=detail)

    def check_protocol(self, bus: Bus, verdicts: Verdicts) -> Loads:
        return _find_loads(bus, verdicts)

    def delay_ps(self, bus: Bus) -> int:
        """A byte takes effect at the next PWM clock."""
        gclk = bus.trace.edges("gclk", True)
        if len(gclk) > 1:
            return int(np.median(np.diff(gclk)))
        return 2 * round(1e12 / self.chain.timing.oscillator_hz / 2)

    def longest_window_ps(self, bus: Bus) -> int | None:
        return None if len(bus.trace.edges("gclk", True)) else MAX_OSCILLATOR_PS

    def window_without_cycles(self, periods: LoadPeriods) -> Window:
        bus, period, hz = periods.bus, self.chain.full_scale, periods.rate_hz()
        # OEI may follow the load at leisure, and the wait is no part of the picture.
        rest = bus.trace.between(int(periods.times[-1]), bus.end_ps)
        after_ps = int(rest.times_ps[rest.levels("oe").argmax()])
        if len(gclk := bus.trace.edges("gclk", True)):
            ends = gclk[np.searchsorted(gclk, after_ps, "right") :][::period]
            ends = ends[: max(periods.changes // (2 * period), 2)]
        else:
            tick = self.delay_ps(bus)
            stop = min(bus.end_ps, after_ps + tick + MAX_OSCILLATOR_PS)
            ends = np.arange(after_ps + tick, stop + 1, period * tick)
        if len(ends) < 2:
            return periods.last_frame(hz)
        what = "whole PWM periods after the last load"
        return periods.window(len(periods) - 1, int(ends[0]), int(ends[-1]), what, 0, hz)

    def resume(self, trace: Inside, start_ps: int, end_ps: int) -> Inside:
        """Open detection happens once, so an FBI that has been high stays high."""
        part = trace.between(start_ps, end_ps)
        if trace.between(int(trace.times_ps[0]), start_ps).levels("fbi").any():
            return replace(part, values=part.values | np.uint64(1 << trace.names.index("fbi")))
        return part


def _find_loads(bus: Bus, verdicts: Verdicts) -> Loads:
    trace, byte, needed = bus.trace, bus.chain.bits, _load_bits(bus)
    syncs = trace.edges("sync", True)
    starts = np.searchsorted(bus.clocks, syncs)
    counts = np.diff(starts, append=len(bus.clocks))
    _check_prelude(bus, starts, counts, verdicts)

    ends = np.append(syncs[1:], bus.clocks[-1:])
    for index in np.flatnonzero((counts > 0) & (counts < needed)).tolist():
        count, last = int(counts[index]), index == len(syncs) - 1
        if last and not bus.ends_idle(starts):
            continue
        if count % byte and not last:
            finding = "SYI in mid-load", "sync", count, needed, "bits"
        else:
            finding = "too few bytes", "sync", count // byte, needed // byte, "bytes"
        detail = f"outputs from {count // byte} on keep their old levels"
        report(verdicts.violations, ends[index], *finding, detail, since_ps=syncs[index])
    for index in np.flatnonzero(counts > needed).tolist():
        _check_surplus(bus, int(starts[index]), int(counts[index]), verdicts)

    whole = counts >= needed
    syncs, starts = syncs[whole], starts[whole]
    _check_periods(bus, bus.clocks[starts + byte - 1], verdicts)
    times, contents = bus.clocks[starts + needed - 1], bus.contents(starts, starts + needed)
    detected = trace.times_ps[trace.levels("fbi")][:1]
    if not len(detected):
        verdicts.notes.append("FBI is never high, so open detection holds every output on")
    # A chip that has seen GCKI rise never returns to its oscillator.
    gclk = np.append(bus.end_ps, trace.edges("gclk", True))
    lead = np.minimum(syncs, gclk[np.searchsorted(gclk[1:], syncs)]) - 1
    loads = Loads(times_ps=times, contents=contents, lead_ps=lead)
    # Loads before open detection or before that switch do not show the steady state.
    for change_ps in (*detected, *gclk[1:2]):
        loads = loads.after(change_ps)
    return loads


def _load_bits(bus: Bus) -> int:
    return bus.chain.bits * bus.chain.length


def _check_prelude(bus: Bus, starts: Ints, counts: Ints, verdicts: Verdicts) -> None:
    """Before the first SYI may lie the end of one load, and nothing else."""
    clocks = int(starts[0]) if len(starts) else len(bus.clocks)
    if not clocks:
        return
    longest = max(_load_bits(bus), counts.max(initial=0))
    if counts.any():
        if not bus.words[longest:clocks].any():
            return
        findings = verdicts.violations
    elif clocks > longest or (bus.begins_idle(starts) and not bus.trace.levels("sync")[0]):
        findings = verdicts.violations
    else:
        findings = verdicts.undecided
    detail = f"{clocks} bits are sent with no rising SYI before them"
    report(findings, bus.clocks[0], "SYI missing", "sync", 0, 1, "pulses", detail)


def _check_surplus(bus: Bus, start: int, count: int, verdicts: Verdicts) -> None:
    """Clocks after a whole load change nothing, which matters if they were meant to."""
    needed = _load_bits(bus)
    stop = start + needed
    waits = np.diff(bus.clocks[start : stop + 1])
    if not bus.words[stop : start + count].any():
        return
    if count >= 2 * needed and waits[-1] > 2 * waits[:-1].max():
        detail = "another load follows with no rising SYI before it"
        report(verdicts.violations, bus.clocks[stop], "SYI missing", "sync", 0, 1, "pulses", detail)
    else:
        detail = "no chip takes the rest; check chips in the display file"
        finding = "surplus bits", "sync", count, needed, "bits"
        report(verdicts.warnings, bus.clocks[stop], *finding, detail)


def _check_periods(bus: Bus, restarts: Ints, verdicts: Verdicts) -> None:
    """Loading a byte restarts its PWM period, so a part of a period counts as a whole one."""
    period, gclk = bus.chain.full_scale, bus.trace.edges("gclk", True)
    if len(gclk):
        restarts = restarts[restarts >= gclk[0]]
        clocks = np.diff(np.searchsorted(gclk, restarts, "right"))
    else:
        clocks = np.rint(np.diff(restarts) * (bus.chain.timing.oscillator_hz / 1e12))
    # A load of zeros is dark however long it lasts.
    first = np.searchsorted(bus.clocks, restarts[:-1]) - (bus.chain.bits - 1)
    lit = bus.contents(first, first + _load_bits(bus)) != 0
    # So is the time with OEI low, which may fill up a frame.
    enabled = bus.enabled_ps(restarts) / np.maximum(np.diff(restarts), 1)
    whole = (clocks % period == 0) | (abs((clocks * enabled + 1) % period - 1) < 1) & (enabled < 1)
    for index in np.flatnonzero(lit & ~whole).tolist():
        count = int(clocks[index])
        detail = f"a frame is no multiple of {period} PWM clocks, so dim levels are too bright"
        finding = "partial PWM period", "sync", count, -(-count // period) * period, "clocks"
        report(verdicts.warnings, restarts[index + 1], *finding, detail, since_ps=restarts[index])
