"""How fast the whole path simulates: controller, chip cores, light and timing checks."""

import subprocess
import time
from collections.abc import Iterator

from ledchain.host.display import load_display
from ledchain.sim.bench import Bench
from ledchain.sim.engine import Engine
from ledchain.sim.simulation import simulate

from ._displays import SIXTEEN_LANES, display_of, noise
from .streaming import LEDCHAIN

LARGE = {
    "hub75-64x64": 'base = "hub75-64x64"',
    "1,000 SCT2007": 'chip = "sct2007"\nchips = 1000',
    "16 lanes of 64 SCT2024, 16 bits": SIXTEEN_LANES,
}


def _cycles_per_s(engine: str, ticks: int) -> str:
    display = load_display("obegransad")
    bench = Bench(display.config, engine=engine)
    bench.show(noise(display))
    start = time.perf_counter()
    bench.run(ticks)
    return f"{ticks / (time.perf_counter() - start):,.0f} cycles/s"


def run() -> Iterator[tuple[str, str]]:
    start = time.perf_counter()
    command = [*LEDCHAIN, "sim", "obegransad", "--engine", "amaranth"]
    subprocess.run(command, check=True, capture_output=True)
    yield "`ledchain sim obegransad`, Amaranth's simulator", f"{time.perf_counter() - start:.1f} s"
    yield "obegransad, Amaranth's simulator", _cycles_per_s("amaranth", 30_000)

    if Engine("auto").name != "verilator":
        yield "obegransad, Verilator", "not measured: Verilator is not installed"
        return
    yield "obegransad, Verilator", _cycles_per_s("verilator", 10_000_000)
    for name, text in LARGE.items():
        display = display_of(text)
        Bench(display.config, engine="verilator")  # compiles, unless it is in the cache
        start = time.perf_counter()
        simulate(display.config, noise(display), engine="verilator")
        yield f"one picture on {name}, Verilator", f"{time.perf_counter() - start:.1f} s"
