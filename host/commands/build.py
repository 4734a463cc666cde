"""`ledchain build`: write a board's flash image, which is a bitstream and any stored show."""

import argparse
import re
import sys
from dataclasses import replace
from pathlib import Path

from ...boards import toolchain
from ...boards.build import build
from ...boards.doctor import doctor_config, doctor_sources
from ...boards.emulator import build_emulator, emulator_pin_table
from ...boards.pins import pin_table
from ...gateware.config import ShowConfig
from ...gateware.errors import InputError, require_whole
from ..display import Display
from ..display.chips import find_chip
from ..output import refuse_overwriting
from ..power.warnings import clock_stop_warnings
from ..stored.stored_show import StoredShow
from .common import open_display, warn
from .storing import add_show_arguments, asks_for_show, input_files, open_show

__all__: list[str] = []

EXAMPLES = """\
ledchain build obegransad                       # write build/obegransad/top.bin
ledchain build sign.toml --play a.gif -o out    # with an animation that plays from power-on
ledchain build sign.toml --doctor               # the test bitstream of `ledchain doctor`
"""
MAX_SEED = 2**31 - 1  # nextpnr reads its seed as a signed 32-bit number


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_build_arguments(parser)
    parser.add_argument(
        "-o", "--output", metavar="DIR", help="the folder for the files (default: build/NAME)"
    )
    parser.add_argument(
        "--doctor", action="store_true", help="build the test bitstream of `ledchain doctor`"
    )


def add_build_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the arguments that `build` and `flash` have in common."""
    parser.add_argument("display", metavar="DISPLAY", help="a preset's name or a display file")
    parser.add_argument(
        "--emulator",
        action="store_true",
        help="take DISPLAY as a chip's name, and make the board stand in for that chip",
    )
    parser.add_argument(
        "--seed",
        type=int,
        metavar="N",
        help="the seed for place and route (default: try a few until one meets timing)",
    )
    parser.add_argument(
        "--keep-show",
        action="store_true",
        help="play the show that is already in the board's flash, and leave it as it is",
    )
    add_show_arguments(parser)


def check_build_arguments(args: argparse.Namespace) -> None:
    """Refuse a bad seed, and options that contradict each other."""
    if args.seed is not None:
        require_whole("--seed", args.seed, 0, MAX_SEED)
    if asks_for_show(args) and args.keep_show:
        raise InputError("--keep-show keeps the old show: leave it out to store a new one")
    if (asks_for_show(args) or args.keep_show) and args.emulator:
        raise InputError("an emulator plays no show: leave out --play, --text and --keep-show")


def show_to_build(display: Display, args: argparse.Namespace) -> StoredShow:
    """Return the controller and the show that the options ask for. Print clock-stop warnings."""
    for warning in clock_stop_warnings(display):
        warn(f"{display.name}: {warning}")
    if not args.keep_show:
        return open_show(display, args)
    if not (room := display.board.free_flash):
        raise InputError(f"the {display.board.name} has no flash for a show: leave out --keep-show")
    # The player's bitstream is the same for every show, so it needs only the show's address.
    return StoredShow(config=replace(display.config, show=ShowConfig(address=room.start)))


def announce(table: str, summary: str = "") -> None:
    """Print the pin table and the show's summary, to be read while the tools run."""
    print(table, end=f"\n\n{summary}\n" if summary else "\n\n", flush=True)
    announce_build()


def announce_build() -> None:
    """Say on standard error why nothing will happen for a while."""
    for notice in ("building the bitstream, unless it is cached", *toolchain.notices()):
        print(notice, file=sys.stderr)


def run(args: argparse.Namespace) -> int:
    check_build_arguments(args)
    if args.doctor and (args.emulator or args.keep_show or asks_for_show(args)):
        raise InputError(
            "--doctor builds the test bitstream alone: leave out --emulator, --play, --text and "
            "--keep-show"
        )
    folder, report = _build_emulator(args) if args.emulator else _build_for_display(args)
    print(f"{report}\nwrote {folder / 'top.bin'}")
    return 0


def _folder(args: argparse.Namespace, name: str) -> Path:
    """Return the folder of `-o`, or else one named after what is built."""
    return Path(args.output or Path("build", re.sub(r"[^\w-]", "_", name)))


def _build_emulator(args: argparse.Namespace) -> tuple[Path, toolchain.Report]:
    chip, _ = find_chip(args.display)
    folder = _folder(args, f"{chip.name.lower()}-emulator")
    announce(emulator_pin_table(chip))
    return folder, build_emulator(chip, folder, seed=args.seed)


def _build_for_display(args: argparse.Namespace) -> tuple[Path, toolchain.Report]:
    display = open_display(args.display)
    pins, board = display.pins, display.board
    folder = _folder(args, f"{display.name}-doctor" if args.doctor else display.name)
    products = [folder / name for name in toolchain.BUILD_FILES]
    refuse_overwriting(input_files(display, args), {"-o": products})
    table = pin_table(display.chain, pins, board=board)
    if args.doctor:
        config = doctor_config(display.plan, display.baud, pins, board)
        announce(table)
        return folder, toolchain.build_into(doctor_sources(config, pins, board), folder, args.seed)
    show = show_to_build(display, args)
    announce(table, show.summary)
    return folder, build(
        show.config,
        pins,
        folder,
        seed=args.seed,
        loopback=display.loopback,
        board=board,
        image=show.image,
    )
