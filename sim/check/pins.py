"""Tells which channel of a capture is which pin of the chain."""

import re
import string
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from ...gateware.chain import Chain, pin_names
from ...gateware.errors import InputError
from ..captures.capture import Channel
from ..families.table import optional_pins

__all__: list[str] = []

MAX_SHOWN = 40

# Without case or punctuation. A name after "|" is taken only if none before it is there.
_USUAL = {
    "clk": "clk clock cki sck sclk srclk srck shcp dclk spiclk spisck spisclk | scl ck",
    "data": "data data0 sdi di din da dat serialin sin ser serin mosi copi spimosi | sda si ds",
    "latch": "latch la lat le lak cla stb strobe rclk rck stcp | load cs csn ncs ss nss spics xlat",
    "oe": "oe oen noe oeb oei en enn nen enable enablen outputenable | blank | g gn ng",
    "sync": "sync syi | vsync",
    "gclk": "gclk gcki pwmclk | hsync",
    "fbi": "fbi",
}
_ROW_STEMS = ("addr", "address", "row", "a")
_LANE_STEMS = ("data", "sdi", "di", "din", "mosi")
_BAND_STEMS = ("oe", "oei", "en", "enable")
_NUMBERED = ("channel", "ch", "d", "dio", "din")  # what instruments put before a channel's number
# What A, B and C do where they feed a row register.
_ROW_PINS = {"shift": ("clk", "en", "data"), "sm5266": ("clk", "data", "en")}
_TIES = {"low": False, "gnd": False, "high": True, "vdd": True, "vcc": True}


def wires(chain: Chain) -> list[str]:
    """The pins that a capture may drive, whichever of them our own controller would."""
    return pin_names(chain.outputs | dict.fromkeys(optional_pins(chain), 1))


def input_threshold_v(chain: Chain) -> float:
    """The least voltage that the chips are sure to take as high."""
    ratings = chain.chip.ratings
    return ratings.input_high_v or ratings.input_high_share * chain.vdd


def _plain(name: str) -> str:
    """`#OE`, `OE/` and `pins__oe` are all "oe", and `data[1]` is "data1"."""
    name = re.sub(r"^pins?_+|_0__i?o$|_(o|[io]buf)$|(?<=.)pin$", "", name.casefold())
    return re.sub(r"[\W_]", "", name)


def _leaves(name: str) -> set[str]:
    """An ILA names a probe by its path, as in `top_i/leds/clk[0]`; `OE/` has no path."""
    path, _, leaf = name.rstrip("/").rpartition("/")
    return {_plain(leaf), _plain(leaf.removesuffix("[0]"))} if path else set()


def _listing(channels: Iterable[Channel]) -> str:
    channels = list(channels)
    short = len({channel.scope for channel in channels}) == 1
    names = [channel.name if short else channel.path for channel in channels]
    more = f" and {len(names) - MAX_SHOWN} more" if len(names) > MAX_SHOWN else ""
    return ", ".join(name[:60] for name in names[:MAX_SHOWN]) + more


def _distinct(channels: Sequence[Channel]) -> list[Channel]:
    """Of one name in several scopes the outermost counts, and aliases count once."""
    depth: dict[str, int] = {}
    for channel in channels:
        depth[channel.name] = min(len(channel.scope), depth.get(channel.name, 1 << 30))
    return list({c.source: c for c in channels if len(c.scope) == depth[c.name]}.values())


class _Channels:
    def __init__(self, channels: Sequence[Channel]) -> None:
        self.all = channels
        self._by_name: dict[str, list[Channel]] = defaultdict(list)
        self._by_leaf: dict[str, list[Channel]] = defaultdict(list)
        for channel in channels:
            self._by_name[_plain(channel.name)].append(channel)
            for leaf in _leaves(channel.name):
                self._by_leaf[leaf].append(channel)

    def refuse(self, cause: str) -> InputError:
        return InputError(f"{cause}\nchannels found: {_listing(self.all)}")

    def called(self, names: Iterable[str]) -> list[Channel]:
        names = list(names)
        found = [channel for name in names for channel in self._by_name.get(name, [])]
        return found or [channel for name in names for channel in self._by_leaf.get(name, [])]

    def named(self, text: str) -> list[Channel]:
        """What a user means by `text`, from the strictest reading that finds anything."""
        endings = (f".{text}".casefold(), f"/{text}".casefold())
        for found in (
            [c for c in self.all if text in (c.name, c.path)],
            [c for c in self.all if f".{c.path}".casefold().endswith(endings)],
            self.called([_plain(text)] if _plain(text) else []),
        ):
            if found:
                return _distinct(found)
        return []

    def choose(self, wire: str, text: str) -> Channel | bool:
        found = self.named(text)
        if not found and text.casefold() in _TIES:
            return _TIES[text.casefold()]
        if not found and text.isdecimal():
            found = _distinct(self.called(prefix + text for prefix in _NUMBERED))
            if text in ("0", "1") and not wire.startswith(("clk", "data")):
                level = ("low", "high")[int(text)]
                if not found:
                    return _TIES[level]
                raise InputError(
                    f"--pin {wire}={text} may mean a level or a channel; "
                    f"write {wire}={level} or {wire}={found[0].name!r}"
                )
        if len(found) > 1:
            raise InputError(f"--pin {wire}={text} may mean {_listing(found)}; give a full name")
        if not found:
            raise self.refuse(f"--pin {wire}={text}: no such channel; name one, or low or high")
        return found[0]

    def usual(self, wire: str, chain: Chain) -> list[list[Channel]]:
        """The channels that may be this pin, the likeliest kind first."""
        role, number = wire.rstrip("0123456789"), re.sub(r"\D", "", wire)
        if role == "addr":
            choices = self._row_names(int(number), chain)
        elif role == "data" and chain.lanes > 1:
            choices = [self._counted(_LANE_STEMS, int(number))]
        elif role == "oe" and number:
            choices = [self._counted(_BAND_STEMS, int(number))]
        else:
            choices = [names.split() for names in _USUAL[role].split("|")]
        if wire == "oe" and self.called(["r", "f"]):
            choices.pop()  # beside these, G is green or a row, and no 595's enable
        found = [self.called(names) for names in choices]
        if role == "data":
            # HUB75, whose halves are numbered from 0 or from 1.
            colors = [self.called([c + half]) for half in "012" for c in "rgb"]
            colors = [channels for channels in colors if channels]
            if len(colors) == chain.lanes:
                found.append(colors[int(number)])
        # A design's own `clk` is its system clock when its pins are there as `pins__clk`.
        return [[c for c in found[0] if c.name.startswith("pins_")], *found]

    def _counted(self, stems: Sequence[str], number: int) -> list[str]:
        """Lanes, rows and bands are numbered from 0, or else from 1."""
        first = 0 if self.called(stem + "0" for stem in stems) else 1
        return [f"{stem}{first + number}" for stem in stems]

    def _row_names(self, number: int, chain: Chain) -> list[list[str]]:
        words = _ROW_STEMS[:-1]
        if chain.rows == "direct":
            numbered = self._counted((*_ROW_STEMS, "layer"), number)
        else:
            numbered = [f"{stem}{number}" for stem in _ROW_STEMS]
            numbered += words if chain.addr_pins == 1 else ()
        letter = string.ascii_lowercase[number : number + 1]
        lettered = [stem + letter for stem in ("", *words) if letter]
        jobs = _ROW_PINS.get(chain.rows, ())[number : number + 1]
        return [numbered, lettered, [f"row{job}" for job in jobs]]


def _expand(names: list[str], given: Mapping[str, str], channels: _Channels) -> dict[str, str]:
    """One entry for each wire: `data=R1,G1` and a vector's name stand for several."""
    result: dict[str, str] = {}
    for role, text in given.items():
        key, text = _plain(role), text.strip()
        aliases = [r for r, usual in _USUAL.items() if key in usual.split("|")[0].split()]
        key = key if key in names or not aliases else aliases[0]
        group = [name for name in names if key in (name, name.rstrip("0123456789"))]
        if not group:
            raise InputError(f"--pin {role}: this display's pins are {', '.join(names)}")
        texts = [text]
        if group != [key] and not channels.named(text):
            texts = [part.strip() for part in text.split(",")]
            if channels.named(f"{text}[0]"):
                texts = [f"{text}[{bit}]" for bit in range(len(group))]
            elif text.casefold() in _TIES:
                texts *= len(group)
        if len(texts) != len(group):
            raise InputError(
                f"--pin {role} needs {len(group)} channel{'s' * (len(group) > 1)}, not "
                f"{len(texts)}: list them with commas, or name one as {group[0]}=CHANNEL"
            )
        for wire, part in zip(group, texts, strict=True):
            if result.setdefault(wire, part) != part:
                raise InputError(f"--pin names {wire} twice; keep one")
    return result


def match_pins(
    chain: Chain, found: Sequence[Channel], given: Mapping[str, str]
) -> dict[str, Channel | bool]:
    """A channel or a level for each wire: as `given` by role, or else by its usual names."""
    names, channels = wires(chain), _Channels(found)
    pins = {w: channels.choose(w, text) for w, text in _expand(names, given, channels).items()}
    taken: dict[object, str] = {}
    for wire, pin in pins.items():
        if isinstance(pin, Channel):
            other = taken.setdefault(pin.source, wire)
            if other.rstrip("0123456789") != wire.rstrip("0123456789"):
                raise InputError(f"--pin gives {pin.name} to both {other} and {wire}; change one")

    missing, optional = [], optional_pins(chain)
    for wire in names:
        if wire in pins:
            continue
        free = ([c for c in kind if c.source not in taken] for kind in channels.usual(wire, chain))
        candidates = _distinct(next(filter(None, free), []))
        if len(candidates) == 1:
            pins[wire] = candidates[0]
        elif not candidates and wire in optional:
            pins[wire] = optional[wire]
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
    return {wire: pins[wire] for wire in names}
