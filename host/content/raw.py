"""Reads standard input as it comes, and shows raw frames as ffmpeg's `-f rawvideo` writes them."""

import os
import queue
import threading
import time
from collections.abc import Iterable, Iterator

import numpy as np

from ...gateware.errors import InputError
from ..board import Board
from ..picture.dimming import Smoother
from .clips import Timed
from .player import play

__all__: list[str] = []

# For each of ffmpeg's names: NumPy's type for a sample, and the places within a pixel of its grey
# sample, or of its red, green, blue and any alpha sample.
PIXEL_FORMATS = {
    "rgb24": ("u1", [0, 1, 2]),
    "bgr24": ("u1", [2, 1, 0]),
    "rgba": ("u1", [0, 1, 2, 3]),
    "rgb48le": ("<u2", [0, 1, 2]),
    "gray": ("u1", [0]),
    "gray16le": ("<u2", [0]),
}
CHUNK_BYTES = 1 << 20
IDLE_S = 0.02  # the longest wait for input, after which the link to the board gets its turn


class Pipe:
    """Reads a file descriptor without ever blocking for long.

    The caller can therefore look after the link to the board while no input comes.

    Attributes
    ----------
    ended
        Whether the end of the input has been read.
    """

    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor
        self._chunks: queue.Queue[bytes | OSError] = queue.Queue(maxsize=1)
        # Only a thread can wait for a pipe on every system.
        self._reader = threading.Thread(target=self._fill, daemon=True)
        self.ended = False

    def read(self, *, wait: bool = True) -> bytes:
        """Return the bytes that have come, which may be none. `wait` allows a moment for some."""
        if self._reader.ident is None:
            self._reader.start()
        try:
            chunk = self._chunks.get(wait, IDLE_S)
        except queue.Empty:
            return b""
        if isinstance(chunk, OSError):
            raise InputError(f"cannot read standard input: {chunk.strerror}")
        self.ended = not chunk
        return chunk

    def _fill(self) -> None:
        try:
            while chunk := os.read(self._descriptor, CHUNK_BYTES):
                self._chunks.put(chunk)
            self._chunks.put(b"")
        except OSError as error:
            self._chunks.put(error)


class RawFrames:
    """Cuts a pipe's bytes into pictures. It yields None whenever a moment passes with no input."""

    def __init__(self, pipe: Pipe, width: int, height: int, pixel_format: str) -> None:
        self._pipe = pipe
        sample, self._order = PIXEL_FORMATS[pixel_format]
        self._sample = np.dtype(sample)
        self._shape = (height, width, len(self._order))
        self._bytes = height * width * len(self._order) * self._sample.itemsize
        self._name = f"{width}x{height} {pixel_format}"
        self._frames = 0
        self._rest = bytearray()

    def __iter__(self) -> Iterator[np.ndarray | None]:
        while not self._pipe.ended:
            if not (chunk := self._pipe.read()):
                yield None
            self._rest += chunk
            while len(self._rest) >= self._bytes:
                samples = np.frombuffer(self._rest[: self._bytes], self._sample)
                del self._rest[: self._bytes]
                self._frames += 1
                picture = samples.reshape(self._shape)[..., self._order]
                yield picture[..., 0] if len(self._order) == 1 else picture

    def check_end(self) -> None:
        """Refuse input that was empty or ended in mid-frame."""
        if self._rest:
            raise InputError(
                f"frame {self._frames + 1} was cut short and not shown: {len(self._rest)} of the "
                f"{self._bytes} bytes of {self._name} came; check --size and --pixel-format"
            )
        if not self._frames:
            raise InputError(f"standard input held no frame: pipe in raw {self._name} frames")


def stream(
    board: Board, pictures: Iterable[np.ndarray | None], brightness: float, fps: float | None
) -> None:
    """Send the pictures, and wait until the board has confirmed the last.

    With `fps` they are played at that rate, and late ones are dropped. Without it each is sent as
    soon as it comes, and a backlight goes on fading between them.
    """
    display = board.display
    if fps:
        play(board, _timed(board, pictures, 1 / fps), brightness)
        return
    smoother = Smoother(display.chain.backlight)
    target, sent_at = None, time.monotonic()

    def send_next() -> None:
        nonlocal sent_at
        assert target is not None
        before, sent_at = sent_at, time.monotonic()
        board.send_light(smoother(target, sent_at - before), brightness)

    for picture in pictures:
        if picture is not None:
            target = display.light(picture)
        if picture is not None or not smoother.settled:
            send_next()
        else:
            board.wait()
            sent_at = time.monotonic()  # a still stretch must not count as fading time
    while not smoother.settled:
        board.wait(1 / display.plan.refresh_hz)
        send_next()
    board.flush()


def _timed(board: Board, pictures: Iterable[np.ndarray | None], seconds: float) -> Iterator[Timed]:
    for picture in pictures:
        if picture is None:
            board.wait()
        else:
            yield board.display.light(picture), seconds
