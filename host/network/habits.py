"""What a sender's past packets predict about its next frame.

Most senders never say where a frame ends, but they are regular. They send a frame as a burst of
packets, pause until the next frame is due, and send the same parts in the same order again::

    part    0 1 2                0 1 2                0 1 2
    time    |burst|    pause     |burst|    pause     |burst|

From that, `Habits` learns three things for the `Assembler`: which part opens a frame, which parts
a frame usually has, and how long a silence must last to be more than a gap inside a burst.

No standard covers this, so each threshold is a judgement. Its comment gives the reasoning, and
tests/host/network/test_assembly.py has the kinds of sender that it must suit.
"""

import statistics
from collections import deque
from collections.abc import Iterable

__all__: list[str] = []

# Packets closer together than this belong to one burst. A full universe takes 0.05 ms on 100 Mbit/s
# Ethernet, so this leaves much room for the scheduling of both computers.
BURST_GAP_S = 0.002
# Some senders spread their packets out. For them, a gap is a pause only if it is also this many
# times their shortest recent gap, which ordinary jitter is unlikely to reach.
PAUSE_RATIO = 4
# A part opens frames once it has followed a pause this many times in a row. A stall of this
# computer also looks like a pause, but hardly ever strikes before the same part three times.
PAUSES_TO_OPEN = 3
# The shortest silence that ends a frame: a little more than `BURST_GAP_S`.
MIN_SILENCE_S = 0.003
# Only gaps below this can be a sender's spacing inside a frame. A longer one may lie between
# frames, which are 8.3 ms apart at 120 frames/s.
MAX_SPACING_S = 0.008
# How many gaps, and how many frames, are remembered. At 40 frames/s a sender's new behaviour has
# replaced the old in 0.4 s.
REMEMBERED = 16
# A set of parts is usual if this share of the remembered frames had exactly that set. The other
# quarter allows for lost packets, while a sender of changes seldom repeats itself so often.
USUAL_SHARE = 0.75


class Habits:
    """The recent timing and content of one sender's frames. A part is named by its offset.

    Attributes
    ----------
    usual_parts
        The parts that the next frame is expected to have. The set is empty unless the last frame
        was like most of those before it.
    """

    def __init__(self) -> None:
        self.usual_parts: frozenset[int] = frozenset()
        self._frames: deque[frozenset[int]] = deque(maxlen=REMEMBERED)
        self._gaps: deque[float] = deque(maxlen=REMEMBERED)
        # For each part, how many times in a row it came after a pause. Nearly every sender starts
        # at offset 0, so that part is taken to open frames until it shows otherwise.
        self._pauses_before = {0: PAUSES_TO_OPEN}

    def note_part(self, offset: int, gap_s: float) -> None:
        """Record that a part came `gap_s` after the sender's previous one."""
        is_pause = gap_s > max(BURST_GAP_S, PAUSE_RATIO * min(self._gaps, default=0))
        self._pauses_before[offset] = self._pauses_before.get(offset, 0) + 1 if is_pause else 0
        self._gaps.append(gap_s)

    def note_frame(self, offsets: Iterable[int]) -> None:
        """Record which parts a finished frame had."""
        parts = frozenset(offsets)
        self._frames.append(parts)
        is_usual = self._frames.count(parts) >= USUAL_SHARE * len(self._frames)
        self.usual_parts = parts if is_usual else frozenset()

    def opens_frames(self, offset: int) -> bool:
        """Return whether the part just noted followed a pause, as it did the last few times."""
        return self._pauses_before[offset] >= PAUSES_TO_OPEN

    @property
    def ending_silence_s(self) -> float:
        """The silence that ends a frame. It is infinite until a first frame has been seen.

        It grows by twice the sender's typical spacing, so that one slow packet ends nothing.
        """
        if not self._frames:
            return float("inf")
        spacings = [gap for gap in self._gaps if gap < MAX_SPACING_S]
        return MIN_SILENCE_S + 2 * statistics.median(spacings or [0])
