"""What the commands play: pictures, animations, videos and text, as timed light."""

import argparse
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import numpy as np

from ...gateware.errors import InputError
from ...sim.arrays import Floats
from ...sim.text.encoding import decode
from ..display import Display
from ..picture.dimming import smooth
from ..picture.files import Picture, file_plays, frames
from ..text import Lettering

__all__: list[str] = []

Timed = tuple[Floats, float]
T = TypeVar("T")

TEXT_OPTIONS = ("font", "font_size", "color", "speed")


@dataclass(frozen=True)
class Clip:
    """One file or text. Iterating decodes it afresh, and yields (light, seconds).

    A still is one frame of 0 seconds. The light is not yet smoothed, dimmed or rounded.
    """

    display: Display
    pictures: Callable[[], Iterable[tuple[Picture, float]]]
    plays: Callable[[], int]  # how often it asks to be played; 0 is for ever
    warnings: tuple[str, ...] = ()

    def __iter__(self) -> Iterator[Timed]:
        return ((self.display.light(picture), seconds) for picture, seconds in self.pictures())

    def light_at(self, at_s: float) -> Floats:
        """What `show` would be sending after `at_s`; past the end, the last frame."""
        display, backlight = self.display, self.display.chain.backlight
        if backlight.smoothing_ms:
            return _frame_at(smooth(self, backlight, display.plan.refresh_hz), at_s)
        return display.light(_frame_at(self.pictures(), at_s))


class TextClip(Clip):
    """Scrolling text, which is empty at both ends, and repeats."""

    def light_at(self, at_s: float) -> Floats:
        """Time counts from when the first letter reaches the left edge."""
        start_s, length_s = None, 0.0
        for picture, seconds in self.pictures():
            if start_s is None and np.asarray(picture)[:, 0].any():
                start_s = length_s
            length_s += seconds
        return super().light_at(round(((start_s or 0) + at_s) % length_s, 9) if length_s else 0)


def _frame_at(frames: Iterable[tuple[T, float]], at_s: float) -> T:
    ends_s = 0.0
    for frame, seconds in frames:
        shown = frame
        ends_s += seconds
        if round(ends_s, 9) > at_s:
            break
    return shown


def add_text_arguments(parser: argparse.ArgumentParser, more: str = "") -> argparse._ArgumentGroup:
    """Add `--text`, whose help ends with `more`, and the options for its look."""
    group = parser.add_argument_group("text")
    group.add_argument("--text", help=f"centred if it fits, and scrolling if not{more}")
    group.add_argument("--font", metavar="FILE", help="a BDF, TrueType or OpenType file")
    group.add_argument("--font-size", type=int, metavar="PIXELS", help="default: as large as fits")
    group.add_argument("--color", "--colour", help="a name, or RRGGBB in hex (default: white)")
    group.add_argument("--speed", type=float, metavar="PIXELS", help="per second, when scrolling")
    return group


def lettering(display: Display, args: argparse.Namespace) -> Lettering:
    """The look that the options of `add_text_arguments` ask for."""
    return Lettering(
        display.width,
        display.height,
        font=args.font,
        size=args.font_size,
        color=args.color or "white",
        speed=args.speed,
    )


def open_clips(display: Display, paths: Sequence[str], args: argparse.Namespace) -> list[Clip]:
    """A clip for each file, and then one for `--text`. A bad file fails when it is iterated."""
    size = display.width, display.height
    clips = [
        Clip(display, partial(frames, path, size=size), partial(file_plays, path)) for path in paths
    ]
    if args.text is None:
        if given := [name for name in TEXT_OPTIONS if getattr(args, name) is not None]:
            raise InputError(f"--{given[0].replace('_', '-')} is for text: give --text too")
        return clips
    if args.text == "-":
        raise InputError("only `show` reads text from standard input: give the text itself")
    text = args.text
    if any("\udc80" <= character <= "\udcff" for character in text):
        text = decode(os.fsencode(text))  # a script in another encoding than the system's
    letters = lettering(display, args)
    warnings = tuple(letters.warnings(text))
    return [
        *clips,
        TextClip(display, partial(letters.frames, text), lambda: 0, warnings),
    ]


def clip_files(paths: Sequence[str], args: argparse.Namespace) -> dict[str, str | None]:
    """The files that `open_clips` reads, by role, for `refuse_overwriting`."""
    return {"the font": args.font} | {f"the picture {path}": path for path in paths}
