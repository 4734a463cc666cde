"""Gathers one sender's packets into whole frames.

A large frame arrives in several packets, each with one *part* of it: a universe, or a range of DDP
bytes. Showing each part as it came would tear the picture, so parts are held back until their frame
ends. The difficulty is to know when that is, because many senders mark no end, and many send only
the parts that have changed.

If the sender sends *sync* packets (ArtSync, sACN synchronisation or DDP push), a frame ends at the
sync. Otherwise it ends at the first of these events:

1. **It is full.** Its parts cover the whole display.
2. **The next frame begins.** A part comes a second time, or the part comes that opens this
   sender's frames (see `Habits`).
3. **The sender falls silent** for a few milliseconds.

A frame that lacks some of the sender's *usual parts* gets more time, because they may be late. If
they stay away, the frame is shown all the same, since they may simply not have changed. It is
skipped only if sequence numbers have recently proved that this link loses packets.

For example, a display has the universes A, B and C, and an sACN sender without sync has so far sent
all three every 25 ms::

    time     parts    what happens
      0 ms   A B C    Full, so it is shown at once (rule 1).
     25 ms   B C      A is usual, so the frame waits for it. It is shown without A at 40 ms.
     50 ms   A        A opens frames, so it does not complete the old frame (rule 2). Its sequence
                      number has skipped one, so the link is now known to lose packets.
             B C      Full, and shown.
     75 ms   A C      B is usual and was probably lost, so nothing is shown.
    100 ms   A        The frame of 75 ms ends (rule 2) and is skipped.
             B C      Full, and shown.

The caller passes the time in, so nothing here waits or reads a clock.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum, auto

import numpy as np

from .habits import BURST_GAP_S, Habits

__all__: list[str] = []

# No standard covers these three times, so they are judgements.
# The longest wait for a late part. It is just under a frame at 60 frames/s (16.7 ms), so that a
# frame which waits in vain is still shown before the next one begins.
LATE_PART_S = 0.015
# How long a damaged frame waits to be replaced, which is long enough for a sender of over 5
# frames/s. If the sender has stopped instead, its last frame is better shown damaged than never.
REPLACEMENT_S = 0.2
# How long a link counts as lossy after it has lost a packet. Losses tend to recur, but a single one
# must not make a sender of changes lose frames for good.
LOSSY_S = 10


class _Stage(Enum):
    """How far a frame has got in waiting for the usual parts that it lacks."""

    GATHERING = auto()  # nothing has suggested yet that the frame is over
    SHOWN_EARLY = auto()  # the wait ran out, but parts that still come belong to this frame
    AFTER_SYNC = auto()  # the sync has come, and may have overtaken those parts on the network


@dataclass
class _OpenFrame:
    """The frame that is being gathered."""

    lengths: dict[int, int] = field(default_factory=dict)  # of each part so far, by its offset
    stage: _Stage = _Stage.GATHERING
    has_unshown_parts: bool = False


class Assembler:
    """Holds one sender's parts back until they make a frame, and then copies them to the canvas.

    Parameters
    ----------
    canvas
        The bytes of the current picture, which all senders of a protocol share.
    shown
        Called after each copy to the canvas.
    skipped
        Called for each frame that is left out because it lost a packet.
    """

    def __init__(
        self, canvas: np.ndarray, shown: Callable[[], None], skipped: Callable[[], None]
    ) -> None:
        self._canvas, self._shown, self._skipped = canvas, shown, skipped
        self._held = np.zeros_like(canvas)
        self._is_held = np.zeros(canvas.shape, bool)  # which bytes of `_held` are to be copied
        self._frame = _OpenFrame()
        self._habits = Habits()
        self._last_part: tuple[int, bytes] | None = None
        self._last_part_at = self._sync_expected_until = self._lossy_until = -math.inf

    def add(self, offset: int, data: bytes, now: float, *, length: int, whole: int) -> None:
        """Take one part of a frame.

        Parameters
        ----------
        offset
            Where `data` belongs on the canvas. The offset also serves as the part's name.
        data
            The part's bytes.
        now
            When the packet arrived, in seconds.
        length
            How many bytes the part counts for in deciding whether the frame is full. A universe
            counts for 512, even if its packet is shorter.
        whole
            The sum of `length` over the parts of a full frame.
        """
        gap_s = now - self._last_part_at
        if gap_s < BURST_GAP_S and (offset, data) == self._last_part:
            return  # a duplicated packet, which would look like the start of the next frame
        self._last_part, self._last_part_at = (offset, data), now
        self._habits.note_part(offset, gap_s)

        if self._frame.lengths and self._begins_next_frame(offset, gap_s, now):
            self._end_frame(skip=self._is_damaged)
        self.store(offset, data)
        self._frame.lengths[offset] = length
        self._frame.has_unshown_parts = True
        if self._is_complete(whole, now):
            self._end_frame()

    def store(self, offset: int, data: bytes) -> None:
        """Hold data back for the next frame that is shown, without counting it as a part."""
        end = offset + len(data)
        self._held.data[offset:end] = data
        self._is_held[offset:end] = True

    def withdraw(self, offset: int, length: int) -> None:
        """Forget a part, because a sender of higher priority has taken it over."""
        self._is_held[offset : offset + length] = False
        self._frame.lengths.pop(offset, None)
        if not self._frame.lengths:
            self._frame.has_unshown_parts = False

    def note_loss(self, now: float) -> None:
        """Record that a sequence number was left out, which proves that the link loses packets."""
        self._lossy_until = now + LOSSY_S

    def expect_sync_until(self, time: float) -> None:
        """Let only `sync` end frames until `time`. After that, the three rules apply again."""
        self._sync_expected_until = time

    def sync(self) -> None:
        """Take the sender's word that the frame is over."""
        if self._frame.has_unshown_parts and self._lacks_usual_parts:
            self._frame.stage = _Stage.AFTER_SYNC
        elif self._frame.lengths:
            self._end_frame()

    @property
    def deadline(self) -> float:
        """The time at which `poll` shows the parts so far, if no more come (rule 3)."""
        if not self._frame.has_unshown_parts:
            return math.inf
        if self._is_damaged:
            silence_s = REPLACEMENT_S
        elif self._awaits_late_parts:
            silence_s = LATE_PART_S
        else:
            silence_s = min(self._habits.ending_silence_s, LATE_PART_S)
        if self._frame.stage is _Stage.AFTER_SYNC:
            return self._last_part_at + silence_s
        return max(self._last_part_at + silence_s, self._sync_expected_until)

    def poll(self, now: float) -> None:
        """Show the parts so far if `deadline` has passed."""
        if now < self.deadline:
            return
        if self._awaits_late_parts:
            # The frame stays open. If the sender has only stalled, the remaining parts would
            # otherwise start a new frame, and each later frame would be cut in the wrong place.
            self._frame.stage = _Stage.SHOWN_EARLY
            self._show()
        else:
            self._end_frame()

    def _begins_next_frame(self, offset: int, gap_s: float, now: float) -> bool:
        """Return whether a new part is too late to belong to the open frame (rule 2)."""
        is_repeat = offset in self._frame.lengths
        if self._frame.stage is _Stage.AFTER_SYNC:
            return is_repeat or gap_s > BURST_GAP_S  # an overtaken part comes in the same burst
        if now < self._sync_expected_until:
            return False
        return is_repeat or self._habits.opens_frames(offset)

    def _is_complete(self, whole: int, now: float) -> bool:
        """Return whether the open frame has nothing left to wait for (rule 1)."""
        if self._frame.stage is _Stage.AFTER_SYNC and not self._lacks_usual_parts:
            return True
        return now >= self._sync_expected_until and sum(self._frame.lengths.values()) >= whole

    @property
    def _lacks_usual_parts(self) -> bool:
        """Whether the frame has some of the usual parts, but not all.

        A frame with an unusual part lacks nothing, since the sender has evidently changed its ways.
        """
        return self._frame.lengths.keys() < self._habits.usual_parts

    @property
    def _awaits_late_parts(self) -> bool:
        return self._frame.stage is _Stage.GATHERING and self._lacks_usual_parts

    @property
    def _is_damaged(self) -> bool:
        """Whether the frame has probably lost a packet."""
        return self._lacks_usual_parts and self._last_part_at < self._lossy_until

    def _show(self) -> None:
        np.copyto(self._canvas, self._held, where=self._is_held)
        self._is_held[:] = False
        self._frame.has_unshown_parts = False
        self._shown()

    def _end_frame(self, *, skip: bool = False) -> None:
        """Show or skip the open frame. A skipped frame's data stays held for the next one."""
        self._habits.note_frame(self._frame.lengths)
        if self._frame.has_unshown_parts:
            (self._skipped if skip else self._show)()
        self._frame = _OpenFrame()
