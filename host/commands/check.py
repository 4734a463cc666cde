"""`ledchain check`: tests any controller's capture against the datasheet, and shows its light."""

import argparse
import json
import math
import sys
from collections.abc import Iterator
from contextlib import ExitStack

from ...gateware.errors import InputError
from ...sim.captures.rates import parse_rate
from ...sim.check import CaptureReport, check_capture
from ...sim.findings import Violation, format_time
from ...sim.plot import draw_findings
from ..display import Display
from ..output import Progress, refuse_overwriting, whole_file
from ..simulating import add_engine_argument, heading, picture_format
from .common import open_display

__all__: list[str] = []

EXAMPLES = """\
ledchain check panel.toml pins.vcd -o leds.png        # check, and draw what the LEDs would show
ledchain check panel.toml pins.sr --plot faults.png   # draw the pins around each kind of violation
ledchain check panel.toml pins.csv --pin clk=D0 --pin oe=low   # name one channel, and tie one pin
"""

MAX_SHOWN = 5  # how many findings of each rule are listed without --all


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("display", metavar="DISPLAY", help="a preset's name or a display file")
    parser.add_argument("capture", metavar="CAPTURE", help="a VCD, FST, sigrok .sr or CSV file")
    parser.add_argument(
        "--pin",
        metavar="ROLE=CHANNEL",
        action="append",
        default=[],
        help="say which channel is a pin, as in clk=D0 or data=R1,G1,B1, or tie a pin, as in "
        "oe=low; repeat this for each pin that is not found by its name",
    )
    parser.add_argument(
        "--sample-rate",
        metavar="RATE",
        help="the analyser's sample rate, such as 24MHz, or 'exact' for a simulation; "
        "by default it is found from the file",
    )
    parser.add_argument("-o", "--output", metavar="OUT.png", help="draw what the LEDs would show")
    parser.add_argument(
        "--plot", metavar="OUT.png", help="draw the pins around the first violation of each rule"
    )
    parser.add_argument("--json", action="store_true", help="print the result as JSON")
    parser.add_argument(
        "--all", action="store_true", help=f"list more than {MAX_SHOWN} findings of each rule"
    )
    add_engine_argument(parser)


def run(args: argparse.Namespace) -> int:
    pins, sample_hz = _pins(args.pin), _sample_hz(args.sample_rate)
    display = open_display(args.display, planned=False)
    outputs = {"-o": args.output, "--plot": args.plot}
    outputs = {option: path for option, path in outputs.items() if path is not None}
    refuse_overwriting(display.files | {"the capture": args.capture}, outputs)
    with ExitStack() as stack:
        formats = {option: picture_format(path) for option, path in outputs.items()}
        files = {option: stack.enter_context(whole_file(path)) for option, path in outputs.items()}
        report = check_capture(
            display.chain,
            args.capture,
            pins,
            sample_hz=sample_hz,
            engine=args.engine,
            progress=stack.enter_context(Progress("checking")),
        )
        if "-o" in files:
            # A scanned LED is at full brightness if it is on for all of its row's time.
            light = (report.duty * display.chain.scan).clip(0, 1)
            display.render(light).save(files["-o"], formats["-o"])
        if "--plot" in files:
            draw_findings(report).save(files["--plot"], formats["--plot"])

    if args.json:
        print(json.dumps(_as_json(report)))
    else:
        print(*_summary(display, report, None if args.all else MAX_SHOWN), sep="\n")
        for path in outputs.values():
            print(f"wrote {path}")
    if count := sum(report.counts["violations"].values()):
        which = f"{count:,} violations, the first" if count > 1 else "1 violation,"
        print(f"ledchain: {which} {report.violations[0]}", file=sys.stderr)
    return 1 if count else 0


def _pins(options: list[str]) -> dict[str, str]:
    pins: dict[str, str] = {}
    for option in options:
        role, _, channel = (part.strip() for part in option.partition("="))
        if not role or not channel:
            raise InputError(f"--pin takes ROLE=CHANNEL, such as clk=D0 or oe=low, not {option!r}")
        if pins.setdefault(role, channel) != channel:
            raise InputError(f"--pin names {role} twice; list several lanes as data=R1,G1,B1")
    return pins


def _sample_hz(text: str | None) -> float | None:
    if text is None:
        return None
    rate = math.inf if text.lower() == "exact" else parse_rate(text)
    if rate is None:
        raise InputError(f"--sample-rate takes a rate such as 24MHz, or exact, not {text!r}")
    return rate


def _findings(report: CaptureReport) -> dict[str, list[Violation]]:
    return {
        "violations": report.violations,
        "undecided": report.undecided,
        "warnings": report.warnings,
    }


def _as_json(report: CaptureReport) -> dict[str, object]:
    window = report.window
    return {
        "duty": report.duty.tolist(),
        "refresh_hz": report.refresh_hz,
        **{kind: [v.as_dict() for v in found] for kind, found in _findings(report).items()},
        "counts": report.counts,
        "notes": report.notes,
        "window": {
            "start_s": window.start_ps / 1e12,
            "end_s": window.end_ps / 1e12,
            "cycles": window.cycles,
            "what": window.what,
            "certain": not window.doubt,
        },
        "resolution_ns": report.trace.resolution_ps / 1e3,
        "pins": report.pins,
    }


def _summary(display: Display, report: CaptureReport, most: int | None) -> Iterator[str]:
    """The lines of the report. `most` limits the findings of each rule, unless it is None."""
    trace, window = report.trace, report.window
    sample, duty, refresh = trace.resolution_ps, report.duty, report.refresh_hz
    resolution = f"{format_time(sample)}, {1e6 / sample:.6g} MHz" if sample else "exact"
    length = format_time(trace.end_ps - trace.times_ps[0])
    rows = {
        "capture": f"{length}, {len(trace.times_ps) - 1:,} changes",
        "resolution": f"{resolution} ({report.resolution_from})",
        "pins": ", ".join(f"{wire} = {channel}" for wire, channel in report.pins.items()),
        "window": f"{format_time(window.start_ps)} to {format_time(window.end_ps)}: {window.what}",
        "refresh": f"{refresh:,.1f} Hz{' (uncertain)' * bool(window.doubt)}"
        if refresh
        else "none found",
        "duty": f"{(duty > 0).sum():,} of {duty.size:,} LEDs lit, "
        f"the brightest for {duty.max():.2%} of the time, {duty.mean():.2%} on average",
    }
    yield heading(display)
    for name, text in [*rows.items(), *(("note", note) for note in report.notes)]:
        yield f"  {name:<11} {text}"
    for kind, found in _findings(report).items():
        counts = report.counts[kind]
        if counts or kind == "violations":
            total = f"{sum(counts.values()):,}" if counts else "none"
            why = ", which this capture cannot settle" if kind == "undecided" else ""
            yield f"  {kind:<11} {total}{why}"
        for rule, count in counts.items():
            # Undecided margins come by the thousand, and one shows what they are like.
            shown = [v for v in found if v.rule == rule]
            shown = shown[: 1 if most and kind == "undecided" else most]
            yield from (f"    {violation}" for violation in shown)
            if count > len(shown):
                yield f"    and {count - len(shown):,} more of {rule}"
