"""Reads the `[pins]` table of a display file, and fills in the pins that it leaves out."""

import zlib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass

from ...boards.pins import (
    ADDRESS_LETTERS,
    OPTIONAL_WIRES,
    assign_pins,
    check_pins,
    parse_pin,
    surplus_wires,
    usual_pins,
)
from ...boards.spare import PinMap
from ...boards.spec import BoardSpec, package_pin
from ...gateware.chain import Chain
from ...gateware.errors import InputError
from ..presets.lookup import read_preset
from .keys import Keys, read_keys

__all__: list[str] = []


@dataclass(frozen=True, eq=False)
class _TooFewPins(Mapping[str, str]):
    """Takes the place of the pins when the board has too few, and raises an error on any use.

    The display can then still be simulated, and a capture of it checked.
    """

    message: str

    def __getitem__(self, wire: str) -> str:
        raise InputError(self.message)

    def __iter__(self) -> Iterator[str]:
        raise InputError(self.message)

    def __len__(self) -> int:
        raise InputError(self.message)


def _wires(role: str, pins: str | tuple[str, ...]) -> dict[str, str]:
    """Turn a key of `[pins]` into wires: `data = ["1A.4", "1A.7"]` gives `data0` and `data1`."""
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
    """Return the pins that the file itself names, by wire, after checking their number."""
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
        elif role == "addr" and chain.scan == 1:
            keys.warnings.append(
                "pins.addr is ignored: a display without scan has no such signal, so those pins "
                "are only held low"
            )
        elif role not in ports:
            keys.warnings.append(
                f"pins.{role} is ignored: this {chain.chip.name} display has no such signal"
            )
        elif len(wires.keys() - surplus_wires(chain)) != ports[role]:
            raise InputError(f"pins.{role} lists {len(wires)}, but {_pins_needed(chain, role)}")
        else:
            named |= wires
    return named


def _wired_by_base(
    keys: Keys, pins: Mapping[str, str], preferred: Mapping[str, str], board: BoardSpec
) -> dict[str, str]:
    """Map the pins that lead to the base preset's display to their wires.

    These are the pins that the preset names, and the default pins of its wires that the file
    lacks. A file that has moved every wire is not wired like the preset, so it gets none.
    """
    if not (keys.origin.base and keys.base_chip):
        return {}
    base = read_keys(read_preset(keys.origin.base)).values
    chain = Chain(
        chip=keys.base_chip, chips=1, lanes=base.get("lanes", 1), scan=base.get("scan", 1)
    )
    usual: dict[str, str] = {}
    with suppress(InputError):  # the board may be too small for the preset itself
        usual = assign_pins(chain, board=board, preferred=preferred)
    lacking = {w: pin for w, pin in usual.items() if w not in pins and f"{w}0" not in pins}
    if not pins.items() & {*usual.items(), *preferred.items()}:
        return {}
    free = usual_pins(board)
    return {pin: wire for wire, pin in (lacking | dict(preferred)).items() if pin in free}


def _wired_addresses(keys: Keys, board: BoardSpec) -> dict[str, str]:
    """Map the pins in the file's own `addr` list to their wires, whether they are needed or not."""
    listed = _wires("addr", keys.values.get("pins", {}).get("addr", ()))
    wired = {}
    for wire, text in list(listed.items())[: len(ADDRESS_LETTERS)]:
        with suppress(InputError):  # a display without scan may list anything
            wired[parse_pin(board, wire, text)] = wire
    return wired


def read_pins(keys: Keys, chain: Chain, board: BoardSpec, *, loopback: bool) -> Mapping[str, str]:
    """Return the connector pin of every wire.

    A mistake in the file is refused at once. A board with too few pins is refused only when the
    result is used.
    """
    named = check_pins(chain, _named(keys, chain), loopback=loopback, board=board)
    preferred: dict[str, str] = {}
    for role, listed in keys.base_pins.items():
        preferred |= _wires(role, listed)
    try:
        pins = assign_pins(chain, named, loopback=loopback, board=board, preferred=preferred)
    except InputError as error:
        return _TooFewPins(keys.origin.blame(str(error)))
    wired = _wired_by_base(keys, pins, preferred, board) | _wired_addresses(keys, board)
    leds = {package_pin(pin) for pin in board.loopback_leds if loopback}
    package = board.connector_pins
    return PinMap(pins, {pin: wire for pin, wire in wired.items() if package[pin] not in leds})


def pins_checksum(pins: Mapping[str, str]) -> int:
    """Compute the checksum that a board reports of its pins. It is 0 if there are too few."""
    if isinstance(pins, _TooFewPins):
        return 0
    # Only the doctor's bitstream has the echo pins, so naming them must not change the checksum.
    used = sorted((wire, pin) for wire, pin in pins.items() if not wire.startswith("echo"))
    return zlib.crc32(repr(used).encode())
