"""What `serve` prints: its ready line, and a status line on standard error."""

import shutil
import sys
import threading
import time
from contextlib import suppress
from typing import Self

from .receiver import UniverseReceiver
from .server import Server
from .sockets import ANY, is_loopback

__all__: list[str] = []

INTERVAL_S = 1
LOG_INTERVAL_S = 30  # in a file, between lines that differ only in their rates


def ready_line(server: Server, display: str, port: str) -> str:
    listening = []
    for udp, receiver in server.receivers.items():
        text = f"{receiver.name} {server.address}:{udp.getsockname()[1]}"
        if isinstance(receiver, UniverseReceiver):
            first, last = receiver.universes[0], receiver.universes[-1]
            text += f" (universe {first})" if first == last else f" (universes {first}-{last})"
        listening.append(text)
    if is_loopback(server.address):
        reach = f"loopback only, --bind {ANY} opens it to the LAN"
    elif server.address == ANY:
        reach = "open to the LAN"
    else:
        reach = f"open to the LAN, broadcast and multicast need --bind {ANY}"
    return f"ready: {', '.join(listening)} -> {display} on {port}; {reach}"


class StatusLine:
    """Reports from a thread of its own, so that neither a lost board nor a full pipe stops the
    other work. A terminal gets one line that is redrawn."""

    def __init__(self) -> None:
        self.frames_out = 0
        self._terminal = sys.stderr.isatty()
        self._closed = threading.Event()
        self._thread: threading.Thread | None = None

    def notify(self, message: str) -> None:
        self._write(f"ledchain: {message}\n")

    def start(self, server: Server) -> None:
        self._thread = threading.Thread(target=self._run, args=[server], daemon=True)
        self._thread.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._closed.set()
        if self._thread:
            self._thread.join(1)

    def _run(self, server: Server) -> None:
        before = (time.monotonic(), server.frames_in, self.frames_out)
        logged, logged_at = "", before[0]
        while not self._closed.wait(INTERVAL_S):
            now = (time.monotonic(), server.frames_in, self.frames_out)
            seconds, frames_in, frames_out = (a - b for a, b in zip(now, before, strict=True))
            before, state = now, _state(server)
            line = f"in {frames_in / seconds:.0f} frames/s, out {frames_out / seconds:.0f} frames/s"
            if self._terminal:
                self._write(f"{line}; {state}"[: shutil.get_terminal_size().columns - 1])
            elif state != logged or (frames_in and now[0] - logged_at >= LOG_INTERVAL_S):
                logged, logged_at = state, now[0]
                self._write(f"{line}; {state}\n")
        self._write(f"in {server.frames_in} frames, out {self.frames_out}; {_state(server)}\n")

    def _write(self, text: str) -> None:
        with suppress(OSError):
            sys.stderr.write(f"\r\x1b[K{text}" if self._terminal else text)
            sys.stderr.flush()


def _state(server: Server) -> str:
    # A sender chooses its own name, and must not steer the terminal with it.
    source = "".join(c if c.isprintable() else "?" for c in server.source) or "none"
    if not server.source:
        for receiver in server.receivers.values():
            if receiver.stray is not None:
                source = f"none, ignoring {receiver.name} universe {receiver.stray}"
    drops = ", ".join(f"{count} {cause}" for cause, count in sorted(server.drops.items()))
    return f"source {source}; dropped {drops or 0}"
