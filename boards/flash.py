"""Writes a board's flash, with whichever of its programmers is installed."""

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

Progress = Callable[[str, float], object]

# Some programmers say nothing while they work, so only the file's size tells how long to wait.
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
    """The command that programs the file named after it. Raises `RunError` if there is none."""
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
    """The device file of everything on Linux's USB that could be the board."""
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
    # openFPGALoader passes on libftdi's number.
    if match := re.search(r"unable to open ftdi device: (-\d+)", said):
        known = {"-3": _NO_BOARD, "-4": _NO_DRIVER if windows else _NO_PERMISSION, "-5": _BUSY}
        return known.get(match[1])
    if re.search(r"libftdi1\S*(: cannot open|\.dylib)", said):
        return _NO_LIBRARY
    return _BAD_WRITE if WRITE_FAILED.search(said) else None


def _remedy(programmer: str, said: str, board: BoardSpec = ICEBREAKER) -> str:
    if known := _known_remedy(said, board):
        vendor, product = (board.usb or "????:????").split(":")
        return known.format(name=board.name, vendor=vendor, product=product)
    lines = [line for line in said.splitlines() if line not in ("", "ABORT.")]
    return (
        f"{programmer} failed: {'; '.join(lines[-2:])[:200] or 'no message'}\n"
        "unplug the board, plug it in and try again"
    )


def _run(command: list[str], size: int, progress: Progress) -> tuple[int, str]:
    """The exit status, and what the programmer said apart from its progress."""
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
    """Write a file to the flash, and restart the FPGA. Raises `RunError` with the remedy.

    `progress` is called with "erasing", "writing" or "verifying", and the share of that done.
    """
    path = Path(bitstream).absolute()  # which cannot be taken for an option
    size = path.stat().st_size if path.is_file() else 0
    if size > board.flash_bytes:
        raise InputError(
            f"{bitstream} has {size} bytes and the {board.name}'s flash {board.flash_bytes}: "
            "build it for this board"
        )
    command = find_programmer(board=board)
    try:
        status, said = _run([*command, str(path)], size, progress or (lambda *_: None))
    except OSError as error:
        raise RunError(f"{command[0]} cannot be run ({error.strerror}): install it again") from None
    if status or WRITE_FAILED.search(said):
        raise RunError(_remedy(Path(command[0]).name, said, board))
