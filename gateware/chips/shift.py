r"""The SCT2024, SCT2168 and CS8818: a shift register, a latch and an enable.

The three chips have the same logic. They differ in their number of outputs, their pin names and
their timing, and the SCT2168 has thermal shutdown. An output is either on or off, so the controller
must make any grey by switching it::

    data --> shift register --> serial out, to the next chip
                  | | |
    latch ----> latch
                  | | |
    enable ---> AND gates ----> OUT0, OUT1, OUT2 ...

Three bits a, b and c reach the outputs like this::

    clock   _/~\_/~\_/~\________________   data is sampled on the rising edge
    data    < c >< b >< a >-------------
    latch   _______________/~\__________   transparent when high, holding when low
    enable  ~~~~~~~~~~~~~~~~~~~~\____/~~   OUT0 = a, OUT1 = b, OUT2 = c while it is low

The newest bit is OUT0. The oldest is both the last output and the serial output, so in a chain the
first bit sent ends up in the farthest chip. The latch works by level and not by edge: while it is
high, the outputs follow every shift.

All outputs are off at power-on. For the CS8818 that is an assumption, since its datasheet does not
say. The cores leave out the few nanoseconds by which the chips stagger their outputs.
"""

from collections.abc import Mapping, Sequence
from typing import ClassVar

from amaranth import Cat, Module, Mux, Signal, Value

from ..datasheets import DATASHEETS
from .core import Core, Nets, bus, pin_domain, series

__all__ = ["CS8818", "SCT2024", "SCT2168"]

_ROLES = ("data", "clk", "latch", "oe", "data_out")


class ShiftCore(Core):
    """The logic of every shift-register chip. The chip's record gives its width and pin names.

    `Core` makes the ports from that record, and `pin` finds a port by what it does.

    Attributes
    ----------
    pin_names
        The names of the ports for data, clock, latch, enable and serial output, in that order.
    """

    chip = DATASHEETS["sct2024"]
    pin_names: ClassVar[tuple[str, ...]]

    def __init_subclass__(cls) -> None:
        cls.pin_names = tuple(cls.chip.pin(role).port for role in _ROLES)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        data, clock, latch, enable_n, serial_out = map(self.pin, _ROLES)

        register = Signal(self.chip.outputs)
        pin_domain(m, "shift", clock)
        m.d.shift += register.eq(Cat(data, register[:-1]))
        m.d.comb += serial_out.eq(register[-1])

        # An FPGA has no latches. This one is a register that loads as the latch closes, and a
        # bypass around that register while the latch is open. `opened` and `closed` differ from
        # the latch's rising edge until the register has loaded. They keep the bypass on for that
        # long, so the old word never flashes up in between.
        held = Signal.like(register)
        opened = Signal()
        closed = Signal()
        pin_domain(m, "opening", latch)
        pin_domain(m, "closing", latch, edge="neg")
        m.d.opening += opened.eq(~closed)
        m.d.closing += [closed.eq(opened), held.eq(register)]
        word = Mux(latch | (opened != closed), register, held)

        # `_shutdown` is high while the chip is overheated, if it has a thermal sensor.
        m.d.comb += self.out.eq(Mux(enable_n | self._shutdown(m), 0, word))
        return m

    @staticmethod
    def nets(ports: Mapping[str, Value], cores: Sequence[Core]) -> Nets:
        yield "data", series(ports["data"], cores, "data", "data_out")
        yield "clk", bus(ports["clk"], cores, "clk")
        yield "control", [*bus(ports["latch"], cores, "latch"), *bus(ports["oe"], cores, "oe")]


class SCT2024(ShiftCore):
    """StarChips' SCT2024: a shift register and a latch with 16 constant-current outputs.

    Parameters
    ----------
    chip
        The record of a chip that works like this one. The default is the SCT2024's.

    Members
    -------
    sdi : In(1)
        SDI, the serial data.
    clk : In(1)
        CLK. Each rising edge shifts `sdi` in.
    la : In(1)
        LA/. The latch follows the shift register while this is high, and holds while it is low.
    oe_n : In(1, init=1)
        OE/. Low turns the latched outputs on.
    sdo : Out(1)
        SDO, the oldest bit in the shift register, for the next chip.
    out : Out(16)
        Bit n is high while OUTn sinks current.

    Examples
    --------
    A word that is sent with its top bit first appears on `out`, once it is latched and enabled:

    >>> from amaranth.sim import Simulator
    >>> from ledchain.gateware.chips import SCT2024
    >>> chip = SCT2024()
    >>> async def bench(ctx):
    ...     for bit in f"{0xBEEF:016b}":
    ...         ctx.set(chip.sdi, int(bit))
    ...         ctx.set(chip.clk, 1)
    ...         ctx.set(chip.clk, 0)
    ...     ctx.set(chip.oe_n, 0)
    ...     print("shifted:", hex(ctx.get(chip.out)))
    ...     ctx.set(chip.la, 1)
    ...     ctx.set(chip.la, 0)
    ...     print("latched:", hex(ctx.get(chip.out)))
    >>> simulator = Simulator(chip)
    >>> simulator.add_testbench(bench)
    >>> simulator.run()
    shifted: 0x0
    latched: 0xbeef
    """

    chip = DATASHEETS["sct2024"]


class SCT2168(ShiftCore):
    """StarChips' SCT2168: like the `SCT2024`, with 8 outputs and thermal shutdown.

    Parameters
    ----------
    chip
        The record of a chip that works like this one. The default is the SCT2168's.

    Members
    -------
    sdi : In(1)
        SDI, the serial data.
    clk : In(1)
        CLK. Each rising edge shifts `sdi` in.
    la : In(1)
        LA/. The latch follows the shift register while this is high, and holds while it is low.
    oe_n : In(1, init=1)
        OE/. Low turns the latched outputs on.
    sdo : Out(1)
        SDO, the oldest bit in the shift register, for the next chip.
    out : Out(8)
        Bit n is high while OUTn sinks current.
    hot : In(1)
        The die is above 160 °C. The outputs are off from then until `cool`.
    cool : In(1, init=1)
        The die is below 110 °C.

    Examples
    --------
    An overheated chip stays dark until it has cooled right down, and keeps its data:

    >>> from amaranth.sim import Simulator
    >>> from ledchain.gateware.chips import SCT2168
    >>> chip = SCT2168()
    >>> async def bench(ctx):
    ...     for pin, level in (chip.sdi, 1), (chip.clk, 1), (chip.la, 1), (chip.oe_n, 0):
    ...         ctx.set(pin, level)
    ...     for celsius in (25, 170, 130, 100):
    ...         ctx.set(chip.cool, celsius < 110)
    ...         ctx.set(chip.hot, celsius > 160)
    ...         print(celsius, ctx.get(chip.out))
    >>> simulator = Simulator(chip)
    >>> simulator.add_testbench(bench)
    >>> simulator.run()
    25 1
    170 0
    130 0
    100 1
    """

    chip = DATASHEETS["sct2168"]


class CS8818(ShiftCore):
    """The CS8818: like the `SCT2024`, with 8 outputs and other pin names.

    Parameters
    ----------
    chip
        The record of a chip that works like this one. The default is the CS8818's.

    Members
    -------
    serial_in : In(1)
        SERIAL-IN, the serial data.
    clock : In(1)
        CLOCK. Each rising edge shifts `serial_in` in.
    latch : In(1)
        LATCH. The latch follows the shift register while this is high, and holds while it is low.
    enable : In(1, init=1)
        ENABLE. Despite its name, low turns the latched outputs on.
    serial_out : Out(1)
        SERIAL-OUT, the oldest bit in the shift register, for the next chip.
    out : Out(8)
        Bit n is high while OUTn sinks current.

    Examples
    --------
    With the latch left high, the outputs show a bit as it moves through the register:

    >>> from amaranth.sim import Simulator
    >>> from ledchain.gateware.chips import CS8818
    >>> chip = CS8818()
    >>> async def bench(ctx):
    ...     ctx.set(chip.latch, 1)
    ...     ctx.set(chip.enable, 0)
    ...     for bit in (1, 0, 0):
    ...         ctx.set(chip.serial_in, bit)
    ...         ctx.set(chip.clock, 1)
    ...         ctx.set(chip.clock, 0)
    ...         print(f"{ctx.get(chip.out):08b}")
    >>> simulator = Simulator(chip)
    >>> simulator.add_testbench(bench)
    >>> simulator.run()
    00000001
    00000010
    00000100
    """

    chip = DATASHEETS["cs8818"]
