"""Runs all stages of a check on a capture file or a trace, and reports the result."""

import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...gateware.chain import Chain, pin_names
from ...gateware.errors import InputError, require_instance
from ..arrays import Floats
from ..captures.capture import Channel
from ..captures.formats import open_capture
from ..engine import Engine
from ..families.bus import Bus, Verdicts, report
from ..families.table import family_of, optional_pins
from ..findings import Violation
from ..panel.panel_logic import PanelLogic
from ..replay import Replay
from ..timing import TimingChecker
from ..trace import Trace
from .pins import input_threshold_v, match_pins
from .window import Window, choose_window

__all__: list[str] = []

_CHUNK = 1 << 18  # The timing rules take so many pin changes at a time, which bounds their memory.
_READING = 0.4  # The share of the progress bar that reading the file is given.


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CaptureReport:
    """What `check_capture`, `check_trace` or a `Probe` found.

    The check has passed if `violations` is empty. A capture that never loads the chips does not
    pass. The three lists of findings are in order of time, and hold at most 1,000 of each rule.

    Parameters
    ----------
    duty
        The share of `window` for which each LED was on, shaped `(lanes, leds)` in chain order.
    window
        The stretch of time over which the duty and the refresh rate were measured.
    violations
        Broken datasheet limits and protocol mistakes.
    undecided
        Possible violations, which the capture is too coarse or too short to settle.
    warnings
        What is legal, but probably not meant.
    counts
        The full number of findings by list and rule, as in `counts["violations"]["data setup"]`.
    notes
        Remarks on the capture as a whole.
    pins
        For each wire, the name of its channel, or "tied low" or "tied high".
    trace
        Those wires over the whole capture.
    resolution_from
        How the sample period, `trace.resolution_ps`, is known, in words.
    """

    duty: Floats
    window: Window
    violations: list[Violation]
    undecided: list[Violation]
    warnings: list[Violation]
    counts: dict[str, dict[str, int]]
    notes: list[str]
    pins: dict[str, str]
    trace: Trace
    resolution_from: str

    @property
    def refresh_hz(self) -> float | None:
        """Refresh cycles per second; None where nothing repeats."""
        return self.window.refresh_hz

    def __repr__(self) -> str:
        counts = self.counts["violations"]
        found = ", ".join(f"{count:,} x {rule}" for rule, count in counts.items())
        refresh = f"{self.refresh_hz:,.1f} Hz" if self.refresh_hz else "no refresh"
        return f"<CaptureReport: {refresh}, {found or 'no violations'}>"


def check_capture(
    chain: Chain,
    path: str | Path,
    pins: Mapping[str, str] | None = None,
    *,
    sample_hz: float | None = None,
    engine: Engine | str | None = None,
    progress: Callable[[float], None] | None = None,
) -> CaptureReport:
    """Check a capture file against the datasheet, and measure what the LEDs would show.

    This is `ledchain check` as a function. The light is measured by replaying the pins into the
    chip cores.

    Parameters
    ----------
    chain
        The chips, and how they are wired.
    path
        A VCD, FST, sigrok or CSV file.
    pins
        The channel of each pin that is not found by its name, as in `{"clk": "D0"}`. In place of a
        channel, "low" or "high" ties the pin.
    sample_hz
        Overrides the file's sample rate. Infinity takes its times as exact.
    engine
        The simulator for the chip cores: "amaranth", "verilator", or None to choose automatically.
    progress
        Is called now and then with the share of the work that is done, from 0 to 1.

    Raises
    ------
    InputError
        If the file cannot be read, or a pin's channel cannot be found.
    """
    require_instance("chain", chain, Chain)
    advance = progress or (lambda _: None)
    engine = Engine.of(engine)
    capture = open_capture(path)
    wired = match_pins(chain, capture.channels, pins or {})
    logging.getLogger(__name__).debug("reading a %s with %s", type(capture).__name__, wired)
    recording = capture.read(
        wired,
        sample_hz=sample_hz,
        threshold_v=input_threshold_v(chain),
        progress=lambda share: advance(_READING * share),
    )
    checked = check_trace(
        chain,
        recording.trace,
        from_power_on=None,
        open_ended=recording.open_ended,
        engine=engine,
        progress=lambda share: advance(_READING + (1 - _READING) * share),
    )
    return replace(
        checked,
        notes=[*checked.notes, *recording.notes],
        pins={w: pin.name if isinstance(pin, Channel) else _tied(pin) for w, pin in wired.items()},
        resolution_from=recording.resolution_from,
    )


def check_trace(
    chain: Chain,
    trace: Trace,
    *,
    from_power_on: bool | None = True,
    open_ended: bool = False,
    engine: Engine | str | None = None,
    progress: Callable[[float], None] | None = None,
) -> CaptureReport:
    """Check a trace of a controller's pins, and measure what the LEDs would show.

    Use it for pins that you have recorded yourself, for example in a cocotb bench.

    Parameters
    ----------
    chain
        The chips, and how they are wired.
    trace
        The pins before any inverter, named clk, data0, latch, oe and so on. A pin to which the chip
        gives a level by itself may be left out.
    from_power_on
        Whether the display was switched on as the trace began. If so, the first load must be whole,
        and a shift register that selects the rows starts out with garbage. With None, that
        register's state is guessed from how the trace begins.
    open_ended
        Whether the trace's last state went on for an unknown time, as in a file that lists only
        changes.
    engine
        The simulator for the chip cores: "amaranth", "verilator", or None to choose automatically.
    progress
        Is called now and then with the share of the replay that is done, from 0 to 1.

    Raises
    ------
    InputError
        If the trace lacks a pin or covers no time.

    Examples
    --------
    Pins that never move break no timing limit, but they load nothing, so they fail.

    >>> import numpy as np
    >>> from ledchain.gateware import DATASHEETS, Chain
    >>> from ledchain.sim import Trace, check_trace
    >>> chain = Chain(chip=DATASHEETS["sct2007"], chips=1)
    >>> times, values = np.zeros(1, np.int64), np.zeros(1, np.uint64)
    >>> trace = Trace(names=("clk", "data0"), times_ps=times, values=values, end_ps=10**6)
    >>> check_trace(chain, trace, engine="amaranth")
    <CaptureReport: no refresh, 1 x nothing loaded>
    """
    require_instance("chain", chain, Chain)
    require_instance("trace", trace, Trace)
    family = family_of(chain)
    trace, pins = _completed(chain, trace)
    # A guess is good enough to model the row register, but not to call the first load too short.
    fresh = _begins_at_power_on(chain, trace) if from_power_on is None else from_power_on
    inside = PanelLogic(chain, from_power_on=fresh).feed(trace)  # The pins as the chips see them.
    bus = Bus(chain, inside, from_power_on=bool(from_power_on))

    timing, verdicts = TimingChecker(chain), Verdicts()
    for chunk in inside.chunks(_CHUNK):
        timing.feed(chunk)
    loads = family.check_protocol(bus, verdicts)
    # A broken protocol rule, such as "latch missing", already says why nothing was loaded.
    if not family.was_loaded(bus, loads) and not verdicts.violations.counts:
        _report_nothing_loaded(bus, verdicts)
    window = choose_window(family, bus, loads, open_ended=open_ended)
    replay = Replay(chain, engine=engine)
    replay.feed(family.resume(inside, window.lead_ps, window.end_ps), [window.start_ps], progress)

    doubts = [f"the refresh cycle is uncertain: {window.doubt}"] if window.doubt else []
    return CaptureReport(
        duty=replay.cut().duty,
        window=window,
        violations=_in_order(timing.violations + verdicts.violations.listed),
        undecided=_in_order(timing.undecided + verdicts.undecided.listed),
        warnings=verdicts.warnings.listed,
        counts={
            "violations": timing.counts | verdicts.violations.counts,
            "undecided": timing.undecided_counts | verdicts.undecided.counts,
            "warnings": verdicts.warnings.counts,
        },
        notes=[*_clock_notes(bus), *verdicts.notes, *doubts],
        pins=pins,
        trace=trace,
        resolution_from="as given",
    )


def _tied(level: bool) -> str:
    return f"tied {'high' if level else 'low'}"


def _completed(chain: Chain, trace: Trace) -> tuple[Trace, dict[str, str]]:
    """Return the trace with the optional pins that it lacked, and `CaptureReport.pins` for it."""
    ties = {role: level for role, level in optional_pins(chain).items() if role not in trace.names}
    names = (*trace.names, *ties)
    if missing := [name for name in pin_names(chain.outputs) if name not in names]:
        raise InputError(
            f"the trace lacks {', '.join(missing)}: name its signals "
            f"{', '.join(pin_names(chain.outputs))}"
        )
    if not len(trace.times_ps) or trace.end_ps <= trace.times_ps[0]:
        raise InputError("the trace covers no time: record the pins for three refresh cycles")
    high = sum(level << names.index(role) for role, level in ties.items())
    pins = {name: _tied(ties[name]) if name in ties else name for name in names}
    return replace(trace, names=names, values=trace.values | np.uint64(high)), pins


def _begins_at_power_on(chain: Chain, trace: Trace) -> bool:
    """Guess whether a trace begins at power-on.

    An analyser may be started at any time, so a sampled trace never counts. A simulation's dump
    counts if it starts as a controller does after reset: with the outputs disabled, and with a
    clock that stands still for longer than its usual period.
    """
    clocks = trace.edges("clk", True)
    if trace.resolution_ps or len(clocks) < 2 or "oe" not in chain.idle:
        return False
    disabled = all(
        trace.levels(wire)[0] == chain.idle["oe"] for wire in pin_names({"oe": chain.outputs["oe"]})
    )
    return bool(disabled and clocks[0] - trace.times_ps[0] > np.median(np.diff(clocks)))


def _in_order(findings: list[Violation]) -> list[Violation]:
    return sorted(findings, key=lambda finding: finding.time_ps)


def _report_nothing_loaded(bus: Bus, verdicts: Verdicts) -> None:
    """Fail a trace without a whole load, which would otherwise pass by giving no rule a chance."""
    detail = "the clock never rises; check that clk is the right signal"
    if clocks := len(bus.clocks):
        detail = (
            f"the chips show no whole load after {clocks:,} clock{'s' * (clocks > 1)}; "
            "check which signal is which pin and the number of chips, or record for longer"
        )
    report(verdicts.violations, bus.end_ps, "nothing loaded", "clk", 0, 1, "loads", detail)


def _clock_notes(bus: Bus) -> list[str]:
    """A note if the sample rate is so low that the capture may have missed legal clock pulses."""
    sample = bus.trace.resolution_ps
    coarse = sample > bus.chain.timing.clock_pulse_ns * 1e3
    # Times are rounded, so "one sample" is anything nearer to one than to two.
    if coarse and (np.diff(bus.trace.edges("clk")) < 1.5 * sample).any():
        return ["some clock pulses last one sample, so others may be missing; sample faster"]
    return []
