"""`ledchain status`: asks a board what it was built for, what it shows, and its error counts."""

import argparse
import json
from dataclasses import asdict

from ...gateware.datasheets import DATASHEETS
from ...gateware.link.protocol import ShowState, Status
from ..board.board import port_of
from ..board.connection import Connection
from ..board.matching import describe, mismatch, remarks
from ..board.ports import add_board_arguments
from ..display import Display
from ..families.table import family_report
from .common import open_display

__all__: list[str] = []

EXAMPLES = """\
ledchain status obegransad                     # is the board flashed for this display?
ledchain status obegransad --port COM4 --json  # for a script
"""

_SHOW = {
    ShowState.NONE: "none",
    ShowState.PLAYING: "playing",
    ShowState.DAMAGED: "damaged or missing: store it again with `ledchain flash --play`",
    ShowState.PAUSED: "paused by another source: press the button",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_board_arguments(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(args: argparse.Namespace) -> int:
    display = open_display(args.display, planned=False)
    display.config  # noqa: B018 - refuses a bad display before a board is looked for
    link = Connection(args.port or port_of(display), display.chain, display.baud)
    link.close()
    status = link.status
    difference = mismatch(status.identity, link.details, display)
    notes = [] if difference else _notes(link, display)
    if args.json:
        report = {"port": link.port, "matches": not difference} | asdict(status)
        del report["tag"], report["asked"]
        print(json.dumps(report | {"show": status.show.name.lower(), "notes": notes}))
        return 0
    rows = [
        ("port", link.port),
        ("protocol", f"version {status.version}{', extended' if status.extended else ''}"),
        ("built for", describe(status.identity)),
        ("matches", f"no: {difference}" if difference else "yes"),
        *(("note", note) for note in notes),
        ("showing", _showing(status)),
        ("stored show", _SHOW[status.show]),
        ("bad packets", f"{status.bad_packets} (wraps at 128)"),
        ("line errors", f"{status.line_errors} (wraps at 128)"),
    ]
    if chip := DATASHEETS.get(status.identity.chip.lower()):
        rows += family_report(chip).status_rows(status.fbo, None if difference else display.chain)
    for name, value in rows:
        print(f"{name:12} {value}")
    return 0


def _notes(link: Connection, display: Display) -> list[str]:
    """List the lesser differences between the display and a board that matches it."""
    notes = remarks(link.details, display)
    # No frame from the PC depends on these, so only this command mentions them.
    if link.details and link.details.own_pictures != display.config.details.own_pictures:
        notes.append(
            "its start picture or DMX512 settings are not the file's: "
            "run `ledchain flash` to change them"
        )
    return notes


def _showing(status: Status) -> str:
    """Say where the picture on the board came from."""
    if not status.has_frame:
        return "its start picture"
    if not status.local:
        return "a frame from the serial link"
    if status.show is ShowState.PLAYING:
        return "its stored show"
    return "a frame from its own source (DMX512 or the fade)"
