"""Speaks the wire protocol of docs/inside/protocol.md over one open port.

Each packet carries a 7-bit *tag*, and each reply names the tag of the last good packet. Waiting for
every reply would be slow, so several packets may be under way at once. Their allowed number is the
*window*. A reply *settles* the packet that it names and all before it: none of them is still under
way. But it *confirms* only the one that it names, since the earlier ones may have been damaged.

Only the newest frame matters, so only that one is ever repeated. For example::

    sent             reply     meaning
    frame, tag 5
    frame, tag 6     tag 5     Frame 5 is confirmed.
                     tag 5     The count of bad packets has risen, so frame 6 may be damaged.
    query, tag 7     tag 7     Frame 6 is settled, and was never confirmed.
    frame, tag 8     tag 8     This repeat of frame 6 is confirmed.
"""

import logging
import math
import os
import time
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from ...gateware.chain import Chain
from ...gateware.doctor.protocol import DOCTOR_VERSION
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
from ...gateware.link.uart import BITS_PER_BYTE
from .dimmer import Dimmed
from .ports import is_url, open_transport

__all__: list[str] = []

_log = logging.getLogger(__name__)

# A program that was killed may have left a full window of packets queued for the board. Their tags
# are 1 to 112 ahead of the last tag that the board has named. A new connection therefore starts 120
# ahead, so that a reply to one of those packets cannot be taken for a reply to its own.
MAX_WINDOW = 112
FRESH_TAG_JUMP = 120
# The window holds the frames of this much time. An FTDI bridge holds a reply back for up to 16 ms,
# and the rest allows for the PC's scheduling.
HORIZON_S = 0.03
# How often a damaged frame is repeated after its first sending. This is a judgement: a link that
# damages every second frame then fails on one still picture in 8,192.
MAX_REPEATS = 12
REPLY_BYTES = 32  # about the length of the longest reply


class Patience(NamedTuple):
    """How long to bear with a board that does not reply.

    Parameters
    ----------
    query_s
        The shortest silence after which a query is sent.
    give_up_s
        How long that query may go unanswered before the board counts as lost.
    slowdown
        How many times longer than their time at the baud rate the packets under way may take. That
        time is added to `give_up_s`.
    """

    query_s: float
    give_up_s: float
    slowdown: float


# Both are judgements. A real board replies within milliseconds. A board behind a URL may be a
# simulation that is thousands of times slower than real time.
DEVICE = Patience(query_s=0.1, give_up_s=3, slowdown=2)
URL = Patience(query_s=0.5, give_up_s=20, slowdown=20_000)


class LinkLost(RunError):
    """The connection broke, or the board fell silent."""


class FramesDamaged(RunError):
    """The board answers, but no frame reaches it whole."""


class _SentPacket(NamedTuple):
    """A packet that is under way. `wire_s` is the time that it or its reply takes on the line."""

    tag: int
    is_frame: bool
    wire_s: float
    time: float


class Connection:
    """Opens a port, asks the board who it is, and then sends it frames.

    Parameters
    ----------
    port
        A serial device or a pyserial URL.
    chain
        The chain that frames are encoded for.
    baud
        The serial link's rate, in bits per second.

    Attributes
    ----------
    status
        The board's latest reply.
    details
        The board's *details record*, which gives its bitstream's timing, pins and features. It is
        None if the board speaks only protocol version 1.
    """

    status: Status

    def __init__(self, port: str, chain: Chain, baud: int) -> None:
        self.port = port
        self._chain, self._baud = chain, baud
        self._patience = URL if is_url(port) else DEVICE
        frame_s = 1 / protocol.link_frames_per_s(chain, baud)
        # A real board takes frames at the baud rate. One behind a URL may be far slower, so its
        # window starts small and grows with its replies.
        self._min_window = 2 if is_url(port) else 1 + math.ceil(HORIZON_S / frame_s)
        self._sent: deque[_SentPacket] = deque()
        self._settled_at: deque[float] = deque(maxlen=MAX_WINDOW)
        self._round_trip_s = math.inf  # the shortest so far
        self.details: Details | None = None
        self._unconfirmed_frame: Dimmed | None = None
        self._repeats = 0
        self._partial = b""  # the start of a reply whose end has not come yet
        # Whether any reply has come, and whether the replies are known to be for this program.
        self._answered = self._synchronised = False
        self._wants_details = False
        self._details_requests = 0
        self._tag = os.urandom(1)[0] % TAGS
        self._reset_silence()
        self._transport = open_transport(port, baud, self._give_up_s(frame_s))
        try:
            self._query()
            self._wait(lambda: self._answered)
            # That reply may have been meant for an earlier program, whose frames may still be
            # queued. A tag that none of them can have comes back only once they have all arrived.
            self._sent.clear()
            self._tag = (self.status.tag + FRESH_TAG_JUMP) % TAGS
            self.ask()
            self.details = None  # any so far answered the earlier program, and may be outdated
            self._synchronised = True
            self._wants_details = self.status.extended
            self._wait(lambda: not self._wants_details and not self._sent)
        except BaseException:
            self.close()
            raise
        _log.debug("connected to %s: %s, %s", port, self.status, self.details)

    def close(self) -> None:
        self._transport.close()

    def ask(self) -> Status:
        """Return the board's status, as it is once everything sent so far has reached it."""
        self._wait(self._has_room)
        self._query()
        self._wait(lambda: not self._sent)
        return self.status

    def send(self, frame: Dimmed) -> None:
        """Send a frame as soon as the window has room. The caller must not change it afterwards."""
        self._wait(self._has_room)
        self._send_frame(frame)

    def flush(self) -> None:
        """Wait until the board has confirmed the newest frame."""
        self._wait(lambda: self._unconfirmed_frame is None, repeat=True)

    def wait(self, seconds: float) -> None:
        """Read replies and repeat a damaged frame for `seconds`, and until the window has room."""
        end = time.monotonic() + seconds
        while True:
            self._attend(wait=False, repeat=True)
            left = end - time.monotonic()
            if left <= 0:
                break
            time.sleep(min(left, HORIZON_S))
        self._wait(self._has_room)

    def _has_room(self) -> bool:
        """Return whether the window allows another packet."""
        if self._wants_details:
            return False  # without the details, a frame could be wrong for this bitstream
        if len(self._sent) < min(self._min_window, MAX_WINDOW):
            return True
        # Beyond its minimum, the window is as many packets as were settled in the recent past. So
        # it grows on a link with a long delay, while a slow board gets no backlog.
        since = time.monotonic() - HORIZON_S - 2 * self._round_trip_s
        while self._settled_at and self._settled_at[0] < since:
            self._settled_at.popleft()
        return len(self._sent) < min(2 + len(self._settled_at), MAX_WINDOW)

    def _wait(self, done: Callable[[], bool], *, repeat: bool = False) -> None:
        self._attend(wait=False, repeat=repeat)
        while not done():
            self._attend(wait=True, repeat=repeat)

    def _attend(self, *, wait: bool, repeat: bool) -> None:
        """Read the replies that have come, and send whatever they or their absence call for.

        With `wait`, a reply is given a moment to come. With `repeat`, a frame that was settled but
        not confirmed is sent again.
        """
        try:
            data = self._transport.read(wait)
        except OSError as error:
            raise self._broken(error) from None
        *replies, partial = (self._partial + data).split(protocol.DELIMITER)
        self._partial = partial[-4 * REPLY_BYTES :]  # noise with no delimiter must not pile up
        for reply in filter(None, replies):
            if details := parse_details(reply):
                if self._synchronised and self.details not in (None, details):
                    raise self._flashed_anew()
                self.details, self._wants_details, self._details_requests = details, False, 0
            else:
                self._take_status(parse_reply(reply))
        if self._sent:
            self._break_silence()
        elif self._wants_details:
            self._ask_for_details()
        elif repeat and self._unconfirmed_frame is not None:
            self._repeat(self._unconfirmed_frame)

    def _take_status(self, status: Status | None) -> None:
        """Act on one reply. None stands for a reply that was damaged."""
        if status is None:
            _log.debug("a reply from %s was damaged", self.port)
            self._damage_seen = True
            return
        if status.version == DOCTOR_VERSION:
            raise RunError(
                f"the board on {self.port} holds the test bitstream of `ledchain doctor`: "
                "run `ledchain flash` to get the display back"
            )
        if status.version != protocol.VERSION:
            raise RunError(
                f"the board on {self.port} speaks protocol version {status.version} and this "
                f"ledchain version {protocol.VERSION}: run `ledchain flash` again"
            )
        before = self.status if self._answered else status
        if self._synchronised:
            if (status.identity, status.extended) != (before.identity, before.extended):
                raise self._flashed_anew()
            # The `asked` flag falls when the FPGA restarts, and it may now have other timing.
            self._wants_details |= status.extended and not status.asked
        self.status, self._answered = status, True
        if any(sent.tag == status.tag for sent in self._sent):
            self._settle(status.tag)
        if status.bad_packets != before.bad_packets:
            _log.debug("the board has counted %d bad packets", status.bad_packets)
            self._damage_seen = True

    def _ask_for_details(self) -> None:
        self._details_requests += 1
        if self._details_requests > MAX_REPEATS + 1:
            raise LinkLost(
                f"the answers from {self.port} keep being damaged: "
                f"try another cable, or flash a baud lower than {self._baud}"
            )
        self._post(details_packet(self._tag + 1), is_frame=False)

    def _settle(self, tag: int) -> None:
        """Forget the packets up to the one with `tag`, which the board has confirmed."""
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
                self._unconfirmed_frame = None
        self._reset_silence()

    def _reset_silence(self) -> None:
        self._quiet_since = time.monotonic()
        self._asked_at = math.inf  # when the first query of this silence went out
        self._queries = 0
        self._damage_seen = False

    def _break_silence(self) -> None:
        """Send a query if a packet or its reply seems lost, and give up if that goes unanswered.

        The query goes out at once when damage has been seen, and otherwise when a reply is overdue.
        Each further query waits half as long again, so that a slow board is not flooded.
        """
        now = time.monotonic()
        quiet_s = now - self._quiet_since
        urgent = self._damage_seen and self._sent[-1].is_frame
        if not urgent and quiet_s < self._patience.query_s:
            return
        wire_s = sum(sent.wire_s for sent in self._sent)
        if now - self._asked_at > self._give_up_s(wire_s):
            raise self._silent()
        usual_s = wire_s + (3 * self._round_trip_s if self._round_trip_s < math.inf else 0)
        if urgent or quiet_s > (self._patience.query_s + usual_s) * 1.5**self._queries:
            self._queries += 1
            _log.debug("tag %d is unanswered after %.3f s: asking", self._sent[-1].tag, quiet_s)
            self._asked_at = min(self._asked_at, now)
            self._quiet_since, self._damage_seen = now, False
            if self._sent[-1].is_frame:
                self._query()
            else:  # repeating the last query uses up no further tag
                self._write(query_packet(self._sent[-1].tag))

    def _give_up_s(self, wire_s: float) -> float:
        return self._patience.give_up_s + self._patience.slowdown * wire_s

    def _repeat(self, frame: Dimmed) -> None:
        self._repeats += 1
        if self._repeats > MAX_REPEATS:
            self._unconfirmed_frame, self._repeats = None, 0
            raise FramesDamaged(
                f"a frame was damaged {MAX_REPEATS + 1} times on its way to {self.port}: "
                f"try another cable, or flash a baud lower than {self._baud}"
            )
        _log.debug("repeating a frame that was not confirmed (repeat %d)", self._repeats)
        self._send_frame(frame)

    def _send_frame(self, frame: Dimmed) -> None:
        details = self.details or Details()
        packet = best_packet(self._chain, details, frame.levels, self._tag + 1, frame.prescaler)
        self._post(packet, is_frame=True)
        self._unconfirmed_frame = frame

    def _query(self) -> None:
        self._post(query_packet(self._tag + 1), is_frame=False)

    def _post(self, packet: bytes, *, is_frame: bool) -> None:
        """Send a packet that was built with the next tag, and note it as under way."""
        if not self._sent:
            self._reset_silence()
        self._tag = (self._tag + 1) % TAGS
        wire_s = BITS_PER_BYTE * max(len(packet), REPLY_BYTES) / self._baud
        self._sent.append(_SentPacket(self._tag, is_frame, wire_s, time.monotonic()))
        self._write(packet)

    def _write(self, packet: bytes) -> None:
        try:
            self._transport.write(packet)
        except OSError as error:
            raise self._broken(error) from None

    def _silent(self) -> LinkLost:
        """Make the error for a board that does not answer, with the likeliest cause first."""
        if self._answered:
            remedy = "that it is running" if is_url(self.port) else "its power and the cable"
            return LinkLost(f"the board on {self.port} has stopped answering: check {remedy}")
        remedy = (
            "run `ledchain flash` with this display (the baud is part of the bitstream), "
            "and check the port and the cable"
        )
        if self.port.startswith("socket://"):
            remedy = (
                "a virtual board takes one program at a time, so stop any other that uses it.\n"
                f"For a real board, {remedy}"
            )
        return LinkLost(f"no answer from {self.port} at {self._baud} baud: {remedy}")

    def _flashed_anew(self) -> LinkLost:
        return LinkLost(f"the board on {self.port} was flashed anew: run the command again")

    def _broken(self, error: OSError) -> LinkLost:
        remedy = "check that it is running" if is_url(self.port) else "check the cable"
        return LinkLost(f"lost the board on {self.port} ({error.strerror or error}): {remedy}")
