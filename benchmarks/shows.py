"""What a stored show costs, and how fast and how long it plays."""

import tempfile
from collections.abc import Iterator

import numpy as np

from ledchain.boards.build import build
from ledchain.gateware.local.show_format import record_bytes
from ledchain.host import Display
from ledchain.host.stored.stored_show import store_show
from ledchain.sim.bench import Bench
from ledchain.sim.engine import Engine

DISPLAYS = {
    "hub75-64x64": {"base": "hub75-64x64"},
    "obegransad on the iCEstick": {"base": "obegransad", "board": "icestick"},
}
FRAMES = 5


def _frames_per_s(bench: Bench) -> float:
    """From one commit to another, once the first frames have found their rhythm."""
    commits = []
    while len(commits) <= 2 * FRAMES and bench.run(round(bench.plan.sys_hz), until="activity"):
        commits.append(bench.now)
    return FRAMES * bench.plan.sys_hz / (commits[-1] - commits[FRAMES])


def run() -> Iterator[tuple[str, str]]:
    for name, keys in DISPLAYS.items():
        display = Display.from_dict(keys, str(keys["base"]))
        # More frames than any board can load, so that it plays as many as it can.
        noise = np.random.default_rng(0).random((100, display.chain.lanes, display.chain.leds))
        show = store_show(display, [[(light, 0.001) for light in noise]])
        with tempfile.TemporaryDirectory() as folder:
            yield name, str(build(show.config, display.pins, folder, board=display.board))
        room = len(display.board.free_flash) // record_bytes(show.config)
        yield f"{name}, room", f"{room:,} frames, or {room / 30:,.0f} s at 30 frames/s"
        if Engine("auto").name == "verilator":
            bench = Bench(show.config, engine="verilator", flash=show.image())
            yield f"{name}, simulated", f"up to {_frames_per_s(bench):.0f} frames/s"
