"""Size and speed of the five chip emulators."""

import json
import tempfile
from collections.abc import Iterator
from pathlib import Path

from ledchain.boards.emulator import build_emulator
from ledchain.gateware.datasheets import DATASHEETS


def _slowest_ns(paths: list[dict], end: str) -> float:
    """The longest path that has a pad at this end, and a flip-flop or a pad at the other."""
    return max(
        sum(step["delay"] for step in path["path"])
        for path in paths
        if path[end] == "<async>" and (end == "to" or path["to"] != "<async>")
    )


def run() -> Iterator[tuple[str, str]]:
    for chip in DATASHEETS.values():
        with tempfile.TemporaryDirectory() as folder:
            report = build_emulator(chip, folder, seed=1)
            paths = json.loads(Path(folder, "timing.json").read_text())["critical_paths"]
        yield (
            f"{chip.name} emulator, seed 1",
            f"{report.logic_cells} logic cells, {report.fmax_mhz:.1f} MHz "
            f"(rated {report.clock_mhz:g}); at most {_slowest_ns(paths, 'from'):.0f} ns from a "
            f"pad to a flip-flop and {_slowest_ns(paths, 'to'):.0f} ns to a pad",
        )
