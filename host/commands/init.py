"""`ledchain init`: writes a commented display file for the user to edit."""

import argparse
import os
import shlex

from ...gateware.errors import InputError
from ..output import create_file
from ..presets.lookup import find_preset, suggest_preset

__all__: list[str] = []

EXAMPLES = """\
ledchain init sign.toml                      # one chain of SCT2024
ledchain init panel.toml --base hub75-64x32  # start from a preset
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="the file to write; it must not exist yet")
    parser.add_argument("--base", metavar="PRESET", help="start from one of `ledchain presets`")


def run(args: argparse.Namespace) -> int:
    from ..display.starter import starter_text  # slow to import, and --help does not need it

    preset = args.base and find_preset(args.base)
    if args.base and not preset:
        raise InputError(f"--base {args.base} is not a preset; {suggest_preset(args.base)}")
    create_file(args.file, starter_text(preset))
    # Without a folder in front, such a name would be taken for a preset or for an option.
    misread = find_preset(args.file) or args.file.startswith("-")
    name = shlex.quote(os.path.join(os.curdir, args.file) if misread else args.file)
    print(f"wrote {args.file}; edit it, then try:")
    print(f"  ledchain info {name}\n  ledchain sim {name} -o out.png")
    return 0
