"""The parts of a design that need the iCE40's own primitives: pads, clocks and SPRAM."""

import math
from collections.abc import Mapping
from typing import Any

from amaranth import Array, ClockDomain, ClockSignal, Const, Instance, Module, Signal, Value
from amaranth.build import Attrs, Pins, Resource
from amaranth.lib import cdc, io
from amaranth.vendor import SiliconBluePlatform

from ..gateware.logic import registered
from ..gateware.ram import WORD_BITS, Ram
from .clocks import pll_settings
from .fpgas import SPRAM_WORDS
from .spec import BoardSpec, package_pin
from .watchdog import Watchdog, clock_is_on_pll_pad

__all__: list[str] = []

# Block RAM reads as zero for about 3 us after configuration, even if the PLL has locked. Reset
# lasts three times that.
WAKE_US = 10
# Divides the PLL's slowest output, about 17 MHz, to a clock for the watchdog with a period of
# 8 us. That stays far under 1 ms even if a PLL with no reference slows down tenfold.
_WITNESS_DIVIDER_BITS = 7
# PIN_TYPE of an SB_IO that always drives its pin from its own flip-flop, without and with an
# inverter after it.
_REGISTERED, _REGISTERED_INVERTED = 0b0101_01, 0b0111_01


class Platform(SiliconBluePlatform):
    """Amaranth's platform for a board. It has no resources until a design claims pins."""

    resources: tuple[Resource, ...] = ()
    connectors = ()
    device = property(lambda self: self.board.fpga)
    package = property(lambda self: self.board.package)

    def __init__(self, board: BoardSpec) -> None:
        self.board = board
        super().__init__()

    def claim(self, name: str, pin: str, direction: str, **attributes: object) -> io.PortLike:
        """Return the port for a connector pin, such as "1A.4", or for a package pin.

        The port is called `<name>_0__io` in `top.pcf`.
        """
        pin = self.board.connector_pins.get(pin, pin)
        pins = Pins(package_pin(pin), dir=direction, invert=pin != package_pin(pin))
        self.add_resources([Resource(name, 0, pins, Attrs(IO_STANDARD="SB_LVCMOS", **attributes))])
        return self.request(name, 0, dir="-")


class Pads:
    """Adds I/O buffers to a module. `pins` maps each name that is used to its pin."""

    def __init__(self, m: Module, platform: Platform, pins: Mapping[str, str]) -> None:
        self._m, self._platform, self._pins = m, platform, pins

    def input(self, name: str, *, pull_up: bool = False) -> Value:
        """Return the level on a pin, which is not synchronised."""
        port = self._platform.claim(name, self._pins[name], "i", PULLUP=int(pull_up))
        self._m.submodules[f"{name}_pad"] = pad = io.Buffer("i", port)
        return pad.i

    def output(self, name: str, value: Value) -> None:
        """Drive a pin straight from `value`."""
        port = self._platform.claim(name, self._pins[name], "o")
        self._m.submodules[f"{name}_pad"] = pad = io.Buffer("o", port)
        self._m.d.comb += pad.o.eq(value)

    def registered_output(self, name: str, value: Value, *, init: int) -> None:
        """Drive a pin through its pad's own flip-flop, so that routing adds no skew between pins.

        That flip-flop wakes up at 0. For a pin that must start high (`init` of 1), the value is
        therefore inverted before the flip-flop and again after it. Amaranth's `io.FFBuffer` is not
        used, because it leaves the pin floating until the clock runs.
        """
        self._m.submodules[f"{name}_pad"] = Instance(
            "SB_IO",
            p_PIN_TYPE=Const(_REGISTERED_INVERTED if init else _REGISTERED, 6),
            io_PACKAGE_PIN=self._platform.claim(name, self._pins[name], "o").io,
            i_OUTPUT_CLK=ClockSignal(),
            i_D_OUT_0=~value if init else value,
        )


def system_clock(m: Module, platform: Platform, sys_hz: float, *, watched: bool = False) -> Value:
    """Give `m` a `sync` domain that stays in reset until the clock and the memories are ready.

    With `watched`, the result is high while the clock is lost, and needs no clock to rise. It is
    constantly low otherwise. `watchdog.py` explains how, and on which boards.
    """
    m.domains.sync = sync = ClockDomain()
    board, crystal_hz = platform.board, platform.board.clock_mhz * 1e6
    # The FPGA tools derive the constraint of a PLL's output from this one.
    pad = platform.claim(f"clk{board.clock_mhz:.0f}", board.clock_pin, "i")
    platform.add_clock_constraint(pad.io, crystal_hz)
    locked, slow = Signal(init=1), None

    if sys_hz != crystal_hz:
        _pll(m, board, pad, sys_hz, output=sync.clk, locked=locked)
    elif watched and not board.device.has_oscillator:
        # The crystal clocks the design, and the PLL is there only to notice if it stops.
        m.domains.witness = witness = ClockDomain(reset_less=True, local=True)
        slowest_hz = min(pll_settings(crystal_hz))
        _pll(m, board, pad, slowest_hz, output=witness.clk, locked=locked, crystal=sync.clk)
        divider = Signal(_WITNESS_DIVIDER_BITS)
        m.d.witness += divider.eq(divider + 1)
        slow = divider[-1]
    else:
        m.d.comb += sync.clk.eq(_buffered(m, pad))
    _reset_until_awake(m, sync, locked if sys_hz != crystal_hz else Const(1), sys_hz)

    if not watched:
        return Const(0)
    if board.device.has_oscillator:
        slow = Signal(name="oscillator")
        m.submodules.oscillator = Instance(
            "SB_LFOSC", i_CLKLFPU=Const(1), i_CLKLFEN=Const(1), o_CLKLF=slow
        )
    if slow is None:
        return ~locked
    m.submodules.watchdog = watchdog = Watchdog()
    m.d.comb += watchdog.slow.eq(slow)
    return ~locked | watchdog.stopped


def _buffered(m: Module, pad: io.PortLike) -> Value:
    m.submodules.crystal = buffer = io.Buffer("i", pad)
    return buffer.i


def _pll(
    m: Module,
    board: BoardSpec,
    pad: Any,
    hz: float,
    *,
    output: Signal,
    locked: Signal,
    crystal: Signal | None = None,
) -> None:
    """Make `output` from the crystal at `pad`. If `crystal` is given, it gets the crystal's clock.

    A PLL on its own pad takes that pad for itself, so the crystal's clock must then come through
    the variant of the PLL that has a second output for it.
    """
    ports: dict[str, Value]
    on_pad = board.pll == "pad" if crystal is None else clock_is_on_pll_pad(board)
    if not on_pad:
        reference = _buffered(m, pad)
        kind, ports = "SB_PLL40_CORE", {"i_REFERENCECLK": reference, "o_PLLOUTGLOBAL": output}
        if crystal is not None:
            m.d.comb += crystal.eq(reference)
    elif crystal is None:
        kind, ports = "SB_PLL40_PAD", {"i_PACKAGEPIN": pad.io, "o_PLLOUTGLOBAL": output}
    else:
        kind = "SB_PLL40_2_PAD"
        ports = {"i_PACKAGEPIN": pad.io, "o_PLLOUTGLOBALA": crystal, "o_PLLOUTGLOBALB": output}
    settings = pll_settings(board.clock_mhz * 1e6)[hz]
    m.submodules.pll = Instance(
        kind,
        p_FEEDBACK_PATH="SIMPLE",
        p_DIVR=settings.divr,
        p_DIVF=settings.divf,
        p_DIVQ=settings.divq,
        p_FILTER_RANGE=settings.filter_range,
        i_RESETB=Const(1),
        i_BYPASS=Const(0),
        o_LOCK=locked,
        **ports,
    )


def _reset_until_awake(m: Module, sync: ClockDomain, locked: Value, sys_hz: float) -> None:
    """Hold `sync` in reset until `locked` has been high for `WAKE_US` or more."""
    # Flip-flops wake up at 0, so this domain needs no reset of its own.
    m.domains.wake = wake = ClockDomain(reset_less=True, local=True)
    steady = Signal()
    m.submodules.lock_sync = cdc.FFSynchronizer(locked, steady, o_domain="wake")
    age = Signal(math.ceil(math.log2(WAKE_US * sys_hz / 1e6)) + 1)
    with m.If(~steady):
        m.d.wake += age.eq(0)
    with m.Elif(~age[-1]):
        m.d.wake += age.eq(age + 1)
    m.d.comb += [wake.clk.eq(sync.clk), sync.rst.eq(~age[-1])]


class Spram(Ram):
    """A `Ram` made of the UP5K's single-port blocks, which Yosys does not infer by itself."""

    def elaborate(self, platform: object) -> Module:
        m = Module()
        address = Signal(range(SPRAM_WORDS))
        m.d.comb += address.eq(self.addr)
        bank = self.addr[len(address) :]
        outputs = [
            Signal(WORD_BITS, name=f"bank{number}")
            for number in range(math.ceil(self.words / SPRAM_WORDS))
        ]
        for number, output in enumerate(outputs):
            m.submodules[f"spram{number}"] = Instance(
                "SB_SPRAM256KA",
                i_CLOCK=ClockSignal(),
                i_ADDRESS=address,
                i_DATAIN=self.write_data,
                i_MASKWREN=Const(0b1111, 4),
                i_WREN=self.write,
                i_CHIPSELECT=bank == number,
                i_STANDBY=Const(0),
                i_SLEEP=Const(0),
                i_POWEROFF=Const(1),  # active low
                o_DATAOUT=output,
            )
        # Repeating the last bank over the unused codes keeps the multiplexer small.
        choices = outputs + outputs[-1:] * ((1 << len(bank)) - len(outputs))
        m.d.comb += self.read_data.eq(Array(choices)[registered(m, bank)])
        return m
