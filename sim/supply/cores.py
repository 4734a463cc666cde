"""A chain of SCT2518 cores in Amaranth's simulator, driven by arrays of flags."""

from collections.abc import Callable

import numpy as np
from amaranth import Cat, Module
from amaranth.sim import Simulator, SimulatorContext

from ...gateware.chips import SCT2518
from ..arrays import Bools

__all__: list[str] = []


class Cores:
    """The ports of all the cores, each as an array of flags in chain order.

    A port has a flag for each chip, or for each output if it is as wide as the outputs. The cores
    are not wired to one another: the caller passes each FBO on to the next FBI.
    """

    def __init__(self, context: SimulatorContext, cores: list[SCT2518]) -> None:
        self._context = context
        names = cores[0].signature.members
        self._pins = {name: Cat(getattr(core, name) for core in cores) for name in names}
        self._widths = {name: len(pin) for name, pin in self._pins.items()}
        self._driven: dict[str, int] = {}  # setting a port is slow, so only changes are passed on
        self._read: dict[str, Bools] = {}  # a cache, which is valid until an input changes

    def drive(self, name: str, flags: Bools | bool) -> None:
        """Set an input. A single flag goes to every chip."""
        if isinstance(flags, np.ndarray):
            bits = int.from_bytes(np.packbits(flags, bitorder="little").tobytes(), "little")
        else:
            bits = (1 << self._widths[name]) - 1 if flags else 0
        if self._driven.get(name) != bits:
            self._context.set(self._pins[name], bits)
            self._driven[name] = bits
            self._read.clear()

    def read(self, name: str) -> Bools:
        """Return the flags of an output port."""
        if name not in self._read:
            count = self._widths[name]
            data = self._context.get(self._pins[name]).to_bytes(-(-count // 8), "little")
            flags = np.unpackbits(np.frombuffer(data, np.uint8), count=count, bitorder="little")
            self._read[name] = flags.astype(np.bool_)
        return self._read[name]


def power_on(chips: int, work: Callable[[Cores], None]) -> None:
    """Call `work` with fresh cores, which exist only until `work` returns."""
    m = Module()
    cores = [SCT2518() for _ in range(chips)]
    m.submodules += cores

    async def bench(context: SimulatorContext) -> None:
        work(Cores(context, cores))

    simulator = Simulator(m)
    simulator.add_testbench(bench)
    simulator.run()
