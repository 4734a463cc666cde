"""Turns the LEDs off when the FPGA's clock stops.

The clock can stop while the FPGA keeps its power: the iCESugar's comes from another chip, through
a jumper. Every flip-flop then holds its value, so the row that was lit stays lit at full duty.
`top.py` therefore passes the enable pin through a gate that needs no clock. Two signals close it:

- the PLL's LOCK output falls, which is asynchronous;
- a `Watchdog` notices that the system clock stands still, by the edges of a second clock.

Both are used where possible, because a PLL that loses its reference may stop or go on oscillating,
and may be slow to lower LOCK. A system clock that goes on oscillating does no harm, since the rows
then still take turns. The second clock depends on the FPGA:

- An UP5K has an oscillator of its own.
- An HX or LP design that runs on the crystal uses the PLL, which is otherwise idle.
- An HX or LP design that runs on the PLL has no second clock, and relies on LOCK alone.
"""

from collections.abc import Mapping

from amaranth import ClockDomain, Module, Signal
from amaranth.lib import cdc, wiring
from amaranth.lib.wiring import In, Out

from ..gateware.chain import Chain
from .spec import BoardSpec, package_pin

__all__: list[str] = []

# Each PLL takes over the input path of one package pin, and of a second pin if it has two outputs.
# These are those pins for each PLL, by the device's logic cells and its package, from nextpnr's
# chip database. The packages that the LP/HX datasheet lists as having no PLL are left out.
_PLL_PINS: dict[tuple[int, str], list[tuple[str, str | None]]] = {
    (1280, "cb121"): [("L9", "L8")],
    (1280, "cb132"): [("P7", "P8")],
    (1280, "cm49"): [("G3", None)],
    (1280, "cm81"): [("H4", "J6")],
    (1280, "cm121"): [("J5", "L5")],
    (1280, "qn84"): [("A14", "B12")],
    (1280, "tq144"): [("49", "50")],
    (7680, "bg121"): [("L5", "K6"), ("B6", "B7")],
    (7680, "cb132"): [("P7", "P8"), ("A6", "A7")],
    (7680, "cm81"): [("G4", "H4"), ("C4", "C5")],
    (7680, "cm121"): [("L5", "K6"), ("B6", "B7")],
    (7680, "cm225"): [("N7", "L9"), ("D8", "C9")],
    (7680, "ct256"): [("R9", "K9"), ("F7", "C8")],
    (7680, "tq144"): [("49", "52"), ("129", "128")],
}
_INPUT_WIRES = ("rx", "button", "dmx", "fbo", "vsync")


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

    An SCT2007 has no enable. An SCT2518 obeys its enable only at an edge of its PWM clock, so
    the FPGA must not be the source of that clock.
    """
    return "oe" in chain.outputs and "gclk" not in chain.outputs


def _plls(board: BoardSpec) -> list[tuple[str, str | None]]:
    return _PLL_PINS.get((board.device.logic_cells, board.package), [])


def clock_is_on_pll_pad(board: BoardSpec) -> bool:
    """Whether the crystal of an HX or LP board is on a PLL's own pin.

    This ignores the board file's `pll` key, because a wrong value goes unnoticed for as long as
    the board's designs run on the crystal.
    """
    return any(board.clock_pin == first for first, _ in _plls(board))


def can_notice_a_stop(board: BoardSpec, pins: Mapping[str, str], sys_hz: float) -> bool:
    """Whether the FPGA has an oscillator, runs on a PLL, or has a PLL that no input blocks."""
    if board.device.has_oscillator or (sys_hz != board.clock_mhz * 1e6 and _plls(board)):
        return True
    wires = board.own_pins | {wire: board.connector_pins[pin] for wire, pin in pins.items()}
    inputs = {package_pin(wires[wire]) for wire in _INPUT_WIRES if wire in wires}
    if clock_is_on_pll_pad(board):
        needed = [second for first, second in _plls(board) if first == board.clock_pin]
    else:
        needed = [first for first, _ in _plls(board)]
    return board.pll != "none" and any(pin not in inputs for pin in needed)
