"""What the protocols share: senders, counts, and the way frames leave."""

import math
from collections import Counter
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import ClassVar, Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from ...gateware.dmx import SLOTS
from ..display.network import Network
from .assembly import Assembler

__all__: list[str] = []

MAX_SENDERS = 64
EXPIRY_S = 2.5
LATE = 20  # a sequence number less than this far behind is late; further back is a restart
RGB_SLOTS = 510  # 170 whole pixels

Address = tuple[str, int]


class Malformed(ValueError):
    """A packet that breaks its protocol."""


class ChannelFrame(NamedTuple):
    """One value per LED in reading order, or three if RGB was sent to a white panel."""

    channels: np.ndarray
    source: str


Deliver = Callable[[ChannelFrame], None]


class Endpoint(Protocol):
    """What a receiver may ask of its port."""

    def own_address(self, peer: str) -> Address:
        """The address at which a peer reaches it."""

    def join(self, group: str) -> None:
        """Receive a multicast group too."""


@dataclass(frozen=True, kw_only=True)
class NetworkDisplay:
    """The display, as the network sees it."""

    name: str
    leds: int
    leds_per_pixel: int
    network: Network

    @property
    def rgb_for_white(self) -> bool:
        return self.leds_per_pixel == 1 and self.network.white_data == "rgb"

    @property
    def channels(self) -> int:
        return self.leds * (3 if self.rgb_for_white else 1)

    @property
    def universe_size(self) -> int:
        """Channels in a universe, until a sender shows otherwise."""
        if self.network.universe_size != "auto":
            return self.network.universe_size
        return RGB_SLOTS if self.rgb_for_white or self.leds_per_pixel == 3 else SLOTS

    def universes(self, size: int | None = None) -> int:
        return -(-self.channels // (size or self.universe_size))


def behind(sequence: int, last: int) -> int:
    """How far an 8-bit sequence number lags the last one."""
    return (last - sequence) % 256


class Sender:
    """What is known of one source of packets."""

    assembler: Assembler
    label = ""
    heard_at = -math.inf


S = TypeVar("S", bound=Sender)


class Receiver(Generic[S]):
    """Turns one protocol's datagrams into frames for `deliver`, and counts `drops` by cause.

    A protocol is a subclass whose constructor takes `panel`, `deliver` and `endpoint`.

    Attributes
    ----------
    takes: in words, the protocol's addresses that are the display's, if it has such.
    stray: likewise, the last one heard that is not.
    remark: how a sender's data does not suit the display, if it does not.
    """

    name: ClassVar[str]
    port: ClassVar[int]
    multicast: ClassVar[bool] = False
    sender_type: type[S]
    takes = stray = remark = ""

    def __init__(
        self,
        panel: NetworkDisplay,
        deliver: Deliver,
        endpoint: Endpoint,
        canvas_bytes: int | None = None,
    ) -> None:
        self.panel = panel
        self.drops: Counter[str] = Counter()
        self._deliver, self._endpoint = deliver, endpoint
        self._canvas = np.zeros(canvas_bytes or panel.channels, np.uint8)
        self._senders: dict[Hashable, S] = {}

    def receive(self, packet: bytes, address: Address, now: float) -> list[bytes]:
        """Take a datagram. The result is to be sent back to `address`."""
        try:
            return self._receive(packet, address, now) or []
        except Malformed:
            self.drops["malformed"] += 1
            return []

    def poll(self, now: float) -> float:
        """Deliver the frames whose time is up, and say when to call again."""
        for sender in self._senders.values():
            sender.assembler.poll(now)
        return min((s.assembler.deadline for s in self._senders.values()), default=math.inf)

    def _receive(self, packet: bytes, address: Address, now: float) -> list[bytes] | None:
        raise NotImplementedError

    def _channels(self, sender: S) -> np.ndarray:
        """A copy of the canvas, as this sender means it."""
        return self._canvas.copy()

    def _count_lost(self, sender: S, packets: int, now: float) -> None:
        if packets:
            self.drops["lost"] += packets
            sender.assembler.lost(now)

    def _sender(self, key: Hashable, label: str, now: float) -> S:
        sender = self._senders.get(key)
        if sender is None:
            if len(self._senders) >= MAX_SENDERS:
                del self._senders[min(self._senders, key=lambda k: self._senders[k].heard_at)]
            sender = self._senders[key] = self.sender_type()
            sender.assembler = Assembler(
                self._canvas, lambda: self._shown(key), lambda: self.drops.update(["incomplete"])
            )
        sender.label, sender.heard_at = label, now
        return sender

    def _shown(self, key: Hashable) -> None:
        sender = self._senders[key]
        self._deliver(ChannelFrame(self._channels(sender), f"{self.name} {sender.label}"))
