"""One connection to a board: tags, the window of unconfirmed frames, and repeats."""

import math
import os
import time
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from ...gateware.chain import Chain
from ...gateware.errors import RunError
from ...gateware.link import protocol
from ...gateware.link.codec import (
    best_packet,
    details_packet,
    parse_details,
    parse_reply,
    query_packet,
)
from ...gateware.link.details import Details
from ...gateware.link.protocol import TAGS, Status
from .dimmer import Dimmed
from .ports import is_url, open_transport

__all__: list[str] = []

MAX_WINDOW = 112  # leaves tags that no earlier sender can still have under way
FRESH_STEP = 120
# Frames for this long stay under way: the FTDI's 16 ms latency timer, and scheduling delays.
HORIZON_S = 0.03
MAX_REPEATS = 12
REPLY_BYTES = 32


class Patience(NamedTuple):
    """How long a silence lasts before a query follows, and before the board counts as gone."""

    query_s: float
    give_up_s: float
    slowdown: float  # of the board, against the time that the bytes take at the baud rate


DEVICE = Patience(query_s=0.1, give_up_s=3, slowdown=2)
URL = Patience(query_s=0.5, give_up_s=20, slowdown=20_000)


class LinkLost(RunError):
    """The connection broke, or the board fell silent."""


class FramesDamaged(RunError):
    """The board answers, but no frame reaches it whole."""


class _Sent(NamedTuple):
    tag: int
    is_frame: bool
    wire_s: float
    time: float


class Connection:
    """Opens a port and asks who is there; `status` is always the latest reply.

    A reply names the last good packet. That settles every packet before it, but proves only that
    one whole, so the newest frame is kept until its own tag comes back.

    Attributes
    ----------
    details: of the bitstream; None for a board that speaks only version 1.
    """

    status: Status

    def __init__(self, port: str, chain: Chain, baud: int) -> None:
        self.port = port
        self._chain, self._baud = chain, baud
        self._patience = URL if is_url(port) else DEVICE
        frame_s = 1 / protocol.link_frames_per_s(chain, baud)
        # A device runs in real time. What is behind a URL has to show how fast it is.
        self._least_window = 2 if is_url(port) else 1 + math.ceil(HORIZON_S / frame_s)
        self._sent: deque[_Sent] = deque()
        self._settled_at: deque[float] = deque(maxlen=MAX_WINDOW)
        self._round_trip_s = math.inf
        self.details: Details | None = None
        self._newest: Dimmed | None = None
        self._repeats = 0
        self._partial = b""
        self._answered = self._in_step = False
        self._wants_details = False
        self._asks = 0
        self._tag = os.urandom(1)[0] % TAGS
        self._restart_clock()
        self._transport = open_transport(port, baud, self._give_up_s(frame_s))
        try:
            self._query()
            self._wait(lambda: self._answered)
            # That reply may have been meant for an earlier sender, whose frames may still be
            # queued. A tag beyond all of theirs comes back only when they are through.
            self._sent.clear()
            self._tag = (self.status.tag + FRESH_STEP) % TAGS
            self.ask()
            self.details = None  # any so far were for an earlier sender, and of any bitstream
            self._in_step = True
            self._wants_details = self.status.extended
            self._wait(lambda: not self._wants_details and not self._sent)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._transport.close()

    def ask(self) -> Status:
        """The board's state, once everything sent so far has reached it."""
        self._wait(self._has_room)
        self._query()
        self._wait(lambda: not self._sent)
        return self.status

    def send(self, frame: Dimmed) -> None:
        """Send a frame as soon as the window has room. It must not change afterwards."""
        self._wait(self._has_room)
        self._send_frame(frame)

    def flush(self) -> None:
        """Wait until the board has confirmed the newest frame."""
        self._wait(lambda: self._newest is None, repeat=True)

    def wait(self, seconds: float) -> None:
        """Attend to the link for that long, and then until the window has room."""
        end = time.monotonic() + seconds
        while True:
            self._step(wait=False, repeat=True)
            left = end - time.monotonic()
            if left <= 0:
                break
            time.sleep(min(left, HORIZON_S))
        self._wait(self._has_room)

    def _has_room(self) -> bool:
        if self._wants_details:
            return False  # the next frame may be wrong for this bitstream
        if len(self._sent) < min(self._least_window, MAX_WINDOW):
            return True
        # The window follows the rate of confirmations, so a slow board gets no backlog.
        since = time.monotonic() - HORIZON_S - 2 * self._round_trip_s
        while self._settled_at and self._settled_at[0] < since:
            self._settled_at.popleft()
        return len(self._sent) < min(2 + len(self._settled_at), MAX_WINDOW)

    def _wait(self, done: Callable[[], bool], *, repeat: bool = False) -> None:
        self._step(wait=False, repeat=repeat)
        while not done():
            self._step(wait=True, repeat=repeat)

    def _step(self, *, wait: bool, repeat: bool) -> None:
        try:
            data = self._transport.read(wait)
        except OSError as error:
            raise self._broken(error) from None
        *replies, partial = (self._partial + data).split(protocol.DELIMITER)
        self._partial = partial[-4 * REPLY_BYTES :]
        for reply in filter(None, replies):
            if details := parse_details(reply):
                self._take_details(details)
            else:
                self._take(parse_reply(reply))
        if self._sent:
            self._break_silence()
        elif self._wants_details:
            self._ask_for_details()
        elif repeat and self._newest is not None:
            self._repeat(self._newest)

    def _take(self, status: Status | None) -> None:
        if status is None:
            self._suspect = True
            return
        if status.version != protocol.VERSION:
            raise RunError(
                f"the board on {self.port} speaks protocol version {status.version} and this "
                f"ledchain version {protocol.VERSION}: run `ledchain flash` again"
            )
        before = self.status if self._answered else status
        if self._in_step:
            if (status.identity, status.extended) != (before.identity, before.extended):
                raise self._flashed_anew()
            # It has been configured since it was asked, perhaps with other timing.
            self._wants_details |= status.extended and not status.asked
        self.status, self._answered = status, True
        if any(sent.tag == status.tag for sent in self._sent):
            self._settle(status.tag)
        if status.bad_packets != before.bad_packets:
            self._suspect = True

    def _take_details(self, details: Details) -> None:
        if self._in_step and self.details not in (None, details):
            raise self._flashed_anew()
        self.details, self._wants_details, self._asks = details, False, 0

    def _ask_for_details(self) -> None:
        self._asks += 1
        if self._asks > MAX_REPEATS + 1:
            raise LinkLost(
                f"the answers from {self.port} keep being damaged: "
                f"try another cable, or flash a baud lower than {self._baud}"
            )
        self._post(details_packet(self._tag + 1), is_frame=False)

    def _settle(self, tag: int) -> None:
        now = time.monotonic()
        while True:
            sent = self._sent.popleft()
            self._settled_at.append(now)
            if sent.tag == tag:
                break
        self._round_trip_s = min(self._round_trip_s, now - sent.time)
        if sent.is_frame:
            self._repeats = 0
            if not any(later.is_frame for later in self._sent):
                self._newest = None
        self._restart_clock()

    def _restart_clock(self) -> None:
        self._quiet_since = time.monotonic()
        self._asked_at = math.inf  # when the first query of this silence went out
        self._queries = 0
        self._suspect = False

    def _break_silence(self) -> None:
        """Follow a packet or a reply that may be lost with a query, whose tag settles it."""
        now = time.monotonic()
        quiet_s = now - self._quiet_since
        urgent = self._suspect and self._sent[-1].is_frame
        if not urgent and quiet_s < self._patience.query_s:
            return
        wire_s = sum(sent.wire_s for sent in self._sent)
        if now - self._asked_at > self._give_up_s(wire_s):
            message = (
                f"no answer from {self.port} at {self._baud} baud: run `ledchain flash` with this "
                "display (the baud is part of the bitstream), and check the port and the cable"
            )
            if self.port.startswith("socket://"):
                message += "\nA virtual board takes one program at a time: stop any other."
            raise LinkLost(message)
        usual_s = wire_s + (3 * self._round_trip_s if self._round_trip_s < math.inf else 0)
        if urgent or quiet_s > (self._patience.query_s + usual_s) * 1.5**self._queries:
            self._queries += 1
            self._asked_at = min(self._asked_at, now)
            self._quiet_since, self._suspect = now, False
            if self._sent[-1].is_frame:
                self._query()
            else:
                self._write(query_packet(self._sent[-1].tag))

    def _give_up_s(self, wire_s: float) -> float:
        return self._patience.give_up_s + self._patience.slowdown * wire_s

    def _repeat(self, frame: Dimmed) -> None:
        self._repeats += 1
        if self._repeats > MAX_REPEATS:
            self._newest, self._repeats = None, 0
            raise FramesDamaged(
                f"a frame was damaged {MAX_REPEATS + 1} times on its way to {self.port}: "
                f"try another cable, or flash a baud lower than {self._baud}"
            )
        self._send_frame(frame)

    def _send_frame(self, frame: Dimmed) -> None:
        details = self.details or Details()
        packet = best_packet(self._chain, details, frame.levels, self._tag + 1, frame.prescaler)
        self._post(packet, is_frame=True)
        self._newest = frame

    def _query(self) -> None:
        self._post(query_packet(self._tag + 1), is_frame=False)

    def _post(self, packet: bytes, *, is_frame: bool) -> None:
        if not self._sent:
            self._restart_clock()
        self._tag = (self._tag + 1) % TAGS
        wire_s = 10 * max(len(packet), REPLY_BYTES) / self._baud
        self._sent.append(_Sent(self._tag, is_frame, wire_s, time.monotonic()))
        self._write(packet)

    def _write(self, packet: bytes) -> None:
        try:
            self._transport.write(packet)
        except OSError as error:
            raise self._broken(error) from None

    def _flashed_anew(self) -> LinkLost:
        return LinkLost(f"the board on {self.port} was flashed anew: run the command again")

    def _broken(self, error: OSError) -> LinkLost:
        remedy = "check that it is running" if is_url(self.port) else "check the cable"
        return LinkLost(f"lost the board on {self.port} ({error.strerror or error}): {remedy}")
