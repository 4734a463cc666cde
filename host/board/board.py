"""Pictures to a board, real or virtual."""

import os
import sys
import time
from collections import Counter
from collections.abc import Callable
from typing import Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from PIL import Image

from ...gateware.errors import InputError, RunError
from ...gateware.link.protocol import Status
from ..display import Display, load_display
from .connection import Connection, LinkLost
from .dimmer import Dimmed, Dimmer
from .matching import assumed_details, mismatch, remarks
from .ports import find_port

__all__: list[str] = []

RECONNECT_S = 60
RETRY_S = 0.25
LASTING = 8  # tries
T = TypeVar("T")


def port_of(display: Display) -> str:
    """The device of the one board of the display's kind that is plugged in."""
    return find_port(board=display.board, usb="rx" not in display.pins)


def _print(message: str) -> None:
    print(f"ledchain: {message}", file=sys.stderr, flush=True)


class Board:
    """A connection to a board that was built for `display`; a context manager for one thread.

    Parameters
    ----------
    display: a `Display`, or anything that `load_display` takes.
    port: a serial device or a pyserial URL. None finds the display's kind of board.
    reconnect_s: how long to wait for a board that was lost. 0 fails at once.
    notify: is told when the board is lost, when it is back, and where its bitstream is behind the
        display. The default prints on stderr.

    A failure of the link raises `RunError`, and a bad argument `InputError`.
    """

    def __init__(
        self,
        display: Display | str | os.PathLike[str],
        port: str | None = None,
        *,
        reconnect_s: float = RECONNECT_S,
        notify: Callable[[str], object] = _print,
    ) -> None:
        if not reconnect_s >= 0:
            raise InputError(f"the time to reconnect must be 0 s or more, not {reconnect_s!r}")
        self.display = display if isinstance(display, Display) else load_display(os.fspath(display))
        self._asked_port = port
        self._reconnect_s = reconnect_s
        self._notify = notify
        self._last: Callable[[Dimmer], Dimmed] | None = None
        self._closed = False
        self.display.config  # noqa: B018 - a display that cannot be built is refused first
        self._remarks: list[str] = []
        self._adopt(self._open())

    @property
    def port(self) -> str:
        """The device or URL in use."""
        return self._link.port

    def show(self, picture: Image.Image | np.ndarray, *, brightness: float = 1.0) -> None:
        """Send a picture and wait until the board has confirmed it."""
        self.send(picture, brightness=brightness)
        self.flush()

    def send(self, picture: Image.Image | np.ndarray, *, brightness: float = 1.0) -> None:
        """Send one frame of a stream. It waits only while the link is full."""
        self.send_light(self.display.light(picture), brightness)

    def send_light(self, light: ArrayLike, brightness: float = 1.0) -> None:
        """Like `send`, for what `Display.light` returns."""
        kept = np.array(light)
        self._send(lambda dimmer: dimmer.frame(kept, brightness))

    def send_channels(self, channels: NDArray[np.unsignedinteger], brightness: float = 1.0) -> None:
        """Like `send`, for what `Display.levels_from_channels` takes."""
        kept = np.array(channels)
        self._send(lambda dimmer: dimmer.from_channels(kept, brightness))

    def send_levels(self, levels: ArrayLike) -> None:
        """Like `send`, for the chips' own levels in an array of shape `(lanes, leds)`.

        They are shown as they are, with no budget.
        """
        kept = np.array(levels)
        self._send(lambda _: Dimmed(kept))

    def flush(self) -> None:
        """Wait until the board has confirmed the last frame, which is repeated if need be."""
        self._use(Connection.flush)

    def wait(self, seconds: float = 0) -> None:
        """Sleep, and then wait until a frame can be sent at once.

        Meanwhile a damaged last frame is repeated, and a board that was lost is reconnected.
        """
        end = time.monotonic() + seconds
        self._use(lambda link: link.wait(end - time.monotonic()))

    def status(self) -> Status:
        """Ask for the board's identity, error counts and FBO pin."""
        return self._use(Connection.ask)

    def close(self) -> None:
        """Release the port at once. The board keeps its picture."""
        if not self._closed:
            self._closed = True
            self._link.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        try:
            if kind is None and not self._closed:
                self.flush()
        finally:
            self.close()

    def _open(self) -> Connection:
        display = self.display
        return Connection(self._asked_port or port_of(display), display.chain, display.baud)

    def _adopt(self, link: Connection) -> None:
        if difference := mismatch(link.status.identity, link.details, self.display):
            link.close()
            raise RunError(
                f"the board on {link.port} is {difference}.\n"
                "Run `ledchain flash` with this display, or name the one that it was built for."
            )
        self._link = link
        self._dimmer = Dimmer(self.display, link.details or assumed_details(self.display))
        told, self._remarks = self._remarks, remarks(link.details, self.display)
        for remark in self._remarks:
            if remark not in told:
                self._notify(remark)

    def _send(self, make: Callable[[Dimmer], Dimmed]) -> None:
        """`make` is kept, since a board that comes back may have other timing."""
        self._use(lambda link: link.send(make(self._dimmer)))
        self._last = make

    def _use(self, action: Callable[[Connection], T]) -> T:
        if self._closed:
            raise RunError(f"the connection to {self.port} is closed: open a new Board")
        restore = False
        while True:
            try:
                # A board that runs on USB power has lost its picture too.
                if restore and self._last:
                    self._link.send(self._last(self._dimmer))
                return action(self._link)
            except LinkLost as lost:
                self.close()
                if not self._reconnect_s:
                    raise
                self._notify(f"{lost}; waiting to reconnect")
                self._reconnect()
                restore = True

    def _reconnect(self) -> None:
        end = time.monotonic() + self._reconnect_s
        reasons: Counter[str] = Counter()
        while True:
            time.sleep(RETRY_S)
            try:
                link = self._open()
                break
            except RunError as error:
                if time.monotonic() >= end:
                    raise RunError(
                        f"the board did not come back in {self._reconnect_s:g} s: {error}"
                    ) from None
                # The first reason is the loss itself. A new one that lasts needs the user.
                reasons[str(error)] += 1
                if reasons[str(error)] == LASTING and str(error) != next(iter(reasons)):
                    self._notify(str(error))
        self._adopt(link)
        self._closed = False
        self._notify(f"reconnected to {link.port}")
