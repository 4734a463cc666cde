"""Text that changes while it is shown: lines from a pipe, and the clock."""

import datetime
from collections import deque
from collections.abc import Callable, Iterator

from ...sim.text.encoding import PieceDecoder
from ..board import Board
from ..text import Lettering
from ..text.lettering import MAX_CHARACTERS, Frame
from .clips import Timed
from .player import play
from .raw import Pipe

__all__: list[str] = []

CLOCK_POLL_S = 0.1


class Lines:
    """The lines of a pipe as they come. One that is too long is cut off."""

    def __init__(self, pipe: Pipe) -> None:
        self._pipe, self._decoder = pipe, PieceDecoder()
        self._begun = ""
        self.waiting: deque[str] = deque()

    @property
    def ended(self) -> bool:
        return self._pipe.ended

    def poll(self, *, wait: bool) -> bool:
        """Whether a line is waiting. With `wait`, it is given a moment to come."""
        if not self.waiting and not self.ended:
            text = self._decoder.decode(self._pipe.read(wait=wait), final=self.ended)
            *whole, self._begun = (
                part[:MAX_CHARACTERS] for part in (self._begun + text).split("\n")
            )
            self.waiting += whole
            if self.ended and self._begun:
                self.waiting.append(self._begun)
        return bool(self.waiting)


def _lit(board: Board, frames: Iterator[Frame]) -> Iterator[Timed]:
    return ((board.display.light(picture), seconds) for picture, seconds in frames)


def show_lines(
    board: Board,
    lines: Lines,
    lettering: Lettering,
    brightness: float,
    warn: Callable[[str], object],
) -> None:
    """Show each line until the next comes. The last stays if it fits, or scrolls to its end."""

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
    """Show the time for ever. It is read anew and never counted, so it follows the PC's."""
    standing = None
    while True:
        minute = now().replace(second=0, microsecond=0)
        if minute == standing:
            board.wait(CLOCK_POLL_S)
            continue
        frames = list(lettering.clock(minute, greys=board.display.chain.bits > 1))
        play(board, _lit(board, iter(frames)), brightness)
        standing = minute if len(frames) == 1 else None
