"""The `ledchain` command: runs a subcommand, and turns its errors into exit statuses.

`ledchain --help` must answer at once, so this module and `commands/parsing.py` import nothing but
small parts of the standard library. Everything else is imported when a subcommand has been chosen.
"""

import errno
import gc
import io
import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, nullcontext, redirect_stderr, redirect_stdout

from ..gateware.errors import InputError, RunError
from .commands.parsing import COMMANDS, VERBOSE_FLAGS, command_parser, main_parser

__all__ = ["main"]


def main(argv: Sequence[str] | None = None) -> int:
    """Run a `ledchain` command line, and return its exit status.

    An error is printed on standard error and is not raised. `--help` and `--version` end with
    `SystemExit`, as they do in any program that uses argparse.

    Parameters
    ----------
    argv
        The words after `ledchain`. By default they are those that the process was started with.

    Returns
    -------
    int
        0 when done, 1 if a check, build or link failed, 2 for bad input, and 130 after Ctrl-C.

    Examples
    --------
    >>> from ledchain.host.cli import main
    >>> main(["info", "no-such-display"])
    2
    """
    with _safe_streams(), _unwinding_on_sigterm():
        try:
            try:
                return _run(sys.argv[1:] if argv is None else argv, own_process=argv is None)
            finally:
                _flush()
        except InputError as error:
            return _fail(str(error), 2)
        except RunError as error:
            return _fail(str(error), 1)
        except BrokenPipeError:
            return 1  # the program that read our output has ended, as `head` does
        except OSError as error:
            where = f"{error.filename}: " if error.filename else ""
            remedy = "; free some, or write elsewhere" if error.errno == errno.ENOSPC else ""
            return _fail(f"{where}{error.strerror or error}{remedy}", 2 if error.filename else 1)
        except KeyboardInterrupt:
            return 130


def _run(argv: Sequence[str], *, own_process: bool) -> int:
    # A -v in front of the subcommand is handed to it, as if it stood behind the name.
    start = next((n for n, word in enumerate(argv) if word not in VERBOSE_FLAGS), len(argv))
    if start == len(argv) or argv[start] not in COMMANDS:
        parser = main_parser()
        if parser.parse_args(argv).command:
            parser.error("the command must come first")
        parser.print_help()
        return 0

    from .commands.log import logging_to_stderr

    with _without_garbage_collection() if own_process else nullcontext():
        parser = command_parser(argv[start])
    args = parser.read([*argv[:start], *argv[start + 1 :]])
    with logging_to_stderr(argv, verbose=args.verbose):
        return int(args.run(args))


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """Exempt the objects that the block makes from garbage collection, now and later.

    Imported modules live until the process ends, so searching them for garbage only wastes time,
    both while they load and at exit. A program that calls `main` keeps its own collector as it is.
    """
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


@contextmanager
def _safe_streams() -> Iterator[None]:
    """Let printing work if a stream is closed, or if its encoding lacks a character."""
    with ExitStack() as stack:
        if sys.stdout is None:
            stack.enter_context(redirect_stdout(stack.enter_context(open(os.devnull, "w"))))
        if sys.stderr is None:  # print() would fall back on standard output
            stack.enter_context(redirect_stderr(stack.enter_context(open(os.devnull, "w"))))
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="backslashreplace")
        yield


@contextmanager
def _unwinding_on_sigterm() -> Iterator[None]:
    """Let `kill` and `timeout` remove scratch files and stop the tools, as Ctrl-C does."""
    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            before = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
            stack.callback(signal.signal, signal.SIGTERM, before)
        yield


def _flush() -> None:
    """Write out what was printed, so that a full disk or a closed pipe is reported as an error."""
    try:
        sys.stdout.flush()
    except OSError:
        # Python flushes once more at exit. Send that nowhere, or it prints the error again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise


def _fail(message: str, status: int) -> int:
    print(f"ledchain: {message}", file=sys.stderr)
    return status
