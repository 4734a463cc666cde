"""Decodes UTF-8, UTF-16, UTF-32 and Windows-1252, with any kind of line end.

Windows programs save text in all of these, and a file does not always say which it has. A
byte-order mark decides if there is one. Many zero bytes mean UTF-16. Anything else is read as
UTF-8, and each byte that is not valid in UTF-8 as Windows-1252.
"""

import codecs
import io
from typing import BinaryIO, TextIO

__all__: list[str] = []

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_SAMPLE_BYTES = 4096
_WINDOWS = "ledchain-cp1252"  # The name under which `_as_windows` is registered.
_DOS_END = "\x1a"  # Ctrl-Z, with which DOS programs end a file.


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    """Decode one bad byte as Windows-1252. A file that two editors saved may mix both encodings."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.start + 1].decode("cp1252", "replace"), error.start + 1


codecs.register_error(_WINDOWS, _as_windows)


def _codec(start: bytes) -> tuple[str, str]:
    """The encoding of a file with these first bytes, and the handler for bytes that break it."""
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding, "replace"
    # In UTF-16, each ASCII character has a zero byte, always on the same side. It is enough if a
    # quarter of the characters are ASCII, which makes an eighth of the bytes.
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if abs(even - odd) * 8 > len(start):
        return "utf-16-be" if even > odd else "utf-16-le", "replace"
    return "utf-8-sig", _WINDOWS


def as_text(file: BinaryIO) -> TextIO:
    """Wrap a binary file so that it reads as text, from its start."""
    encoding, errors = _codec(file.read(_SAMPLE_BYTES))
    file.seek(0)
    return io.TextIOWrapper(file, encoding, errors)


class PieceDecoder:
    """Decodes text that arrives in pieces, as from a pipe. The first piece decides the encoding."""

    def __init__(self) -> None:
        self._decoder: io.IncrementalNewlineDecoder | None = None

    def decode(self, piece: bytes, final: bool = False) -> str:
        if self._decoder is None:
            if not piece:
                return ""
            encoding, errors = _codec(piece[:_SAMPLE_BYTES])
            decoder = codecs.getincrementaldecoder(encoding)(errors)
            self._decoder = io.IncrementalNewlineDecoder(decoder, translate=True)
        return self._decoder.decode(piece, final).replace(_DOS_END, "")


def decode(data: bytes) -> str:
    r"""Decode a whole file. The text has no byte-order mark, and its lines end with `\n`."""
    text = data.decode(*_codec(data[:_SAMPLE_BYTES])).lstrip("\ufeff").rstrip(_DOS_END + "\0")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
