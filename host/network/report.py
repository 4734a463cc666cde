"""What `serve` prints: its ready line, and a status line on standard error."""

import shutil
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from .server import Server
from .sockets import ANY, is_loopback

__all__: list[str] = []

INTERVAL_S = 1  # between two updates of the status line
LOG_INTERVAL_S = 30  # when standard error is a file, between lines that differ only in their rates
MAX_REMARKS = 20  # so that a sender whose mistake keeps changing cannot fill the log


def ready_line(server: Server, display: str, port: str) -> str:
    """Say what the server listens on, where its frames go, and who can reach it."""
    listening = []
    for each in server.ports:
        takes = f" ({each.receiver.takes})" if each.receiver.takes else ""
        only = "" if each.udp else " by multicast"
        listening.append(f"{each.receiver.name} {server.address}:{each.number}{only}{takes}")
    if is_loopback(server.address):
        reach = f"loopback only, --bind {ANY} opens it to the LAN"
    elif server.address == ANY:
        reach = "open to the LAN"
    else:
        reach = f"open to the LAN, broadcast needs --bind {ANY}"
    return f"ready: {', '.join(listening)} -> {display} on {port}; {reach}"


class StatusLine:
    """Prints the frame rates, the source and the drops on standard error.

    It works on a thread of its own, so that it goes on while a lost board is waited for, and so
    that a full pipe does not hold up the frames. On a terminal, one line is redrawn in place.

    Attributes
    ----------
    frames_out
        The number of frames sent to the board, which the caller counts up.
    """

    def __init__(self) -> None:
        self.frames_out = 0
        self._remarks: set[str] = set()
        self._terminal = sys.stderr.isatty()
        self._closed = threading.Event()

    def notify(self, message: str) -> None:
        """Print a message on a line of its own."""
        self._write(f"ledchain: {message}\n")

    @contextmanager
    def following(self, server: Server) -> Iterator[None]:
        """Keep the line up to date during the `with` block, and print the totals at its end."""
        thread = threading.Thread(target=self._run, args=[server], daemon=True)
        thread.start()
        try:
            yield
        finally:
            self._closed.set()
            thread.join(1)

    def _run(self, server: Server) -> None:
        before = (time.monotonic(), server.frames_in, self.frames_out)
        logged, logged_at = "", before[0]
        while not self._closed.wait(INTERVAL_S):
            now = (time.monotonic(), server.frames_in, self.frames_out)
            seconds, frames_in, frames_out = (a - b for a, b in zip(now, before, strict=True))
            before, state = now, _state(server)
            self._pass_on_remarks(server)
            line = f"in {frames_in / seconds:.0f} frames/s, out {frames_out / seconds:.0f} frames/s"
            if self._terminal:
                self._write(f"{line}; {state}"[: shutil.get_terminal_size().columns - 1])
            elif state != logged or (frames_in and now[0] - logged_at >= LOG_INTERVAL_S):
                logged, logged_at = state, now[0]
                self._write(f"{line}; {state}\n")
        self._pass_on_remarks(server)
        self._write(f"in {server.frames_in} frames, out {self.frames_out}; {_state(server)}\n")

    def _pass_on_remarks(self, server: Server) -> None:
        """Print each receiver's advice about its senders, but the same advice only once."""
        for port in server.ports:
            remark = port.receiver.remark
            if remark and remark not in self._remarks and len(self._remarks) < MAX_REMARKS:
                self._remarks.add(remark)
                self.notify(remark)

    def _write(self, text: str) -> None:
        with suppress(OSError):
            sys.stderr.write(f"\r\x1b[K{text}" if self._terminal else text)
            sys.stderr.flush()


def _state(server: Server) -> str:
    """Describe the current source of frames, and what has been dropped."""
    # A sender chooses its own name, which must not be able to carry terminal control codes.
    source = "".join(c if c.isprintable() else "?" for c in server.source) or "none"
    if not server.source:
        for port in server.ports:
            if port.receiver.stray:
                source = f"none, ignoring {port.receiver.name} {port.receiver.stray}"
    drops = ", ".join(f"{count} {cause}" for cause, count in sorted(server.drops.items()))
    return f"source {source}; dropped {drops or 0}"
