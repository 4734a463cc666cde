"""The list of subcommands, and the parsers that read their command lines."""

import argparse
import importlib
import os
import re
from collections.abc import Sequence
from typing import Any, NoReturn

from ...gateware.errors import InputError

__all__: list[str] = []

# Each name is a module of this package. The help lists them in this order.
COMMANDS = {
    "presets": "list the displays that come with ledchain",
    "init": "write a commented display file to start from",
    "info": "print a display's timing, currents, heat and warnings",
    "sim": "simulate a picture through the controller and the chip cores",
    "build": "build a bitstream, with a stored show if wanted",
    "flash": "build a bitstream and program the board",
    "show": "send a picture, a video, text or raw frames to a board",
    "status": "ask a board what it was built for, and for its error counts",
    "doctor": "let the FPGA test the wiring of a display that stays dark",
    "serve": "forward Art-Net, sACN and DDP to a board",
    "virtual": "run a simulated board behind a socket:// URL",
    "check": "check a capture of the pins against the datasheet",
    "verilog": "export a chip core or a controller as Verilog",
    "completion": "print a script that completes commands in a shell",
}
EXAMPLES = """\
ledchain presets                    # see which displays are built in
ledchain sim obegransad -o out.png  # simulate one of them, with no hardware
ledchain init sign.toml             # describe a display of your own
ledchain sim --help                 # every command has options and examples
"""
VERBOSE_FLAGS = ("-v", "--verbose")

# argparse takes any unambiguous start of a flag, so a script may say `--v` for `--vcd`. Adding
# `--verbose` would break that script. To prevent this, an abbreviation that fits several flags
# means the older one. These are the newer flags, besides `--verbose`, which every command has.
_LATER_FLAGS = {
    "ledchain build": ("--hold", "--speed"),
    "ledchain flash": ("--hold", "--port"),
    "ledchain show": ("--first", "--font", "--font-size", "--speed", "--step"),
    "ledchain virtual": ("--hold", "--play"),
    "ledchain check": ("--plot",),
}

# What people give where DISPLAY belongs, told by the form of the name.
_NOT_DISPLAYS = {
    "a picture": r".*\.(a?png|jpe?g|gif|webp|bmp|tiff?|p[bgpn]m|ico|avif|heic|svg)",
    "a video": r".*\.(mp4|m4v|mov|mkv|webm|avi|mpe?g)",
    "a capture": r".*\.(vcd|fst|sr|sal|dsl|csv|tsv)(\.gz)?",
    "a port": r"/dev/(tty|cu\.|serial/|pts/).*|com\d+|\w+://.*",
    "standard input": "-",
}


class CommandParser(argparse.ArgumentParser):
    """An argparse parser that has `-v` and examples, and raises `InputError` for a mistake."""

    def __init__(self, prog: str, description: str, examples: str) -> None:
        lines = [f"  {line.strip()}" for line in examples.strip().splitlines()]
        super().__init__(
            prog=prog,
            description=description,
            epilog="\n".join(["examples:", *lines]) if lines else None,
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        # A value such as the -5°C of `--text -5°C` is not an option. Python 3.14 has this rule.
        self._negative_number_matcher = re.compile(r"-\.?\d")
        self.add_argument(
            *VERBOSE_FLAGS, action="store_true", help="print a log for a bug report on stderr"
        )

    def read(self, argv: Sequence[str]) -> argparse.Namespace:
        """Parse a subcommand's words. Options may stand between the positional arguments."""
        args = argparse.Namespace()
        try:
            # In some versions of Python, the intermixed parser ignores a `--`.
            (self.parse_args if "--" in argv else self.parse_intermixed_args)(argv, args)
        except InputError as error:
            # `check capture.vcd` lacks DISPLAY, but argparse would ask for CAPTURE.
            self._require_display(args, too_few="arguments are required" in str(error))
            raise
        # An unset shell variable must not pass for a default, or for the current folder.
        for action in self._actions:
            if getattr(args, action.dest, None) == "":
                self.error(f"{'/'.join(action.option_strings) or action.metavar} is empty")
        self._require_display(args, too_few=False)
        return args

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see `{self.prog} --help`")

    def _require_display(self, args: argparse.Namespace, *, too_few: bool) -> None:
        """Say that DISPLAY is missing if it is, or if some other argument has taken its place."""
        if not any(action.metavar == "DISPLAY" for action in self._actions):
            return
        name = getattr(args, "display", None)
        kind = name and _mistaken_kind(name)
        if kind or (too_few and name is None):
            self.error(
                f"the display is missing{f', since {name} is {kind}' if kind else ''}: "
                "name a display file, or one of `ledchain presets`, right after the command"
            )

    def _get_option_tuples(self, option_string: str) -> list[Any]:
        """The flags that a word may abbreviate. See `_LATER_FLAGS`."""
        matches = super()._get_option_tuples(option_string)
        later = VERBOSE_FLAGS + _LATER_FLAGS.get(self.prog, ())
        older = [match for match in matches if match[1] not in later]
        # A word with a space is a value, as in `--text "-very cold"`, and not -v with more flags.
        return older if older or " " in option_string else matches


def _mistaken_kind(name: str) -> str | None:
    """What a DISPLAY argument is instead, such as "a picture". None if it may be a display."""
    kind = next((k for k, form in _NOT_DISPLAYS.items() if re.fullmatch(form, name, re.I)), None)
    if kind and os.path.isfile(name):
        from pathlib import Path

        from ..files.toml import read_toml

        # A display file may have any name, so the content decides.
        try:
            return None if read_toml(Path(name)) else kind
        except InputError:
            pass
    return kind


class _PrintVersion(argparse.Action):
    """Looks the version up only on request, since that takes longer than all of `--help`."""

    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> NoReturn:
        from importlib.metadata import version

        print(version("ledchain"))
        parser.exit()


def main_parser(*, with_arguments: bool = False) -> CommandParser:
    """The parser of `ledchain` itself.

    It knows only the subcommands' names, unless `with_arguments` asks it to import them all.
    """
    parser = CommandParser("ledchain", "Drive and understand LED driver chips.", EXAMPLES)
    parser.add_argument("--version", action=_PrintVersion, nargs=0, help="print the version")
    commands = parser.add_subparsers(
        title="commands", metavar="COMMAND", dest="command", parser_class=argparse.ArgumentParser
    )
    for name, summary in COMMANDS.items():
        parents = [command_parser(name)] if with_arguments else []
        commands.add_parser(name, help=summary, parents=parents, add_help=False)
    return parser


def command_parser(name: str) -> CommandParser:
    """Import a subcommand and return its parser. The parsed arguments hold its `run` function."""
    module = importlib.import_module(f".{name}", __package__)
    summary = COMMANDS[name]
    description = f"{summary[0].upper()}{summary[1:]}."
    parser = CommandParser(f"ledchain {name}", description, module.EXAMPLES)
    module.add_arguments(parser)
    parser.set_defaults(run=module.run)
    return parser
