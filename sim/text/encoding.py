"""Text in whichever encoding it was saved, with whichever line ends."""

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
_WINDOWS = "ledchain-cp1252"
_DOS_END = "\x1a"


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    """Byte by byte, since a file that two editors have saved may hold both encodings."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.start + 1].decode("cp1252", "replace"), error.start + 1


codecs.register_error(_WINDOWS, _as_windows)


def _codec(start: bytes) -> tuple[str, str]:
    """The encoding of a file that begins so, and what to do with bytes that break it."""
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding, "replace"
    # With no mark, UTF-16 shows as the zero byte of each ASCII character.
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if abs(even - odd) * 8 > len(start):
        return "utf-16-be" if even > odd else "utf-16-le", "replace"
    return "utf-8-sig", _WINDOWS


def as_text(file: BinaryIO) -> TextIO:
    """Read a file from its start as UTF-8, UTF-16, UTF-32 or Windows-1252."""
    encoding, errors = _codec(file.read(_SAMPLE_BYTES))
    file.seek(0)
    return io.TextIOWrapper(file, encoding, errors)


class PieceDecoder:
    """The same for text that comes in pieces. The first piece tells the encoding."""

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
    """The same for a whole file, as text with no byte-order mark and `\\n` line ends."""
    text = data.decode(*_codec(data[:_SAMPLE_BYTES])).lstrip("\ufeff").rstrip(_DOS_END + "\0")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
