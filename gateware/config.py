"""Everything that a controller is built from."""

from dataclasses import dataclass
from typing import Literal

from .link.protocol import Identity
from .transmit.plan import Plan

__all__ = ["ControllerConfig", "DmxConfig", "StartPattern"]


@dataclass(frozen=True, kw_only=True)
class StartPattern:
    """A picture of one bit per LED, shown until the first frame.

    Attributes
    ----------
    columns: for each LED index, a mask of the lanes on which that LED is lit.
    plane: lit LEDs have the level `1 << plane`.
    """

    columns: tuple[int, ...]
    plane: int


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
    """

    plan: Plan
    baud: int = 3_000_000
    name: str = ""
    wiring: int = 0
    pattern: StartPattern | None = None
    start: Literal["pattern", "dark"] = "pattern"
    dmx: DmxConfig | None = None
    fade: bool = False

    @property
    def identity(self) -> Identity:
        """What the board answers."""
        return Identity.of(self.plan.chain, name=self.name, wiring=self.wiring)
