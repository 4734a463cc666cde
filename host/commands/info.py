"""`ledchain info`: a display's timing, currents, heat and warnings, with no simulation."""

import argparse
import json
import textwrap
from collections.abc import Iterator
from dataclasses import asdict, fields, replace
from typing import Any

from ...boards.pins import pin_table
from ...gateware.datasheets import Datasheet
from ...gateware.driver import Driver
from ...gateware.link.codec import best_frames_per_s
from ...gateware.settings import suits
from ..display import Display
from ..families.table import family_report
from ..power.report import PowerReport, power_report
from ..power.rows import Rows, circuit_rows, current_rows, heat_rows, short
from ..power.warnings import warnings_for
from .common import open_display

__all__: list[str] = []

EXAMPLES = """\
ledchain info obegransad                     # timing, currents, heat, pins and warnings
ledchain info obegransad --vled 5 --vf 3     # the heat with a 5 V supply and 3 V LEDs
ledchain info panel.toml --led-ma 10 --json  # the resistor for 10 mA, as JSON
"""

LABEL_WIDTH = 16
LINE_WIDTH = 100
# The options, with their metavars and help. Each overrides the key of the same name in [power].
OPTIONS = {
    "led_ma": ("MA", "a wanted current, to find REXT for; four, with commas, for an SCT2007"),
    "vled": ("V", "the LEDs' supply"),
    "vf": ("V", "a string's forward voltage; one for each colour, with commas"),
    "ambient_c": ("C", "the temperature around the chips"),
    "duty": ("0..1", "the share of time that outputs are on, for the heat"),
}


def numbers(text: str) -> float | tuple[float, ...]:
    """Read one number, or several with commas between them. argparse quotes this name in errors."""
    values = tuple(float(part) for part in text.split(","))
    return values if len(values) > 1 else values[0]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("display", metavar="DISPLAY", help="a preset's name or a display file")
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    for key, (metavar, summary) in OPTIONS.items():
        kind = numbers if key in ("led_ma", "vf") else float
        parser.add_argument(f"--{key.replace('_', '-')}", type=kind, metavar=metavar, help=summary)


def _timing(display: Display) -> dict[str, Any]:
    """Collect the keys of `--json` that describe the display and its timing."""
    plan, chain = display.plan, display.chain
    details, packing = display.config.details, display.config.packing
    link = best_frames_per_s(chain, replace(details, table=0), display.baud)
    link_8bit = best_frames_per_s(chain, details, display.baud) if details.table else None
    figures: dict[str, Any] = {
        "name": display.name,
        "note": " ".join(display.note.split()),
        "board": display.board.name,
        "chip": chain.chip.name if chain.chip.base else display.order_code or chain.chip.name,
        "chips": chain.chips,
        "lanes": chain.lanes,
        "scan": chain.scan,
        "leds": len(display.channel_leds),
        "bits": chain.bits,
        "clock_hz": plan.clock_hz,
        "system_clock_hz": plan.sys_hz,
        "refresh_hz": plan.refresh_hz,
        "lit": plan.lit,
        "darkest_step_ns": 1e9 * plan.step_ticks / plan.sys_hz,
        "baud": display.baud,
        "link_frames_per_s": link,
        "frames_per_s": min(link, plan.refresh_hz),
        "link_8bit_frames_per_s": link_8bit,
        "memory": {
            "buffers": packing.buffers,
            "frame_words": packing.buffer_words,
            "board_words": packing.memory_words,
        },
        "margins": [each._asdict() | {"spare_ns": each.spare_ns} for each in plan.margins],
    }
    return figures | family_report(chain.chip).figures(plan)


def _timing_rows(display: Display, figures: dict[str, Any]) -> Rows:
    def show(key: str, scale: float = 1) -> str:
        return short(figures[key] * scale)

    yield "wire clock", f"{show('clock_hz', 1e-6)} MHz"
    yield "system clock", f"{display.plan.sys_hz / 1e6:g} MHz on the {display.board.name}"
    yield "refresh", f"{show('refresh_hz')} Hz"
    whose = "a row's" if display.chain.scan > 1 else "the"
    yield "lit", f"{figures['lit']:.1%} of {whose} time at full white"
    yield "darkest step", f"{show('darkest_step_ns')} ns in each cycle"
    yield from family_report(display.chain.chip).timing_rows(display.plan)
    yield "link", f"{show('link_frames_per_s')} frames/s at {display.baud:,} Bd"
    if figures["link_8bit_frames_per_s"]:
        yield "", f"{show('link_8bit_frames_per_s')} frames/s as 8-bit frames"
    memory = "{buffers} frames of {frame_words:,} words, in the board's {board_words:,}"
    yield "memory", memory.format(**figures["memory"])


def _margin_rows(display: Display) -> Rows:
    for name, ns, limit_ns in display.plan.margins:
        yield name, f"{ns - limit_ns:,.1f} ns to spare: {ns:,.1f} ns against {limit_ns:,g}"


def _driver(chip: Datasheet) -> dict[str, Any]:
    """For a chip with a `[driver]` table, say which figures are given and which are borrowed."""
    if chip.base is None:
        return {"driver": None}
    keys = [key.name for key in fields(Driver) if key.name != "name" and suits(key, chip.family)]
    borrowed = [key for key in keys if key not in chip.given]
    return {"driver": {"base": chip.base, "given": chip.given, "borrowed": borrowed}}


def _driver_rows(driver: dict[str, Any] | None) -> Rows:
    if driver:
        yield "from [driver]", ", ".join(driver["given"]) or "only the name"
        borrowed = ", ".join([*driver["borrowed"], "and all ratings, thresholds and packages"])
        yield f"the {driver['base']}'s", borrowed


def _line(label: str, text: str) -> str:
    start = f"  {label:{LABEL_WIDTH}} "
    return textwrap.fill(text, LINE_WIDTH, initial_indent=start, subsequent_indent=" " * len(start))


def _text(display: Display, figures: dict[str, Any], report: PowerReport) -> Iterator[str]:
    """Yield the lines of the report as it is printed without `--json`."""
    chain = display.chain
    shape = f"{chain.chips} x {figures['chip']} at {chain.vdd:g} V"
    shape += f" on each of {chain.lanes} lanes" if chain.lanes > 1 else ""
    shape += f", 1:{chain.scan} scan" if chain.scan > 1 else ""
    yield f"{display.name}: {shape}"
    yield (
        f"{display.width}x{display.height} {display.color}, {figures['leds']:,} LEDs, "
        f"{chain.bits} bits of grey"
    )
    yield from textwrap.wrap(figures["note"], LINE_WIDTH)
    family = family_report(chain.chip)
    sections = {
        "Figures": _driver_rows(figures["driver"]),
        "Timing": _timing_rows(display, figures),
        "Margins at the FPGA's pins": _margin_rows(display),
        "Current": current_rows(display, report),
        "Heat": heat_rows(display, report),
        "Circuit": [*circuit_rows(display, report), *family.circuit_rows(display, report)],
    }
    for title, rows in sections.items():
        if lines := [_line(label, text) for label, text in rows]:
            yield from ("", title, *lines)
    pins = pin_table(chain, display.pins, board=display.board)
    yield from ("", "Pins", textwrap.indent(pins, "  "))
    if figures["warnings"]:
        yield ""
    yield from (f"warning: {warning}" for warning in figures["warnings"])


def run(args: argparse.Namespace) -> int:
    display = open_display(args.display, planned=False)  # the plan's warnings are added below
    changes = {key: value for key in OPTIONS if (value := getattr(args, key)) is not None}
    display = replace(display, power=replace(display.power, **changes))
    report = power_report(display)
    figures = _timing(display) | _driver(display.chain.chip) | asdict(report)
    family = family_report(display.chain.chip)
    figures |= {
        "budget_ma": display.budget_ma,
        "pins": dict(display.pins),
        "warnings": [
            *warnings_for(display, report),
            *family.circuit_warnings(display, report),
            *display.plan.warnings,
            *family.timing_warnings(display.plan),
        ],
    }
    print(json.dumps(figures) if args.json else "\n".join(_text(display, figures, report)))
    return 0
