"""The five LED driver chips, as cores that can be simulated and synthesized.

A *core* is the digital side of one chip, with the pins of its datasheet. Use one to test a
controller without the real chip, or put it into an FPGA that stands in for the chip.

=========  =======  =======================================================  ===========
core       outputs  how it is driven                                         module
=========  =======  =======================================================  ===========
`SCT2024`  16       a shift register, a latch and an enable                  `shift`
`SCT2168`  8        the same, and it has thermal shutdown                    `shift`
`CS8818`   8        the same, under other pin names                          `shift`
`SCT2007`  4        frames on two wires; it makes a 10-bit PWM itself        `sct2007`
`SCT2518`  8        a byte for each output; 8-bit PWM, and supply feedback   `sct2518`
=========  =======  =======================================================  ===========

Start with `shift`, which is the simplest. `Cascade`, in `cascade`, wires any number of one chip in
series, and `make_core` makes the core for any `Datasheet`. The module `core` has what all share.

These rules hold for every core:

- It is clocked by its own pins, as the chip is, and has no `sync` domain. A test bench needs no
  clock: it sets the pins and reads the outputs.
- Bit n of `out` is 1 while OUTn sinks current, which is when its LED is on.
- An input that nothing drives has the level of the chip's pull resistor.
- Analog parts are outside. Comparators and the thermal sensor are input ports, which start as in
  a cool chip with healthy LEDs. Delays are not modelled; `ledchain.sim` checks the timing.

Examples
--------
Shift a single 1 into an SCT2024, latch it, and enable the outputs:

>>> from amaranth.sim import Simulator
>>> from ledchain.gateware.chips import SCT2024
>>> chip = SCT2024()
>>> async def bench(ctx):
...     ctx.set(chip.sdi, 1)
...     for pin in (chip.clk, chip.la):
...         ctx.set(pin, 1)
...         ctx.set(pin, 0)
...     ctx.set(chip.oe_n, 0)
...     print(f"{ctx.get(chip.out):016b}")
>>> simulator = Simulator(chip)
>>> simulator.add_testbench(bench)
>>> simulator.run()
0000000000000001
"""

from .cascade import CORES, Cascade, make_core
from .sct2007 import SCT2007
from .sct2518 import SCT2518
from .shift import CS8818, SCT2024, SCT2168

__all__ = ["CORES", "CS8818", "SCT2007", "SCT2024", "SCT2168", "SCT2518", "Cascade", "make_core"]
