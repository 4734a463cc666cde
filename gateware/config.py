"""Everything that a controller is built from."""

import math
import zlib
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

from .link import details, protocol
from .link.details import Details
from .link.protocol import Identity
from .link.uart import BAUD_ERROR
from .ram import DEFAULT_WORDS
from .store.interface import StartPattern
from .store.packing import Packing
from .transmit.plan import Plan

__all__ = ["ControllerConfig", "DmxConfig", "ShowConfig", "StartPattern"]


@dataclass(frozen=True, kw_only=True)
class DmxConfig:
    """How DMX512 slots become levels.

    Attributes
    ----------
    targets: `(lane, index)` of the LED that each channel sets, from `address` on. Channels
        past the end of the universe are left out.
    address: the first slot, 1 to 512.
    wide: a channel is a coarse and a fine slot, and its level is the nearest to its share of
        65535. Otherwise it is one slot, and its level is `curve[slot]`.
    curve: 256 levels; unused when `wide`.
    on_loss: what happens when no packet has come for `loss_ms`.
    yield_ms: how long DMX512 is ignored after a frame from the serial link.
    """

    targets: tuple[tuple[int, int], ...]
    address: int = 1
    wide: bool = False
    curve: tuple[int, ...] = ()
    on_loss: Literal["hold", "dark"] = "hold"
    loss_ms: float = 1250
    yield_ms: float = 1000


@dataclass(frozen=True, kw_only=True)
class ShowConfig:
    """Where a stored show is. `address` is that of its first frame in the flash."""

    address: int = 0x20000


@dataclass(frozen=True, kw_only=True)
class ControllerConfig:
    """The parameters of `Controller`. Equal configurations give equal gateware.

    Attributes
    ----------
    plan: the chain and its timing.
    baud: the serial link's rate.
    name, wiring: the display's name and a checksum of its LED order, which the board reports.
    pattern: the test pattern; the button shows it.
    start: whether the pattern also shows until the first frame.
    dmx: adds the DMX512 receiver.
    fade: adds a source of fading frames, which runs until the link sends one.
    show: adds the player of a stored show.
    memory_words: how many 16-bit words the frame store may take.
    pins: a checksum of where the pins are, which the board reports; 0 if that is unknown.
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

    @property
    def identity(self) -> Identity:
        """What the board answers."""
        return Identity.of(self.plan.chain, name=self.name, wiring=self.wiring)

    @cached_property
    def packing(self) -> Packing:
        """How frames lie in memory. It has `groups` where the board takes 8-bit frames."""
        plain = Packing(self.plan.chain, self.memory_words)
        grouped = replace(plain, groups=True)
        # Grouped frames can be a few words longer, which must not cost a buffer.
        fits = grouped.buffer_words <= plain.max_words and grouped.buffers == plain.buffers
        return grouped if fits and protocol.wants_table(plain.chain) else plain

    @cached_property
    def details(self) -> Details:
        """What the board answers when it is asked for more."""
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
            own_pictures=details.checksum(self.start, self.pattern, self.dmx, self.fade),
        )

    @property
    def checksum(self) -> int:
        """32 bits that change with whatever gives a frame's levels another meaning."""
        told = self.details
        meaning = replace(self.identity, name="").fields(), self.plan.chain.leds
        return zlib.crc32(repr((meaning, told.duty, told.min_prescaler, told.prescaler)).encode())

    def _gap(self) -> int:
        """The bytes that a refresh cycle lasts, less those for which the store has room."""
        packing = self.packing
        if packing.buffers == 3:
            return 0
        bits_a_byte = packing.chain.bits if packing.groups else 8
        room = packing.spare_words * packing.word_bits // bits_a_byte
        cycle = math.ceil(self.baud * (1 + BAUD_ERROR) / 10 / self.plan.refresh_hz)
        return min(max(cycle - room, 0), details.MAX_GAP)
