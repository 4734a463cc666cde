"""Decides which connector pin carries which signal, and prints that as a table.

A *wire* is one signal to or from the display, such as `clk`, `data0` or `addr3`. Its *role* is
its name without the number. A *connector pin* is written as "1A.4", and a *package pin* is the
FPGA's own number for it.
"""

import re
from collections.abc import Mapping
from itertools import groupby, product

from ..gateware.chain import Chain, pin_names, role_of
from ..gateware.errors import InputError
from .records.lookup import ICEBREAKER
from .spare import spare_pins
from .spec import BoardSpec, package_pin

__all__ = ["assign_pins", "pin_table"]

ADDRESS_LETTERS = "ABCDEF"
# By default these wires take a board's first pins, in this order, so that a role has the same pin
# for every chip. Further lanes and the row addresses take the free pins after data0's.
DEFAULT_ORDER = ("clk", "latch", "oe", "data0", "sync", "gclk")
# Wires that exist only when a display names their pin, and where each goes.
OPTIONAL_WIRES = {
    "dmx": "RO of an RS-485 transceiver (input, 3.3 V at most)",
    "rx": "TX of the sender (input, 3.3 V at most)",
    "tx": "RX of the sender",
}
_INPUTS = {"fbo": "{} of the last chip", "vsync": "Vsync of the video source"}
# For each kind of row driver: the chip that the first address pins go to, and their jobs there.
_ROW_PINS = {
    "shift": ("the row register", ("clock", "enable", "data")),
    "sm5266": ("the SM5266P", ("clock", "data", "enable")),
}


def _spelt(text: object) -> str:
    """Reduce a pin's name to a form for comparing, so that "Pmod 1a . 04" equals "1A.4"."""
    return re.sub(r"^PMOD|(?<=\.)0+", "", re.sub(r"\s", "", str(text).upper()))


def parse_pin(board: BoardSpec, wire: str, text: object) -> str:
    """Return the board's name for the connector pin that a user wrote for a wire."""
    pins = board.connector_pins
    if known := next((pin for pin in pins if _spelt(pin) == _spelt(text)), None):
        return known
    connector, _, number = _spelt(text).partition(".")
    numbers = [pin.split(".")[1] for pin in pins if _spelt(pin).startswith(f"{connector}.")]
    if numbers and number.isdecimal():
        raise InputError(f"pins: {wire} = {text!r} is not a signal pin: use {', '.join(numbers)}")
    raise InputError(
        f"pins: {wire} = {text!r} is not a pin of the {board.name}: write a connector "
        f'({", ".join(sorted(board.connectors))}) and a number, as "{next(iter(pins))}"'
    )


def _board_users(board: BoardSpec, *, loopback: bool) -> dict[str, str]:
    """Map each package pin that the board needs for itself to a description of its user."""
    users = {package_pin(pin): f"the {board.name}'s {key}" for key, pin in board.own_pins.items()}
    leds = board.loopback_leds if loopback else ()
    return users | {package_pin(pin): "the loopback's LEDs" for pin in leds}


def echo_wires(chain: Chain) -> list[str]:
    """The names of the wires that may bring each lane's far end back for `ledchain doctor`."""
    return [f"echo{lane}" for lane in range(chain.lanes)]


def _wires(chain: Chain) -> list[str]:
    echoes = echo_wires(chain)
    return [*pin_names(chain.outputs), *pin_names(chain.inputs), *OPTIONAL_WIRES, *echoes]


def surplus_wires(chain: Chain) -> list[str]:
    """The row addresses that a file may name although the scan needs fewer.

    A panel's connector has all of them whatever its scan, and those left over are held low. With
    `rows = "direct"` a pin left over would be a row that never lights, which is a mistake.
    """
    if chain.scan == 1 or chain.rows == "direct":
        return []
    return [f"addr{bit}" for bit in range(chain.addr_pins, len(ADDRESS_LETTERS))]


def check_pins(
    chain: Chain, named: Mapping[str, str], *, loopback: bool = False, board: BoardSpec = ICEBREAKER
) -> dict[str, str]:
    """Return the named pins in their usual spelling, and refuse unknown or doubly used ones."""
    wires, users, pins = _wires(chain), _board_users(board, loopback=loopback), {}
    for wire, text in named.items():
        if wire not in wires + surplus_wires(chain):
            raise InputError(f"pins: this display has no {wire}, only {', '.join(wires)}")
        pins[wire] = pin = parse_pin(board, wire, text)
        user = users.setdefault(board.connector_pins[pin], wire)
        # The display's rx or tx may name the very pin that the board has for it.
        if user not in (wire, f"the {board.name}'s {wire}"):
            raise InputError(f"pins: {pin} is used twice, by {user} and {wire}: move one")
    if "tx" in pins and "rx" not in pins:
        raise InputError("pins: tx moves only the replies off USB: name a pin for rx too")
    return pins


def usual_pins(board: BoardSpec) -> list[str]:
    """List the connector pins that may be defaults: those that nothing on the board shares."""
    users = _board_users(board, loopback=False)
    pins = board.connector_pins.items()
    return [name for name, pin in pins if name not in board.shared and pin not in users]


def assign_pins(
    chain: Chain,
    named: Mapping[str, str] | None = None,
    *,
    loopback: bool = False,
    board: BoardSpec = ICEBREAKER,
    preferred: Mapping[str, str] | None = None,
) -> dict[str, str]:
    """Give every wire of a chain a connector pin.

    Named pins come first, then preferred pins, and then the board's defaults. A default that is
    taken moves to the next free pin. Inputs have no default.

    Parameters
    ----------
    chain
        The chips, which decide what wires there are.
    named
        The pins that the user has chosen, by wire. Letter case and spaces do not matter.
    loopback
        Whether to keep the pins of the board's `loopback_leds` free.
    board
        The board whose connectors are meant.
    preferred
        Pins to use where the board has them and they are free, such as a preset's.

    Returns
    -------
    dict
        The connector pin of each wire.

    Raises
    ------
    InputError
        If a named pin is unknown or used twice, or the board has too few pins.

    Examples
    --------
    >>> from ledchain.gateware import DATASHEETS, Chain
    >>> assign_pins(Chain(chip=DATASHEETS["sct2007"], chips=1), {"clk": "2.1"})
    {'clk': '2.1', 'data0': '1A.4'}
    """
    pins = check_pins(chain, named or {}, loopback=loopback, board=board)
    if "rx" not in pins and not board.rx:
        raise InputError(f"the {board.name} has no serial port: name rx and tx in [pins]")
    for wire in pin_names(chain.inputs):
        if wire not in pins:
            raise InputError(f"pins: {wire} is an input and has no default: name its pin")
    outputs, package, usual = pin_names(chain.outputs), board.connector_pins, usual_pins(board)
    used = {*_board_users(board, loopback=loopback), *(package[pin] for pin in pins.values())}

    def offer(wire: str, pin: str) -> None:
        """Give the pin to the wire, if the wire has none yet and the pin is free."""
        if wire in outputs and wire not in pins and pin in usual and package[pin] not in used:
            pins[wire] = pin
            used.add(package[pin])

    for wire, pin in [*(preferred or {}).items(), *zip(DEFAULT_ORDER, usual, strict=False)]:
        # Where the enable is split into oe0, oe1 and so on, the first gets the pin meant for oe.
        offer(f"{wire}0" if f"{wire}0" in outputs else wire, pin)
    first = DEFAULT_ORDER.index("data0")
    for wire, pin in product(outputs, usual[first:] + usual[:first]):
        offer(wire, pin)
    if missing := [wire for wire in outputs if wire not in pins]:
        spare = ", or name shared pins in [pins]" if board.shared.keys() - pins.values() else ""
        raise InputError(
            f"the display needs {len(pins) + len(missing)} pins and the {board.name} has "
            f"{len(pins)}: lower lanes or scan{spare}"
        )
    return {wire: pins[wire] for wire in _wires(chain) if wire in pins}


def _row_pin(chain: Chain, number: int) -> str:
    if chain.rows == "direct":
        return f"the driver of row {number}, {'low' if 'addr' in chain.invert else 'high'} when lit"
    chip, jobs = _ROW_PINS.get(chain.rows, ("", ()))
    job = f", {chip}'s {jobs[number]}" if number < len(jobs) else ""
    return f"row address {ADDRESS_LETTERS[number]}{job}"


def _chips_on_oe(chain: Chain, bit: int) -> str:
    """Name the chips that share one of several OEI pins, as in "chips 0-3, 8 of lane 1"."""
    lanes = []
    for lane, bits in enumerate(chain.oe_of_chips):
        groups = groupby(range(chain.chips), bits.__getitem__)
        if runs := [list(chips) for wired, chips in groups if wired == bit]:
            listed = ", ".join(f"{run[0]}-{run[-1]}" if run[1:] else f"{run[0]}" for run in runs)
            noun = "chip" if listed.isdecimal() else "chips"
            lanes.append(f"{noun} {listed}" + (f" of lane {lane}" if chain.lanes > 1 else ""))
    return "; ".join(lanes) or "no chip"


def far_end(chain: Chain, wire: str) -> str:
    """Say in words what a wire is connected to at the display."""
    role = role_of(wire)
    number = wire.removeprefix(role)
    if role in OPTIONAL_WIRES:
        return OPTIONAL_WIRES[role]
    if role == "echo":
        output = chain.chip.pins.get("sync_out") or chain.chip.pins["data_out"]
        lane = f" of lane {number}" if chain.lanes > 1 else ""
        return f"{output} of the last chip{lane} (input, 3.3 V at most; only doctor reads it)"
    if role in chain.inputs:
        return f"{_INPUTS[role].format(chain.chip.pins.get(role))} (input, 3.3 V at most)"
    end = _row_pin(chain, int(number)) if role == "addr" else chain.chip.pins[role]
    if role == "data" and chain.lanes > 1:
        end += f" of lane {number}"
    if role == "oe" and number:
        end += f" of band {number}: {_chips_on_oe(chain, int(number))}"
    if role == "fbi":
        end += " of the first chip"
    return end + (" (inverted)" if role in chain.invert else "")


def _spare_end(wire: str) -> str:
    role = role_of(wire)
    if role == "addr":
        return f"row address {ADDRESS_LETTERS[int(wire.removeprefix(role))]}, if there is one"
    return "a buffer of the LED panel Pmod" if role == "extra" else f"{wire}, if there is one"


def pin_table(chain: Chain, pins: Mapping[str, str], *, board: BoardSpec = ICEBREAKER) -> str:
    """Describe the wiring as text: each signal, its connector pin, and where it goes.

    Rows called "spare" are pins that lead to the display but carry no signal. The bitstream holds
    them at a fixed level.

    Parameters
    ----------
    chain
        The chips, whose datasheet names the far end of each wire.
    pins
        The connector pin of each wire, from `Display.pins` or `assign_pins`.
    board
        The board whose connectors are meant.
    """
    rows = [("signal", "pin", "goes to")]
    for wire, pin in pins.items():
        shared = f"; shared with {board.shared[pin]}" if pin in board.shared else ""
        rows.append((wire, pin, far_end(chain, wire) + shared))
    for pin, wire, level in spare_pins(chain, pins, board):
        rows.append(("spare", pin, f"{_spare_end(wire)}; held {('low', 'high')[level]}"))
    rows.append(("ground", "GND", f"GND; use {board.ground}"))
    lines = [f"{wire:7} {pin:6} {end}" for wire, pin, end in rows]
    return "\n".join([*lines, board.note]).rstrip()
