"""Prints the messages of the `ledchain` loggers on standard error while a command runs.

Messages of level INFO and above are notices for the user, such as "compiling a simulator", and
are always printed. `-v` adds the debug messages, and the facts that a bug report needs.
"""

import logging
import os
import re
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

__all__: list[str] = []

_log = logging.getLogger(__name__)


class _StderrHandler(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self._started = time.time()

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno > logging.DEBUG:
            text = f"ledchain: {record.getMessage()}"
        else:
            source = record.name.removeprefix("ledchain.")
            text = f"[{record.created - self._started:7.3f} {source}] {self.format(record)}"
        print(text, file=sys.stderr, flush=True)


@contextmanager
def logging_to_stderr(argv: Sequence[str], *, verbose: bool) -> Iterator[None]:
    """Print the log while the block runs. `argv` is the command line, for the log's opening."""
    logger, handler = logging.getLogger("ledchain"), _StderrHandler()
    level_before = logger.level
    logger.setLevel(logging.DEBUG if verbose else logging.INFO)
    logger.addHandler(handler)
    try:
        if verbose:
            _log_installation(argv)
        yield
    except BaseException as error:
        if verbose:
            _reveal_causes(error)
            _log.debug("the command ended with this exception", exc_info=error)
        raise
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level_before)


def _reveal_causes(error: BaseException | None) -> None:
    """Undo `raise ... from None`, which hides the place where an error was first raised."""
    while error:
        error.__suppress_context__ = False
        error = error.__context__


def _log_installation(argv: Sequence[str]) -> None:
    # These are slow to import, and only -v needs them.
    import platform
    import shlex
    from importlib import metadata

    _log.debug("command: %s", shlex.join(["ledchain", *argv]))
    python = f"{platform.python_implementation()} {platform.python_version()}"
    _log.debug("ledchain %s, %s, %s", metadata.version("ledchain"), python, platform.platform())
    names = {re.split(r"[^\w.-]", line)[0] for line in metadata.requires("ledchain") or ()}
    versions = []
    for name in sorted(names - {"ledchain"}):
        with suppress(metadata.PackageNotFoundError):  # an extra that is not installed
            versions.append(f"{name} {metadata.version(name)}")
    _log.debug("packages: %s", ", ".join(versions))
    for name, value in sorted(os.environ.items()):
        if name.startswith("LEDCHAIN_"):
            _log.debug("environment: %s=%s", name, value)
