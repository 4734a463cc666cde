"""Sends timed frames to a board, each when it is due."""

import time
from collections.abc import Callable, Iterable, Iterator
from itertools import count

from ..board import Board
from ..picture.dimming import smooth
from .clips import Timed

__all__: list[str] = []

# All three are judgements.
CACHE_BYTES = 128 << 20  # the most light that is kept for a loop: 1,024 frames of 16,384 LEDs
SLOW_SOURCE = 0.9  # a source is slow if making a frame takes this share of the frame's duration
FREEZE_S = 0.25  # the longest that the picture may stand still while frames are made and dropped


def looped(
    first: Iterable[Timed], again: Callable[[], Iterable[Timed]], plays: int
) -> Iterator[Timed]:
    """Yield an animation `plays` times, or for ever if `plays` is 0.

    `first` is the first pass. Its frames are kept for the later passes if they fit in memory.
    Otherwise `again` is called to decode each further pass.
    """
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
    """Send each frame when it is due, and wait until the last is confirmed and its time is over.

    All times count from the first frame, so delays never add up. A frame whose time is already over
    is dropped, in order to catch up. For example, frames last 40 ms, and the link is blocked until
    100 ms. The frame for 40 to 80 ms is dropped, and the one for 80 to 120 ms is sent at once.

    Dropping only helps when the link is slow. If making the frames is what takes too long, every
    one would be late, so they are then sent late rather than dropped. The last frame is always
    sent.
    """
    display = board.display
    due = None  # when the latest frame's time is over
    dropped = None  # the latest frame, if it was not sent
    resumed_at = clock()  # when this loop last stopped waiting for the board
    busy_s = 0.0  # the time spent on making frames since one was last sent
    for light, seconds in smooth(frames, display.chain.backlight, display.plan.refresh_hz):
        now = clock()
        start = now if due is None else due
        due = start + seconds
        must_send = now - resumed_at >= SLOW_SOURCE * seconds or busy_s > FREEZE_S
        busy_s += now - resumed_at
        if must_send or now < due:
            board.wait(start - now)
        resumed_at = clock()
        dropped = light
        if must_send or resumed_at < due:
            board.send_light(light, brightness)
            dropped, busy_s = None, 0.0
    if dropped is not None:
        board.send_light(dropped, brightness)
    board.flush()
    if due is not None:
        board.wait(due - clock())
