"""The `[pins]` table."""

import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from ...boards.pins import OPTIONAL_WIRES, assign_pins, check_pins
from ...boards.spec import BoardSpec
from ...gateware.chain import Chain
from ...gateware.errors import InputError
from .keys import Keys

__all__: list[str] = []


@dataclass(frozen=True, eq=False)
class _TooFewPins(Mapping[str, str]):
    """Stands for pins that the board lacks. It refuses only whoever needs them."""

    message: str

    def __getitem__(self, wire: str) -> str:
        raise InputError(self.message)

    def __iter__(self) -> Iterator[str]:
        raise InputError(self.message)

    def __len__(self) -> int:
        raise InputError(self.message)


def _wires(role: str, pins: str | tuple[str, ...]) -> dict[str, str]:
    listed = [pins] if isinstance(pins, str) else pins
    numbered = len(listed) > 1 or role in ("data", "addr", "echo")
    return {f"{role}{bit}" if numbered else role: pin for bit, pin in enumerate(listed)}


def _pins_needed(chain: Chain, role: str) -> str:
    """Say how many pins a role has, and which setting decides that."""
    count = chain.outputs[role]
    if role == "oe" and count == 1:
        return 'there is one such pin, unless an SCT2518 backlight has bands_by = "oe"'
    rows = "" if chain.rows == Chain.rows else f' with rows = "{chain.rows}"'
    causes = {
        "data": f"lanes = {chain.lanes}",
        "addr": f"scan = {chain.scan}{rows}",
        "oe": f'bands = {count} with bands_by = "oe"',
    }
    return f"{causes[role]} needs {count} pins"


def _named(keys: Keys, chain: Chain) -> dict[str, str]:
    ports = chain.outputs | chain.inputs | dict.fromkeys(OPTIONAL_WIRES, 1)
    named: dict[str, str] = {}
    for role, pins in keys.values.get("pins", {}).items():
        wires = _wires(role, pins)
        if role == "echo":  # a lane needs no return wire, so the list may be short
            if len(wires) > chain.lanes:
                raise InputError(
                    f"pins.echo lists {len(wires)} pins, but lanes = {chain.lanes}: "
                    "name at most one for each lane"
                )
            named |= wires
        elif role not in ports:
            owner = (
                "a display without scan" if role == "addr" else f"this {chain.chip.name} display"
            )
            keys.warnings.append(f"pins.{role} is ignored: {owner} has no such signal")
        elif len(wires) != ports[role]:
            raise InputError(f"pins.{role} lists {len(wires)}, but {_pins_needed(chain, role)}")
        else:
            named |= wires
    return named


def read_pins(keys: Keys, chain: Chain, board: BoardSpec, *, loopback: bool) -> Mapping[str, str]:
    """The pin of every wire. A mistake in the file is refused at once, a lack of pins on use."""
    named = check_pins(chain, _named(keys, chain), loopback=loopback, board=board)
    preferred: dict[str, str] = {}
    for role, pins in keys.base_pins.items():
        preferred |= _wires(role, pins)
    try:
        return assign_pins(chain, named, loopback=loopback, board=board, preferred=preferred)
    except InputError as error:
        return _TooFewPins(keys.origin.blame(str(error)))


def pins_checksum(pins: Mapping[str, str]) -> int:
    """What a board reports of its pins; 0 where there are too few."""
    if isinstance(pins, _TooFewPins):
        return 0
    # Only the doctor's bitstream has the echo pins, so naming them must not change the checksum.
    used = sorted((wire, pin) for wire, pin in pins.items() if not wire.startswith("echo"))
    return zlib.crc32(repr(used).encode())
