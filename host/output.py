"""Writes the commands' output files so that none is lost or half-written, and shows progress."""

import errno
import os
import secrets
import stat
import sys
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from ..gateware.errors import InputError

__all__: list[str] = []

Paths = str | Path | Iterable[str | Path] | None


@contextmanager
def whole_file(path: str | Path) -> Iterator[Path]:
    """Yield a scratch path to write to, which replaces `path` only if the block succeeds.

    The scratch path has the same suffix, for writers that choose a format by it. A path that
    cannot be written is refused on entry, before any long work.
    """
    _require_file_name(path)
    final = Path(os.path.realpath(path))
    scratch = _scratch_beside(final)
    try:
        mode = _mode_of(path)
        # A device or a pipe is written directly, since a rename would put a file in its place.
        direct = mode is not None and not stat.S_ISREG(mode)
        if not direct:
            scratch.touch(exist_ok=False)
    except OSError as error:
        raise _cannot_write(path, error) from None
    if direct:
        yield Path(path)
        return
    try:
        yield scratch
        if mode is not None:
            with suppress(OSError):  # some file systems have no permissions
                scratch.chmod(stat.S_IMODE(mode))
        scratch.replace(final)
    finally:
        scratch.unlink(missing_ok=True)


def create_file(path: str, text: str) -> None:
    """Write a new text file, and refuse if anything at all already has that name.

    The text goes into a scratch file, which then gets its name by a hard link. Unlike a rename,
    a link fails if the name is taken, even by a file that appeared a moment ago.
    """
    _require_file_name(path)
    scratch = _scratch_beside(Path(path))
    try:
        _write_new(scratch, text)
        try:
            os.link(scratch, path)
        except FileExistsError:
            raise
        except OSError:  # FAT and some network drives have no hard links
            _write_new(Path(path), text)
        finally:
            scratch.unlink()
    except FileExistsError:
        raise InputError(f"{path} already exists: name another file, or remove it first") from None
    except OSError as error:
        raise _cannot_write(path, error) from None


def _write_new(path: Path, text: str) -> None:
    file = path.open("x", encoding="utf-8")
    try:
        with file:
            file.write(text)
    except BaseException:
        path.unlink()
        raise


def _require_file_name(path: str | Path) -> None:
    if os.path.isdir(path) or not os.path.basename(path):
        raise InputError(f"cannot write {path}: it is a folder; name a file")
    if path == "-":
        raise InputError("cannot write this to standard output: name a file in place of -")


def _scratch_beside(path: Path) -> Path:
    # The name leaves out the target's own, which may already be as long as a name can be.
    return path.with_name(f".ledchain-{secrets.token_hex(6)}{path.suffix[:16]}")


def _cannot_write(path: str | Path, error: OSError) -> InputError:
    remedy = "make its folder" if isinstance(error, FileNotFoundError) else "name another file"
    return InputError(f"cannot write {path}: {error.strerror}; {remedy}")


def _mode_of(path: str | Path) -> int | None:
    """The mode of a file that may be overwritten, or None if there is none yet."""
    try:
        mode = os.stat(path).st_mode
    except FileNotFoundError:
        return None
    if not os.access(path, os.W_OK):  # a rename would replace even a read-only file
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
    return mode


def _listed(paths: Paths) -> list[str | Path]:
    return [paths] if isinstance(paths, str | Path) else list(paths or ())


def _identity(path: str | Path) -> object:
    """A value that is equal for all names of one file, through hard and symbolic links.

    It is None for a device or a pipe, where writing destroys nothing.
    """
    try:
        found = os.fstat(0) if path == "-" else os.stat(path)
    except (OSError, ValueError):
        return None if path == "-" or "\0" in str(path) else os.path.realpath(path)
    return (found.st_dev, found.st_ino) if stat.S_ISREG(found.st_mode) else None


def refuse_overwriting(inputs: Mapping[str, Paths], outputs: Mapping[str, Paths]) -> None:
    """Refuse an output that names one of the inputs, or the same file as another output.

    Parameters
    ----------
    inputs
        The files that the command reads, each under a description such as "the picture".
        The path `-` is standard input.
    outputs
        The files that it writes, each under its option, such as "-o".
    """
    taken = {_identity(path): role for role, paths in inputs.items() for path in _listed(paths)}
    for option, paths in outputs.items():
        for path in _listed(paths):
            if path == "-" or (file := _identity(path)) is None:
                continue
            if file in taken:
                raise InputError(f"{option} {path} would overwrite {taken[file]}: name another")
            taken[file] = f"the file of {option}"


class Progress:
    """Shows a job's progress on standard error. Call it with the share that is done, 0 to 1.

    A job that ends within two seconds prints nothing. After that, a terminal gets one line that is
    redrawn five times a second, and a log file gets a new line every five seconds.
    """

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
