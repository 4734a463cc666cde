"""Tells from a sender's sequence numbers which packets are late, and how many were lost.

A sender's packets belong to *streams*, which are its universes. Some senders number each stream
separately, and others use one counter for all. Both kinds are handled. With streams A and B::

    a counter for each stream    A1 B1 A2 B2 A3 -- A4 B4     B4 follows B2, so one was lost
    one shared counter           A1 B2 A3 B4 A5 -- A7 B8     A7 follows A5, so one was lost

In the second line every stream's own numbers jump by two, which is no loss. The counter is taken to
be shared while the numbers rise from each packet to the next, whatever their streams.
"""

from collections.abc import Hashable

__all__: list[str] = []

# A sender that is silent for this long counts as gone. The figure is sACN's (ANSI E1.31), and is
# used for the other protocols too.
EXPIRY_S = 2.5
# A packet whose sequence number lags by less than this was overtaken on the network, and is
# dropped. A larger lag means that the sender has restarted. This figure is sACN's too.
LATE_WINDOW = 20
# The most packets in a row that are believed lost. A longer jump is more likely a restart, or a
# counter that ran on through frames with nothing to send. The figure is a judgement.
MAX_LOST = 2


def behind(sequence: int, last: int) -> int:
    """Return by how much an 8-bit sequence number lags the last one, allowing for the wrap."""
    return (last - sequence) % 256


class LossCounter:
    """Follows one sender's sequence numbers.

    Parameters
    ----------
    modulus
        How many different numbers there are before they wrap round.

    Attributes
    ----------
    shared_run
        How many packets in a row had a number just above that of the packet before, in any stream.
    """

    def __init__(self, modulus: int) -> None:
        self._modulus = modulus
        self._latest: int | None = None
        self._streams: dict[Hashable, int] = {}
        self.shared_run = 0

    def lost_before(self, number: int, stream: Hashable) -> int:
        """Note a packet's number, and return how many packets are missing just before it."""
        shared = self._advance(self._latest, number)
        own = self._advance(self._streams.get(stream), number)
        self._latest = self._streams[stream] = number
        self.shared_run = self.shared_run + 1 if shared else 0
        if own == 1:
            return 0
        # Separate counters also rise once, at the start of each frame, so one rise proves nothing.
        return max((shared if self.shared_run >= 2 else own) - 1, 0)

    def _advance(self, last: int | None, number: int) -> int:
        """Return how far `number` is ahead of `last`, or 0 if that is too far to mean a loss."""
        if (last, number) == (255, 1):
            return 1  # QLC+ leaves out 0 in sACN, which is no loss
        step = 0 if last is None else (number - last) % self._modulus
        return step if step <= MAX_LOST + 1 else 0
