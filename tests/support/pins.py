"""Drives the pins of a design that has no clock of its own, in Amaranth's simulator."""

from amaranth import Cat
from amaranth.sim import Simulator


class Pins:
    """A design's ports by name. Every call returns with the design settled."""

    def __init__(self, ctx, design):
        self.ctx, self.design = ctx, design
        self.seen = []

    def set(self, **levels):
        """Change these inputs in one instant."""
        ports = [getattr(self.design, name) for name in levels]
        word = 0
        for port, level in zip(ports[::-1], list(levels.values())[::-1], strict=True):
            word = word << len(port) | int(level)
        self.ctx.set(Cat(ports), word)

    def clock(self, name, **before):
        """Set some inputs, then pulse one high."""
        if before:
            self.set(**before)
        self.ctx.set(getattr(self.design, name), 1)
        self.ctx.set(getattr(self.design, name), 0)

    def get(self, name):
        return self.ctx.get(getattr(self.design, name))

    def bits(self, name):
        word = self.get(name)
        return [word >> n & 1 for n in range(len(getattr(self.design, name)))]


def bench(design, *, watch=None):
    """A decorator that runs `function(pins)` at once.

    `pins.seen` gathers every value that the port `watch` takes, glitches included.
    """

    def run(function):
        seen = []

        async def testbench(ctx):
            pins = Pins(ctx, design)
            seen.clear()
            pins.seen = seen
            function(pins)

        async def watcher(ctx):
            async for (value,) in ctx.changed(getattr(design, watch)):
                seen.append(value)

        simulator = Simulator(design)
        simulator.add_testbench(testbench)
        if watch:
            simulator.add_process(watcher)
        simulator.run()

    return run
