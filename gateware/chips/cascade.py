"""Finds the core for a chip's record, and wires several cores into a chain."""

import sys
from collections.abc import Callable
from typing import Literal

from amaranth import Cat, Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..chain import MAX_LEDS, check_bit_order
from ..datasheets import Datasheet, Family, for_family
from ..errors import require_instance, require_whole
from ..pinouts import DRIVEN
from .core import Core, Wires
from .sct2007 import SCT2007
from .sct2518 import SCT2518
from .shift import CS8818, SCT2024, SCT2168, ShiftCore

__all__ = ["CORES", "Cascade", "make_core"]

FAMILY_CORES: dict[Family, Callable[..., Core]] = {
    Family.SHIFT: ShiftCore,
    Family.SCT2007: SCT2007,
    Family.SCT2518: SCT2518,
}
#: The five core classes, by their keys in `DATASHEETS`. `make_core` works for other chips too.
CORES: dict[str, Callable[[], Core]] = {
    core.chip.name.lower(): core for core in (SCT2024, SCT2168, CS8818, SCT2007, SCT2518)
}

CHIPS_PER_WORD = 64  # one expression for a long chain's `out` would nest too deep for Python


def make_core(chip: Datasheet, *, bit_order: Literal["msb", "lsb"] = "msb") -> Core:
    """Return the core for any chip's record, including a chip that has no class of its own.

    Parameters
    ----------
    chip
        An entry of `DATASHEETS`, or the record of a chip that works like one of them.
    bit_order
        Which end of each field an SCT2007 takes first.

    Raises
    ------
    InputError
        If the chip's family has no core, or the chip has no choice of bit order.

    Examples
    --------
    >>> from ledchain.gateware import DATASHEETS, Driver
    >>> from ledchain.gateware.chips import make_core
    >>> chip = Driver(name="TLC5916", outputs=8).sibling_of(DATASHEETS["sct2024"])
    >>> core = make_core(chip)
    >>> list(core.signature.members), len(core.out)
    (['sdi', 'clk', 'la', 'oe_n', 'sdo', 'out'], 8)
    >>> from amaranth.sim import Simulator
    >>> simulator = Simulator(core)  # and drive it as any other core
    """
    require_instance("chip", chip, Datasheet)
    core = for_family(FAMILY_CORES, chip, "core")
    if bit_order == "msb":
        return core(chip)
    check_bit_order(chip, bit_order)
    return core(chip, bit_order=bit_order)


class Cascade(wiring.Component):
    """Several cores of one chip, wired in series as on a board.

    The ports are named after what they do, and not after one chip's pins, so the same test bench
    fits any chip. A cascade has only those ports that its chip needs.

    Parameters
    ----------
    chip
        An entry of `DATASHEETS`, or the record of a chip that works like one of them.
    chips
        How many chips there are.
    bit_order
        Which end of each field an SCT2007 takes first.

    Attributes
    ----------
    cores
        The chips, nearest first. A test bench may drive their analog inputs.

    Members
    -------
    clk : In(1)
        The serial clock.
    data : In(1)
        The serial data, into the first chip.
    latch : In(1)
        Shift-register chips only: every chip's latch.
    oe : In(1, init=1)
        Every chip's enable. It is OE/ on shift-register chips, where low lights the LEDs, and OEI
        on the SCT2518, where high does. The SCT2007 has none.
    sync : In(1)
        SCT2518 only: SYI of the first chip.
    gclk : In(1)
        SCT2518 only: every chip's GCKI.
    fbi : In(1, init=1)
        SCT2518 only: FBI of the first chip.
    osc : In(1)
        SCT2518 only: every chip's oscillator.
    fbo : Out(1)
        SCT2518 only: FBO of the last chip.
    out : Out(chips * chip.outputs)
        Every output in chain order. Bit 0 is OUT0 of the first chip.

    Raises
    ------
    InputError
        If `chip` is no record, `chips` is out of range, or the chip has no choice of bit order.

    Examples
    --------
    Ten clocks carry a bit through one CS8818, to OUT1 of the second:

    >>> from amaranth.sim import Simulator
    >>> from ledchain.gateware import DATASHEETS
    >>> from ledchain.gateware.chips import Cascade
    >>> chain = Cascade(DATASHEETS["cs8818"], 2)
    >>> async def bench(ctx):
    ...     for bit in [1] + [0] * 9:
    ...         ctx.set(chain.data, bit)
    ...         ctx.set(chain.clk, 1)
    ...         ctx.set(chain.clk, 0)
    ...     ctx.set(chain.latch, 1)
    ...     ctx.set(chain.oe, 0)
    ...     print([ctx.get(core.out) for core in chain.cores])
    >>> simulator = Simulator(chain)
    >>> simulator.add_testbench(bench)
    >>> simulator.run()
    [0, 2]
    """

    def __init__(
        self, chip: Datasheet, chips: int, *, bit_order: Literal["msb", "lsb"] = "msb"
    ) -> None:
        require_instance("chip", chip, Datasheet)
        require_whole("chips", chips, 1, MAX_LEDS // chip.outputs)
        self.chip = chip
        self.cores = [make_core(chip, bit_order=bit_order) for _ in range(chips)]
        first = self.cores[0]
        driven = {role: In(1, init=first.pin(role).init) for role in DRIVEN if role in chip.pins}
        super().__init__(driven | first.chain_members() | {"out": Out(chips * chip.outputs)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        for n, core in enumerate(self.cores):
            m.submodules[f"chip{n}"] = core

        ports = {name: getattr(self, name) for name in self.signature.members}
        nets = self.cores[0].nets(ports, self.cores)
        # Amaranth's simulator evaluates all of a module's wires whenever one of them changes. A
        # module for each kind of wire keeps a clock edge from evaluating all the others.
        for name, wires in [*nets, ("out", self._outputs())]:
            m.submodules[f"{name}_wires"] = net = Module()
            net.d.comb += [sink.eq(source) for sink, source in wires]
        return m

    def _outputs(self) -> Wires:
        """Yield the wires that gather the chips' outputs into `out`."""
        # Amaranth's simulator generates Python code with each signal's mask as a decimal number.
        # Python refuses those beyond 4,300 digits, or about 14,000 bits, unless it is told not to.
        digits = len(self.out) // 3
        if 0 < sys.get_int_max_str_digits() < digits:
            sys.set_int_max_str_digits(digits)
        for first in range(0, len(self.cores), CHIPS_PER_WORD):
            word = Cat(core.out for core in self.cores[first : first + CHIPS_PER_WORD])
            start = first * self.chip.outputs
            yield self.out[start : start + len(word)], word
