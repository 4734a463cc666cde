"""The options that say what to play, shared by `show`, `sim`, `build` and `flash`."""

import argparse
import os
from collections.abc import Sequence

from ...gateware.errors import InputError
from ...sim.text.encoding import decode
from ..content.clips import Clip, file_clip, text_clip
from ..display import Display
from ..text import Lettering

__all__: list[str] = []

TEXT_OPTIONS = ("font", "font_size", "color", "speed")


def add_text_arguments(parser: argparse.ArgumentParser, more: str = "") -> argparse._ArgumentGroup:
    """Add `--text` and the options for its look. `more` is appended to the help of `--text`."""
    group = parser.add_argument_group("text")
    group.add_argument("--text", help=f"show this text, which scrolls if it does not fit{more}")
    group.add_argument("--font", metavar="FILE", help="a BDF, TrueType or OpenType file")
    group.add_argument(
        "--font-size",
        type=int,
        metavar="PIXELS",
        help="the font's height (default: the largest that fits)",
    )
    group.add_argument("--color", "--colour", help="a CSS name, or RRGGBB in hex (default: white)")
    group.add_argument("--speed", type=float, metavar="PIXELS", help="pixels scrolled per second")
    return group


def lettering(display: Display, args: argparse.Namespace) -> Lettering:
    """Make the `Lettering` that the options of `add_text_arguments` ask for."""
    return Lettering(
        display.width,
        display.height,
        font=args.font,
        size=args.font_size,
        color=args.color or "white",
        speed=args.speed,
    )


def open_clips(display: Display, paths: Sequence[str], args: argparse.Namespace) -> list[Clip]:
    """Make a clip for each file, and then one for `--text`. A bad file fails on iteration."""
    clips = [file_clip(display, path) for path in paths]
    if args.text is None:
        if given := [name for name in TEXT_OPTIONS if getattr(args, name) is not None]:
            raise InputError(f"--{given[0].replace('_', '-')} is for text: give --text too")
        return clips
    if args.text == "-":
        raise InputError("only `show` reads text from standard input: give the text itself")
    text = args.text
    if any("\udc80" <= character <= "\udcff" for character in text):
        # Python puts these characters in place of argument bytes that it cannot decode. They come
        # from a script that was saved in another encoding than the system's.
        text = decode(os.fsencode(text))
    return [*clips, text_clip(display, lettering(display, args), text)]
