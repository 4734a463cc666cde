"""Gathers one sender's packets into whole frames. Time is passed in, so nothing here waits."""

import math
from collections import deque
from collections.abc import Callable

import numpy as np

__all__: list[str] = []

QUIET_S = 0.2  # a frame that stays unfinished for this long is all that the sender has to say
PAUSE_S = 0.002  # packets closer than this belong to one burst
STANDS_OUT = 4  # a pause is this many times a gap inside a burst
HABIT = 3  # frames in a row that make a habit


class Assembler:
    """Holds one sender's parts back until they make a frame, then copies them to the canvas.

    A part is named by its offset. While the sender sends sync, a frame ends there. Otherwise it
    ends when all its parts have come, when one comes again, when the part that usually follows a
    pause does so, or in silence. A frame that lacks a part is skipped if a newer one is on its way,
    unless that is the sender's habit: many send only the universes that have changed.

    `shown` is called after each copy, and `skipped` for each frame that is left out.
    """

    def __init__(
        self, canvas: np.ndarray, shown: Callable[[], None], skipped: Callable[[], None]
    ) -> None:
        self._canvas, self._shown, self._skipped = canvas, shown, skipped
        self._staged = np.zeros_like(canvas)
        self._dirty = np.zeros(canvas.shape, bool)
        self._parts: dict[int, int] = {}  # offset to length, for the frame under way
        self._filled = 0
        self._usual: set[int] = set()  # the parts of the last frame that was shown
        self._habit = 0  # how many frames in a row had just those
        self._misses = 0
        self._synced_until = -math.inf
        self._overdue = False  # the sync has come, but a usual part has not
        self._last: tuple[int, bytes] | None = None
        self._last_at = -math.inf
        self._gaps: deque[float] = deque(maxlen=16)
        self._longest_gap = 0.0
        self._leader: int | None = 0  # the part that opens a frame
        self._after_pause = self._pauses = 0  # the part after the last pauses, and their number

    def store(self, offset: int, data: bytes) -> None:
        """Keep data for the next frame, without counting it as a part."""
        end = offset + len(data)
        self._staged.data[offset:end] = data
        self._dirty[offset:end] = True

    def add(self, offset: int, data: bytes, now: float, *, length: int, whole: int) -> None:
        """Take a part that fills `length` of a frame of `whole` bytes."""
        gap = now - self._last_at
        if gap < PAUSE_S and (offset, data) == self._last:
            return  # a duplicate, which would look like the start of a frame
        self._last, self._last_at = (offset, data), now
        leads = self._leads(offset, gap)
        if self._overdue:
            if offset in self._parts or gap > PAUSE_S:
                self._skip()
        elif now >= self._synced_until and self._parts and (leads or offset in self._parts):
            self._cut_short()

        self._longest_gap = max(self._longest_gap, gap) if self._parts else 0
        self._filled += length - self._parts.get(offset, 0)
        self._parts[offset] = length
        self.store(offset, data)
        if self._overdue:
            if self._parts.keys() >= self._usual:
                self._show()
        elif now >= self._synced_until and self._filled >= whole:
            self._show()

    def withdraw(self, offset: int, length: int) -> None:
        """Forget a part that another sender has won."""
        self._dirty[offset : offset + length] = False
        self._filled -= self._parts.pop(offset, 0)

    def hold_until(self, time: float) -> None:
        """Leave the end of each frame to `sync` until then."""
        self._synced_until = time

    def sync(self) -> None:
        """The sender says that the frame is over."""
        if not self._parts:
            return
        if self._habit >= HABIT and self._parts.keys() < self._usual:
            self._overdue, self._habit = True, 0
        else:
            self._show()

    @property
    def deadline(self) -> float:
        """When `poll` shows what has come, if nothing more does."""
        if not self._parts:
            return math.inf
        if self._overdue:
            return self._last_at + QUIET_S
        quiet_s = QUIET_S
        if self._habit > 1 and self._parts.keys() == self._usual:
            quiet_s = min(QUIET_S, 2 * PAUSE_S + STANDS_OUT * self._longest_gap)
        return max(self._last_at + quiet_s, self._synced_until)

    def poll(self, now: float) -> None:
        if now >= self.deadline:
            self._show()

    def _leads(self, offset: int, gap: float) -> bool:
        """Whether this part opens a burst, as it did before. That finds the frames' boundary
        again after a lost packet or a start in mid-frame, when counting parts would not."""
        paused = gap > PAUSE_S and gap > STANDS_OUT * min(self._gaps, default=0)
        self._gaps.append(gap)
        if paused:
            self._pauses = self._pauses + 1 if offset == self._after_pause else 1
            self._after_pause = offset
            if self._pauses >= HABIT:
                self._leader = offset
        else:
            # A true pause comes in every frame; any other is a stall of this computer.
            if offset == self._after_pause:
                self._pauses = 0
            if offset == self._leader:
                self._leader = None
        return offset == self._leader

    def _cut_short(self) -> None:
        if self._parts.keys() == self._usual or self._misses >= HABIT - 1:
            self._show()
        else:
            self._misses += 1
            self._skip()

    def _skip(self) -> None:
        self._begin()
        self._skipped()

    def _show(self) -> None:
        parts = set(self._parts)
        self._habit = self._habit + 1 if parts == self._usual else 1
        self._usual = parts
        if self._habit >= HABIT:
            self._misses = 0
        np.copyto(self._canvas, self._staged, where=self._dirty)
        self._dirty[:] = False
        self._begin()
        self._shown()

    def _begin(self) -> None:
        self._parts, self._filled, self._overdue = {}, 0, False
