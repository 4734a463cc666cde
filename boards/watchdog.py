"""Turns the LEDs off when the FPGA's clock stops.

The clock can stop while the FPGA keeps its power: the iCESugar's comes from another chip, through
a jumper. Every flip-flop then holds its value, so the row that was lit stays lit at full duty.
The enable pin therefore passes a gate that needs no clock. Two signals close that gate:

- the PLL's LOCK output falls, which is asynchronous;
- a `Watchdog` notices that the system clock stands still, by the edges of a second clock.

Neither is enough alone, because a PLL that loses its reference may stop or go on oscillating, and
may be slow to lower LOCK. If the PLL that clocks the design goes on oscillating, the rows go on
taking turns, which does no harm.

An UP5K has an oscillator of its own for the second clock. The HX and LP parts have only their PLL.
It is the second clock where the crystal clocks the design. Otherwise LOCK is all that they have.
"""

from amaranth import ClockDomain, Module, Signal
from amaranth.lib import cdc, wiring
from amaranth.lib.wiring import In, Out

from ..gateware.chain import Chain
from .spec import BoardSpec

__all__: list[str] = []

# The iCE40 LP/HX datasheet lists these packages as having no PLL, whatever a board file says.
_PACKAGES_WITHOUT_PLL = ("swg16tr", "cm36", "cb81", "vq100")


class Watchdog(wiring.Component):
    """Notices within one period of a slow clock that the `sync` domain's clock has stopped.

    The `sync` domain keeps a copy of the slow clock, which follows it two ticks late. At each edge
    of the slow clock, the copy must therefore show the level from before that edge. A copy that
    is stuck at either level is wrong at every other edge::

        slow     __/''''\\____/''''\\____/''''\\____/''
        copy     ___/''''\\____/'''''''''''''''''''''     `sync` stops while the copy is high
        stopped  ______________________/''''''''''''

    Each flip-flop on the slow clock samples a signal that changed half a period earlier, so it
    needs no synchroniser. No path runs between two of them, so nextpnr reports no frequency for
    the slow clock, and its timing report still describes the system clock alone.

    Members
    -------
    slow : In(1)
        A clock whose high and low phases each last four ticks of `sync` or more.
    stopped : Out(1)
        High while the clock of `sync` stands still. It falls within one period of `slow` after
        that clock returns.
    """

    def __init__(self) -> None:
        super().__init__({"slow": In(1), "stopped": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.domains.rising = rising = ClockDomain(reset_less=True, local=True)
        m.domains.falling = falling = ClockDomain(reset_less=True, local=True, clk_edge="neg")
        copy, stuck_high, stuck_low = Signal(), Signal(), Signal()
        m.submodules.copy_sync = cdc.FFSynchronizer(self.slow, copy)
        m.d.rising += stuck_high.eq(copy)
        m.d.falling += stuck_low.eq(~copy)
        m.d.comb += [
            rising.clk.eq(self.slow),
            falling.clk.eq(self.slow),
            self.stopped.eq(stuck_high | stuck_low),
        ]
        return m


def enable_needs_no_clock(chain: Chain) -> bool:
    """Whether the chips' enable turns them off while all other pins stand still.

    An SCT2007 has no enable. An SCT2518 obeys OEI only at an edge of its PWM clock, so that clock
    must not be the FPGA's GCKI.
    """
    return "oe" in chain.outputs and "gclk" not in chain.outputs


def can_notice_a_stop(board: BoardSpec) -> bool:
    """Whether the FPGA has anything that goes on working without the board's clock."""
    has_pll = board.pll != "none" and board.package not in _PACKAGES_WITHOUT_PLL
    return board.device.has_oscillator or has_pll
