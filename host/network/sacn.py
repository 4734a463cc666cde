"""Receives sACN (ANSI E1.31): data packets, their priorities, and synchronisation packets.

Each source names itself by a 16-byte identifier, its CID. A data packet may name a *sync universe*,
and is then to be shown when a synchronisation packet for that universe arrives.
"""

import math
import struct
from typing import NamedTuple

from ...gateware.dmx import SLOTS
from ..display.network import LAST_SACN_UNIVERSE
from .receiver import Address, Deliver, Endpoint, Malformed, NetworkDisplay
from .sequence import EXPIRY_S, LATE_WINDOW, LossCounter, behind
from .universes import UniverseReceiver, UniverseSender

__all__: list[str] = []

MAGIC = b"\x00\x10\x00\x00ASC-E1.17\0\0\0"
ROOT = struct.Struct(">16s2xI16s2xI")  # magic, root vector, CID, framing vector
DATA = struct.Struct(">64sBHBBH2x6sHB")  # name, priority, sync, sequence, options, universe, DMP
SYNC = struct.Struct(">BH2x")  # sequence, universe
VECTORS_DATA, VECTORS_SYNC, VECTORS_DISCOVERY = (4, 2), (8, 1), (8, 2)
DMP_LEVELS = b"\x02\xa1\x00\x00\x00\x01"  # set properties, one byte each, from address 0
PREVIEW, TERMINATED = 0x80, 0x40  # options: not meant for live output; the source is stopping
TOP_PRIORITY = 200
# Senders choose their sync universes, so the number that is joined and remembered needs a bound.
# The figure is a judgement: one for each sender, up to `MAX_SENDERS`.
MAX_SYNC_UNIVERSES = 64


def group(universe: int) -> str:
    """Return the multicast address to which a universe is sent."""
    return f"239.255.{universe >> 8}.{universe & 255}"


class _Stream(NamedTuple):
    """The priority, number and arrival time of one source's last packet in one universe."""

    priority: int
    sequence: int
    at: float


_NO_STREAM = _Stream(-1, 0, -math.inf)


class _SacnSender(UniverseSender):
    """One sACN source. `streams` has an entry for the index of each universe that it sends."""

    def __init__(self) -> None:
        super().__init__()
        self.losses = LossCounter(256)
        self.streams: dict[int, _Stream] = {}
        self.sync_universe = 0


class _Sync(NamedTuple):
    """The source, number and arrival time of the last synchronisation packet of a sync universe."""

    cid: bytes
    sequence: int
    at: float


_NO_SYNC = _Sync(b"", 0, -math.inf)


class Sacn(UniverseReceiver[_SacnSender]):
    """The receiver for sACN. In each universe, the live source with the highest priority wins."""

    name = "sACN"
    port = 5568
    multicast = True
    sender_type = _SacnSender

    def __init__(self, panel: NetworkDisplay, deliver: Deliver, endpoint: Endpoint) -> None:
        first = panel.network.sacn_universe
        super().__init__(panel, deliver, endpoint, first, LAST_SACN_UNIVERSE)
        self._joined: set[int] = set()  # the sync universes whose groups have been joined
        self._syncs: dict[int, _Sync] = {}
        for universe in self._accepted:
            endpoint.join(group(universe))

    def _receive(self, packet: bytes, address: Address, now: float) -> None:
        try:
            magic, root, cid, framing = ROOT.unpack_from(packet)
            if magic != MAGIC:
                raise Malformed
            if (root, framing) == VECTORS_DATA:
                self._data(packet, cid, address[0], now)
            elif (root, framing) == VECTORS_SYNC:
                sequence, universe = SYNC.unpack_from(packet, ROOT.size)
                self._sync(universe, _Sync(cid, sequence, now))
            elif (root, framing) != VECTORS_DISCOVERY:
                raise Malformed
        except struct.error:
            raise Malformed from None

    def _data(self, packet: bytes, cid: bytes, host: str, now: float) -> None:
        name, priority, sync_universe, sequence, options, universe, dmp, count, start_code = (
            DATA.unpack_from(packet, ROOT.size)
        )
        slots = packet[ROOT.size + DATA.size :][: max(count - 1, 0)]
        if (
            dmp != DMP_LEVELS
            or not len(slots) == count - 1 <= SLOTS
            or priority > TOP_PRIORITY
            or not 0 < universe <= LAST_SACN_UNIVERSE
            or sync_universe > LAST_SACN_UNIVERSE
        ):
            raise Malformed
        index = self._index(universe)
        if index is None:
            return
        if (options & PREVIEW or start_code) and not options & TERMINATED:
            if cid in self._senders:  # the packet is not shown, but its number is not a loss
                self._senders[cid].losses.lost_before(sequence, index)
            return
        name = name.partition(b"\0")[0].decode("utf-8", "replace")
        sender = self._sender(cid, f"{host} {name}".rstrip(), now)
        last = sender.streams.get(index, _NO_STREAM)
        if now - last.at <= EXPIRY_S and behind(sequence, last.sequence) < LATE_WINDOW:
            self.drops["late"] += 1
        elif options & TERMINATED:
            sender.streams.pop(index, None)
        else:
            sender.streams[index] = _Stream(priority, sequence, now)
            self._count_lost(sender, sender.losses.lost_before(sequence, index), now)
            if not self._wins(index, priority, now):
                self.drops["outranked"] += 1
                sender.assembler.withdraw(index * SLOTS, SLOTS)
            elif slots:
                self._follow_sync(sender, sync_universe)
                self._add(sender, index, slots, now)

    def _wins(self, index: int, priority: int, now: float) -> bool:
        """Return whether no live source has a higher priority in a universe.

        If none has, whatever the lower sources still hold back for that universe is withdrawn, so
        that it cannot overwrite the winner's data later.
        """
        losers = []
        for other in self._senders.values():
            stream = other.streams.get(index, _NO_STREAM)
            if stream.priority < priority or now - stream.at > EXPIRY_S:
                losers.append(other)
            elif stream.priority > priority:
                return False
        for loser in losers:
            loser.assembler.withdraw(index * SLOTS, SLOTS)
        return True

    def _follow_sync(self, sender: _SacnSender, universe: int) -> None:
        """Make a sender's frames wait for its sync universe, as long as syncs really arrive."""
        new = universe and universe not in self._joined and universe not in self._accepted
        if new and len(self._joined) < MAX_SYNC_UNIVERSES:
            self._joined.add(universe)
            self._endpoint.join(group(universe))
        sender.sync_universe = universe
        sender.assembler.expect_sync_until(self._syncs.get(universe, _NO_SYNC).at + EXPIRY_S)

    def _sync(self, universe: int, sync: _Sync) -> None:
        """End the frame of each sender that waits for this sync universe."""
        if not 0 < universe <= LAST_SACN_UNIVERSE:
            raise Malformed
        last = self._syncs.get(universe, _NO_SYNC)
        same_stream = last.cid == sync.cid and sync.at - last.at <= EXPIRY_S
        if same_stream and behind(sync.sequence, last.sequence) < LATE_WINDOW:
            self.drops["late"] += 1
            return
        if last is _NO_SYNC and len(self._syncs) >= MAX_SYNC_UNIVERSES:
            del self._syncs[min(self._syncs, key=lambda known: self._syncs[known].at)]
        self._syncs[universe] = sync
        for sender in self._senders.values():
            if sender.sync_universe == universe:
                sender.assembler.sync()
