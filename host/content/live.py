"""Text that changes while it is shown: lines from a pipe, and the clock."""

import datetime
from collections import deque
from collections.abc import Callable, Iterable, Iterator

from ...sim.text.encoding import PieceDecoder
from ..board import Board
from ..text import Lettering
from ..text.lettering import MAX_CHARACTERS, Frame
from .clips import Timed
from .player import play
from .raw import Pipe

__all__: list[str] = []

CLOCK_POLL_S = 0.1  # between two looks at the time, and so the most by which the clock lags


class Lines(Pipe):
    """A pipe whose text is split into lines as it comes. A line that is too long is cut off.

    Attributes
    ----------
    waiting
        The whole lines that the caller has not taken yet, the oldest first.
    """

    def __init__(self, descriptor: int) -> None:
        super().__init__(descriptor)
        self._decoder, self._unfinished_line = PieceDecoder(), ""
        self.waiting: deque[str] = deque()

    def poll(self, *, wait: bool) -> bool:
        """Read the pipe, and return whether a line is waiting. `wait` allows a moment for one."""
        if not self.waiting and not self.ended:
            text = self._decoder.decode(self.read(wait=wait), final=self.ended)
            *whole, self._unfinished_line = (
                part[:MAX_CHARACTERS] for part in (self._unfinished_line + text).split("\n")
            )
            self.waiting += whole
            if self.ended and self._unfinished_line:
                self.waiting.append(self._unfinished_line)
        return bool(self.waiting)


def _lit(board: Board, frames: Iterable[Frame]) -> Iterator[Timed]:
    """Turn timed pictures into timed light."""
    return ((board.display.light(picture), seconds) for picture, seconds in frames)


def show_lines(
    board: Board,
    lines: Lines,
    lettering: Lettering,
    brightness: float,
    warn: Callable[[str], object],
) -> None:
    """Show each line until the next one comes.

    When the input ends, the last line stays if it fits, and otherwise finishes scrolling.
    """

    def until_replaced(text: str) -> Iterator[Frame]:
        while True:
            for picture, seconds in lettering.frames(text):
                yield picture, seconds
                if not seconds or lines.poll(wait=False):
                    return
            if lines.ended:
                return

    warned: deque[str] = deque(maxlen=100)  # a script may send the same line all day
    while lines.waiting or not lines.ended:
        if not lines.poll(wait=True):
            board.wait()
            continue
        text = lines.waiting.popleft()
        for warning in lettering.warnings(text):
            if warning not in warned:
                warned.append(warning)
                warn(warning)
        play(board, _lit(board, until_replaced(text)), brightness)


def show_clock(
    board: Board,
    lettering: Lettering,
    brightness: float,
    now: Callable[[], datetime.datetime] = datetime.datetime.now,
) -> None:
    """Show the time of day for ever. The PC's clock is read afresh, so any change is followed."""
    minute_on_show = None
    while True:
        minute = now().replace(second=0, microsecond=0)
        if minute == minute_on_show:
            board.wait(CLOCK_POLL_S)
            continue
        frames = list(lettering.clock(minute, greys=board.display.chain.bits > 1))
        play(board, _lit(board, frames), brightness)
        minute_on_show = minute if len(frames) == 1 else None
