"""Which connector pin carries which signal."""

import re
from collections.abc import Mapping
from itertools import groupby, product

from ..gateware.chain import Chain, pin_names
from ..gateware.errors import InputError
from .records.lookup import ICEBREAKER
from .spec import BoardSpec, package_pin

__all__ = ["assign_pins", "pin_table"]

# These take a board's first pins, in this order. Further lanes and row addresses follow data0.
DEFAULT_ORDER = ("clk", "latch", "oe", "data0", "sync", "gclk")
# Wires that exist only when a display names their pin.
OPTIONAL_WIRES = {
    "dmx": "RO of an RS-485 transceiver (input, 3.3 V at most)",
    "rx": "TX of the sender (input, 3.3 V at most)",
    "tx": "RX of the sender",
}
_INPUTS = {"fbo": "{} of the last chip", "vsync": "Vsync of the video source"}
# The chip that the first address pins go to, and what each does there.
_ROW_PINS = {
    "shift": ("the row register", ("clock", "enable", "data")),
    "sm5266": ("the SM5266P", ("clock", "data", "enable")),
}


def _spelt(text: object) -> str:
    """The one spelling of a pin, which people also write as "Pmod 1a . 04"."""
    return re.sub(r"^PMOD|(?<=\.)0+", "", re.sub(r"\s", "", str(text).upper()))


def _parse(board: BoardSpec, wire: str, text: object) -> str:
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
    """The package pins that the board needs for itself, and for what."""
    users = {package_pin(pin): f"the {board.name}'s {key}" for key, pin in board.own_pins.items()}
    leds = board.loopback_leds if loopback else ()
    return users | {package_pin(pin): "the loopback's LEDs" for pin in leds}


def echo_wires(chain: Chain) -> list[str]:
    """The names of the wires that may bring each lane's far end back for `ledchain doctor`."""
    return [f"echo{lane}" for lane in range(chain.lanes)]


def _wires(chain: Chain) -> list[str]:
    echoes = echo_wires(chain)
    return [*pin_names(chain.outputs), *pin_names(chain.inputs), *OPTIONAL_WIRES, *echoes]


def check_pins(
    chain: Chain, named: Mapping[str, str], *, loopback: bool = False, board: BoardSpec = ICEBREAKER
) -> dict[str, str]:
    """The named pins in their one spelling. Refuses what no choice of defaults could put right."""
    wires, users, pins = _wires(chain), _board_users(board, loopback=loopback), {}
    for wire, text in named.items():
        if wire not in wires:
            raise InputError(f"pins: this display has no {wire}, only {', '.join(wires)}")
        pins[wire] = pin = _parse(board, wire, text)
        user = users.setdefault(board.connector_pins[pin], wire)
        if user not in (wire, f"the {board.name}'s {wire}"):
            raise InputError(f"pins: {pin} is used twice, by {user} and {wire}: move one")
    if "tx" in pins and "rx" not in pins:
        raise InputError("pins: tx moves only the replies off USB: name a pin for rx too")
    return pins


def usual_pins(board: BoardSpec) -> list[str]:
    """The connector pins that nothing on the board shares, in the order of its defaults."""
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
    """The pin of every wire, such as `{"clk": "1A.1"}`. Defaults step aside for named pins.

    Inputs have no default. `preferred` pins, such as a preset's, come before the defaults where
    the board has them free. With `loopback`, the board's LEDs for it are kept free.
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
        if wire in outputs and wire not in pins and pin in usual and package[pin] not in used:
            pins[wire] = pin
            used.add(package[pin])

    for wire, pin in [*(preferred or {}).items(), *zip(DEFAULT_ORDER, usual, strict=False)]:
        offer(f"{wire}0" if f"{wire}0" in outputs else wire, pin)  # oe0 takes the place of oe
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
    return f"row address {'ABCDEF'[number]}{job}"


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


def _far_end(chain: Chain, wire: str) -> str:
    role = wire.rstrip("0123456789")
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


def pin_table(chain: Chain, pins: Mapping[str, str], *, board: BoardSpec = ICEBREAKER) -> str:
    """The wiring as text: each signal, its connector pin, and where it goes."""
    rows = [("signal", "pin", "goes to")]
    for wire, pin in pins.items():
        shared = f"; shared with {board.shared[pin]}" if pin in board.shared else ""
        rows.append((wire, pin, _far_end(chain, wire) + shared))
    rows.append(("ground", "GND", f"GND; use {board.ground}"))
    lines = [f"{wire:7} {pin:6} {end}" for wire, pin, end in rows]
    return "\n".join([*lines, board.note]).rstrip()
