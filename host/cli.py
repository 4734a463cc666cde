"""The `ledchain` command: picks the subcommand and turns errors into exit statuses."""

import argparse
import importlib
import os
import sys
from collections.abc import Sequence
from importlib.metadata import version
from typing import NoReturn

from ..gateware.errors import InputError, RunError

__all__ = ["main"]

# Each is a module in commands/ with add_arguments(parser) and run(args) -> exit status.
COMMANDS = {
    "sim": "simulate a picture through the controller and the chip cores",
    "build": "build an iCEBreaker bitstream",
    "flash": "build a bitstream and program the board",
    "show": "send a picture, an animation or raw frames to a board",
    "status": "ask a board who it is, its error counts and its FBO pin",
    "serve": "forward Art-Net, sACN and DDP to a board",
    "virtual": "run a simulated board behind a socket:// URL",
    "info": "print a display's timing, currents, heat and warnings",
    "check": "replay a capture into the chip cores and check it against the datasheet",
    "verilog": "export a chip core or a controller as Verilog",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see `{self.prog} --help`")


def _run(argv: Sequence[str]) -> int:
    if argv and argv[0] in COMMANDS:
        name = argv[0]
        # Importing only the chosen command keeps start-up short.
        command = importlib.import_module(f".commands.{name}", __package__)
        parser = _Parser(prog=f"ledchain {name}", description=COMMANDS[name])
        command.add_arguments(parser)
        parse = parser.parse_args if "--" in argv else parser.parse_intermixed_args
        return int(command.run(parse(argv[1:])))

    parser = _Parser(prog="ledchain", description="Drive and understand LED driver chips.")
    parser.add_argument("--version", action="version", version=version("ledchain"))
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        commands.add_parser(name, help=summary)
    parser.parse_args(argv)
    parser.error("the command must come first")


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command line. Returns 0 when done, 1 for a failure and 2 for bad input."""
    try:
        return _run(sys.argv[1:] if argv is None else argv)
    except (InputError, RunError) as error:
        print(f"ledchain: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except BrokenPipeError:
        # The reader has gone, and Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        print(f"ledchain: {where}{error.strerror or error}", file=sys.stderr)
        return 2 if error.filename else 1
    except KeyboardInterrupt:
        return 130
