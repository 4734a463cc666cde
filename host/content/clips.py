"""Clips: a picture, an animation, a video or a text, as a sequence of timed frames of light."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import numpy as np

from ...sim.arrays import Floats
from ..display import Display
from ..picture.dimming import smooth
from ..picture.files import Picture, file_plays, frames
from ..text import Lettering

__all__: list[str] = []

Timed = tuple[Floats, float]  # a frame's light, and the seconds for which it is shown
T = TypeVar("T")


@dataclass(frozen=True)
class Clip:
    """One file or text, ready to be played on a display.

    Each iteration decodes the content afresh and yields `(light, seconds)`. A still picture is a
    single frame of 0 seconds. The light is not yet smoothed, dimmed or rounded.

    Parameters
    ----------
    display
        The display whose size, layout and gamma turn the pictures into light.
    pictures
        Starts a new pass through the content, as pairs of a picture and its seconds.
    plays
        Returns how many passes the content asks for. 0 means for ever.
    warnings
        What the user should be told, such as a character that the font lacks.
    """

    display: Display
    pictures: Callable[[], Iterable[tuple[Picture, float]]]
    plays: Callable[[], int]
    warnings: tuple[str, ...] = ()

    def __iter__(self) -> Iterator[Timed]:
        return ((self.display.light(picture), seconds) for picture, seconds in self.pictures())

    def light_at(self, at_s: float) -> Floats:
        """Return the light that `show` would send after `at_s` seconds. The last frame stays."""
        display, backlight = self.display, self.display.chain.backlight
        if backlight.smoothing_ms:
            return _frame_at(smooth(self, backlight, display.plan.refresh_hz), at_s)
        return display.light(_frame_at(self.pictures(), at_s))


class _TextClip(Clip):
    """A clip of text. Scrolling text enters an empty display and leaves it empty again."""

    def light_at(self, at_s: float) -> Floats:
        """Return the light `at_s` seconds after the first letter has reached the left edge.

        Counting from the clip's real start would make `sim --text` draw an empty display by
        default. Past the end of a pass, the text repeats.
        """
        start_s, length_s = None, 0.0
        for picture, seconds in self.pictures():
            if start_s is None and np.asarray(picture)[:, 0].any():
                start_s = length_s
            length_s += seconds
        return super().light_at(round(((start_s or 0) + at_s) % length_s, 9) if length_s else 0)


def _frame_at(frames: Iterable[tuple[T, float]], at_s: float) -> T:
    """Return the frame that is on show after `at_s` seconds, or else the last one."""
    ends_s = 0.0
    for frame, seconds in frames:
        shown = frame
        ends_s += seconds
        if round(ends_s, 9) > at_s:
            break
    return shown


def file_clip(display: Display, path: str) -> Clip:
    """Make the clip of a picture, an animation or a video. A bad file fails on iteration."""
    size = display.width, display.height
    return Clip(display, partial(frames, path, size=size), partial(file_plays, path))


def text_clip(display: Display, letters: Lettering, text: str) -> Clip:
    """Make the clip of a text, which repeats for ever if it scrolls."""
    warnings = tuple(letters.warnings(text))
    return _TextClip(display, partial(letters.frames, text), lambda: 0, warnings)
