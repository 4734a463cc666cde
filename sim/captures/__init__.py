"""Readers for logic-analyser and simulator captures."""

import re
import stat
from pathlib import Path

from ...gateware.errors import InputError
from .capture import Capture
from .sigrok import SigrokCapture
from .table import TableCapture
from .text import Text
from .vcd import VcdCapture

__all__: list[str] = []

_VCD = re.compile(r"^\s*\$(date|version|comment|timescale|scope|var|enddefinitions)\s", re.M)


def open_capture(path: str | Path) -> Capture:
    """Read the header of a VCD, sigrok or CSV capture, which is recognised by its content."""
    path = Path(path)
    try:
        if not stat.S_ISREG(path.stat().st_mode):
            raise InputError(f"{path} is a folder or a pipe; name a capture file")
        with path.open("rb") as file:
            magic = file.read(4)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if magic == b"PK\x03\x04":
        return SigrokCapture(path)
    if magic[:2] == b"\x1f\x8b":
        raise InputError(f"{path} is compressed with gzip; unpack it first")
    text = Text(path)
    return VcdCapture(text) if _VCD.search(text.head) else TableCapture(text)
