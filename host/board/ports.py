"""Finds a board's serial port, and opens a device or a URL as a plain byte pipe."""

import argparse
import errno
import logging
import re
import select
import socket
import sys
from collections.abc import Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from urllib.parse import urlsplit

import serial
from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo

from ...boards.records.lookup import ICEBREAKER
from ...boards.spec import FT2232H, BoardSpec
from ...gateware.errors import InputError, RunError

__all__: list[str] = []

_log = logging.getLogger(__name__)

POLL_S = 0.05  # the longest that a read waits, so that the caller can keep its own timeouts
CONNECT_S = 5  # the longest wait for a TCP connection
READ_BYTES = 65_536
BUFFER_BYTES = 4096  # about as much as a serial driver takes without making the writer wait


def add_board_arguments(parser: argparse.ArgumentParser, *, brightness: bool = False) -> None:
    """Add DISPLAY and `--port` for a command that talks to a board, and `--brightness` if asked."""
    parser.add_argument("display", metavar="DISPLAY", help="a preset's name or a display file")
    parser.add_argument(
        "--port",
        help="a serial device, or a pyserial URL such as socket://127.0.0.1:7000 "
        "(default: find the board on USB)",
    )
    if brightness:
        meaning = "scales the light (default: 1)"
        parser.add_argument("--brightness", type=float, default=1.0, metavar="0..1", help=meaning)


def is_url(port: str) -> bool:
    return "://" in port


def _in_order(port: ListPortInfo) -> tuple[int, str]:
    return len(port.device), port.device  # COM9 comes before COM10


def _is_channel_b(port: ListPortInfo, others: list[ListPortInfo]) -> bool:
    """Return whether a port is the second channel of an FT2232H, which carries the serial link.

    Each operating system tells the two channels apart in its own way. `others` lists all FT2232H
    ports, including this one.
    """
    # Linux, and Windows without FTDI's driver: the location ends in the USB interface's number.
    if interface := re.search(r":\w+\.(\d+)$", port.location or ""):
        return interface[1] == "1"
    if port.location:
        # macOS gives both channels one location, and names that end in 0 and 1, or A and B.
        twins = [other for other in others if other.location == port.location]
        alone = port.device[-1] not in "0A"
    else:
        # FTDI's Windows driver hides the location and adds the channel to the serial number.
        # If a chip has no serial number, both channels get the same made-up one, which a second
        # chip may get too. Among more than two such ports, any could be a channel B.
        twins = [other for other in others if other.serial_number == port.serial_number]
        alone = len(twins) > 2 or not (port.serial_number or "").endswith("A")
        twins = twins if len(twins) == 2 else [port]
    return port is max(twins, key=_in_order) if len(twins) > 1 else alone


def find_port(
    ports: Iterable[ListPortInfo] | None = None, *, board: BoardSpec = ICEBREAKER, usb: bool = True
) -> str:
    """Return the serial device of the one board of a kind that is plugged in.

    Parameters
    ----------
    ports
        The serial ports to choose from. By default they are all of this computer's.
    board
        The kind of board to look for.
    usb
        False if the display file has moved the link to connector pins, where no search can find it.
    """
    if not (usb and board.usb):
        raise InputError(
            f"the {board.name}'s link is on no USB port that ledchain knows: name the serial "
            "device with --port, such as /dev/serial0 on a Raspberry Pi"
        )
    ports = list(list_ports.comports() if ports is None else ports)
    _log.debug("looking for the %s (USB %s) in %d serial ports", board.name, board.usb, len(ports))
    for port in ports:
        _log.debug("found %s: %s, %s", port.device, port.description, port.hwid)
    found = [port for port in ports if f"{port.vid or 0:04x}:{port.pid or 0:04x}" == board.usb]
    if board.usb == FT2232H:  # its channel A programs the flash
        found = [port for port in found if _is_channel_b(port, found)]
    # Other boards use the same USB chip, so prefer the ports whose product name is this board's.
    found = [p for p in found if board.usb_name.lower() in (p.product or "").lower()] or found
    if not found:
        raise RunError(
            f"no {board.name} found (USB {board.usb}): plug it in with a data cable, or name its "
            "port with --port.\nWithout a board, run `ledchain virtual` and give its URL to --port."
        )
    if len(found) > 1:
        names = ", ".join(port.device for port in sorted(found, key=_in_order))
        raise RunError(
            f"several boards could be the {board.name} ({names}): choose one with --port"
        )
    return found[0].device


class _SocketTransport:
    """A TCP connection, for a `socket://` URL.

    pyserial has one too, but it reads byte by byte, lets TCP delay short packets, and sleeps when
    it is closed.
    """

    def __init__(self, url: str, write_s: float) -> None:
        try:
            parts = urlsplit(url)
            host, number = parts.hostname, parts.port
        except ValueError:
            host = number = None
        if not host or not number:
            raise InputError(f"{url} lacks a host or a port: write it as socket://127.0.0.1:7000")
        self._socket = socket.create_connection((host, number), CONNECT_S)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._socket.settimeout(write_s)

    def read(self, wait: bool) -> bytes:
        if not select.select([self._socket], [], [], POLL_S if wait else 0)[0]:
            return b""
        if data := self._socket.recv(READ_BYTES):
            return data
        raise ConnectionError("the connection was closed")

    def write(self, data: bytes) -> None:
        self._socket.sendall(data)

    def close(self) -> None:
        # Closing on unread replies would reset the connection.
        with suppress(OSError):
            self.read(wait=False)
        self._socket.close()


class _SerialTransport:
    """A serial device, or any other URL that pyserial knows.

    A long packet is written by a second thread, so that the caller can prepare the next frame
    meanwhile. Otherwise the driver's small buffer would run empty between frames.
    """

    def __init__(self, port: str, baud: int, write_s: float) -> None:
        self._serial = serial.serial_for_url(
            port,
            baudrate=baud,
            timeout=POLL_S,
            # pyserial's RFC 2217 client refuses a write timeout.
            write_timeout=None if port.lower().startswith("rfc2217:") else write_s,
            exclusive=True,
        )
        self._writer = ThreadPoolExecutor(1, "ledchain-serial")
        self._writing: Future[int | None] = self._writer.submit(lambda: None)

    def read(self, wait: bool) -> bytes:
        if self._writing.done():
            self._writing.result()  # raises what the write raised
        data = self._serial.read(1) if wait else b""
        return data + self._serial.read(self._serial.in_waiting)

    def write(self, data: bytes) -> None:
        self._writing.result()
        if len(data) > BUFFER_BYTES:
            self._writing = self._writer.submit(self._serial.write, data)
        else:
            self._serial.write(data)  # quicker than passing a short packet to the thread

    def close(self) -> None:
        self._writer.shutdown()
        with suppress(OSError):
            self._serial.close()


def _too_fast(port: str, baud: int, cause: object) -> str:
    return (
        f"cannot run {port} at {baud} baud ({cause}): lower `baud` in the display file, "
        "and flash the board again"
    )


def _why_not(port: str, baud: int, error: OSError) -> str:
    """Explain why a port could not be opened, and what to do about it."""
    if is_url(port):
        return (
            f"cannot connect to {port}: {error.strerror or error}. "
            "Check the URL, and that `ledchain virtual` or the serial server is running"
        )
    # On Windows pyserial keeps only the text of the error, and a port in use is "denied".
    if error.errno in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in str(error):
        return f"{port} is busy: close the program that has it open, such as `ledchain serve`"
    if error.errno in (errno.EACCES, errno.EPERM):
        remedy = "give your user access to it"
        if sys.platform == "linux":
            remedy = "run `sudo usermod -aG dialout $USER` (uucp on Arch) and log in again"
        return f"permission denied for {port}: {remedy}"
    if error.errno == errno.ENOENT or "FileNotFoundError" in str(error):
        return f"there is no port {port}: plug the board in, or leave out --port to search for it"
    # A driver refuses a rate with a bare EINVAL on macOS, and with error 87 on Windows.
    if error.errno == errno.EINVAL or re.search(r"Cannot configure port.*, 87\)", str(error)):
        return _too_fast(port, baud, "its driver refuses that rate")
    return f"cannot open {port} as a serial port ({error.strerror or error}): check --port"


def open_transport(port: str, baud: int, write_s: float) -> _SocketTransport | _SerialTransport:
    """Open a serial device or a pyserial URL, as an object with `read`, `write` and `close`.

    `read(wait)` returns the bytes that have arrived, and with `wait` allows `POLL_S` for the first.
    Both it and `write` raise OSError if the link is broken. A write may take up to `write_s`.
    """
    _log.debug("opening %s at %d baud", port, baud)
    try:
        if port.lower().startswith("socket://"):
            return _SocketTransport(port, write_s)
        return _SerialTransport(port, baud, write_s)
    except InputError:
        raise
    except OSError as error:
        raise RunError(_why_not(port, baud, error)) from None
    except Exception as error:  # pyserial's back ends raise many kinds, termios.error among them
        if is_url(port):
            raise InputError(f"cannot use {port}: {error}; give a pyserial URL") from None
        raise RunError(_too_fast(port, baud, error)) from None
