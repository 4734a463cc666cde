"""The large displays that several benchmarks measure, as the text of their display files."""

import tomllib

import numpy as np

from ledchain.host import Display
from ledchain.sim import Measurement

HUB75 = 'base = "hub75-64x64"\nbaud = 12_000_000\n'
SCT2024 = 'chip = "sct2024"\nclock_mhz = 25\n'
SIXTEEN_LANES = SCT2024 + "chips = 64\nlanes = 16\ndepth = 16\nbaud = 12_000_000\n"
_WIDE = HUB75 + "chips = 8\ndepth = 12\n[driver]\n"
WIDE_20_NS, WIDE_40_NS = (f"{_WIDE}oe_pulse_ns = {ns}\n" for ns in (20, 40))
SQUARE = f"""{HUB75}depth = 8
[panel]
width = 64
height = 64
places = [[1, 0, 0], [0, 0, 0], [0, 1, 180], [1, 1, 180]]
"""


def display_of(text: str) -> Display:
    return Display.from_dict(tomllib.loads(text))


def noise(display: Display) -> np.ndarray:
    """Return random levels, which are the same in every run."""
    chain = display.chain
    return np.random.default_rng(1).integers(0, chain.full_scale + 1, (chain.lanes, chain.leds))


def faults(result: Measurement, levels: np.ndarray) -> str:
    """Say how far a measurement is from the levels that were sent."""
    wrong = np.count_nonzero(result.light.on != levels.astype(int) * result.plan.step_ticks)
    return f"{wrong} wrong on-times, {len(result.violations)} violations"
