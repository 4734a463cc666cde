"""Chains of cores wired as their datasheets show, and traffic for them."""

import random

from amaranth import Cat, Elaboratable, Module, Signal

from ledchain.gateware.chips import CORES
from support.frames import sct2007_frame, sct2518_frame
from support.pins import bench

# For each role, the pin that takes it, and the pin that passes it to the next chip, if any.
_SCT2024 = {
    "clk": ("clk", None),
    "data": ("sdi", "sdo"),
    "latch": ("la", None),
    "oe": ("oe_n", None),
}
WIRING = {
    "sct2024": _SCT2024,
    "sct2168": _SCT2024,
    "cs8818": {
        "clk": ("clock", None),
        "data": ("serial_in", "serial_out"),
        "latch": ("latch", None),
        "oe": ("enable", None),
    },
    "sct2007": {"clk": ("cki", "cko"), "data": ("di", "do")},
    "sct2518": {
        "clk": ("cki", "cko"),
        "data": ("di", "do"),
        "sync": ("syi", "syo"),
        "fbi": ("fbi", "fbo"),
        "oe": ("oei", None),
        "gclk": ("gcki", None),
        "osc": ("osc", None),
    },
}


class Daisy(Elaboratable):
    """Every chip takes each passed signal from the chip before it. The ports are `Cascade`'s."""

    def __init__(self, name, chips):
        self.wiring = WIRING[name]
        self.cores = [CORES[name]() for _ in range(chips)]
        self.out = Cat(core.out for core in self.cores)
        for role, (pin, _) in self.wiring.items():
            setattr(self, role, Signal.like(getattr(self.cores[0], pin), name=role))

    def elaborate(self, platform):
        m = Module()
        m.submodules += self.cores
        for role, (pin, onward) in self.wiring.items():
            source = getattr(self, role)
            for core in self.cores:
                m.d.comb += getattr(core, pin).eq(source)
                source = getattr(core, onward) if onward else source
        return m


def stimulus(name, chips, *, idle=0, seed=5):
    """The levels of all roles, step by step, from power-on.

    The frames are whole. The other pins change at random, often together with a clock edge.
    """
    rng = random.Random(seed)
    outputs = chips * CORES[name].chip.outputs
    levels = dict.fromkeys(WIRING[name], 0) | {"clk": idle}
    steps = [dict(levels)]

    def step(**changes):
        odds = {"latch": 0.1, "oe": 0.1, "osc": 0.5, "fbi": 0.02, "gclk": 0.5 * (len(steps) > 900)}
        for role in sorted(odds.keys() & levels.keys()):
            levels[role] ^= rng.random() < odds[role]
        levels.update({role: level for role, level in changes.items() if role in levels})
        steps.append(dict(levels))

    for _ in range(3):
        values = [rng.randrange(100) for _ in range(outputs)]
        step(sync=1)
        step(sync=0)
        for bit in sct2007_frame(1, values) if name == "sct2007" else sct2518_frame(values):
            step(clk=0, data=int(bit))
            step(clk=1)
        step(clk=idle)
        for _ in range(30):
            step()
    return steps


def watch(design, steps):
    """The outputs after each step, in Amaranth's simulator."""
    words = []

    @bench(design)
    def _(pins):
        for levels in steps:
            pins.set(**levels)
            words.append(pins.get("out"))

    return words
