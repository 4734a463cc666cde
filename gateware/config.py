"""The records that say what a controller is built for, and which features it has."""

import math
import zlib
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

from .chain import Chain
from .dmx import SLOTS
from .errors import InputError, require_choice, require_instance, require_integer, require_number
from .link import details, protocol
from .link.details import Details
from .link.protocol import Identity
from .link.uart import BAUD_ERROR, BITS_PER_BYTE
from .local.flash import ADDRESS_BITS
from .logic import is_power_of_two
from .ram import DEFAULT_WORDS, WORD_COUNTS
from .store.interface import StartPattern
from .store.packing import Packing
from .transmit.plan import Plan

__all__ = ["ControllerConfig", "DmxConfig", "ShowConfig", "StartPattern"]

# These two are far beyond any use, and only catch mistakes. Whether the clock can make a baud rate
# is checked when the UART is built.
_MAX_BAUD = 1e9
_MAX_MS = 1e12


# Flashed boards hold a checksum of this class's `repr()` (see link/details.py). Do not rename the
# class or its fields, reorder them, convert their values, or add one that `repr()` shows.
@dataclass(frozen=True, kw_only=True)
class DmxConfig:
    """How the slots of a DMX512 universe become the levels of LEDs.

    A *channel* is the value for one LED. It takes one slot, or two if `wide` is set.
    `ControllerConfig` checks `targets` and `curve`, because they must suit its chain.

    Parameters
    ----------
    targets
        For each channel in turn, the `(lane, index)` of the LED that it sets. Channels past the
        end of the universe are left out, and LEDs without a channel stay dark.
    address
        The first channel's slot, from 1 to 512.
    wide
        Whether a channel is 16 bits: a coarse slot and then a fine one. The LED then gets the level
        nearest to the channel's share of 65,535, with no curve.
    curve
        The level for each of a slot's 256 values, such as a gamma curve. It is unused if `wide`.
    on_loss
        What the LEDs do when no levels have come for `loss_ms`: "hold" the picture, or go "dark".
    loss_ms
        How long the signal may be absent, in milliseconds. The default is a little more than the
        one second that DMX512 allows between two packets.
    yield_ms
        How long DMX512 is ignored after each frame from the serial link, in milliseconds.

    Examples
    --------
    Slots 10 to 17 set the eight LEDs of lane 0, each to its value:

    >>> leds = tuple((0, index) for index in range(8))
    >>> dmx = DmxConfig(targets=leds, address=10, curve=tuple(range(256)))
    """

    targets: tuple[tuple[int, int], ...]
    address: int = 1
    wide: bool = False
    curve: tuple[int, ...] = ()
    on_loss: Literal["hold", "dark"] = "hold"
    loss_ms: float = 1250
    yield_ms: float = 1000

    def __post_init__(self) -> None:
        require_integer("address", self.address, range(1, SLOTS + 2 - self.slots_per_channel))
        require_choice("on_loss", self.on_loss, ("hold", "dark"))
        if self.on_loss == "dark":
            require_number("loss_ms", self.loss_ms, 0, _MAX_MS)
        require_number("yield_ms", self.yield_ms, 0, _MAX_MS)

    @property
    def slots_per_channel(self) -> int:
        """2 if `wide` is set, and otherwise 1."""
        return 2 if self.wide else 1

    @property
    def used_targets(self) -> tuple[tuple[int, int], ...]:
        """Those of `targets` whose channels lie within the universe."""
        return tuple(self.targets)[: (SLOTS + 1 - self.address) // self.slots_per_channel]


@dataclass(frozen=True, kw_only=True)
class ShowConfig:
    """Where in the SPI flash the player finds a stored show.

    Parameters
    ----------
    address
        The address of the show's first frame. The default is the first 64 KiB boundary behind the
        bitstream of an iCE40 UP5K.
    """

    address: int = 0x20000

    def __post_init__(self) -> None:
        require_integer("address", self.address, range(1 << ADDRESS_BITS))


@dataclass(frozen=True, kw_only=True)
class ControllerConfig:
    """Everything that a `Controller` is built from. Equal configurations give equal gateware.

    Parameters
    ----------
    plan
        The chain and its timing, from `make_plan`.
    baud
        The serial link's rate, in bits per second. `Controller` needs four ticks for each bit.
    name
        The display's name. The board's replies carry its first 16 characters.
    wiring
        A checksum of the order in which the LEDs are wired. The replies carry its low 14 bits.
    pattern
        The test pattern, which the button shows. With None, the button makes the display dark.
    start
        What is shown until the first frame: the test "pattern", or nothing ("dark").
    dmx
        If given, adds a DMX512 receiver with these settings.
    fade
        Whether a wave of light runs over the first five LEDs until the link sends a frame. It is
        left out if `dmx` or `show` is given.
    show
        If given, adds the player of a show that is stored in the SPI flash.
    memory_words
        How many 16-bit words the frame store may use.
    pins
        A checksum of which pin of the board has which role, for the board's details. 0 means that
        this is unknown.

    Raises
    ------
    InputError
        If a value is of the wrong kind or out of range, or `pattern` or `dmx` does not suit the
        plan's chain.

    Examples
    --------
    >>> from ledchain.gateware import DATASHEETS, Chain, make_plan
    >>> plan = make_plan(Chain(chip=DATASHEETS["sct2024"], chips=4), 24e6)
    >>> ControllerConfig(plan=plan, baud=1_000_000, start="dark").identity.chips
    4
    """

    plan: Plan
    baud: int = 3_000_000
    name: str = ""
    wiring: int = 0
    pattern: StartPattern | None = None
    start: Literal["pattern", "dark"] = "pattern"
    dmx: DmxConfig | None = None
    fade: bool = False
    show: ShowConfig | None = None
    memory_words: int = DEFAULT_WORDS
    pins: int = 0

    def __post_init__(self) -> None:
        require_instance("plan", self.plan, Plan)
        require_number("baud", self.baud, 1, _MAX_BAUD)
        require_instance("name", self.name, str)
        require_integer("wiring", self.wiring)
        require_choice("start", self.start, ("pattern", "dark"))
        require_integer("memory_words", self.memory_words, WORD_COUNTS)
        if self.pattern:
            _check_pattern(self.pattern, self.plan.chain)
        if self.dmx is not None:
            _check_dmx(self.dmx, self.plan.chain)
        if self.show is not None:
            require_instance("show", self.show, ShowConfig)

    @property
    def identity(self) -> Identity:
        """What the board says about its display in every reply."""
        return Identity.of(self.plan.chain, name=self.name, wiring=self.wiring)

    @cached_property
    def packing(self) -> Packing:
        """How frames lie in memory. It has `groups` if the board accepts 8-bit frames."""
        plain = Packing(self.plan.chain, self.memory_words)
        grouped = replace(plain, groups=True)
        # Grouped frames can be a few words longer, which must not cost a buffer.
        fits = grouped.buffer_words <= plain.max_words and grouped.buffers == plain.buffers
        return grouped if fits and protocol.wants_table(plain.chain) else plain

    @cached_property
    def details(self) -> Details:
        """What the board says about its bitstream when the PC asks for its details."""
        plan = self.plan
        return Details(
            table=int(self.packing.groups),
            duty=details.duty_units(plan.full_duty),
            min_prescaler=min(plan.prescalers, default=0),
            prescaler=max(plan.prescalers, default=0),
            gap=self._gap(),
            signals=details.signals_checksum(plan.chain),
            bands=details.bands_checksum(plan.chain),
            timing=details.timing_checksum(plan),
            pins=details.checksum(self.pins),
            # This hashes the `repr()` of `StartPattern` and `DmxConfig`, with all their names.
            own_pictures=details.checksum(self.start, self.pattern, self.dmx, self.fade),
        )

    @property
    def checksum(self) -> int:
        """32 bits that change with every setting that gives a frame's levels another meaning.

        A stored show includes this number in its CRCs, so it plays only on its own display.
        """
        # Stored shows in users' flash depend on the `repr()` of exactly this nesting of tuples, one
        # list and plain integers. Any other shape or type would make them all read as damaged.
        told = self.details
        meaning = replace(self.identity, name="").fields(), self.plan.chain.leds
        return zlib.crc32(repr((meaning, told.duty, told.min_prescaler, told.prescaler)).encode())

    def _gap(self) -> int:
        """How many zero bytes a sender must put between frames, so that none is short of room.

        With two buffers, a committed frame may wait for a whole refresh cycle. Meanwhile only the
        ring's spare words can take the next frame, so zeros must fill the rest of that time, even
        at the fastest rate that a sender may have. For example, if 3,060 bytes can arrive in a
        cycle and the spare words hold 2,000, the gap is 1,060.
        """
        packing = self.packing
        if packing.buffers == 3:
            return 0
        # A byte of an 8-bit frame expands into a whole level, and so fills the store faster.
        stored_bits_per_byte = packing.chain.bits if packing.groups else 8
        spare_bytes = packing.spare_words * packing.word_bits // stored_bits_per_byte
        cycle_bytes = math.ceil(self.baud * (1 + BAUD_ERROR) / BITS_PER_BYTE / self.plan.refresh_hz)
        return min(max(cycle_bytes - spare_bytes, 0), details.MAX_GAP)


def _check_pattern(pattern: StartPattern, chain: Chain) -> None:
    """Refuse a pattern that leaves some LEDs undefined, or whose plane the chain does not have."""
    require_instance("pattern", pattern, StartPattern)
    require_integer("the pattern's plane", pattern.plane, range(chain.bits))
    count = len(pattern.columns)
    # The ROM's address wraps round, so 2, 4, 8 ... columns repeat along the lane.
    if count < chain.leds and not (count > 1 and is_power_of_two(count)):
        raise InputError(f"the pattern needs {chain.leds} columns, one for each LED, not {count}")


def _check_dmx(dmx: DmxConfig, chain: Chain) -> None:
    """Refuse DMX512 settings that name an LED or a level that the chain does not have."""
    require_instance("dmx", dmx, DmxConfig)
    if not isinstance(dmx.targets, Collection) or not len(dmx.targets):
        raise InputError(f"targets must list one LED or more, not {dmx.targets!r}")
    seen = set()
    for target in dmx.used_targets:
        if not isinstance(target, Collection) or len(target) != 2:
            raise InputError(f"each of targets must be a pair (lane, index), not {target!r}")
        lane, index = target
        require_integer("a lane in targets", lane, range(chain.lanes))
        require_integer("an index in targets", index, range(chain.leds))
        if (lane, index) in seen:
            raise InputError(f"targets has {target!r} twice: give each channel its own LED")
        seen.add((lane, index))
    if not dmx.wide:
        require_instance("curve", dmx.curve, Collection)
        if len(dmx.curve) != 256:
            raise InputError(f"the DMX512 curve must have 256 levels, not {len(dmx.curve)}")
        for level in dmx.curve:
            require_integer("each level of the DMX512 curve", level, range(1 << chain.bits))
