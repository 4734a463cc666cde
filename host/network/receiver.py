"""The base class of the network protocols, and the types that they share."""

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

# Each sender costs two buffers of a frame's size, so the one heard least recently is forgotten
# beyond this number. It is a judgement, far above what an installation has.
MAX_SENDERS = 64
# The slots that 170 RGB pixels take. Many senders stop there, so that no pixel straddles two
# universes.
RGB_SLOTS = 510

Address = tuple[str, int]


class Malformed(ValueError):
    """Raised for a packet that breaks its protocol. The packet is counted and ignored."""


class ChannelFrame(NamedTuple):
    """A whole frame, as it came from the network.

    Parameters
    ----------
    channels
        One value for each LED in reading order, or three if RGB was sent to a white panel.
    source
        The protocol and the sender, in words for the status line.
    """

    channels: np.ndarray
    source: str


Deliver = Callable[[ChannelFrame], None]


class Endpoint(Protocol):
    """What a receiver may ask of the UDP port that it listens on."""

    def own_address(self, peer: str) -> Address:
        """Return the address and port at which the host `peer` reaches this port."""

    def join(self, group: str) -> None:
        """Also receive the packets that are sent to a multicast group."""


@dataclass(frozen=True, kw_only=True)
class NetworkDisplay:
    """All that the network protocols need to know about a display.

    Parameters
    ----------
    name
        The name that is given to programs which search the network.
    leds
        The number of LEDs that are in use.
    leds_per_pixel
        1 for a white panel, 3 for RGB and 4 for RGBW.
    network
        The display file's `[network]` table.
    """

    name: str
    leds: int
    leds_per_pixel: int
    network: Network

    @property
    def rgb_for_white(self) -> bool:
        """Whether a white panel is set to take three channels for each LED."""
        return self.leds_per_pixel == 1 and self.network.white_data == "rgb"

    @property
    def channels(self) -> int:
        """The number of channels in a whole frame."""
        return self.leds * (3 if self.rgb_for_white else 1)

    @property
    def universe_size(self) -> int:
        """The slots used of each universe. For "auto", this is the guess before any packet."""
        if self.network.universe_size != "auto":
            return self.network.universe_size
        return RGB_SLOTS if self.rgb_for_white or self.leds_per_pixel == 3 else SLOTS

    def universes(self, size: int | None = None) -> int:
        """Return how many universes a frame takes, at `size` slots each or `universe_size`."""
        return -(-self.channels // (size or self.universe_size))


class Sender:
    """What is known about one source of packets. A protocol's subclass adds its own state.

    Attributes
    ----------
    assembler
        Gathers this sender's packets into frames.
    label
        The sender's address and any name, for the status line.
    heard_at
        When its last packet came, in seconds.
    """

    assembler: Assembler
    label = ""
    heard_at = -math.inf


S = TypeVar("S", bound=Sender)


class Receiver(Generic[S]):
    """Turns one protocol's datagrams into whole frames.

    A protocol is a subclass. It sets `name`, `port` and `sender_type`, and implements `_receive`.
    The server constructs it from the first three parameters.

    Parameters
    ----------
    panel
        The display that the frames are for.
    deliver
        Called with each whole frame.
    endpoint
        The UDP port that the datagrams come from.
    canvas_bytes
        The size of the canvas, the buffer that holds the current picture as the protocol addresses
        it. By default it has one byte for each of the display's channels.

    Attributes
    ----------
    name
        The protocol's name in messages.
    port
        The protocol's usual UDP port.
    multicast
        Whether the protocol joins multicast groups.
    sender_type
        The class that holds what is known about each sender.
    drops
        How many packets or frames were left out, by cause.
    takes
        The protocol's addresses that belong to the display, such as "universes 0-3", if it has any.
    stray
        The last address heard that does not belong to the display, such as "universe 7".
    remark
        A sentence for the user, if a sender's data does not suit the display.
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
        """Take a datagram, and return the replies that are to be sent back to `address`."""
        try:
            return self._receive(packet, address, now) or []
        except Malformed:
            self.drops["malformed"] += 1
            return []

    def poll(self, now: float) -> float:
        """Deliver the frames that have waited long enough, and return the time to call again."""
        for sender in self._senders.values():
            sender.assembler.poll(now)
        return min((s.assembler.deadline for s in self._senders.values()), default=math.inf)

    def _receive(self, packet: bytes, address: Address, now: float) -> list[bytes] | None:
        """Parse a datagram and give its data to its sender's assembler. Return any replies."""
        raise NotImplementedError

    def _channels(self, sender: S) -> np.ndarray:
        """Return a copy of the canvas as the channels of a frame from `sender`."""
        return self._canvas.copy()

    def _count_lost(self, sender: S, packets: int, now: float) -> None:
        if packets:
            self.drops["lost"] += packets
            sender.assembler.note_loss(now)

    def _sender(self, key: Hashable, label: str, now: float) -> S:
        """Return the sender that `key` identifies, which may be new, and note that it was heard."""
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
