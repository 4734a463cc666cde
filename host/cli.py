"""The `ledchain` command: picks the subcommand and turns errors into exit statuses."""

import argparse
import errno
import importlib
import io
import os
import re
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout
from importlib.metadata import version
from typing import Any, NoReturn

from ..gateware.errors import InputError, RunError

__all__ = ["main"]

# Each is a module in commands/ with add_arguments(parser) and run(args) -> exit status.
COMMANDS = {
    "sim": "simulate a picture through the controller and the chip cores",
    "build": "build a bitstream, with a stored show if wanted",
    "flash": "build a bitstream and program the board",
    "show": "send a picture, a video, text or raw frames to a board",
    "status": "ask a board who it is, its error counts and its FBO pin",
    "doctor": "let the FPGA test the wiring of a display that stays dark",
    "serve": "forward Art-Net, sACN and DDP to a board",
    "virtual": "run a simulated board behind a socket:// URL",
    "info": "print a display's timing, currents, heat and warnings",
    "check": "replay a capture into the chip cores and check it against the datasheet",
    "verilog": "export a chip core or a controller as Verilog",
}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        # As from Python 3.14 on, a value such as the -5°C of `--text -5°C` is no option.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see `{self.prog} --help`")

    def refuse_empty(self, args: argparse.Namespace) -> None:
        """An unset shell variable must not pass for a default, or for the current folder."""
        for action in self._actions:
            if getattr(args, action.dest, None) == "":
                name = "/".join(action.option_strings) or action.metavar
                self.error(f"{name} is empty")


def _run(argv: Sequence[str]) -> int:
    if argv and argv[0] in COMMANDS:
        name = argv[0]
        # Importing only the chosen command keeps start-up short.
        command = importlib.import_module(f".commands.{name}", __package__)
        parser = _Parser(prog=f"ledchain {name}", description=COMMANDS[name])
        command.add_arguments(parser)
        parse = parser.parse_args if "--" in argv else parser.parse_intermixed_args
        args = parse(argv[1:])
        parser.refuse_empty(args)
        return int(command.run(args))

    parser = _Parser(prog="ledchain", description="Drive and understand LED driver chips.")
    parser.add_argument("--version", action="version", version=version("ledchain"))
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        commands.add_parser(name, help=summary)
    parser.parse_args(argv)
    parser.error("the command must come first")


@contextmanager
def _safe_streams() -> Iterator[None]:
    """Make printing work with a closed stream, and with a name that its encoding lacks."""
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
    try:
        sys.stdout.flush()
    except OSError:
        # Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise


def _fail(message: str, status: int) -> int:
    print(f"ledchain: {message}", file=sys.stderr)
    return status


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command line. Returns 0 when done, 1 for a failure and 2 for bad input."""
    with _safe_streams(), _unwinding_on_sigterm():
        try:
            try:
                return _run(sys.argv[1:] if argv is None else argv)
            finally:
                _flush()
        except InputError as error:
            return _fail(str(error), 2)
        except RunError as error:
            return _fail(str(error), 1)
        except BrokenPipeError:
            return 1  # the reader has gone
        except OSError as error:
            where = f"{error.filename}: " if error.filename else ""
            remedy = "; free some, or write elsewhere" if error.errno == errno.ENOSPC else ""
            return _fail(f"{where}{error.strerror or error}{remedy}", 2 if error.filename else 1)
        except KeyboardInterrupt:
            return 130
