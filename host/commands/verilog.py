"""`ledchain verilog`: exports a chip core or a display's controller, for use without Amaranth."""

import argparse
import os
import sys

from ...gateware.datasheets import DATASHEETS
from ...gateware.errors import InputError
from ..output import refuse_overwriting, whole_file
from ..presets.lookup import find_preset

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


def run(args: argparse.Namespace) -> int:
    # The imports wait until here, so that --help does not load Amaranth.
    from ...gateware.verilog import core_verilog
    from ..display.chips import find_chip

    try:
        chip, _ = find_chip(args.what)
    except InputError:
        chip = None
    text = core_verilog(chip) if chip else _controller(args)
    if args.output in (None, "-"):
        sys.stdout.write(text)
        return 0
    with whole_file(args.output) as scratch:
        scratch.write_text(text, encoding="utf-8")
    return 0


def _controller(args: argparse.Namespace) -> str:
    from ...gateware.verilog import controller_verilog
    from .common import open_display

    try:
        display = open_display(args.what)
    except InputError as error:
        if find_preset(args.what) or os.path.exists(args.what):
            raise
        raise InputError(
            f"{error}\nfor a chip's core, name one of {', '.join(DATASHEETS)}"
        ) from None
    refuse_overwriting(display.files, {"-o": args.output})
    return controller_verilog(display.config)
