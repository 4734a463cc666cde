"""Text files as people save them."""

import codecs
from pathlib import Path

from ..gateware.errors import InputError

__all__: list[str] = []

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_WINDOWS = {0xDC00 + b: bytes([b]).decode("cp1252", errors="replace") for b in range(0x80, 0x100)}
_SAMPLE_BYTES = 4096
_DOS_END = "\x1a"


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # With no mark, UTF-16 shows as the zero byte of each ASCII character.
    sample = data[:_SAMPLE_BYTES]
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if abs(even - odd) * 8 > len(sample):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def decode(data: bytes) -> str:
    """UTF-8, UTF-16, UTF-32 or Windows-1252 as text with no byte-order mark and `\\n` line ends."""
    if encoding := _wide_encoding(data):
        text = data.decode(encoding, errors="replace")
    else:
        # Byte by byte, since a file that two editors have saved may hold both encodings.
        text = data.decode("utf-8", errors="surrogateescape").translate(_WINDOWS)
    text = text.lstrip("\ufeff").rstrip(_DOS_END + "\0")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: Path, limit_mb: int) -> str:
    """A small text file. The caller adds the file's name to an error."""
    limit = limit_mb << 20
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read it: {getattr(error, 'strerror', error)}") from None
    if len(data) > limit:
        raise InputError(f"the file is too large: the limit is {limit_mb} MB")
    text = decode(data)
    if "\0" in text:
        raise InputError("this is not a text file; check the name, or save it as plain text")
    return text
