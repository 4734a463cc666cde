"""The top level of the controller's bitstream: the controller, its clock and its pads."""

import math
from collections.abc import Iterable, Mapping

from amaranth import Const, Elaboratable, Module, Mux, Signal, Value

from ..gateware.chain import pin_names
from ..gateware.chips import Cascade
from ..gateware.config import ControllerConfig
from ..gateware.controller import Controller
from ..gateware.errors import InputError
from ..gateware.logic import registered
from ..gateware.pinouts import GUARD_ROLES
from ..gateware.ram import Ram
from .ice40 import Pads, Platform, Spram, system_clock
from .pins import check_pins
from .spare import SparePin, spare_pins
from .spec import BoardSpec
from .watchdog import can_notice_a_stop, enable_needs_no_clock

__all__: list[str] = []

# An event lights its LED for between one and two times this long, so that the eye can see it.
BLINK_S = 0.05


class Top(Elaboratable):
    """The controller on a board.

    The board's green LED blinks for good packets and its red one for errors. Its button brings the
    test pattern back. `build` describes the parameters.
    """

    def __init__(
        self,
        config: ControllerConfig,
        pins: Mapping[str, str],
        board: BoardSpec,
        *,
        loopback: bool = False,
    ) -> None:
        chain, chip = config.plan.chain, config.plan.chain.chip
        if loopback and not chip.can_scan:
            raise InputError(f"loopback needs a shift-register chip, not the {chip.name}")
        if loopback and not board.loopback_leds:
            raise InputError(f"the {board.name}'s file has no loopback_leds: remove loopback")
        self._config, self._board, self._loopback = config, board, loopback
        # If the display names pins for rx and tx, they replace the board's.
        checked = check_pins(chain, pins, loopback=loopback, board=board)
        self._pins = board.own_pins | checked
        can_notice = can_notice_a_stop(board, checked, config.plan.sys_hz)
        self._watched = can_notice and enable_needs_no_clock(chain)
        self._spare = spare_pins(chain, pins, board)

    def elaborate(self, platform: Platform) -> Module:
        m = Module()
        clock_lost = system_clock(m, platform, self._config.plan.sys_hz, watched=self._watched)
        ram = Spram if self._board.device.spram else Ram
        m.submodules.controller = controller = Controller(self._config, ram=ram)
        pads = Pads(m, platform, self._pins)

        # Every board has rx, but it may lack tx, the button and the LEDs.
        m.d.comb += controller.rx.eq(pads.input("rx", pull_up=True))
        if "tx" in self._pins:
            pads.output("tx", controller.tx)
        if "button" in self._pins:
            m.d.comb += controller.button.eq(pads.input("button"))
        self._show_events(m, pads, controller)

        self._connect_display(m, pads, controller, clock_lost)
        hold_spare_pins(m, platform, self._spare)
        if "flash" in controller.signature.members:
            self._connect_flash(m, pads, controller)
        if self._loopback:
            self._loop_back(m, platform, controller)
        return m

    def _connect_display(
        self, m: Module, pads: Pads, controller: Controller, clock_lost: Value
    ) -> None:
        """Connect the chips' pins. Every output is one tick late, so all stay in step."""
        chain = self._config.plan.chain
        for role, width in chain.outputs.items():
            idle, port = chain.idle[role], getattr(controller.pins, role)
            for wire, value in zip(pin_names({role: width}), port, strict=True):
                if role == "oe":
                    pads.output(wire, Mux(clock_lost, idle, registered(m, value, init=idle)))
                elif role in GUARD_ROLES:
                    # A guard leaves through an ordinary flip-flop and not the pad's, so that its
                    # first level does not depend on how a pad wakes up.
                    pads.output(wire, registered(m, value, init=idle))
                else:
                    pads.registered_output(wire, value, init=idle)
        for role in chain.inputs:
            m.d.comb += getattr(controller.pins, role).eq(pads.input(role, pull_up=True))
        if self._config.dmx:
            m.d.comb += controller.dmx.eq(pads.input("dmx", pull_up=True))

    def _connect_flash(self, m: Module, pads: Pads, controller: Controller) -> None:
        # The board itself holds WP/ and HOLD/ high, or the FPGA could not have started.
        flash = controller.flash
        pads.output("flash_cs", ~flash.cs)
        pads.output("flash_clk", flash.clk)
        pads.output("flash_copi", flash.copi)
        m.d.comb += flash.cipo.eq(pads.input("flash_cipo", pull_up=True))

    def _show_events(self, m: Module, pads: Pads, controller: Controller) -> None:
        # Counting refresh cycles takes fewer cells than counting ticks would.
        bits = round(math.log2(max(BLINK_S * self._config.plan.refresh_hz, 1)))
        cycles = Signal(bits, reset_less=True)
        with m.If(controller.cycle):
            m.d.sync += cycles.eq(cycles + 1)
        blink = registered(m, controller.cycle & cycles.all())
        for led, event in (("green", controller.activity), ("red", controller.error)):
            if led in self._pins:
                pads.output(led, _stretched(m, event, blink))

    def _loop_back(self, m: Module, platform: Platform, controller: Controller) -> None:
        """Let the controller's pins also drive a core, whose outputs are the board's LEDs."""
        chain = self._config.plan.chain
        m.submodules.cores = cores = Cascade(chain.chip, 1)
        for role in ("clk", "data", "latch", "oe"):
            level = getattr(controller.pins, role)[0]
            m.d.comb += getattr(cores, role).eq(~level if role in chain.invert else level)
        leds = {f"loopback{n}": pin for n, pin in enumerate(self._board.loopback_leds)}
        for name, lit in zip(leds, cores.out, strict=False):
            Pads(m, platform, leds).output(name, lit)


def hold_spare_pins(m: Module, platform: Platform, spare: Iterable[SparePin]) -> None:
    """Drive each spare pin at its level, from the bitstream's first instant."""
    for number, each in enumerate(spare):
        name = f"spare{number}"
        Pads(m, platform, {name: each.pin}).output(name, Const(each.level, 1))


def _stretched(m: Module, event: Value, blink: Value) -> Value:
    """Return a signal that rises at `event` and falls at the second `blink` after it."""
    left = Signal(2, reset_less=True)
    with m.If(event):
        m.d.sync += left.eq(0b11)
    with m.Elif(blink):
        m.d.sync += left.eq(left[1:])
    return left[0]
