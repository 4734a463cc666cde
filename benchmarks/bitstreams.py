"""Size and speed of whole bitstreams, link included."""

import statistics
import tempfile
import tomllib
from collections.abc import Iterator, Sequence

from ledchain.boards.build import build
from ledchain.boards.records import board_names, find_board
from ledchain.boards.records.lookup import ICEBREAKER
from ledchain.host import Display

from .grey_scale import SHIFT

SEEDS = (1, 2, 3)
ON_EVERY_BOARD = ("obegransad", "sct2007-string", "sct2518-backlight")


def figures(display: Display, seeds: Sequence[int] = SEEDS) -> str:
    """What the display's bitstream takes, and the median of its speeds."""
    with tempfile.TemporaryDirectory() as folder:
        reports = [
            build(display.config, display.pins, folder, seed=seed, board=display.board)
            for seed in seeds
        ]
    first, speeds = reports[0], [report.fmax_mhz for report in reports]
    return (
        f"{first.logic_cells} logic cells, {first.ebr} EBR, {first.spram} SPRAM, "
        f"{statistics.median(speeds):.1f} MHz (of {speeds}), runs at {first.clock_mhz:g} MHz"
    )


def run() -> Iterator[tuple[str, str]]:
    for name in ("hub75-64x64", "16 lanes of 64 SCT2024, 16 bits", "obegransad"):
        yield name, figures(Display.from_dict(tomllib.loads(SHIFT[name]), name))
    for board in board_names():
        if find_board(board) != ICEBREAKER:
            for preset in ON_EVERY_BOARD:
                display = Display.from_dict({"base": preset, "board": board}, preset)
                yield f"{preset} on the {display.board.name}, seed 1", figures(display, [1])
