"""Checks a capture of anybody's controller, and measures what its LEDs would show."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...gateware.chain import Chain, pin_names
from ...gateware.errors import InputError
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

_CHUNK = 1 << 18
_READING = 0.4  # of the progress shown


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CaptureReport:
    """What `check_capture`, `check_trace` or a `Probe` found.

    Attributes
    ----------
    duty: the share of `window` for which each LED was on, shaped `(lanes, leds)`.
    violations: broken datasheet limits and protocol mistakes, in order of time.
    undecided: what the capture is too coarse or too short to settle.
    warnings: what is legal, but probably not meant.
    counts: for each of those three, the total by rule. The lists hold 1,000 of a rule at most.
    notes: remarks on the capture as a whole.
    pins: each wire's channel, or "tied low" or "tied high".
    trace: those wires over the whole capture.
    resolution_from: in words, how `trace.resolution_ps` is known.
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
    """Read a capture file, check it, and replay it into the chip cores.

    `pins` maps roles to channels, or to "low" or "high", where the usual names do not tell.
    `sample_hz` overrides the capture's sample rate; infinity takes its times as exact.
    Raises `InputError` for a capture that cannot be read or matched.
    """
    advance = progress or (lambda _: None)
    engine = Engine.of(engine)
    capture = open_capture(path)
    wired = match_pins(chain, capture.channels, pins or {})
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
    """Check a record of a controller's pins, and replay it into the chip cores.

    Parameters
    ----------
    trace: has every wire of `chain.outputs`, bar those that the chip pulls to a level itself.
    from_power_on: the display was switched on as the trace began; None if that is not known.
    open_ended: the last state lasted for an unknown time after the trace.
    """
    family = family_of(chain)
    trace, pins = _completed(chain, trace)
    fresh = _begins_at_power_on(chain, trace) if from_power_on is None else from_power_on
    inside = PanelLogic(chain, from_power_on=fresh).feed(trace)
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
    """The trace with its optional pins, and where each wire comes from."""
    ties = {role: level for role, level in optional_pins(chain).items() if role not in trace.names}
    names = (*trace.names, *ties)
    if missing := [name for name in pin_names(chain.outputs) if name not in names]:
        raise InputError(
            f"the trace lacks {', '.join(missing)}: name its signals "
            f"{', '.join(pin_names(chain.outputs))}"
        )
    if not len(trace.times_ps) or trace.end_ps <= trace.times_ps[0]:
        raise InputError("the trace covers no time: record the pins for two refresh cycles")
    high = sum(level << names.index(role) for role, level in ties.items())
    pins = {name: _tied(ties[name]) if name in ties else name for name in names}
    return replace(trace, names=names, values=trace.values | np.uint64(high)), pins


def _begins_at_power_on(chain: Chain, trace: Trace) -> bool:
    """A simulation starts with nothing enabled and nothing moving; an analyser starts any time."""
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
    sample = bus.trace.resolution_ps
    coarse = sample > bus.chain.timing.clock_pulse_ns * 1e3
    if coarse and (np.diff(bus.trace.edges("clk")) < 1.5 * sample).any():
        return ["some clock pulses last one sample, so others may be missing; sample faster"]
    return []
