"""Files and progress that commands write."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..gateware.errors import InputError

__all__: list[str] = []


@contextmanager
def whole_file(path: str | Path) -> Iterator[Path]:
    """A scratch path with the same suffix, which replaces `path` only if the block succeeds.

    A path that cannot be written is refused on entry, before any long work.
    """
    target = Path(path)
    if target.is_dir():
        raise InputError(f"cannot write {target}: it is a folder; name a file")
    if target.exists() and not target.is_file():
        yield target  # a device or a pipe, which a rename would destroy
        return
    final = target.resolve()
    scratch = final.with_name(f".ledchain-{os.getpid()}-{final.name}")
    try:
        scratch.touch()
    except OSError as error:
        raise InputError(f"cannot write {target}: {error.strerror}") from None
    try:
        yield scratch
        scratch.replace(final)
    finally:
        scratch.unlink(missing_ok=True)


class Progress:
    """Call with the share done; reports on standard error once a job has run for two seconds."""

    def __init__(self, label: str) -> None:
        self._label = label
        self._terminal = sys.stderr.isatty()
        self._due = time.monotonic() + 2
        self._shown = False

    def __call__(self, share: float) -> None:
        now = time.monotonic()
        if now >= self._due:
            self._due = now + (0.2 if self._terminal else 5)
            self._shown = True
            end = "\r" if self._terminal else "\n"
            print(f"{self._label}: {share:4.0%}", end=end, file=sys.stderr, flush=True)

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *_: object) -> None:
        if self._shown and self._terminal:
            print("\x1b[K", end="", file=sys.stderr, flush=True)
