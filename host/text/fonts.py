"""Opens a font file, which is recognised by its content."""

import os
import re

from ...gateware.errors import InputError
from ...sim.text.encoding import decode
from .bdf import read_bdf
from .glyphs import Font
from .outline import OutlineFont

__all__: list[str] = []

MAX_FILE_MB = 64


def open_font(path: str | os.PathLike[str]) -> Font:
    """Open a BDF, TrueType or OpenType font. Any other file raises `InputError`."""
    name = os.fspath(path)
    try:
        with open(name, "rb") as file:
            data = file.read((MAX_FILE_MB << 20) + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise InputError(f"cannot read the font {name}: {cause}; give a file's path") from None
    if len(data) > MAX_FILE_MB << 20:
        raise InputError(f"{name} is larger than the limit of {MAX_FILE_MB} MB for a font")
    if re.search(r"^\s*STARTFONT\b", decode(data[:4096]), re.M):
        return read_bdf(decode(data), name)
    try:
        return OutlineFont(data, name)
    except OSError:
        raise InputError(
            f"{name} is no BDF, TrueType or OpenType font, or is damaged; name another"
        ) from None
