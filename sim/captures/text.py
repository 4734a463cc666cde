"""Reads a text file of any encoding in blocks, so that a large one needs little memory."""

from collections.abc import Iterator
from pathlib import Path

from ...gateware.errors import InputError
from ..text.encoding import as_text
from .capture import OnProgress

__all__: list[str] = []

MAX_BYTES = 1 << 30
BLOCK = 1 << 20  # The characters in a block, which is also the limit on the length of a line.
FORMATS = "VCD, FST, sigrok .sr or CSV"


class Text:
    """A capture in a text file. Every kind of line end is read as a newline.

    Attributes
    ----------
    head
        The start of the text, from which the format and the columns are recognised.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self._size = path.stat().st_size
        if self._size > MAX_BYTES:
            raise InputError(
                f"{path} is larger than the limit of {MAX_BYTES >> 30} GiB; "
                "export a shorter part, or only the changes, or save it as .sr"
            )
        with as_text(path.open("rb")) as file:
            self.head = file.read(BLOCK // 4).lstrip("\ufeff")
        if not self.head.strip():
            raise InputError(f"{path} is empty; save the capture again as {FORMATS}")
        if "\0" in self.head:
            raise InputError(f"{path} is in another format, or damaged; export it as {FORMATS}")

    def blocks(
        self, progress: OnProgress = lambda _: None, *, words: bool = False
    ) -> Iterator[str]:
        """Yield the whole text in blocks of whole lines. With `words`, a long line may be split."""
        rest = ""
        with self.path.open("rb") as raw, as_text(raw) as file:
            while block := file.read(BLOCK):
                # Drop the Ctrl-Z that ends a DOS file, and a byte-order mark that was doubled.
                block = rest + block.strip("\ufeff\x1a")
                cut = block.rfind("\n") + 1 or (block.rfind(" ") + 1 if words else 0)
                block, rest = block[:cut], block[cut:]
                if len(rest) >= BLOCK:
                    raise InputError(
                        f"{self.path} has a line longer than the limit of {BLOCK:,} characters; "
                        f"export it as {FORMATS}"
                    )
                yield block
                progress(min(raw.tell() / self._size, 1))
        if rest:
            yield rest + "\n"
