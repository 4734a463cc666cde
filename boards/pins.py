"""Which Pmod pin carries which signal."""

import re
from collections.abc import Mapping

from ..gateware.chain import Chain, pin_names
from ..gateware.datasheets import Family
from ..gateware.errors import InputError

__all__ = ["assign_pins", "pin_table"]

PMODS = ("1A", "1B", "2")
SIGNAL_PINS = (1, 2, 3, 4, 7, 8, 9, 10)
ALL_PINS = tuple(f"{pmod}.{number}" for pmod in PMODS for number in SIGNAL_PINS)
# The snap-off board's LEDs 1 to 5.
SNAP_OFF_LEDS = ("2.7", "2.1", "2.2", "2.8", "2.3")

_DEFAULTS = {
    "clk": "1A.1",
    "latch": "1A.2",
    "oe": "1A.3",
    "data0": "1A.4",
    "sync": "1A.7",
    "gclk": "1A.8",
}
_CHIP_PINS = {
    Family.SHIFT: {"clk": "CLK", "data": "SDI", "latch": "LA/", "oe": "OE/"},
    Family.SCT2007: {"clk": "CKI", "data": "DI"},
    Family.SCT2518: {
        "clk": "CKI",
        "data": "DI",
        "oe": "OEI",
        "sync": "SYI",
        "gclk": "GCKI",
        "fbi": "FBI of the first chip",
        "fbo": "FBO of the last chip (input, 3.3 V at most)",
        "vsync": "Vsync of the video source (input, 3.3 V at most)",
    },
}
_CS8818_PINS = {"clk": "CLOCK", "data": "SERIAL-IN", "latch": "LATCH", "oe": "ENABLE"}


def _parse(wire: str, text: object) -> str:
    match = re.fullmatch(r"(?:PMOD)?\s*(1A|1B|2)\s*\.\s*([0-9]{1,2})", str(text).strip().upper())
    if not match:
        raise InputError(
            f'pins: {wire} = {text!r} is not a pin: write Pmod 1A, 1B or 2 and a number, as "1A.4"'
        )
    if int(match[2]) not in SIGNAL_PINS:
        raise InputError(f"pins: {wire} = {text!r} is not a signal pin: use 1 to 4 or 7 to 10")
    return f"{match[1]}.{int(match[2])}"


def assign_pins(
    chain: Chain, named: Mapping[str, str] | None = None, *, loopback: bool = False
) -> dict[str, str]:
    """The pin of every wire, such as `{"clk": "1A.1"}`. Defaults step aside for named pins.

    Inputs have no default. With `loopback`, the snap-off board's LEDs are kept free.
    """
    outputs, inputs = pin_names(chain.outputs), [*pin_names(chain.inputs), "dmx"]
    users = dict.fromkeys(SNAP_OFF_LEDS, "the loopback's LEDs") if loopback else {}
    pins: dict[str, str] = {}

    def take(wire: str, pin: str) -> None:
        if pin in users:
            raise InputError(f"pins: {pin} is used twice, by {users[pin]} and {wire}: move one")
        users[pin], pins[wire] = wire, pin

    for wire, text in (named or {}).items():
        if wire not in outputs + inputs:
            raise InputError(
                f"pins: this display has no {wire}, only {', '.join(outputs + inputs)}"
            )
        take(wire, _parse(wire, text))
    for wire in pin_names(chain.inputs):
        if wire not in pins:
            raise InputError(f"pins: {wire} is an input and has no default: name its pin")
    for wire in outputs:
        if wire not in pins and wire in _DEFAULTS and _DEFAULTS[wire] not in users:
            take(wire, _DEFAULTS[wire])

    # Further lanes and row addresses follow the first data pin.
    first = ALL_PINS.index(_DEFAULTS["data0"])
    free = [pin for pin in ALL_PINS[first:] + ALL_PINS[:first] if pin not in users]
    missing = [wire for wire in outputs if wire not in pins]
    if len(missing) > len(free):
        raise InputError(
            f"the display needs {len(users) + len(missing)} pins and the board has "
            f"{len(ALL_PINS)}: lower lanes or scan"
        )
    for wire, pin in zip(missing, free, strict=False):
        take(wire, pin)
    return {wire: pins[wire] for wire in outputs + inputs if wire in pins}


def _far_end(chain: Chain, wire: str) -> str:
    names = _CS8818_PINS if chain.chip.name == "CS8818" else _CHIP_PINS[chain.chip.family]
    role = wire.rstrip("0123456789")
    number = wire.removeprefix(role)
    if role == "dmx":
        return "RO of an RS-485 transceiver (input, 3.3 V at most)"
    if role == "addr":
        return f"row address {'ABCDEF'[int(number)]}"
    return names[role] + (f" of lane {number}" if role == "data" and chain.lanes > 1 else "")


def pin_table(chain: Chain, pins: Mapping[str, str]) -> str:
    """The wiring as text: each signal, its Pmod pin, and where it goes."""
    rows = [("signal", "pin", "goes to")]
    rows += [(wire, pin, _far_end(chain, wire)) for wire, pin in pins.items()]
    rows += [("ground", "5, 11", "GND; these pins are ground on every Pmod")]
    return "\n".join(f"{wire:8}{pin:7}{end}" for wire, pin, end in rows)
