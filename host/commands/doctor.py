"""`ledchain doctor`: let the FPGA test a display's wiring."""

import argparse

from ..board.ports import add_board_arguments

__all__: list[str] = []

EXAMPLES = """\
ledchain doctor panel.toml          # flash the test bitstream, run it and print a report
ledchain doctor panel.toml --json   # the same report, for a script
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_board_arguments(parser)


def run(args: argparse.Namespace) -> int:
    raise NotImplementedError
