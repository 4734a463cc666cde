"""What Art-Net and sACN share: a frame cut into universes of 510 or 512 channels."""

from typing import TypeVar

import numpy as np

from ...gateware.dmx import SLOTS
from .receiver import RGB_SLOTS, Deliver, Endpoint, NetworkDisplay, Receiver, Sender

__all__: list[str] = []


class UniverseSender(Sender):
    """Remembers what its packets have shown of its universes' size."""

    def __init__(self) -> None:
        self.universe_size: int | None = None
        self.lengths: dict[int, int] = {}  # of the last packet, by the universe's index
        self.tail_used = False  # channel 511 or 512 has had a level


S = TypeVar("S", bound=UniverseSender)


class UniverseReceiver(Receiver[S]):
    """A protocol that cuts a frame into universes, from `first` on."""

    def __init__(
        self, panel: NetworkDisplay, deliver: Deliver, endpoint: Endpoint, first: int, last: int
    ) -> None:
        self._auto = panel.network.universe_size == "auto"
        most = panel.universes(RGB_SLOTS if self._auto else None)
        super().__init__(panel, deliver, endpoint, most * SLOTS)
        self._accepted = range(first, min(first + most, last + 1))
        self.universes = self._accepted[: panel.universes()]
        last = self.universes[-1]
        self.takes = f"universe {first}" if first == last else f"universes {first}-{last}"

    def _index(self, universe: int) -> int | None:
        if universe in self._accepted:
            return universe - self._accepted.start
        self.stray = f"universe {universe}"
        return None

    def _add(self, sender: S, index: int, slots: bytes, now: float) -> None:
        sender.lengths[index] = len(slots)
        if self._auto and index < self.panel.channels // RGB_SLOTS:
            self._learn_size(sender, index, slots)
        count = self.panel.universes(sender.universe_size)
        if index < count:
            sender.assembler.add(index * SLOTS, slots, now, length=SLOTS, whole=count * SLOTS)
        else:
            sender.assembler.store(index * SLOTS, slots)

    def _learn_size(self, sender: S, index: int, slots: bytes) -> None:
        """From a universe that the display fills."""
        if self.panel.universe_size != RGB_SLOTS:
            if index == 0 and len(slots) in (RGB_SLOTS, SLOTS):
                sender.universe_size = len(slots)
        # Senders of 170 pixels may pad their packets, but only with zeros.
        elif any(slots[RGB_SLOTS:]) or len(slots) == RGB_SLOTS:
            sender.tail_used = len(slots) > RGB_SLOTS
            sender.universe_size = SLOTS if sender.tail_used else RGB_SLOTS

    def _ends_as_512(self, sender: S) -> bool:
        """Whether the packets hold the display's channels, all and no more, at 512 a universe."""
        full, rest = divmod(self.panel.channels - 1, SLOTS)
        lengths = dict(sender.lengths)
        # Art-Net rounds a length up to an even number.
        last_fits = lengths.pop(full, 0) in (rest + 1, rest // 2 * 2 + 2)
        return last_fits and lengths == dict.fromkeys(range(full), SLOTS)

    def _channels(self, sender: S) -> np.ndarray:
        # Only a frame's end shows that no further universe belongs to it.
        if self._auto and self.panel.universe_size == RGB_SLOTS and not sender.tail_used:
            sender.universe_size = SLOTS if self._ends_as_512(sender) else RGB_SLOTS
        size = sender.universe_size or self.panel.universe_size
        return self._canvas.reshape(-1, SLOTS)[:, :size].flatten()[: self.panel.channels]
