"""Turns a running board's LEDs off before the board is flashed.

A programmer stops the FPGA, and with it the clock that times the PWM of an SCT2007 or SCT2518.
Every output that is on at that moment stays on, at full duty, until the new bitstream runs. So
the board is sent a black frame first.

The board may still hold the bitstream of any other display, or none. This module therefore asks
the board what it was built for, and sends plain version 1 frames, which every bitstream takes.
"""

import logging
import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import replace

import numpy as np

from ...boards.spec import BoardSpec
from ...gateware.chain import Chain
from ...gateware.config import ControllerConfig
from ...gateware.datasheets import DATASHEETS
from ...gateware.doctor.protocol import DOCTOR_VERSION
from ...gateware.errors import InputError, RunError
from ...gateware.link import codec, protocol
from ...gateware.link.details import Details
from ...gateware.link.protocol import ShowState, Status
from ...gateware.link.uart import BITS_PER_BYTE
from ..display import Display
from .ports import find_port, is_url, open_transport

__all__: list[str] = []

_log = logging.getLogger(__name__)

# How long a reply may take, beyond the time that the packet needs on the wire. These are
# judgements: USB delays a reply by 16 ms at most, and a URL may lead to a slow simulation.
DEVICE_REPLY_S = 0.3
URL_REPLY_S, URL_LONGEST_S = 5, 30
URL_SLOWDOWN = 2000  # twice the slowest simulation that the other commands expect
# A board whose timing is unknown gets three refresh cycles at 1 Hz, the lowest `refresh_hz`.
# Shift-register chips go dark by their enable anyway, so three cycles at 30 Hz do for them.
UNKNOWN_PWM_S, UNKNOWN_SHIFT_S = 3, 0.1
URL_UNKNOWN_LIMIT_S = 10  # of the PC's time, since 3 s of a simulation can take an hour
# Zero bytes for this long precede each frame. They let a simulated board's time pass.
PADDING_S = 0.002

_HAZARD = (
    "A new or idle board needs nothing. But a running SCT2007 or SCT2518 freezes with its outputs "
    "on: switch its LED supply off, or name the serial port with --port"
)


class _Exchange:
    """An open port on which one packet at a time is sent and its reply awaited.

    Attributes
    ----------
    board_s
        The time that all bytes so far took on the wire. At least this much time has passed on
        the board, even if the board is a slow simulation.
    details
        The last details record that the board sent, if any.
    """

    def __init__(self, port: str, baud: int) -> None:
        self.port, self.baud = port, baud
        self.board_s = 0.0
        self.details: Details | None = None
        self._tag = 0
        self._bad_packets: int | None = None
        self._transport = open_transport(port, baud, write_s=URL_LONGEST_S)

    def close(self) -> None:
        self._transport.close()

    def ask(self, packet_for: Callable[[int], bytes]) -> Status | None:
        """Send the packet that `packet_for` makes for a tag. None means that it was not taken."""
        self._tag = (self._tag + 1) % protocol.TAGS
        packet = packet_for(self._tag)
        wire_s = BITS_PER_BYTE * len(packet) / self.baud
        wait_s = DEVICE_REPLY_S + wire_s
        if is_url(self.port):
            wait_s = min(URL_REPLY_S + URL_SLOWDOWN * wire_s, URL_LONGEST_S)
        self._transport.write(packet)
        self.board_s += wire_s
        deadline, partial = time.monotonic() + wait_s, b""
        while time.monotonic() < deadline:
            *records, partial = (partial + self._transport.read(True)).split(protocol.DELIMITER)
            for record in filter(None, records):
                self.details = codec.parse_details(record) or self.details
                status = codec.parse_reply(record)
                if status and (status.tag == self._tag or status.version == DOCTOR_VERSION):
                    self._bad_packets = status.bad_packets
                    return status
                # Before the first good reply, any other may be meant for an earlier sender.
                if status and self._bad_packets not in (None, status.bad_packets):
                    self._bad_packets = status.bad_packets
                    return None
        raise TimeoutError("no answer")

    def insist(self, packet_for: Callable[[int], bytes]) -> Status:
        """Like `ask`, but repeat a packet that was damaged or found the frame store full."""
        give_up = time.monotonic() + UNKNOWN_PWM_S
        while not (status := self.ask(packet_for)):
            if time.monotonic() > give_up:
                raise RunError(f"the board on {self.port} did not take a black frame")
        return status


def _connect(port: str, board: BoardSpec, display: Display | None) -> tuple[_Exchange, Status]:
    """Try the rates that the board's present bitstream most likely has, until it answers."""
    bauds = [display.baud] if display else []
    bauds += [board.baud, board.max_baud, ControllerConfig.baud, 1_000_000, 115_200]
    failures: list[RunError] = []
    # A socket has no rate, so one silence is enough there.
    for baud in bauds[:1] if port.lower().startswith("socket://") else dict.fromkeys(bauds):
        _log.debug("asking %s at %d Bd what it was built for", port, baud)
        try:
            with ExitStack() as on_failure:
                link = on_failure.enter_context(closing(_Exchange(port, baud)))
                status = link.insist(codec.query_packet)
                on_failure.pop_all()
                return link, status
        except OSError:
            # A port that opened and stayed silent says more than a rate that it refused.
            failures.insert(0, RunError(f"no answer from {port}"))
        except RunError as error:
            failures.append(error)
    raise failures[0]


def _chain_and_wait(
    link: _Exchange, status: Status, display: Display | None
) -> tuple[Chain, float, bool]:
    """Find out which frames the board takes, and how long a frame needs to reach the LEDs.

    Returns the board's chain, that time in seconds, and whether the time is known and no guess.
    """
    found = status.identity
    if found.chip.lower() not in DATASHEETS:
        raise RunError(f"the board on {link.port} was built for an unknown {found.chip}")
    chip = DATASHEETS[found.chip.lower()]
    depth = None if chip.pwm_bits else found.bits
    if display and replace(found, name="", wiring=0) == protocol.Identity.of(display.chain):
        chain = display.chain  # which knows if a [driver] table changes the number of outputs
        if status.extended:
            link.insist(codec.details_packet)
        if link.details and link.details.timing == display.config.details.timing:
            # A frame waits up to one cycle for its turn, and then settles. One more is margin.
            plan = display.plan
            return chain, (2 * plan.cycle_ticks + plan.settle_ticks) / plan.sys_hz, True
    else:
        try:
            chain = Chain(
                chip=chip, chips=found.chips, lanes=found.lanes, scan=found.scan, depth=depth
            )
        except InputError:
            raise RunError(f"the board on {link.port} was built for an unknown display") from None
    return chain, UNKNOWN_PWM_S if chip.pwm_bits else UNKNOWN_SHIFT_S, False


def _show_black(link: _Exchange, status: Status, display: Display | None) -> Callable[[], object]:
    """Send black frames until the LEDs show them. Returns a function that sends one more."""
    chain, wait_s, known = _chain_and_wait(link, status, display)
    black = np.zeros((chain.lanes, chain.leds), int)
    padding = bytes(math.ceil(PADDING_S * link.baud / BITS_PER_BYTE))

    def send() -> None:
        link.insist(lambda tag: padding + codec.frame_packet(chain, black, tag))

    send()
    _log.debug("the board has a black frame; waiting %g s until it shows", wait_s)
    start_s, board_start_s = time.monotonic(), link.board_s
    while time.monotonic() - start_s < wait_s:
        send()
    # A simulated board is slower than the PC, so the wait must also pass in the board's own time.
    limit_s = math.inf if known else (URL_UNKNOWN_LIMIT_S if is_url(link.port) else 0)
    while link.board_s - board_start_s < wait_s and time.monotonic() - start_s < limit_s:
        send()
    return send


@contextmanager
def _repeating(send: Callable[[], object]) -> Iterator[None]:
    """Call `send` over and over during the block, until the board first fails to answer.

    That silence means that the programmer has stopped the FPGA. The new bitstream must not get
    a black frame, which would hide its test pattern or pause its stored show.
    """
    done = threading.Event()

    def repeat() -> None:
        with suppress(OSError, RunError):
            while not done.is_set():
                send()

    thread = threading.Thread(target=repeat, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join(DEVICE_REPLY_S)


def _search(board: BoardSpec) -> str:
    try:
        return find_port(board=board)
    except (InputError, RunError) as error:
        _log.debug("no serial port: %s", error)
        raise RunError(
            f"the {board.name}'s serial port was not found, or there are several"
        ) from None


@contextmanager
def darkened(
    board: BoardSpec,
    port: str | None = None,
    display: Display | None = None,
    *,
    warn: Callable[[str], object],
) -> Iterator[None]:
    """Turn the LEDs of a running board off, for a block that flashes the board.

    The block runs whether or not the board answers. A black frame pauses a stored show for good,
    but DMX512 takes over again after `yield_ms`. So a board with DMX512 keeps getting black
    frames during the block.

    Parameters
    ----------
    board
        The kind of board.
    port
        Its serial device or a pyserial URL. None searches USB.
    display
        The display that the board probably runs. Knowing its rate and timing saves a few seconds.
    warn
        Is called with a message if the LEDs could not be turned off.
    """
    with ExitStack() as stack:
        try:
            link, status = _connect(port or _search(board), board, display)
            stack.enter_context(closing(link))
            if status.version == DOCTOR_VERSION:  # the doctor keeps the LEDs dark by itself
                stack.close()
            else:
                send = _show_black(link, status, display)
                # `local` means that the picture comes from a stored show or from DMX512.
                if link.insist(codec.query_packet).local:
                    raise RunError("DMX512 has replaced the black frame")
                dmx_runs = status.local and status.show is not ShowState.PLAYING
                if dmx_runs or (display and display.config.dmx):
                    stack.enter_context(_repeating(send))
                else:
                    stack.close()  # the programmer may need the USB device for itself
        except (OSError, RunError) as error:
            stack.close()
            cause = str(error).splitlines()[0].split(": ")[0]
            warn(f"the LEDs were not turned off ({cause}). {_HAZARD}")
        yield
