"""What Art-Net and sACN share: a frame is cut into universes of up to 512 slots.

Senders disagree about how many slots of each universe they use. Some fill all 512, and others stop
at 510, which is 170 whole RGB pixels. No packet says which, and a wrong guess shifts the picture
from the second universe on. So the canvas keeps 512 bytes for each universe, and the unused ones
are cut out only when a frame is delivered, by what its sender has revealed until then.

For example, 256 RGB pixels are 768 channels. Packets of 510 and 258 slots reveal a size of 510, and
packets of 512 and 256 slots reveal 512. Two packets of 512 slots may just be padded, so they are
read as 510 until slot 511 or 512 carries a level.
"""

from typing import TypeVar

import numpy as np

from ...gateware.dmx import SLOTS
from .receiver import RGB_SLOTS, Deliver, Endpoint, NetworkDisplay, Receiver, Sender

__all__: list[str] = []


class UniverseSender(Sender):
    """Remembers what a sender's packets have revealed about the size of its universes."""

    def __init__(self) -> None:
        self.universe_size: int | None = None
        self.lengths: dict[int, int] = {}  # the slots in the last packet of each universe
        self.used_last_two_slots = False  # slot 511 or 512 has carried a level


S = TypeVar("S", bound=UniverseSender)


class UniverseReceiver(Receiver[S]):
    """A protocol that cuts a frame into universes. A universe's *index* counts from `first`.

    Parameters
    ----------
    first
        The universe that holds the display's first channel.
    limit
        The highest universe that the protocol can address.

    Attributes
    ----------
    universes
        The universes that the display is announced to take. More are accepted if a size of 510
        would need them.
    """

    def __init__(
        self, panel: NetworkDisplay, deliver: Deliver, endpoint: Endpoint, first: int, limit: int
    ) -> None:
        self._auto = panel.network.universe_size == "auto"
        most = panel.universes(RGB_SLOTS if self._auto else None)
        super().__init__(panel, deliver, endpoint, most * SLOTS)
        self._accepted = range(first, min(first + most, limit + 1))
        self.universes = self._accepted[: panel.universes()]
        last = self.universes[-1]
        self.takes = f"universe {first}" if first == last else f"universes {first}-{last}"

    def _index(self, universe: int) -> int | None:
        """Return a universe's index, or None if the universe is not the display's."""
        if universe in self._accepted:
            return universe - self._accepted.start
        self.stray = f"universe {universe}"
        return None

    def _add(self, sender: S, index: int, slots: bytes, now: float) -> None:
        """Give the slots of one universe to the sender's assembler."""
        sender.lengths[index] = len(slots)
        if self._auto and index < self.panel.channels // RGB_SLOTS:
            self._learn_size(sender, index, slots)
        count = self.panel.universes(sender.universe_size)
        if index < count:
            sender.assembler.add(index * SLOTS, slots, now, length=SLOTS, whole=count * SLOTS)
        else:
            # No frame waits for this universe, which is needed only if the size proves to be 510.
            sender.assembler.store(index * SLOTS, slots)

    def _learn_size(self, sender: S, index: int, slots: bytes) -> None:
        """Update the sender's universe size from a universe that lies wholly inside the frame.

        For RGB, `_channels` has the last word at the frame's end, when all lengths are known.
        """
        if self.panel.universe_size != RGB_SLOTS:
            # Grey and RGBW pixels fill 512 slots evenly, so only a packet's length can say 510.
            if index == 0 and len(slots) in (RGB_SLOTS, SLOTS):
                sender.universe_size = len(slots)
        # Senders of 170 pixels may pad their packets, but only with zeros.
        elif any(slots[RGB_SLOTS:]) or len(slots) == RGB_SLOTS:
            sender.used_last_two_slots = len(slots) > RGB_SLOTS
            sender.universe_size = SLOTS if sender.used_last_two_slots else RGB_SLOTS

    def _lengths_show_512(self, sender: S) -> bool:
        """Return whether the packets' lengths add up to exactly one frame, at 512 slots each."""
        full, rest = divmod(self.panel.channels - 1, SLOTS)
        lengths = dict(sender.lengths)
        needed = rest + 1  # the slots of the last universe, which Art-Net pads to an even number
        last_fits = lengths.pop(full, 0) in (needed, needed + needed % 2)
        return last_fits and lengths == dict.fromkeys(range(full), SLOTS)

    def _channels(self, sender: S) -> np.ndarray:
        # The lengths are judged here, since only at a frame's end is no further universe to come.
        if self._auto and self.panel.universe_size == RGB_SLOTS and not sender.used_last_two_slots:
            sender.universe_size = SLOTS if self._lengths_show_512(sender) else RGB_SLOTS
        size = sender.universe_size or self.panel.universe_size
        return self._canvas.reshape(-1, SLOTS)[:, :size].flatten()[: self.panel.channels]
