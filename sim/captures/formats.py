"""Recognises the format of a capture by its content, whatever the file is called."""

import re
import stat
from pathlib import Path

from ...gateware.errors import InputError
from .capture import Capture
from .foreign import refuse_foreign
from .fst import FstCapture, is_fst
from .sigrok import SigrokCapture
from .table import TableCapture
from .text import Text
from .vcd import VcdCapture

__all__: list[str] = []

_VCD = re.compile(r"^\s*\$(date|version|comment|timescale|scope|var|enddefinitions)\s", re.M)


def open_capture(path: str | Path) -> Capture:
    """Open a VCD, FST, sigrok or CSV capture, and read its header."""
    path = Path(path)
    try:
        if not stat.S_ISREG(path.stat().st_mode):
            raise InputError(f"{path} is a folder or a pipe; name a capture file")
        with path.open("rb") as file:
            start = file.read(32)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    try:
        if start.startswith(b"PK\x03\x04"):
            return SigrokCapture(path)
        if is_fst(start):
            return FstCapture(path)
        text = Text(path)
        return VcdCapture(text) if _VCD.search(text.head) else TableCapture(text)
    except InputError:
        refuse_foreign(path, start)
        raise
