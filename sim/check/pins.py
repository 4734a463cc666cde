"""Tells which channel of a capture is which pin of the chain.

A *role* is a kind of pin, such as `data`, and a *wire* is one pin, such as `data0`. The user's
`--pin` options come first. Each remaining wire is looked up under its usual names, in groups from
the likeliest to the least likely. The first group that finds a free channel decides. If it finds
several, nothing is guessed and the user is asked.

Take the channels CS, SCK, MOSI, LE and D4, with `--pin oe=D4`. The clock is SCK and the data is
MOSI. The latch could be LE or CS, and is LE, because CS is only in the latch's second group.

>>> from ledchain.gateware import DATASHEETS
>>> channels = [Channel(name, source=name) for name in ("CS", "SCK", "MOSI", "LE", "D4")]
>>> pins = match_pins(Chain(chip=DATASHEETS["sct2024"], chips=1), channels, {"oe": "D4"})
>>> {wire: channel.name for wire, channel in pins.items()}
{'clk': 'SCK', 'data0': 'MOSI', 'latch': 'LE', 'oe': 'D4'}
"""

import string
from collections.abc import Mapping, Sequence

from ...gateware.chain import Chain, pin_names
from ...gateware.errors import InputError
from ..captures.capture import Channel
from ..families.table import optional_pins
from .channel_names import ChannelIndex, distinct, listing, plain

__all__: list[str] = []

# The usual plain names of each role (see `channel_names`). A "|" begins a less likely group.
_USUAL = {
    "clk": "clk clock cki sck sclk srclk srck shcp dclk spiclk spisck spisclk | scl ck",
    "data": "data data0 sdi di din da dat serialin sin ser serin mosi copi spimosi | sda si ds",
    "latch": "latch la lat le lak cla stb strobe rclk rck stcp | load cs csn ncs ss nss spics xlat",
    "oe": "oe oen noe oeb oei en enn nen enable enablen outputenable | blank | g gn ng",
    "sync": "sync syi | vsync",
    "gclk": "gclk gcki pwmclk | hsync",
    "fbi": "fbi",
}
# The words to which a number is added where a role has several wires, as in "row2".
_ROW_STEMS = ("addr", "address", "row", "a")
_LANE_STEMS = ("data", "sdi", "di", "din", "mosi")  # Each lane of chips has its own data pin.
_BAND_STEMS = ("oe", "oei", "en", "enable")  # Each band of a backlight may have its own enable pin.
_NUMBERED = ("channel", "ch", "d", "dio", "din")  # What instruments put before a channel's number.
# If a shift register selects the rows, these are the jobs of the pins A, B and C.
_ROW_PINS = {"shift": ("clk", "en", "data"), "sm5266": ("clk", "data", "en")}
_TIES = {"low": False, "gnd": False, "high": True, "vdd": True, "vcc": True}


def _role_of(wire: str) -> str:
    return wire.rstrip(string.digits)


def input_threshold_v(chain: Chain) -> float:
    """The lowest voltage that the chips are sure to read as high."""
    ratings = chain.chip.ratings
    return ratings.input_high_v or ratings.input_high_share * chain.vdd


def _wires_meant(role: str, wires: list[str]) -> list[str]:
    """The wires that the user means by `role`: one wire, a role, or a usual name such as SDI."""
    key = plain(role)
    if key not in wires:
        key = next((r for r, usual in _USUAL.items() if key in usual.split("|")[0].split()), key)
    if meant := [wire for wire in wires if key in (wire, _role_of(wire))]:
        return meant
    raise InputError(f"--pin {role}: this display's pins are {', '.join(wires)}")


def _expand(wires: list[str], given: Mapping[str, str], channels: ChannelIndex) -> dict[str, str]:
    """Turn the user's options, which may each be for several wires, into one text for each wire.

    An option serves all wires of a role with a list such as `data=R1,G1`, with the name of a
    vector, or with a level.
    """
    result: dict[str, str] = {}
    for role, text in given.items():
        if not isinstance(role, str) or not isinstance(text, str):
            raise InputError(
                f'pins takes texts, as in {{"clk": "D0", "oe": "low"}}, not {role!r}: {text!r}'
            )
        meant, text = _wires_meant(role, wires), text.strip()
        texts = [text]
        whole_role = meant[0] != _role_of(meant[0]) and plain(role) not in wires
        if whole_role and not channels.meant_by(text):
            texts = [part.strip() for part in text.split(",")]
            if channels.meant_by(f"{text}[0]"):
                texts = [f"{text}[{bit}]" for bit in range(len(meant))]
            elif text.casefold() in _TIES:
                texts *= len(meant)
        if len(texts) != len(meant):
            remedy = f"list them with commas, or name one as {meant[0]}=CHANNEL"
            if len(texts) > len(meant):
                remedy = f"the display has only {', '.join(meant)}, so check its file"
            needs = f"{len(meant)} channel{'s' * (len(meant) > 1)}"
            raise InputError(f"--pin {role} needs {needs}, not {len(texts)}: {remedy}")
        for wire, part in zip(meant, texts, strict=True):
            if result.setdefault(wire, part) != part:
                raise InputError(f"--pin names {wire} twice; keep one")
    return result


def match_pins(
    chain: Chain, found: Sequence[Channel], given: Mapping[str, str]
) -> dict[str, Channel | bool]:
    """Find a channel or a fixed level for each wire. `given` has the user's `--pin` options."""
    channels, unwired_levels = ChannelIndex(found), optional_pins(chain)
    wires = pin_names(chain.outputs | dict.fromkeys(unwired_levels, 1))

    # First come the user's options. `taken` has the wire that each of their channels went to.
    pins = {w: _given_pin(channels, w, text) for w, text in _expand(wires, given, channels).items()}
    taken: dict[object, str] = {}
    for wire, pin in pins.items():
        if isinstance(pin, Channel):
            # Wires of one role may share a channel, as lanes with the same data do.
            other = taken.setdefault(pin.source, wire)
            if _role_of(other) != _role_of(wire):
                raise InputError(f"--pin gives {pin.name} to both {other} and {wire}; change one")

    # Each other wire is looked for in the first of its groups that has a free channel.
    missing = []
    for wire in [wire for wire in wires if wire not in pins]:
        groups = _usual_channels(channels, wire, chain)
        free = [[c for c in group if c.source not in taken] for group in groups]
        candidates = distinct(next((group for group in free if group), []))
        if len(candidates) == 1:
            pins[wire] = candidates[0]
        elif not candidates and wire in unwired_levels:
            pins[wire] = unwired_levels[wire]
        else:
            missing.append(wire)
    if chain.lanes == 1:
        missing = [wire.replace("data0", "data") for wire in missing]
    if missing:
        enabled = "low" if chain.idle.get("oe") else "high"
        raise channels.refuse(
            f"cannot tell which channel is {', '.join(missing)}: give --pin {missing[0]}=CHANNEL"
            + (" and so on" if len(missing) > 1 else "")
            + (f", or --pin oe={enabled} if it is tied" if "oe" in missing else "")
        )
    return {wire: pins[wire] for wire in wires}


def _given_pin(channels: ChannelIndex, wire: str, text: str) -> Channel | bool:
    """The channel or the level that the option `--pin wire=text` means."""
    found = channels.meant_by(text)
    if not found and text.casefold() in _TIES:
        return _TIES[text.casefold()]
    if not found and text.isdecimal():
        found = distinct(channels.with_plain_name(prefix + text for prefix in _NUMBERED))
        # "oe=0" may mean a level. Nobody ties clock or data, so for them 0 means a channel.
        if text in ("0", "1") and not wire.startswith(("clk", "data")):
            level = ("low", "high")[int(text)]
            if not found:
                return _TIES[level]
            raise InputError(
                f"--pin {wire}={text} may mean a level or a channel; "
                f"write {wire}={level} or {wire}={found[0].name!r}"
            )
    if len(found) > 1:
        raise InputError(f"--pin {wire}={text} may mean {listing(found)}; give a full name")
    if not found:
        raise channels.refuse(f"--pin {wire}={text}: no such channel; name one, or low or high")
    return found[0]


def _usual_channels(channels: ChannelIndex, wire: str, chain: Chain) -> list[list[Channel]]:
    """The channels whose names suggest this wire, in groups with the likeliest first."""
    role = _role_of(wire)
    number = wire.removeprefix(role)
    if role == "addr":
        choices = _row_names(channels, int(number), chain)
    elif role == "data" and chain.lanes > 1:
        choices = [_counted(channels, _LANE_STEMS, int(number))]
    elif role == "oe" and number:
        choices = [_counted(channels, _BAND_STEMS, int(number))]
    else:
        choices = [names.split() for names in _USUAL[role].split("|")]
    if wire == "oe" and channels.with_plain_name(["r", "f"]):
        # The last group has G, which is the enable of a 74HC595. But beside an R it means green,
        # and beside an F it is a row pin.
        choices.pop()
    found = [channels.with_plain_name(names) for names in choices]
    if role == "data":
        # A HUB75 panel's lanes are R1 G1 B1 R2 G2 B2, or the same numbered from 0.
        colors = [channels.with_plain_name([c + half]) for half in "012" for c in "rgb"]
        colors = [color for color in colors if color]
        if len(colors) == chain.lanes:
            found.append(colors[int(number)])
    # A design's own `clk` is its system clock when its pins are there as `pins__clk`.
    return [[c for c in found[0] if c.name.startswith("pins_")], *found]


def _counted(channels: ChannelIndex, stems: Sequence[str], number: int) -> list[str]:
    """The names for wire `number` of a role. A capture may count from 0 or from 1."""
    first = 0 if channels.with_plain_name(stem + "0" for stem in stems) else 1
    return [f"{stem}{first + number}" for stem in stems]


def _row_names(channels: ChannelIndex, number: int, chain: Chain) -> list[list[str]]:
    """The groups of usual names for a row pin: by number, by letter, and by its job."""
    words = _ROW_STEMS[:-1]
    if chain.rows == "direct":
        numbered = _counted(channels, (*_ROW_STEMS, "layer"), number)
    else:
        numbered = [f"{stem}{number}" for stem in _ROW_STEMS]
        numbered += words if chain.addr_pins == 1 else ()
    letter = string.ascii_lowercase[number : number + 1]
    lettered = [stem + letter for stem in ("", *words) if letter]
    jobs = _ROW_PINS.get(chain.rows, ())[number : number + 1]
    return [numbered, lettered, [f"row{job}" for job in jobs]]
