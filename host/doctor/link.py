"""The serial connection to a board that holds the doctor's bitstream."""

import logging
import math
import os
import time
from collections.abc import Callable, Mapping, Sequence
from typing import TypeVar

from amaranth.lib import data

from ...gateware.doctor import protocol
from ...gateware.doctor.config import DoctorConfig
from ...gateware.doctor.protocol import Hello, from_groups, groups_in, to_groups
from ...gateware.errors import RunError
from ...gateware.link.codec import parse_reply
from ...gateware.link.protocol import DELIMITER, TAGS
from ..board.ports import is_url, open_transport

__all__: list[str] = []

T = TypeVar("T")
Fields = Mapping[str, int]

_log = logging.getLogger(__name__)

# These waits are judgements, and add up to about those of the other commands. A board behind a
# URL may be a simulation that is thousands of times slower than real time.
TRIES = 3
DEVICE_WAIT_S, DEVICE_SLOWDOWN = 1, 2
URL_WAIT_S, URL_SLOWDOWN = 7, 20_000
# A message that was probably missed, such as a greeting while the board wakes up, is repeated after
# this much silence.
QUIET_S = 0.5
BYTE_BITS = 11  # as the board sends them, with two stop bits


class DoctorLink:
    """An open port, on which one message at a time is sent and its answer awaited.

    Parameters
    ----------
    port
        A serial device or a pyserial URL.
    baud
        The display's rate, which the doctor's bitstream shares.
    """

    def __init__(self, port: str, baud: int) -> None:
        self.port, self._baud = port, baud
        self._wait_s = URL_WAIT_S if is_url(port) else DEVICE_WAIT_S
        self._slowdown = URL_SLOWDOWN if is_url(port) else DEVICE_SLOWDOWN
        self._tag = os.urandom(1)[0] % TAGS  # unlike that of an answer left by an earlier run
        self._partial = b""
        self._transport = open_transport(port, baud, TRIES * self._wait_s)

    def close(self) -> None:
        self._transport.close()

    def greet(self) -> Hello:
        """Ask who is there. Raises `RunError` unless a doctor answers."""

        def parse(record: bytes) -> Hello | None:
            hello = Hello.parse(record)
            if not hello and (status := parse_reply(record)):
                raise RunError(
                    f"the board on {self.port} holds the controller for "
                    f"{status.identity.name or 'a display'}, and not the doctor: run `ledchain "
                    "doctor` without --no-flash, and with no other board plugged in"
                )
            return hello

        tries = round(TRIES * self._wait_s / QUIET_S)
        return self._ask(protocol.GREETING, parse, QUIET_S, tries)

    def play(
        self, config: DoctorConfig, entries: Sequence[Fields], settings: Fields, ticks: int
    ) -> list[tuple[int, int]]:
        """Play a pattern that lasts `ticks`. Returns the time and the levels of each event."""
        self._tag = (self._tag + 1) % TAGS
        entry_layout, event_layout = protocol.entry_layout(config), protocol.event_layout(config)
        groups = [group for entry in entries for group in _packed(entry_layout, entry)]
        groups += _packed(protocol.settings_layout(config), {**settings, "tag": self._tag})
        size = groups_in(event_layout)

        def parse(record: bytes) -> list[tuple[int, int]] | None:
            answer = protocol.unseal(record)
            if not answer or answer[0] != self._tag:
                return None
            numbers = (from_groups(answer[at : at + size]) for at in range(1, len(answer), size))
            return [(event.time, event.levels) for event in map(event_layout.from_bits, numbers)]

        wire_s = BYTE_BITS * (len(groups) + size * protocol.MAX_EVENTS) / self._baud
        wait_s = self._wait_s + self._slowdown * (wire_s + ticks / config.sys_hz)
        return self._ask(protocol.seal(groups), parse, wait_s, TRIES)

    def _ask(
        self, message: bytes, parse: Callable[[bytes], T | None], wait_s: float, tries: int
    ) -> T:
        """Send a message until `parse` accepts an answer. Playing a pattern twice does no harm."""
        try:
            for _ in range(tries):
                self._transport.write(message)
                if (answer := self._await(parse, wait_s)) is not None:
                    return answer
                _log.debug("no good answer from %s", self.port)
        except OSError as error:
            remedy = "check that it is running" if is_url(self.port) else "check the cable"
            raise RunError(
                f"lost the board on {self.port} ({error.strerror or error}): {remedy}"
            ) from None
        raise RunError(
            f"no answer from a doctor on {self.port} at {self._baud} baud: check the port and the "
            "cable, leave out --no-flash, or set a lower baud in the display file"
        )

    def _await(self, parse: Callable[[bytes], T | None], wait_s: float) -> T | None:
        """Wait up to `wait_s` for an answer that `parse` accepts.

        Any other answer suggests that the message was damaged, or came while the board was busy
        with an earlier one. The wait then ends as soon as the line has been quiet for a moment.
        """
        deadline, quiet_from, doubtful = time.monotonic() + wait_s, math.inf, False
        while (now := time.monotonic()) < min(deadline, quiet_from + QUIET_S):
            received = self._transport.read(True)
            if received and is_url(self.port) and not any(received + self._partial):
                # A virtual board sends bare delimiters while it compiles its simulator.
                deadline = max(deadline, now + self._wait_s)
            *records, self._partial = (self._partial + received).split(DELIMITER)
            for record in filter(None, records):
                if (answer := parse(record)) is not None:
                    return answer
                doubtful = True
            if doubtful and received:
                quiet_from = now
        return None


def _packed(layout: data.StructLayout, fields: Fields) -> list[int]:
    return to_groups(layout.const(fields).as_bits(), groups_in(layout))
