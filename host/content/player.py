"""Plays frames at their own timing."""

import time
from collections.abc import Callable, Iterable, Iterator
from itertools import count

from ..board import Board
from ..picture.dimming import smooth
from .clips import Timed

__all__: list[str] = []

CACHE_BYTES = 128 << 20
SLOW_SOURCE = 0.9  # of a frame's time, spent on making it
FREEZE_S = 0.25  # the longest time spent on frames that are then dropped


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
    resumed_at, busy_s = clock(), 0.0
    for light, seconds in smooth(frames, display.chain.backlight, display.plan.refresh_hz):
        now = clock()
        start = now if due is None else due
        due = start + seconds
        # Dropping cannot catch up with a source that is itself too slow.
        needed = now - resumed_at >= SLOW_SOURCE * seconds or busy_s > FREEZE_S
        busy_s += now - resumed_at
        if needed or now < due:
            board.wait(start - now)
        resumed_at = clock()
        dropped = light
        if needed or resumed_at < due:
            board.send_light(light, brightness)
            dropped, busy_s = None, 0.0
    if dropped is not None:
        board.send_light(dropped, brightness)
    board.flush()
    if due is not None:
        board.wait(due - clock())
