"""`ledchain flash`: build a bitstream, unless it is cached, and program the board."""

import argparse
import sys
import tempfile
from contextlib import ExitStack
from functools import cache
from pathlib import Path

from ...boards.build import cached_bitstream
from ...boards.emulator import cached_emulator, emulator_pin_table
from ...boards.flash import find_programmer, flash
from ...boards.pins import pin_table
from ...boards.records.lookup import ICEBREAKER
from ..board.darken import darkened
from ..display import Display
from ..display.chips import find_chip
from ..output import Progress
from .build import add_build_arguments, announce, check_build_arguments, show_to_build
from .common import open_display, warn

__all__: list[str] = []

EXAMPLES = """\
ledchain flash obegransad                    # build a preset's controller and program the board
ledchain flash panel.toml --play fire.gif    # also store an animation that plays from power-on
ledchain flash sct2024 --emulator            # make an iCEBreaker stand in for one chip
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_build_arguments(parser)
    parser.add_argument(
        "--port",
        help="the serial device or pyserial URL through which the LEDs are turned off first; it "
        "does not choose which board is programmed (default: find the board on USB)",
    )


def run(args: argparse.Namespace) -> int:
    check_build_arguments(args)
    if args.emulator:
        chip, _ = find_chip(args.display)
        find_programmer()  # a missing programmer is reported now, and not after the build
        announce(emulator_pin_table(chip))
        program(cached_emulator(chip, seed=args.seed), None, args.port)
        print(f"flashed the {chip.name} emulator")
        return 0

    display = open_display(args.display)
    board = display.board
    table = pin_table(display.chain, display.pins, board=board)
    show = show_to_build(display, args)
    find_programmer(board=board)
    announce(table, show.summary)
    image = cached_bitstream(
        show.config, display.pins, seed=args.seed, loopback=display.loopback, board=board
    )
    with tempfile.TemporaryDirectory(prefix="ledchain-") as folder:
        if show.content:
            bitstream, image = image.read_bytes(), Path(folder, "top.bin")
            image.write_bytes(show.image(bitstream))
        program(image, display, args.port)
    print(f"flashed the controller for {display.name}")
    return 0


def program(image: Path, display: Display | None, port: str | None) -> None:
    """Turn the LEDs off through `port`, and write `image` to the flash while showing progress.

    The board is the display's. With no display, as for an emulator, it is an iCEBreaker.
    """
    board = display.board if display else ICEBREAKER
    with darkened(board, port, display, warn=warn), ExitStack() as stack:
        print("programming the board", file=sys.stderr)
        progress_of = cache(lambda stage: stack.enter_context(Progress(f"{stage:9}")))
        flash(image, board=board, progress=lambda stage, share: progress_of(stage)(share))
