"""Size and speed of whole bitstreams, link included."""

import statistics
import tempfile
from collections.abc import Iterator

from ledchain.boards.build import build
from ledchain.host import Display

from .grey_scale import SHIFT

SEEDS = (1, 2, 3)


def run() -> Iterator[tuple[str, str]]:
    for name in ("hub75-64x64", "16 lanes of 64 SCT2024, 16 bits", "obegransad"):
        display = Display.from_dict(SHIFT[name], name)
        with tempfile.TemporaryDirectory() as folder:
            reports = [build(display.config, display.pins, folder, seed=seed) for seed in SEEDS]
        first, speeds = reports[0], [report.fmax_mhz for report in reports]
        yield (
            name,
            f"{first.logic_cells} logic cells, {first.ebr} EBR, {first.spram} SPRAM, "
            f"{statistics.median(speeds):.1f} MHz (of {speeds}), runs at {first.clock_mhz:g} MHz",
        )
