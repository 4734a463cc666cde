"""Receives Art-Net 4: levels in ArtDmx, frame ends in ArtSync, and discovery by ArtPoll."""

import socket
import struct

from ...gateware.dmx import SLOTS
from ..display.network import LAST_ARTNET_UNIVERSE
from .receiver import Address, Deliver, Endpoint, Malformed, NetworkDisplay
from .sequence import EXPIRY_S, LATE_WINDOW, LossCounter, behind
from .universes import UniverseReceiver, UniverseSender

__all__: list[str] = []

MAGIC = b"Art-Net\0"
OP_POLL, OP_POLL_REPLY, OP_DMX, OP_SYNC = 0x2000, 0x2100, 0x5000, 0x5200
MIN_PACKET_BYTES = 14  # the length of the shortest ArtPoll and of an ArtSync
DMX_HEADER_BYTES = 18
POLL_TARGETED = 0x20  # a flag: only nodes within a range of universes are to answer
SYNC_LAPSE_S = 4  # Art-Net has a node stop waiting for ArtSync after this long without one
REPLY_BYTES = 239  # the length of an ArtPollReply


class _ArtNetSender(UniverseSender):
    """One host that sends Art-Net. Its sequence numbers run from 1 to 255, and 0 means none."""

    def __init__(self) -> None:
        super().__init__()
        self._last: dict[int, tuple[int, int, float]] = {}  # by universe: sequence, port, time
        self.losses = LossCounter(255)
        self._packets: dict[int, tuple[int, bytes]] = {}  # by universe: sequence, slots
        self._repeats_itself = False  # it has sent an unchanged universe under the next number
        self._last_index = 0
        self._shared_turns = 0  # packets in a row that changed universe and raised the number

    def counts_packets(self, index: int, sequence: int, slots: bytes) -> bool:
        """Note a packet, and return whether a jump in this sender's numbers proves a loss.

        It does not always. FPP numbers its frames rather than its packets, and leaves out the
        universes that have not changed, so each universe's numbers jump. Two things rule that out:
        a sender repeats an unchanged universe, or its number rises from universe to universe for
        longer than chance would explain.
        """
        numbered = self._packets.get(index, (0, b""))
        self._packets[index] = sequence, slots
        self._repeats_itself |= numbered == ((sequence - 2) % 255 + 1, slots)
        self._shared_turns = (
            self._shared_turns + 1 if index != self._last_index and self.losses.shared_run else 0
        )
        self._last_index = index
        return self._repeats_itself or self._shared_turns >= LATE_WINDOW

    def is_late(self, index: int, sequence: int, port: int, now: float) -> bool:
        """Return whether this universe has had a newer packet already. If not, note this one."""
        last, last_port, at = self._last.get(index, (0, port, now))
        restarted = now - at > EXPIRY_S or (port != last_port and sequence == 1)
        # A counter that 236 to 254 universes share comes round to just below its last value in each
        # of them. Every packet would look late, so a shared counter is not checked.
        checked = sequence and last and not restarted and self.losses.shared_run < LATE_WINDOW
        if checked and 0 < behind(sequence, last) < LATE_WINDOW:
            return True
        self._last[index] = sequence, port, now
        return False


class ArtNet(UniverseReceiver[_ArtNetSender]):
    """The receiver for Art-Net, which appears to other programs as a node with DMX512 outputs."""

    name = "Art-Net"
    port = 6454
    sender_type = _ArtNetSender

    def __init__(self, panel: NetworkDisplay, deliver: Deliver, endpoint: Endpoint) -> None:
        first = panel.network.artnet_universe
        super().__init__(panel, deliver, endpoint, first, LAST_ARTNET_UNIVERSE)

    def _receive(self, packet: bytes, address: Address, now: float) -> list[bytes] | None:
        if len(packet) < len(MAGIC) + 2 or not packet.startswith(MAGIC):
            raise Malformed
        opcode = int.from_bytes(packet[8:10], "little")
        if opcode in (OP_DMX, OP_SYNC, OP_POLL) and len(packet) < MIN_PACKET_BYTES:
            raise Malformed
        if opcode == OP_DMX:
            self._dmx(packet, address, now)
        elif opcode == OP_SYNC:
            # Programs may send each universe and the sync from a different UDP port, so a sender is
            # a whole host.
            assembler = self._sender(address[0], address[0], now).assembler
            assembler.expect_sync_until(now + SYNC_LAPSE_S)
            assembler.sync()
        elif opcode == OP_POLL and self._is_polled(packet):
            # xLights reads only the first port of a reply, so each universe gets its own.
            own = self._endpoint.own_address(address[0])
            return [self._poll_reply(own, universe) for universe in self.universes]
        return None

    def _dmx(self, packet: bytes, address: Address, now: float) -> None:
        length = int.from_bytes(packet[16:DMX_HEADER_BYTES], "big")
        # Hyperion rounds an odd length up and does not pad, so what arrived is what counts.
        slots = packet[DMX_HEADER_BYTES : DMX_HEADER_BYTES + length]
        if not slots or length > SLOTS:
            raise Malformed
        host, port = address
        sequence = packet[12]
        index = self._index(int.from_bytes(packet[14:16], "little"))
        if index is None:
            if host in self._senders:  # a shared counter also counts other displays' universes
                self._senders[host].losses.lost_before(sequence, None)
            return
        sender = self._sender(host, host, now)
        lost = sender.losses.lost_before(sequence, index)
        if sender.is_late(index, sequence, port, now):
            self.drops["late"] += 1
        else:
            if sequence and sender.counts_packets(index, sequence, slots):
                self._count_lost(sender, lost, now)
            self._add(sender, index, slots, now)

    def _is_polled(self, packet: bytes) -> bool:
        """Return whether an ArtPoll asks all nodes, or a range that has one of our universes."""
        if not packet[12] & POLL_TARGETED or len(packet) < 18:
            return True
        top, bottom = struct.unpack_from(">HH", packet, 14)
        return bottom <= self.universes[-1] and self.universes[0] <= top

    def _poll_reply(self, own: Address, universe: int) -> bytes:
        """Build the ArtPollReply for one universe. `fields` lists its non-zero bytes by offset."""
        ip = socket.inet_aton(own[0])
        long_name = f"ledchain {self.panel.name}".encode("ascii", "replace")
        bind_index = self.universes.index(universe) % 255 + 1
        fields = {
            0: MAGIC + struct.pack("<H4sH", OP_POLL_REPLY, ip, own[1]),
            18: bytes([universe >> 8, universe >> 4 & 15]),  # net and sub-net
            20: b"\x00\xff",  # OEM code: unknown
            23: b"\xd0",  # indicators normal; addresses are set locally
            26: b"ledchain",
            44: long_name[:63],
            108: b"#0001 [0000] Ready",
            173: b"\x01",  # one port
            174: b"\x80",  # a DMX512 output
            182: b"\x80",  # which is sending
            190: bytes([universe & 15]),
            207: ip + bytes([bind_index]),
            212: b"\x08",  # 15-bit universes
        }
        reply = bytearray(REPLY_BYTES)
        for at, field in fields.items():
            reply[at : at + len(field)] = field
        return bytes(reply)
