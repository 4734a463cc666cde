"""`Board`, through which programs and commands show pictures on a display."""

import logging
import math
import os
import sys
import time
from collections import Counter
from collections.abc import Callable
from typing import Self, SupportsFloat, TypeVar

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

_log = logging.getLogger(__name__)

RECONNECT_S = 60  # the default wait for a lost board, which is time enough to plug it back in
RETRY_S = 0.25  # between two attempts to reconnect
# A device that has just been plugged in may be busy or forbidden for a moment, while the system
# sets it up. So a reason for failing is reported only after this many attempts, which take 2 s.
LASTING_TRIES = 8
T = TypeVar("T")


def port_of(display: Display) -> str:
    """Find the serial device of the display's kind of board. Exactly one must be plugged in."""
    return find_port(board=display.board, usb="rx" not in display.pins)


def _print(message: str) -> None:
    print(f"ledchain: {message}", file=sys.stderr, flush=True)


class _WrongBoard(RunError):
    """The board that answers was built for another display."""


class Board:
    """A connection to a board that was flashed for a display.

    Use it in a `with` block, and from one thread. Leaving the block waits until the board has
    confirmed the last frame, and then releases the port. The board goes on showing that frame.

    Parameters
    ----------
    display
        A `Display`, the name of a preset, or the path of a display file.
    port
        A serial device, or a pyserial URL such as `socket://127.0.0.1:7000`. By default the board
        is searched for on USB.
    reconnect_s
        How many seconds to wait for a board that is lost after it has answered once. With 0, a loss
        raises `RunError` at once. With `math.inf`, even a board for another display does not end
        the wait.
    notify
        Called with a message when the board is lost, when it is back, and when its bitstream
        differs from the display in a way that still lets it work. The default prints on standard
        error.

    Attributes
    ----------
    display
        The `Display` that frames are made for.

    Raises
    ------
    RunError
        The board cannot be reached, or was built for another display. The methods raise it too.
    InputError
        An argument is wrong.

    Examples
    --------
    With a board plugged in, this lights every LED at half brightness::

        with Board("obegransad") as board:
            board.show(np.ones((16, 16)), brightness=0.5)
    """

    def __init__(
        self,
        display: Display | str | os.PathLike[str],
        port: str | None = None,
        *,
        reconnect_s: float = RECONNECT_S,
        notify: Callable[[str], object] | None = None,
    ) -> None:
        if not isinstance(display, Display | str | os.PathLike):
            raise InputError(f"display must be a Display, a preset or a path, not {display!r}")
        if port and not isinstance(port, str):
            raise InputError(f"port must be a string that names a device or a URL, not {port!r}")
        if not (isinstance(reconnect_s, SupportsFloat) and reconnect_s >= 0):
            raise InputError(f"the time to reconnect must be 0 s or more, not {reconnect_s!r}")
        if notify is not None and not callable(notify):
            raise InputError(f"notify must be a function that takes a message, not {notify!r}")
        self.display = display if isinstance(display, Display) else load_display(os.fspath(display))
        self._asked_port = port
        self._reconnect_s = reconnect_s
        self._notify = notify or _print
        self._last_frame: Callable[[Dimmer], Dimmed] | None = None
        self._closed = False
        self.display.config  # noqa: B018 - refuses a bad display before a board is looked for
        self._remarks: list[str] = []
        self._connect()

    @property
    def port(self) -> str:
        """The serial device or URL that is in use."""
        return self._link.port

    def show(self, picture: Image.Image | np.ndarray, *, brightness: float = 1.0) -> None:
        """Send a picture, and wait until the board has confirmed it.

        Parameters
        ----------
        picture
            A Pillow image or a NumPy array of any size. It is fitted to the display.
        brightness
            Scales the light, from 0 to 1.
        """
        self.send(picture, brightness=brightness)
        self.flush()

    def send(self, picture: Image.Image | np.ndarray, *, brightness: float = 1.0) -> None:
        """Send one picture of a stream, without waiting for its confirmation.

        The call waits only while the link is full.

        Parameters
        ----------
        picture
            A Pillow image or a NumPy array of any size. It is fitted to the display.
        brightness
            Scales the light, from 0 to 1.
        """
        self.send_light(self.display.light(picture), brightness)

    def send_light(self, light: ArrayLike, brightness: float = 1.0) -> None:
        """Send one frame of a stream, given as each LED's light.

        Parameters
        ----------
        light
            Linear light from 0 to 1 in the shape `(lanes, leds)`, as `Display.light` returns it.
        brightness
            Scales the light, from 0 to 1.
        """
        kept = np.array(light)
        self._send(lambda dimmer: dimmer.frame(kept, brightness))

    def send_channels(self, channels: NDArray[np.unsignedinteger], brightness: float = 1.0) -> None:
        """Send one frame of a stream, given as channels like those of lighting software.

        Parameters
        ----------
        channels
            One `uint8` or `uint16` value for each LED, in reading order and before gamma.
        brightness
            Scales the light, from 0 to 1.
        """
        kept = np.array(channels)
        self._send(lambda dimmer: dimmer.from_channels(kept, brightness))

    def send_levels(self, levels: ArrayLike) -> None:
        """Send one frame of a stream, given as the chips' own levels.

        No gamma, correction or current budget is applied.

        Parameters
        ----------
        levels
            Whole numbers from 0 to the chips' full scale, in the shape `(lanes, leds)`.
        """
        kept = np.array(levels)
        self._send(lambda _: Dimmed(kept))

    def flush(self) -> None:
        """Wait until the board has confirmed the last frame. A damaged frame is sent again."""
        self._use(Connection.flush)

    def wait(self, seconds: float = 0) -> None:
        """Sleep, and then wait until a frame can be sent without delay.

        Use this between frames in place of `time.sleep`. While it waits, it repeats the last frame
        if that was damaged, and reconnects to a board that was lost.

        Parameters
        ----------
        seconds
            How long to sleep at least.
        """
        end = time.monotonic() + seconds
        self._use(lambda link: link.wait(end - time.monotonic()))

    def status(self) -> Status:
        """Ask the board for its identity, its error counts and the level of its FBO pin."""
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

    def _connect(self) -> None:
        """Open a new connection and use it, unless its board was built for another display."""
        port = self._asked_port or port_of(self.display)
        link = Connection(port, self.display.chain, self.display.baud)
        if difference := mismatch(link.status.identity, link.details, self.display):
            link.close()
            raise _WrongBoard(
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
        """Send the frame that `make` returns, and keep `make` for after a reconnection.

        The levels themselves are not kept, because a board that comes back may have been flashed
        with other timing, and then needs other levels for the same light.
        """
        self._use(lambda link: link.send(make(self._dimmer)))
        self._last_frame = make

    def _use(self, action: Callable[[Connection], T]) -> T:
        """Run `action` on the connection. If the link is lost, reconnect and run it again."""
        if self._closed:
            raise RunError(f"the connection to {self.port} is closed: open a new Board")
        restore = False
        while True:
            try:
                # A board that runs on USB power has lost its picture too.
                if restore and self._last_frame:
                    self._link.send(self._last_frame(self._dimmer))
                return action(self._link)
            except LinkLost as lost:
                self.close()
                if not self._reconnect_s:
                    raise
                self._notify(f"{lost}; waiting to reconnect")
                self._reconnect()
                restore = True

    def _reconnect(self) -> None:
        """Try to open a connection until one works, or until `reconnect_s` is over."""
        end = time.monotonic() + self._reconnect_s
        reasons: Counter[str] = Counter()
        while True:
            time.sleep(RETRY_S)
            try:
                self._connect()
                break
            except _WrongBoard as error:
                if self._reconnect_s != math.inf:
                    raise
                reasons[str(error)] += 1
                if reasons[str(error)] == 1:
                    self._notify(f"{error} Waiting for the right board.")
            except RunError as error:
                if time.monotonic() >= end:
                    raise RunError(
                        f"the board did not come back in {self._reconnect_s:g} s: {error}"
                    ) from None
                _log.debug("cannot reconnect yet: %s", error)
                # The first reason only repeats the loss, which has been reported. A later one that
                # persists, such as a lack of permission, is for the user to remove.
                reasons[str(error)] += 1
                if reasons[str(error)] == LASTING_TRIES and str(error) != next(iter(reasons)):
                    self._notify(str(error))
        self._closed = False
        self._notify(f"reconnected to {self.port}")
