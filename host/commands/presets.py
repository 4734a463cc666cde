"""`ledchain presets`: lists the displays that come with the package."""

import argparse
import shutil
import sys
import textwrap

from ..presets.lookup import preset_chip, preset_names, preset_summary

__all__: list[str] = []

EXAMPLES = """\
ledchain presets               # each preset's name, chip and purpose
ledchain presets | grep HUB75  # those for HUB75 panels
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """This command has no arguments of its own."""


def run(args: argparse.Namespace) -> int:
    names = preset_names()
    for name in names:
        start = f"{name:{max(map(len, names))}}  {preset_chip(name):7}  "
        line = start + preset_summary(name)
        if sys.stdout.isatty():  # a pipe gets one line for each preset, which suits grep
            width = max(shutil.get_terminal_size().columns, 2 * len(start))
            line = textwrap.fill(line, width, subsequent_indent=" " * len(start))
        print(line)
    return 0
