"""The parts of the iCEBreaker that need vendor primitives: PLL, SPRAM and Pmod pins."""

import math

from amaranth import Array, ClockDomain, ClockSignal, Const, Instance, Module, Signal
from amaranth.build import Attrs, Pins, Resource
from amaranth.lib import cdc, io
from amaranth_boards.icebreaker import ICEBreakerPlatform

from ..gateware.logic import registered
from ..gateware.ram import WORD_BITS, Ram
from .clocks import CRYSTAL_HZ, PLL_SETTINGS
from .pins import PMODS

__all__: list[str] = []

SPRAM_WORDS = 16_384
# Block RAM reads as zero for some 3 us after configuration, whether the PLL is locked or not.
WAKE_US = 10


def pmod_port(
    platform: ICEBreakerPlatform, name: str, pin: str, direction: str, *, pull_up: bool = False
) -> io.PortLike:
    """Claim a pin such as "1A.4". In `top.pcf` it is called `<name>_0__io`."""
    pmod, number = pin.split(".")
    attrs = Attrs(IO_STANDARD="SB_LVCMOS", **({"PULLUP": 1} if pull_up else {}))
    pins = Pins(number, dir=direction, conn=("pmod", PMODS.index(pmod)))
    platform.add_resources([Resource(name, 0, pins, attrs)])
    return platform.request(name, 0, dir="-")


def system_clock(m: Module, platform: ICEBreakerPlatform, sys_hz: float) -> None:
    """Give `m` a `sync` domain that stays in reset until the clock and the memories are ready."""
    m.domains.sync = sync = ClockDomain()
    crystal = platform.request("clk12", dir="-")
    locked = Signal(init=1)
    if sys_hz == CRYSTAL_HZ:
        m.submodules.crystal = buffer = io.Buffer("i", crystal)
        m.d.comb += sync.clk.eq(buffer.i)
    else:
        pll = PLL_SETTINGS[sys_hz]  # nextpnr derives the clock's constraint from these
        m.submodules.pll = Instance(
            "SB_PLL40_PAD",
            p_FEEDBACK_PATH="SIMPLE",
            p_DIVR=0,
            p_DIVF=pll.divf,
            p_DIVQ=pll.divq,
            p_FILTER_RANGE=1,
            i_PACKAGEPIN=crystal.io,
            i_RESETB=Const(1),
            i_BYPASS=Const(0),
            o_PLLOUTGLOBAL=sync.clk,
            o_LOCK=locked,
        )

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
    """`Ram` in the UP5K's single-port blocks, which Yosys does not infer."""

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
