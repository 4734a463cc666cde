"""Pins that are wired to the display although the controller has no signal for them.

An iCE40 pin that a design does not name keeps a weak pull-up. That matters when the pin is wired:
the LED panel Pmod buffers the pin for row address E and drives it into a 1:16 panel, which either
grounds that wire or selects wrong rows by it. So the bitstream holds each such *spare pin* at a
level that does no harm.
"""

from collections.abc import Mapping
from typing import NamedTuple

from ..gateware.chain import Chain, pin_names, role_of
from .records.lookup import ICEBREAKER
from .spec import BoardSpec, package_pin

__all__: list[str] = []

# What each pin of the iCEBreaker's LED panel Pmod is for, from the maker's schematic of version
# 1.2c. The two "extra" pins have buffers too, which solder jumpers can connect to the panel.
PANEL_PMOD = {
    **{f"1A.{number}": f"data{lane}" for lane, number in enumerate((1, 2, 3, 7, 8, 9))},
    **{f"1B.{number}": f"addr{bit}" for bit, number in enumerate((1, 2, 3, 4, 10))},
    **{"1B.7": "oe", "1B.8": "latch", "1B.9": "clk", "1A.4": "extra0", "1A.10": "extra1"},
}


class PinMap(dict[str, str]):
    """The connector pin of each wire, together with further pins that the wiring includes.

    In every other way it is a plain dictionary, so a copy made with `dict` loses `also_wired`.

    Parameters
    ----------
    pins
        The connector pin of each wire that the display has.
    also_wired
        For each further connector pin that leads to the display, the wire that it would carry.
    """

    def __init__(self, pins: Mapping[str, str], also_wired: Mapping[str, str]) -> None:
        super().__init__(pins)
        self.also_wired = dict(also_wired)


class SparePin(NamedTuple):
    """A connector pin, the wire that it would carry, and the level at which it is held."""

    pin: str
    wire: str
    level: int


def on_panel_pmod(chain: Chain, pins: Mapping[str, str], board: BoardSpec) -> bool:
    """Whether all of a display's outputs are on the pins that the LED panel Pmod has for them.

    Lanes may be in any order among themselves, and so may row addresses.
    """
    here, icebreaker = board.connector_pins, ICEBREAKER.connector_pins
    return all(here.get(pin) == icebreaker[pin] for pin in PANEL_PMOD) and all(
        role_of(PANEL_PMOD.get(pins.get(wire, ""), "")) == role_of(wire)
        for wire in pin_names(chain.outputs)
    )


def _harmless_level(chain: Chain, role: str) -> int:
    if role == "addr":
        return 0  # whatever `invert` says, since a panel may tie an unused address to ground
    return chain.idle.get(role, int(role == "oe"))  # OE/ is off when high


def spare_pins(chain: Chain, pins: Mapping[str, str], board: BoardSpec) -> list[SparePin]:
    """List the pins that lead to the display and that neither `pins` nor the board uses."""
    wired = PANEL_PMOD if on_panel_pmod(chain, pins, board) else {}
    wired = wired | (pins.also_wired if isinstance(pins, PinMap) else {})
    package = board.connector_pins
    used = {*map(package_pin, board.own_pins.values()), *map(package.get, pins.values())}
    # Keyed by the package's pin, because two connectors may share one.
    spare = {
        package[pin]: SparePin(pin, wired[pin], _harmless_level(chain, role_of(wired[pin])))
        for pin in package
        if pin in wired and package[pin] not in used
    }
    return list(spare.values())
