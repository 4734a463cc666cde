"""`ledchain doctor`: let the FPGA test a display's wiring."""

import argparse
import json
import shlex
import sys
import textwrap
from contextlib import ExitStack, closing, suppress
from dataclasses import asdict
from importlib.metadata import version

from ...boards import toolchain
from ...boards.doctor import doctor_config, doctor_sources, faster_doctor
from ...boards.flash import find_programmer
from ...gateware.doctor.config import DoctorConfig
from ...gateware.errors import InputError, RunError
from ..board.board import port_of
from ..board.ports import add_board_arguments, is_url
from ..display import Display
from ..doctor.diagnosis import Diagnosis
from ..doctor.examination import examine
from ..doctor.instrument import Instrument
from ..doctor.link import DoctorLink
from ..doctor.meter import hold_each
from .build import announce_build
from .common import open_display
from .flash import program

__all__: list[str] = []

EXAMPLES = """\
ledchain doctor panel.toml                     # flash the test bitstream, run it, print a report
ledchain doctor panel.toml --no-flash --json   # test again after a repair, and report to a script
ledchain doctor panel.toml --no-flash --meter  # hold one pin at a time for a multimeter
ledchain doctor panel.toml --port socket://127.0.0.1:7000  # try it on `ledchain virtual`
"""
_NEEDS_SECOND_BITSTREAM = (
    "Faster clocks, up to the chip's rating, need a second bitstream. The doctor flashes it by "
    "itself on a real board, unless you give --no-flash."
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_board_arguments(parser)
    parser.add_argument(
        "--no-flash", action="store_true", help="the board already holds the doctor's bitstream"
    )
    output = parser.add_mutually_exclusive_group()
    output.add_argument("--json", action="store_true", help="print the report as one JSON object")
    output.add_argument(
        "--meter",
        nargs="*",
        metavar="WIRE",
        help="after the tests, hold one pin at a time for a multimeter (default: all but oe and "
        "fbi, which can light the LEDs)",
    )


def run(args: argparse.Namespace) -> int:
    display = open_display(args.display)
    config = doctor_config(display.plan, display.baud, display.pins, display.board)
    for wire in args.meter or ():
        if wire not in config.outputs:
            raise InputError(
                f"--meter: there is no wire {wire!r}, only {', '.join(config.outputs)}"
            )
    port = args.port or port_of(display)
    virtual = not args.no_flash and _is_virtual(port, display.baud)
    if flashes := not (args.no_flash or virtual):
        _flash(display, config, port)
    try:
        with ExitStack() as stack:
            link = stack.enter_context(closing(DoctorLink(port, display.baud)))
            instrument = Instrument(link, config, display.pins)
            virtual = instrument.config.virtual
            diagnosis = examine(instrument, display.plan)
            faster = faster_doctor(instrument.config, display.board)
            if faster and diagnosis.passed_every_clock:
                if flashes:
                    stack.close()  # flashing needs the port
                    print(
                        "no errors so far, so a second bitstream tries faster clocks",
                        file=sys.stderr,
                    )
                    _flash(display, faster, port)
                    link = stack.enter_context(closing(DoctorLink(port, display.baud)))
                    instrument = Instrument(link, faster, display.pins)
                    diagnosis.extend(examine(instrument, display.plan))
                else:
                    diagnosis.notes.append(_NEEDS_SECOND_BITSTREAM)
            if args.json:
                print(json.dumps(asdict(diagnosis)))
            else:
                print(_report(display, instrument, diagnosis))
            if args.meter is not None:
                _meter(instrument, args.meter)
    except BaseException:
        if flashes:
            print(_way_back(args.display, config), file=sys.stderr)
        raise
    if not virtual:
        print(f"\n{_way_back(args.display, config)}", file=sys.stderr if args.json else sys.stdout)
    return int(bool(diagnosis.faults))


def _is_virtual(port: str, baud: int) -> bool:
    """Whether `ledchain virtual` is behind a port. It has a doctor, and no flash to program."""
    if is_url(port):
        with closing(DoctorLink(port, baud)) as link, suppress(RunError):
            return bool(link.greet().virtual)
    return False


def _flash(display: Display, config: DoctorConfig, port: str) -> None:
    """Write the bitstream alone. The programmers erase only the sectors that a file covers."""
    find_programmer(board=display.board)  # a missing programmer is reported before the build
    announce_build()
    program(toolchain.cached(doctor_sources(config, display.pins, display.board)), display, port)


def _way_back(display_argument: str, config: DoctorConfig) -> str:
    advice = (
        "The board now holds the doctor. To get the display back, run\n"
        f"  ledchain flash {shlex.quote(display_argument)}\n"
        "A stored show is still in the flash: add --keep-show to play it again."
    )
    if "fbi" in config.outputs:
        advice += "\nThen switch the backlight off and on, so that it looks for open strings anew."
    return advice


def _report(display: Display, instrument: Instrument, diagnosis: Diagnosis) -> str:
    chain, config = display.chain, instrument.config
    faulty = ", ".join(instrument.parked) or "none"
    rows = [("pins", f"{len(config.outputs)} outputs; stuck or bridged: {faulty}")]
    if config.echoes:
        counts = ", ".join(str(chips or "none") for chips in diagnosis.chips_by_lane)
        by_lane = " by lane" if config.echoes > 1 else ""
        rows.append(("chips", f"counted{by_lane}: {counts}; the file says {chain.chips}"))
    if best := diagnosis.max_clock_mhz:
        last = diagnosis.clocks_tried_mhz[-1]
        limit = "the highest tried" if last == best else f"but errors at {last:.4g} MHz"
        own = f"the display uses {display.plan.clock_hz / 1e6:.4g} MHz"
        rows.append(("clock", f"no errors up to {best:.4g} MHz, {limit}; {own}"))
    rows += [("note", note) for note in diagnosis.notes]
    rows += [("FAULT", fault) for fault in diagnosis.faults]
    lines = [
        textwrap.fill(text, 100, initial_indent=f"{label:7}", subsequent_indent=" " * 7)
        for label, text in rows
    ]
    if not diagnosis.faults:
        lines.append("No fault was found.")
    if diagnosis.passes_on:
        where = "simulated" if config.virtual else display.board.name
        result = (
            f"ledchain {version('ledchain')}, {where}, {chain.chips} {chain.chip.name} "
            f"in the file: {diagnosis.passes_on}."
        )
        lines.append("\nFor a bug report, since the cores' reading of this chip is unconfirmed:")
        lines.append(textwrap.fill(result, 100, initial_indent="  ", subsequent_indent="  "))
    return "\n".join(lines)


def _meter(instrument: Instrument, asked: list[str]) -> None:
    config = instrument.config
    wires = asked or [wire for wire in config.outputs if wire not in config.guards]
    for wire in wires:
        if wire in instrument.parked:
            print(f"\n{instrument.name(wire)} is not held, since that would drive its short.")

    def ask(instructions: str) -> bool:
        print(f"\n{instructions}\nPress Enter to go on, or q and Enter to stop.", flush=True)
        answer = sys.stdin.readline() if sys.stdin else ""
        return bool(answer) and answer.strip().lower() != "q"

    hold_each(instrument, [wire for wire in wires if wire not in instrument.parked], ask)
