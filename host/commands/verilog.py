"""`ledchain verilog`: exports a chip core or a display's controller, for use without Amaranth."""

import argparse
import os
import sys

from ...gateware.datasheets import DATASHEETS, Datasheet
from ...gateware.errors import InputError
from ...gateware.verilog import controller_verilog, core_verilog
from ..display import Display
from ..display.chips import find_chip
from ..output import refuse_overwriting, whole_file
from ..presets.lookup import find_preset
from .common import open_display

__all__: list[str] = []

EXAMPLES = """\
ledchain verilog sct2024 -o sct2024.v       # a chip's core, for your own test bench
ledchain verilog sign.toml -o controller.v  # the controller for a display
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "what",
        metavar="CHIP_OR_DISPLAY",
        help=f"a chip ({', '.join(DATASHEETS)}), an order code, a preset or a display file",
    )
    parser.add_argument("-o", "--output", metavar="OUT.v", help="default: standard output")


def _chip(what: str) -> Datasheet | None:
    try:
        return find_chip(what)[0]
    except InputError:
        return None


def _display(what: str) -> Display:
    try:
        return open_display(what)
    except InputError as error:
        if find_preset(what) or os.path.exists(what):
            raise
        raise InputError(
            f"{error}\nfor a chip's core, name one of {', '.join(DATASHEETS)}"
        ) from None


def run(args: argparse.Namespace) -> int:
    if chip := _chip(args.what):
        text = core_verilog(chip)
    else:
        display = _display(args.what)
        refuse_overwriting(display.files, {"-o": args.output})
        text = controller_verilog(display.config)
    if args.output in (None, "-"):
        sys.stdout.write(text)
        return 0
    with whole_file(args.output) as scratch:
        scratch.write_text(text, encoding="utf-8")
    return 0
