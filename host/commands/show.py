"""`ledchain show`: sends a picture, a video, a text, the time or raw frames to a board."""

import argparse
import re
import sys
from collections.abc import Callable
from itertools import chain

from ...gateware.errors import InputError, require_number, require_whole
from ..board import Board
from ..board.board import RECONNECT_S
from ..board.ports import add_board_arguments
from ..content.live import Lines, show_clock, show_lines
from ..content.player import looped, play
from ..content.raw import PIXEL_FORMATS, Pipe, RawFrames, stream
from ..display import Display
from .clip_options import TEXT_OPTIONS, add_text_arguments, lettering, open_clips
from .common import open_display, warn
from .walking import add_walk_arguments, show_walk

__all__: list[str] = []

EXAMPLES = """\
ledchain show obegransad photo.jpg                  # the board keeps showing it
ledchain show obegransad film.mp4 --brightness 0.3  # a video, dimmed
ledchain show obegransad --text "Open till 6"       # scrolls until Ctrl-C
ledchain show obegransad --clock --port COM4        # the time, on a board that you name
"""

MAX_SIDE = 8192  # of a raw frame, in pixels
MAX_FPS = 100_000

# Some options suit only some sources of frames. Each row has such options, the keys of `_SOURCES`
# that take them, and the end of the error for any other source.
_OPTIONS = (
    (("size", "pixel_format", "fps"), ("raw",), "raw frames: give - as PICTURE"),
    (TEXT_OPTIONS, ("text", "lines", "clock"), "text: give --text or --clock"),
    (("loop",), ("picture", "text"), "a file, or a text on the command line"),
    (("step", "first"), ("walk",), "--walk"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_board_arguments(parser, brightness=True)
    parser.add_argument(
        "picture",
        metavar="PICTURE",
        nargs="?",
        help="a picture, an animation or a video; - reads raw frames from standard input",
    )
    parser.add_argument(
        "--loop",
        type=int,
        metavar="N",
        help="play N times, 0 for ever (default: as the file says; text for ever)",
    )
    parser.add_argument(
        "--reconnect",
        type=float,
        default=RECONNECT_S,
        metavar="SECONDS",
        help="how long a stream waits for a lost board; inf is for ever (default: %(default)s)",
    )
    text = add_text_arguments(parser, "; - takes lines from standard input")
    text.add_argument("--clock", action="store_true", help="show the time of day")
    raw = parser.add_argument_group("raw frames on standard input")
    raw.add_argument("--size", metavar="WxH", help="a frame's size (default: the display's)")
    raw.add_argument(
        "--pixel-format", choices=PIXEL_FORMATS, help="ffmpeg's name for it (default: rgb24)"
    )
    raw.add_argument("--fps", type=float, help="pace the frames (default: send each as it comes)")
    add_walk_arguments(parser)


def run(args: argparse.Namespace) -> int:
    require_number("--brightness", args.brightness, 0, 1)
    require_number("--reconnect", args.reconnect, 0, float("inf"))
    source = _source(args)
    for names, sources, purpose in _OPTIONS:
        for name in names:
            if source not in sources and getattr(args, name) is not None:
                raise InputError(f"--{name.replace('_', '-')} is for {purpose}")
    _SOURCES[source](open_display(args.display), args)
    return 0


def _source(args: argparse.Namespace) -> str:
    """Return the key of `_SOURCES` that the arguments ask for. They must ask for exactly one."""
    given = {
        "raw" if args.picture == "-" else "picture": args.picture is not None,
        "lines" if args.text == "-" else "text": args.text is not None,
        "clock": args.clock,
        "walk": args.walk,
    }
    if sum(given.values()) != 1:
        raise InputError(
            "give one of PICTURE, --text, --clock and --walk; see `ledchain show --help`"
        )
    return max(given, key=given.__getitem__)


def _show_clip(display: Display, args: argparse.Namespace) -> None:
    if args.loop is not None:
        require_whole("--loop", args.loop, 0, 10**9)
    (clip,) = open_clips(display, [] if args.picture is None else [args.picture], args)
    for warning in clip.warnings:
        warn(warning)
    # The first frame is decoded now, so that a bad file is refused before a board is looked for.
    rest = iter(clip)
    light, seconds = next(rest)
    if not seconds:
        with Board(display, args.port, reconnect_s=0) as board:
            board.send_light(light, args.brightness)
        return
    plays = clip.plays() if args.loop is None else args.loop
    frames = looped(chain([(light, seconds)], rest), clip.__iter__, plays)
    with Board(display, args.port, reconnect_s=args.reconnect) as board:
        play(board, frames, args.brightness)


def _show_lines(display: Display, args: argparse.Namespace) -> None:
    letters = lettering(display, args)
    if sys.stdin is None:
        raise InputError("--text - reads standard input, which is closed: give the text itself")
    with Board(display, args.port, reconnect_s=args.reconnect) as board:
        show_lines(board, Lines(sys.stdin.fileno()), letters, args.brightness, warn)


def _show_clock(display: Display, args: argparse.Namespace) -> None:
    letters = lettering(display, args)
    # The built-in font needs no warning: it has every digit, and small ones for small panels.
    if args.font or args.font_size:
        for warning in letters.warnings("0123456789:"):
            warn(warning)
    with Board(display, args.port, reconnect_s=args.reconnect) as board:
        show_clock(board, letters, args.brightness)


def _size(text: str) -> tuple[int, int]:
    if match := re.fullmatch(r"(\d{1,9})x(\d{1,9})", text.strip().lower()):
        width, height = map(int, match.groups())
        if min(width, height) > 0 and max(width, height) <= MAX_SIDE:
            return width, height
    raise InputError(f"--size must be like 64x32, with sides from 1 to {MAX_SIDE}, not {text!r}")


def _show_raw(display: Display, args: argparse.Namespace) -> None:
    width, height = (display.width, display.height) if args.size is None else _size(args.size)
    if args.fps is not None:
        require_number("--fps", args.fps, 0.001, MAX_FPS)
    if sys.stdin is None or sys.stdin.isatty():
        raise InputError("- reads raw frames from standard input: pipe them in, or name a file")
    pictures = RawFrames(Pipe(sys.stdin.fileno()), width, height, args.pixel_format or "rgb24")
    with Board(display, args.port, reconnect_s=args.reconnect) as board:
        stream(board, pictures, args.brightness, args.fps)
    pictures.check_end()


_SOURCES: dict[str, Callable[[Display, argparse.Namespace], None]] = {
    "picture": _show_clip,
    "text": _show_clip,
    "lines": _show_lines,
    "clock": _show_clock,
    "raw": _show_raw,
    "walk": show_walk,
}
