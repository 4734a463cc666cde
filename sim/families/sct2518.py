"""The rules that a controller's pins must keep for a chain of SCT2518.

A *load* is a rising SYI and then one byte for every output of the chain. The chips make their own
PWM, so one load is a whole picture. The rules are of three kinds:

- timing: the datasheet's shortest pulses and setup times, for SYI, GCKI and OEI;
- protocol: each load begins with SYI, and has exactly as many bits as the chain takes;
- exactness, which only gives warnings: an LED is lit for a whole number of PWM periods. An output
  is on at the start of its period, so a part of a period has all of a dim level's light.
"""

from dataclasses import replace

import numpy as np

from ...gateware.chain import Chain, pin_names
from ..arrays import Floats, Ints
from ..panel.panel_logic import Inside
from ..panel.signals import word_of
from .base import ChipFamily
from .bus import Bus, Loads, Verdicts, report
from .edges import NEVER, Edges, TimedWire, since
from .load_periods import LoadPeriods, Window

__all__: list[str] = []

# The longest stretch that is replayed on the chips' oscillator, whose edges take time to simulate
# even while the pins stand still. 0.1 s is a judgement: it holds about 40 PWM periods.
MAX_OSCILLATOR_PS = 10**11
# An OEI pulse may be this share shorter than the measured period of GCKI. A judgement: it lets a
# pulse of exactly one period pass although the edges jitter.
_GCKI_JITTER = 0.01


class Sct2518Family(ChipFamily):
    """The SCT2518's rules for one chain. `ChipFamily` describes the methods."""

    optional = ("oe", "gclk", "fbi")

    def __init__(self, chain: Chain) -> None:
        super().__init__(chain)
        self._oe_wires = pin_names({"oe": chain.outputs["oe"]})
        self._gclk_from_ps: int | None = None  # when GCKI takes over from the oscillator
        self._gclk_rises = np.full(3, NEVER, np.int64)  # GCKI's last rises before this chunk

    @property
    def ties(self) -> dict[str, bool]:
        """The levels of unwired pins. OEI may be unwired only if all bands share one such pin."""
        scans = len(self._oe_wires) > 1
        return {role: level for role, level in super().ties.items() if not (scans and role == "oe")}

    def check_timing(self, edges: Edges, chunk: Inside) -> None:
        limits = self.chain.timing
        clk, sync, gclk = edges["clk"], edges["sync"], edges["gclk"]
        edges.pulses("SYI pulse", sync, sync.edges, limits.sync_pulse_ns)
        setup = since(sync.rises, clk.rises[1:], together=True)
        edges.judge("SYI setup", "sync", clk.rises[1:], setup, limits.sync_setup_ns)
        edges.pulses("GCKI pulse", gclk, gclk.edges, limits.gclk_pulse_ns)
        if self._gclk_from_ps is None and gclk.levels.any():
            self._gclk_from_ps = int(chunk.times_ps[gclk.levels.argmax()])
        gclk_rises = np.concatenate([self._gclk_rises, gclk.rises[1:]])
        self._gclk_rises = gclk_rises[-3:]
        for name in self._oe_wires:
            self._check_enable(edges, edges[name], gclk_rises)

    def _check_enable(self, edges: Edges, oe: TimedWire, gclk_rises: Ints) -> None:
        """Judge each high or low pulse of one OEI pin by the stricter of its two limits.

        One limit is the datasheet's shortest pulse. The other is a period of the PWM clock, which
        samples OEI. That clock is the chip's oscillator until GCKI first rises.
        """
        limits = self.chain.timing
        ends, widths = oe.edges[1:], np.diff(oe.edges)
        on_oscillator = ends < (np.inf if self._gclk_from_ps is None else self._gclk_from_ps)
        gclk_periods = _gclk_periods_ps(gclk_rises, ends, widths)
        periods = np.where(on_oscillator, 1e12 / limits.oscillator_hz, gclk_periods)
        rated_ns = np.where(on_oscillator, limits.oe_pulse_ns, limits.gclk_pulse_ns)
        leeway = np.maximum(_GCKI_JITTER * periods, edges.sample_ps)

        rated = periods - leeway <= rated_ns * 1e3
        edges.judge("OEI pulse", oe.name, ends[rated], widths[rated], rated_ns[rated])
        detail = "the chip may miss a pulse that is shorter than the PWM clock's period"
        pulses = ends[~rated], widths[~rated], periods[~rated] / 1e3
        edges.judge("OEI pulse", oe.name, *pulses, leeway_ps=leeway[~rated], detail=detail)

    def check_protocol(self, bus: Bus, verdicts: Verdicts) -> Loads:
        loads = _find_loads(bus, verdicts)
        if len(self._oe_wires) > 1:
            for name in self._oe_wires:
                _check_lit_stretches(bus, name, verdicts)
        return loads

    def delay_ps(self, bus: Bus) -> int:
        """A byte takes effect at the next PWM clock, so the delay is one period of that clock."""
        gclk = bus.trace.edges("gclk", True)
        if len(gclk) > 1:
            return int(np.median(np.diff(gclk)))
        return 2 * round(1e12 / self.chain.timing.oscillator_hz / 2)

    def longest_window_ps(self, bus: Bus) -> int | None:
        return None if len(bus.trace.edges("gclk", True)) else MAX_OSCILLATOR_PS

    def window_without_cycles(self, periods: LoadPeriods) -> Window:
        """The chips keep showing the last load, so measure what follows it."""
        bus, last, load_hz = periods.bus, len(periods) - 1, periods.rate_hz()
        rest = bus.trace.between(int(periods.times[-1]), bus.end_ps)
        # The outputs follow OEI within a PWM clock, so each scan is measured that much later.
        scans = rest.edges(self._oe_wires[0], True) + self.delay_ps(bus)
        scans = scans[scans <= bus.end_ps]
        if len(self._oe_wires) > 1 and len(scans) > 1:
            start, end = scans[-2:].tolist()
            what = "one scan of the bands after the last load"
            return periods.window(last, start, end, what, 1, 1e12 / (end - start))

        # OEI may rise long after the load, and that wait is no part of the picture.
        enabled_ps = int(rest.times_ps[(word_of(rest, self._oe_wires) != 0).argmax()])
        pwm_clocks = self.chain.full_scale  # in a PWM period
        if len(gclk := bus.trace.edges("gclk", True)):
            bounds = gclk[np.searchsorted(gclk, enabled_ps, "right") :][::pwm_clocks]
            bounds = bounds[: max(periods.changes // (2 * pwm_clocks), 2)]
        else:
            clock_ps = self.delay_ps(bus)
            stop = min(bus.end_ps, enabled_ps + clock_ps + MAX_OSCILLATOR_PS)
            bounds = np.arange(enabled_ps + clock_ps, stop + 1, pwm_clocks * clock_ps)
        if len(bounds) < 2:
            return periods.last_frame(load_hz)
        what = "whole PWM periods after the last load"
        return periods.window(last, int(bounds[0]), int(bounds[-1]), what, 0, load_hz)

    def resume(self, trace: Inside, start_ps: int, end_ps: int) -> Inside:
        """Hold FBI high if it was high earlier, so that fresh chips are past open detection too."""
        part = trace.between(start_ps, end_ps)
        if trace.between(int(trace.times_ps[0]), start_ps).levels("fbi").any():
            return replace(part, values=part.values | np.uint64(1 << trace.names.index("fbi")))
        return part


def _gclk_periods_ps(rises: Ints, ends: Ints, widths: Ints) -> Floats:
    """Return GCKI's period at the end of each OEI pulse, or 0 where it is not known yet.

    The period is the shorter of GCKI's last two, so that a pause between frames does not count.
    But a pulse that lies wholly within such a pause is never sampled, so there the pause counts.
    """
    last = np.searchsorted(rises, ends, "right") - 1
    gaps = np.where(rises[:-1] == NEVER, np.inf, np.diff(rises))
    periods = np.nan_to_num(np.minimum(gaps[last - 1], gaps[last - 2]), posinf=0)
    since_rise = ends - rises[last]
    in_pause = (periods > 0) & (since_rise > widths)
    return np.where(in_pause, np.maximum(periods, since_rise), periods)


def _find_loads(bus: Bus, verdicts: Verdicts) -> Loads:
    """Split the clocks into loads at each rising SYI, judge each, and return the whole ones."""
    trace, byte, needed = bus.trace, bus.chain.bits, _load_bits(bus)
    syncs = trace.edges("sync", True)
    starts = np.searchsorted(bus.clocks, syncs)  # the index of the first clock after each SYI
    counts = np.diff(starts, append=len(bus.clocks))
    _check_clocks_before_sync(bus, starts, counts, verdicts)
    _check_short_loads(bus, syncs, starts, counts, verdicts)
    for index in np.flatnonzero(counts > needed).tolist():
        _check_surplus(bus, int(starts[index]), int(counts[index]), verdicts)

    whole = counts >= needed
    syncs, starts = syncs[whole], starts[whole]
    _check_load_periods(bus, bus.clocks[starts + byte - 1], verdicts)
    times, contents = bus.clocks[starts + needed - 1], bus.contents(starts, starts + needed)
    detected = trace.times_ps[trace.levels("fbi")][:1]
    if not len(detected):
        verdicts.notes.append("FBI is never high, so open detection holds every output on")
    # A chip that has seen GCKI rise never returns to its oscillator. So the replay of a load
    # begins before the last rising GCKI ahead of its SYI, if there is one.
    gclk = np.append(bus.end_ps, trace.edges("gclk", True))
    lead = np.minimum(syncs, gclk[np.searchsorted(gclk[1:], syncs)]) - 1
    loads = Loads(times_ps=times, contents=contents, lead_ps=lead)
    # Loads before open detection, or before the first GCKI, do not show the steady state.
    for change_ps in (*detected, *gclk[1:2]):
        loads = loads.after(change_ps)
    return loads


def _load_bits(bus: Bus) -> int:
    return bus.chain.bits * bus.chain.length


def _check_clocks_before_sync(bus: Bus, starts: Ints, counts: Ints, verdicts: Verdicts) -> None:
    """Report clocks before the first SYI, unless they may end a load that the capture cut into."""
    clocks = int(starts[0]) if len(starts) else len(bus.clocks)
    longest = max(_load_bits(bus), counts.max(initial=0))
    # Where loads follow, only data that cannot fit the end of an earlier load counts.
    if not clocks or (counts.any() and not bus.words[longest:clocks].any()):
        return
    certain = clocks > longest or (bus.begins_idle(starts) and not bus.trace.levels("sync")[0])
    findings = verdicts.violations if certain else verdicts.undecided
    detail = f"{clocks} bits are sent with no rising SYI before them"
    report(findings, bus.clocks[0], "SYI missing", "sync", 0, 1, "pulses", detail)


def _check_short_loads(
    bus: Bus, syncs: Ints, starts: Ints, counts: Ints, verdicts: Verdicts
) -> None:
    """Report each load with too few bits, except one that the end of the capture cuts off."""
    byte, needed = bus.chain.bits, _load_bits(bus)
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


def _check_surplus(bus: Bus, start: int, count: int, verdicts: Verdicts) -> None:
    """Report data after a whole load, which no chip takes. Surplus zeros are taken for padding."""
    needed = _load_bits(bus)
    stop = start + needed
    waits = np.diff(bus.clocks[start : stop + 1])
    if not bus.words[stop : start + count].any():
        return
    # Enough bits for a second load, after a pause twice as long as any in the first, are taken
    # for a load that lacks its SYI. The factor is a judgement.
    if count >= 2 * needed and waits[-1] > 2 * waits[:-1].max():
        detail = "another load follows with no rising SYI before it"
        report(verdicts.violations, bus.clocks[stop], "SYI missing", "sync", 0, 1, "pulses", detail)
    else:
        detail = "no chip takes the rest; check chips in the display file"
        finding = "surplus bits", "sync", count, needed, "bits"
        report(verdicts.warnings, bus.clocks[stop], *finding, detail)


def _check_load_periods(bus: Bus, restarts: Ints, verdicts: Verdicts) -> None:
    """Warn of each load period that cuts a PWM period short while LEDs are lit.

    `restarts` are the times at which the first output takes its byte and restarts its PWM period.
    """
    period, gclk = bus.chain.full_scale, bus.trace.edges("gclk", True)
    if len(gclk):
        restarts = restarts[restarts >= gclk[0]]
        clocks = np.diff(np.searchsorted(gclk, restarts, "right"))
    else:
        clocks = np.rint(np.diff(restarts) * (bus.chain.timing.oscillator_hz / 1e12))
    # A load of zeros is dark however long it lasts.
    first = np.searchsorted(bus.clocks, restarts[:-1]) - (bus.chain.bits - 1)
    lit = bus.contents(first, first + _load_bits(bus)) != 0
    # Time with OEI low may fill up a frame, if the rest is within a clock of whole periods.
    enabled = bus.enabled_ps(restarts) / np.maximum(np.diff(restarts), 1)
    gated_whole = (enabled < 1) & (abs((clocks * enabled + 1) % period - 1) < 1)
    for index in np.flatnonzero(lit & (clocks % period != 0) & ~gated_whole).tolist():
        detail = f"a frame is no multiple of {period} PWM clocks, so dim levels are too bright"
        span = restarts[index : index + 2]
        _warn_of_partial_period(bus, "sync", int(clocks[index]), span, detail, verdicts)


def _check_lit_stretches(bus: Bus, wire: str, verdicts: Verdicts) -> None:
    """Warn of each time that one band's OEI is high for other than whole periods of GCKI."""
    period, gclk = bus.chain.full_scale, bus.trace.edges("gclk", True)
    edges = bus.trace.edges(wire)[int(bus.trace.levels(wire)[0]) :]  # from the first rise on
    stretches = edges[: len(edges) // 2 * 2].reshape(-1, 2)
    clocks = np.diff(np.searchsorted(gclk, stretches, "right")).ravel()
    for index in np.flatnonzero(clocks % period).tolist():
        detail = f"a band is lit for no multiple of {period} PWM clocks, so its levels are off"
        _warn_of_partial_period(bus, wire, int(clocks[index]), stretches[index], detail, verdicts)


def _warn_of_partial_period(
    bus: Bus, wire: str, clocks: int, span_ps: Ints, detail: str, verdicts: Verdicts
) -> None:
    period = bus.chain.full_scale
    finding = "partial PWM period", wire, clocks, -(-clocks // period) * period, "clocks"
    report(verdicts.warnings, span_ps[1], *finding, detail, since_ps=span_ps[0])
