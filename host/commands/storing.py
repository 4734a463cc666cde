"""The options of the commands that store a show: build, flash and virtual."""

import argparse

from ...gateware.errors import InputError, require_number
from ..display import Display
from ..output import Paths, Progress
from ..stored.stored_show import DEFAULT_HOLD_S, StoredShow, store_show
from .clip_options import add_text_arguments, open_clips
from .common import warn

__all__: list[str] = []

MAX_HOLD_S = 86_400  # one day


def add_show_arguments(parser: argparse.ArgumentParser) -> None:
    """Add `--play`, `--text` and the options that go with them."""
    group = parser.add_argument_group("stored show")
    group.add_argument(
        "--play",
        nargs="+",
        action="extend",
        default=[],
        metavar="FILE",
        help="pictures, animations and videos that the board plays in a loop, with no PC",
    )
    group.add_argument(
        "--hold",
        type=float,
        metavar="SECONDS",
        help=f"how long a still picture is shown (default: {DEFAULT_HOLD_S:g})",
    )
    group.add_argument(
        "--brightness", type=float, metavar="0..1", help="a factor on all light (default: 1)"
    )
    add_text_arguments(parser)


def asks_for_show(args: argparse.Namespace) -> bool:
    """Return whether the options ask for a show. If not, refuse those that only a show uses."""
    if args.play or args.text is not None:
        return True
    for name in ("hold", "brightness"):
        if getattr(args, name) is not None:
            raise InputError(f"--{name} is for a stored show: give --play or --text too")
    return False


def input_files(display: Display, args: argparse.Namespace) -> dict[str, Paths]:
    """Return every file that the command reads, so that no output overwrites one of them."""
    pictures = {f"the picture {path}": path for path in args.play}
    return {**display.files, "the font": args.font, **pictures}


def open_show(display: Display, args: argparse.Namespace) -> StoredShow:
    """Make the show that the options ask for, and print its warnings."""
    asks_for_show(args)
    if "" in args.play:
        raise InputError("a file name of --play is empty")
    hold_s = DEFAULT_HOLD_S if args.hold is None else args.hold
    brightness = 1.0 if args.brightness is None else args.brightness
    require_number("--hold", hold_s, 0.001, MAX_HOLD_S)
    require_number("--brightness", brightness, 0, 1)
    clips = open_clips(display, args.play, args)
    with Progress("reading the show; of the flash it fills") as progress:
        show = store_show(display, clips, hold_s=hold_s, brightness=brightness, progress=progress)
    for warning in (*(text for clip in clips for text in clip.warnings), *show.warnings):
        warn(warning)
    return show
