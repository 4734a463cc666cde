"""Draws the pins around the first findings of a report."""

import re
from dataclasses import replace

import numpy as np
from PIL import Image

from ..check import CaptureReport
from ..findings import Violation, format_time
from .pins import GREEN, RED, Mark, draw_pins

__all__: list[str] = []

MAX_PANELS = 6
_MAX_GROUP = 5  # With more lanes or row pins, only the first and the finding's own are drawn.
_USUAL_CLOCK_PS = 10**6  # This sets the scale if the capture has no clock period to go by.
_CLOCKS_AROUND = 24  # The width of a diagram, in clock periods, for a finding that takes no time.


def draw_findings(report: CaptureReport) -> Image.Image:
    """Draw the pins around the first violation of each rule, with its interval and its limit.

    A report without violations shows its warnings and undecided findings instead. Without those
    either, it shows the first refresh cycle of the measured window.

    Parameters
    ----------
    report
        What `check_capture`, `check_trace` or `Probe.report` returned.

    Returns
    -------
    PIL.Image.Image
        Up to six timing diagrams, one below the other.
    """
    kinds = [("violations", "")]
    if not report.violations:
        kinds = [("warnings", "Warning "), ("undecided", "Undecided ")]
    panels = []
    for kind, prefix in kinds:
        firsts = {found.rule: found for found in reversed(getattr(report, kind))}
        for finding in sorted(firsts.values(), key=lambda found: found.time_ps):
            count = report.counts[kind][finding.rule]
            more = f", the first of {count:,}" if count > 1 else ""
            panels.append((finding, f"{prefix}{finding}{more}"))
    images = [_draw_finding(report, *panel) for panel in panels[:MAX_PANELS]] or [_overview(report)]

    height, top = sum(image.height + 2 for image in images) - 2, 0
    sheet = Image.new("RGB", (images[0].width, height), "gray")
    for image in images:
        sheet.paste(image, (0, top))
        top += image.height + 2
    return sheet


def _labels(report: CaptureReport, pin: str = "") -> dict[str, str]:
    """The wires to draw for a finding on `pin`, each with a label that names its channel."""
    roles = {wire: re.sub(r"\d+$", "", wire) for wire in report.pins}
    sizes = {wire: list(roles.values()).count(role) for wire, role in roles.items()}
    labels = {}
    for wire, channel in report.pins.items():
        if sizes[wire] <= _MAX_GROUP or wire in (pin, f"{roles[wire]}0"):
            name = channel.encode("ascii", "replace").decode()[-20:]  # The font is ASCII only.
            labels[wire] = wire if name.lower() == wire else f"{wire} ({name})"
    return labels


def _overview(report: CaptureReport) -> Image.Image:
    window, trace = report.window, report.trace
    what, start, end = "the whole capture", int(trace.times_ps[0]), trace.end_ps
    if window.cycles:
        what, start = "one refresh cycle", window.start_ps
        end = start + (window.end_ps - start) // window.cycles
    title = f"No violations. This is {what}."
    return draw_pins(trace, start, end, labels=_labels(report), title=title)


def _draw_finding(report: CaptureReport, finding: Violation, title: str) -> Image.Image:
    marks = _marks(finding)
    start = min(mark.start_ps for mark in marks)
    end = max(mark.end_ps for mark in marks)
    periods = np.diff(report.trace.edges("clk", True))
    clock = float(np.median(periods)) if len(periods) else _USUAL_CLOCK_PS
    # A timing fault is magnified. A wrong count of bits is shown with a few clocks on either side.
    span, trace = end - start, report.trace
    if not span:
        around = clock * _CLOCKS_AROUND / 2
    elif finding.unit == "ns":
        around = max(0.75 * span, min(clock, 4 * span))
    else:
        around = 0.15 * span + 4 * clock
    # Little is drawn beyond the ends of the trace: a quarter of the usual margin at most.
    return draw_pins(
        trace,
        round(min(max(start - around, trace.times_ps[0]), start - around / 4)),
        round(max(min(end + around, trace.end_ps), end + around / 4)),
        labels=_labels(report, finding.pin),
        marks=marks,
        title=title[0].upper() + title[1:],
        origin_ps=finding.time_ps,
    )


def _marks(finding: Violation) -> list[Mark]:
    """A red mark for what was measured and, for a time, a green one as long as the limit."""
    start, end = finding.span_ps or (finding.time_ps, finding.time_ps)

    measured = Mark(
        start_ps=start,
        end_ps=end,
        text=f"{finding.rule}: {finding.figures}",
        pin=finding.pin,
        color=RED,
        guides=True,
    )
    if finding.unit != "ns" or finding.limit <= 0:
        return [measured]
    # A setup time counts back from the edge that samples.
    limit = finding.limit * 1e3
    begin = end - limit if finding.rule.endswith("setup") else start
    return [
        replace(measured, text=f"measured {format_time(finding.measured * 1e3)}"),
        replace(
            measured,
            start_ps=begin,
            end_ps=begin + limit,
            text=f"limit {format_time(limit)}",
            color=GREEN,
        ),
    ]
