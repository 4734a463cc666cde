"""Plays frames at their own timing."""

import os
import time
from collections.abc import Callable, Iterable, Iterator
from itertools import count

from PIL import Image

from .board import Board
from .dimming import Light, smooth

__all__: list[str] = []

CACHE_BYTES = 128 << 20

Timed = tuple[Light, float]


def file_plays(path: str) -> int:
    """How often an animation asks to be played; 0 is for ever."""
    if not os.path.isfile(path):
        return 1  # a pipe cannot be read again
    with Image.open(path) as image:
        loop = int(image.info.get("loop", -1))
        if loop < 0:
            return 1
        # A GIF counts the repeats, the others the plays.
        return loop + 1 if loop and image.format == "GIF" else loop


def looped(
    first: Iterable[Timed], again: Callable[[], Iterable[Timed]], plays: int
) -> Iterator[Timed]:
    """The frames `plays` times, or for ever with 0. They are decoded once if they fit in memory."""
    kept: list[Timed] = []
    size = 0
    for frame in first:
        size += frame[0].nbytes
        if plays != 1 and size <= CACHE_BYTES:
            kept.append(frame)
        yield frame
    for _ in range(plays - 1) if plays else count():
        yield from kept if size <= CACHE_BYTES else again()


def play(
    board: Board,
    frames: Iterable[Timed],
    brightness: float,
    clock: Callable[[], float] = time.monotonic,
) -> None:
    """Send each frame when it is due, and have the last one confirmed.

    Times count from the first frame, so delays never add up; a frame whose time is over is dropped.
    """
    display = board.display
    due = None
    dropped = None
    asked_at = clock()
    for light, seconds in smooth(frames, display.chain.backlight, display.plan.refresh_hz):
        now = clock()
        due = now if due is None else due
        # When the source is what is slow, dropping gains nothing and would freeze the picture.
        slow_source = now - asked_at >= seconds / 2
        board.wait(due - now)
        due += seconds
        dropped = light
        if slow_source or clock() < due:
            board.send_levels(display.quantise(light, brightness))
            dropped = None
        asked_at = clock()
    if dropped is not None:
        board.send_levels(display.quantise(dropped, brightness))
    board.flush()
    if due is not None:
        board.wait(due - clock())
