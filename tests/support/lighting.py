"""Art-Net, sACN and DDP packets byte by byte, and a receiver on a clock that the test turns."""

from ledchain.host.display.network import Network
from ledchain.host.network.receiver import NetworkDisplay
from ledchain.host.network.server import PROTOCOLS


def big(number, size=2):
    return number.to_bytes(size, "big")


def art_dmx(universe, slots, sequence=0):
    header = b"Art-Net\0\x00\x50\x00\x0e" + bytes([sequence, 0, universe & 255, universe >> 8])
    return header + big(len(slots)) + bytes(slots)


ART_SYNC = b"Art-Net\0\x00\x52\x00\x0e\0\0"
ART_POLL = b"Art-Net\0\x00\x20\x00\x0e\0\0"


def _layer(body):
    return big(0x7000 | len(body) + 2) + body


def _root(vector, cid, framing):
    return b"\0\x10\0\0ASC-E1.17\0\0\0" + _layer(big(vector, 4) + big(cid, 16) + _layer(framing))


def sacn_data(
    universe, slots, sequence, *, cid=1, priority=100, sync=0, options=0, start=0, name=b"desk"
):
    dmp = _layer(b"\x02\xa1\0\0\0\x01" + big(len(slots) + 1) + bytes([start, *slots]))
    framing = big(2, 4) + name.ljust(64, b"\0") + bytes([priority]) + big(sync)
    return _root(4, cid, framing + bytes([sequence % 256, options]) + big(universe) + dmp)


def sacn_sync(universe, sequence, cid=1):
    return _root(8, cid, big(1, 4) + bytes([sequence % 256]) + big(universe) + bytes(2))


SACN_DISCOVERY = _root(8, 1, big(2, 4) + bytes(68) + _layer(big(1, 4) + bytes(2) + big(1)))


def ddp(offset, data, *, push=True, flags=0x40, sequence=0, kind=0x0B, target=1, timecode=None):
    flags |= push | (0x10 if timecode else 0)
    header = bytes([flags, sequence, kind, target]) + big(offset, 4) + big(len(data))
    return header + (timecode or b"") + bytes(data)


class Rig:
    """A receiver with no socket. `frames` holds each frame that it delivered, as bytes."""

    def __init__(self, protocol, leds, leds_per_pixel=1, **settings):
        network = Network(**settings)
        panel = NetworkDisplay(
            name="wall", leds=leds, leds_per_pixel=leds_per_pixel, network=network
        )
        self.frames, self.sources, self.groups, self.now = [], [], [], 1000.0
        self.receiver = PROTOCOLS[protocol](panel, self._deliver, self)
        self.drops = self.receiver.drops

    def own_address(self, peer):
        return "127.0.0.1", 6454

    def join(self, group):
        self.groups.append(group)

    def _deliver(self, frame):
        self.frames.append(frame.channels.tobytes())
        self.sources.append(frame.source)

    def send(self, *packets, host="127.0.0.1", port=5000, gap_s=50e-6):
        replies = []
        for packet in packets:
            replies += self.receiver.receive(packet, (host, port), self.now)
            self.wait(gap_s)
        return replies

    def wait(self, seconds):
        self.now += seconds
        self.receiver.poll(self.now)

    @property
    def values(self):
        """Each frame as the values that it holds, in order of appearance: a torn one has two."""
        return [tuple(dict.fromkeys(frame)) for frame in self.frames]

    @property
    def firsts(self):
        return [frame[0] for frame in self.frames]
