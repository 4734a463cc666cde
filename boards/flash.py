"""Writes a board's flash, with whichever of its programmers is installed.

The programmers' own messages seldom say what to do, and some exit with 0 after a failure. So this
module reads their output, and turns each known failure into a remedy.
"""

import logging
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

from ..gateware.errors import InputError, RunError
from .programmers import PROGRAMMERS, WRITE_FAILED, Transcript
from .records.lookup import ICEBREAKER
from .spec import BoardSpec

__all__ = ["find_programmer", "flash"]

_log = logging.getLogger(__name__)

Progress = Callable[[str, float], object]

# Some programmers print nothing while they work, so the time limit follows from the file's size.
# Both figures are generous judgements: the limit only ends a programmer that hangs.
TIMEOUT_S = 120
SLOWEST_BYTES_PER_S = 4000
POLL_S = 0.25
USB_DEVICES = Path("/sys/bus/usb/devices")
USB_NODES = Path("/dev/bus/usb")

_NO_BOARD = (
    "no {name} was found on USB ({vendor}:{product}): plug it in, with a cable that carries data\n"
    "and not only power; in WSL or a virtual machine, pass the device through"
)
_NO_PERMISSION = (
    "no permission to open the {name}: run this once, then unplug the board and plug it in\n"
    """echo 'ATTRS{{idVendor}}=="{vendor}", ATTRS{{idProduct}}=="{product}", MODE="0660", """
    """GROUP="plugdev", TAG+="uaccess"' | sudo tee /etc/udev/rules.d/53-{vendor}-{product}.rules"""
)
_NO_DRIVER = "the {name} cannot be opened: give its interface 0 the WinUSB driver with Zadig"
_NO_BOARD_OR_DRIVER = "no {name} was found on USB: plug it in. If it is in, then\n" + _NO_DRIVER
_BUSY = (
    "the {name} is in use: close the program that holds its first port, or unplug the board "
    "and plug it in"
)
_NO_LIBRARY = (
    "the programmer needs libftdi1: `sudo apt install libftdi1-2` or `brew install libftdi`"
)
_BAD_WRITE = (
    "the flash did not take the bitstream, or the FPGA did not start: try again with a shorter "
    "cable and no hub,\nand with the LEDs on a supply of their own"
)


def find_programmer(*, board: BoardSpec = ICEBREAKER) -> list[str]:
    """Find an installed programmer for a board.

    Parameters
    ----------
    board
        The board, whose record lists the programmers that suit it.

    Returns
    -------
    list of str
        The program and its options. The file to write goes after them.

    Raises
    ------
    RunError
        If none is installed. The message says how to install one.
    """
    if not board.programmers:
        raise RunError(
            f"the {board.name}'s file names no programmers: run `ledchain build`, and write "
            "top.bin with the board's own tool"
        )
    # pip puts the wheel's command beside this interpreter, whose folder may not be on PATH.
    path = os.pathsep.join([*os.get_exec_path(), sysconfig.get_path("scripts")])
    for name in board.programmers:
        for command in PROGRAMMERS[name].commands:
            if program := shutil.which(command, path=path):
                return [program, *PROGRAMMERS[name].options]
    ways = " or\n".join(f"{name} ({PROGRAMMERS[name].install})" for name in board.programmers)
    raise RunError(f"no programmer was found: install {ways}")


def _board_nodes(board: BoardSpec) -> Iterator[Path]:
    """Yield the device file of each USB device that has the board's ID. It works only on Linux."""
    for device in USB_DEVICES.glob("*"):
        try:
            vendor, product, bus, number = (
                (device / name).read_text().strip()
                for name in ("idVendor", "idProduct", "busnum", "devnum")
            )
        except OSError:
            continue  # an interface, or a device that has just gone
        if f"{vendor}:{product}" == board.usb:
            yield USB_NODES / bus.zfill(3) / number.zfill(3)


def _known_remedy(said: str, board: BoardSpec) -> str | None:
    """Recognise a failure in the programmer's output, and return the template of its remedy."""
    windows = sys.platform == "win32"
    # iceprog and icesprog each have one message for every reason that they cannot open the board.
    if "Can't find iCE FTDI" in said:
        if windows:
            return _NO_BOARD_OR_DRIVER
        if not (nodes := list(_board_nodes(board))):
            return _NO_BOARD
        return _BUSY if all(os.access(n, os.R_OK | os.W_OK) for n in nodes) else _NO_PERMISSION
    if "iCELink open fail" in said:
        return _NO_PERMISSION if any(_board_nodes(board)) else _NO_BOARD
    # openFPGALoader prints libftdi's error code: -3 is not found, -4 not opened, -5 not claimed.
    if match := re.search(r"unable to open ftdi device: (-\d+)", said):
        known = {"-3": _NO_BOARD, "-4": _NO_DRIVER if windows else _NO_PERMISSION, "-5": _BUSY}
        return known.get(match[1])
    if re.search(r"libftdi1\S*(: cannot open|\.dylib)", said):
        return _NO_LIBRARY
    return _BAD_WRITE if WRITE_FAILED.search(said) else None


def _remedy(programmer: str, said: str, board: BoardSpec = ICEBREAKER) -> str:
    """Write the error message for a failure. An unknown one quotes the programmer's last lines."""
    if known := _known_remedy(said, board):
        vendor, product = (board.usb or "????:????").split(":")
        return known.format(name=board.name, vendor=vendor, product=product)
    lines = [line for line in said.splitlines() if line not in ("", "ABORT.")]
    return (
        f"{programmer} failed: {'; '.join(lines[-2:])[:200] or 'no message'}\n"
        "unplug the board, plug it in and try again"
    )


def _run(command: list[str], size: int, progress: Progress) -> tuple[int, str]:
    """Run a programmer, and return its exit status and its output without the progress lines."""
    limit_s = TIMEOUT_S + size / SLOWEST_BYTES_PER_S
    deadline, transcript = time.monotonic() + limit_s, Transcript(size)
    # Unlike a pipe, a file can be read on every system with no risk of waiting for ever.
    with (
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder,
        open(Path(folder, "log"), "wb") as log,
        open(log.name, errors="replace") as output,
        subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log) as process,
    ):
        try:
            while time.monotonic() < deadline:
                with suppress(subprocess.TimeoutExpired):
                    process.wait(POLL_S)
                for stage, share in dict(transcript.feed(output.read())).items():
                    progress(stage, share)
                if process.returncode is not None:
                    return process.returncode, str(transcript)
        finally:
            process.kill()
    raise RunError(
        f"{Path(command[0]).name} did not finish in {limit_s:.0f} s: unplug the board, plug it in "
        "and try again"
    )


def flash(
    bitstream: str | Path, *, board: BoardSpec = ICEBREAKER, progress: Progress | None = None
) -> None:
    """Write a file to the board's flash from address 0, and restart the FPGA.

    The FPGA stops meanwhile, which freezes an SCT2007 or SCT2518 with its outputs on. The command
    `ledchain flash` sends a black frame first. A program that calls this must do so itself.

    Parameters
    ----------
    bitstream
        The file to write, such as the `top.bin` of a build.
    board
        The kind of board. If several are plugged in, the programmer takes the first.
    progress
        Is called with the stage, which is "erasing", "writing" or "verifying", and with the share
        of that stage that is done.

    Raises
    ------
    InputError
        If the file is larger than the flash.
    RunError
        If programming fails. The message gives the remedy.
    """
    path = Path(bitstream).absolute()  # which cannot be taken for an option
    size = path.stat().st_size if path.is_file() else 0
    if size > board.flash_bytes:
        raise InputError(
            f"{bitstream} has {size} bytes and the {board.name}'s flash {board.flash_bytes}: "
            "build it for this board"
        )
    command = find_programmer(board=board)
    _log.debug("running %s on %s, %d bytes", command, path, size)
    try:
        status, said = _run([*command, str(path)], size, progress or (lambda *_: None))
    except OSError as error:
        raise RunError(f"{command[0]} cannot be run ({error.strerror}): install it again") from None
    _log.debug("the programmer ended with status %d and said:\n%s", status, said)
    if status or WRITE_FAILED.search(said):
        raise RunError(_remedy(Path(command[0]).name, said, board))
