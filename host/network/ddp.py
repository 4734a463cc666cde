"""DDP, the Distributed Display Protocol: pixels, push, and the queries of a discovery."""

import json
import struct
from importlib.metadata import version

import numpy as np

from .receiver import (
    EXPIRY_S,
    Address,
    Deliver,
    Endpoint,
    Malformed,
    NetworkDisplay,
    Receiver,
    Sender,
)
from .sequence import Gaps

__all__: list[str] = []

# Flags, sequence, data type, ID, offset, length.
HEADER = struct.Struct(">BBBBIH")
TIMECODE_BYTES = 4
VERSION_MASK, VERSION_1 = 0xC0, 0x40
TIMECODE, STORAGE, REPLY, QUERY, PUSH = 0x10, 0x08, 0x04, 0x02, 0x01
ID_DISPLAY, ID_CONFIG, ID_STATUS, ID_ALL = 1, 250, 251, 255

# Bits 5 to 3 of the data type, and the bytes of such a pixel. 0x01 is RGB in older senders.
PIXEL_BYTES = {1: 3, 3: 4, 4: 1}
OLD_RGB = 0x01
PIXEL_NAMES = {1: "grey", 3: "RGB", 4: "RGBW"}


class _DdpSender(Sender):
    def __init__(self) -> None:
        self.gaps = Gaps(15)  # 0 is no sequence number
        self.says: int | None = None  # the bytes of a pixel, by the data type
        self.fits: int | None = None  # the same by a frame that was just as long as a white panel
        self.extent = 0  # where the frame under way ends
        self.span = range(0)  # from the first to the last byte that it has ever sent


class Ddp(Receiver[_DdpSender]):
    name = "DDP"
    port = 4048
    sender_type = _DdpSender

    def __init__(self, panel: NetworkDisplay, deliver: Deliver, endpoint: Endpoint) -> None:
        self._auto = panel.leds_per_pixel == 1 and panel.network.white_data == "auto"
        super().__init__(panel, deliver, endpoint, 3 * panel.leds if self._auto else None)
        # xLights makes three channels of each of a port's `l` lights.
        port = {"port": 0, "ts": 0, "l": -(-panel.channels // 3), "ss": 0}
        status = {"man": "ledchain", "mod": panel.name[:64], "ver": version("ledchain")}
        self._answers = {
            ID_STATUS: json.dumps({"status": status | {"push": True}}).encode(),
            ID_CONFIG: json.dumps({"config": {"ports": [port]}}).encode(),
        }

    def _receive(self, packet: bytes, address: Address, now: float) -> list[bytes] | None:
        if len(packet) < HEADER.size:
            raise Malformed
        flags, sequence, kind, target, offset, length = HEADER.unpack_from(packet)
        if flags & VERSION_MASK != VERSION_1:
            raise Malformed
        if flags & (REPLY | STORAGE):
            return None
        if flags & QUERY:
            # An empty reply says that the ID cannot be read.
            answer = self._answers.get(target, b"")
            header = HEADER.pack(VERSION_1 | REPLY | PUSH, sequence, 0, target, 0, len(answer))
            return [header + answer]
        start = HEADER.size + (TIMECODE_BYTES if flags & TIMECODE else 0)
        if len(packet) < start + length:
            raise Malformed
        if target not in (ID_DISPLAY, ID_ALL):
            return None

        # xLights pushes from a socket of its own: a sender is a host.
        sender = self._sender(address[0], address[0], now)
        if flags & PUSH:
            sender.assembler.hold_until(now + EXPIRY_S)
        if sequence & 15:
            self._count_lost(sender, sender.gaps.lost_before(sequence & 15, None), now)
        if length:
            sender.says = 3 if kind == OLD_RGB else PIXEL_BYTES.get(kind >> 3 & 7)
            self._add(sender, offset, packet[start : start + length], now)
        if flags & PUSH:
            sender.assembler.sync()
        return None

    def _add(self, sender: _DdpSender, offset: int, data: bytes, now: float) -> None:
        end, size, span = offset + len(data), len(self._canvas), sender.span
        sender.extent = max(sender.extent, end)
        sender.span = range(min(span.start, offset) if span else offset, max(span.stop, end))
        if offset < size:
            data = data[: size - offset]
            sender.assembler.add(offset, data, now, length=len(data), whole=size)
        else:
            self.drops["outside"] += 1
            self._remark_on(sender)

    def _length(self, sender: _DdpSender) -> int:
        """Of a whole frame from this sender."""
        rgb = self._auto and (sender.fits or sender.says) == 3
        return 3 * self.panel.leds if rgb else self.panel.channels

    def _channels(self, sender: _DdpSender) -> np.ndarray:
        leds = self.panel.leds
        # Libraries call everything RGB, so a frame that fits the panel as grey is grey.
        # One of any other length may be a partial update, in the format of those before it.
        if sender.extent == leds or (sender.extent == 3 * leds and sender.says != 1):
            sender.fits = sender.extent // leds
        sender.extent = 0
        self._remark_on(sender)
        return self._canvas[: self._length(sender)].copy()

    def _remark_on(self, sender: _DdpSender) -> None:
        span, length = sender.span, self._length(sender)
        per_pixel = self.panel.leds_per_pixel * length // self.panel.leds
        sent = f"bytes {span.start} to {span.stop - 1}"
        if span.start >= length or (span.start and span.stop > length):
            remedy = "start at channel 1, or turn off xLights' Keep Channel Numbers"
        elif span != range(length):
            remedy = f"a whole picture is {length // per_pixel} pixels"
            if sender.says in PIXEL_NAMES:
                sent = f"{len(span) // sender.says} {PIXEL_NAMES[sender.says]} pixels, {sent}"
        else:
            self.remark = ""
            return
        pixels = f" of {PIXEL_NAMES[per_pixel]}" if per_pixel in PIXEL_NAMES else ""
        self.remark = (
            f"DDP from {sender.label} has {sent}, "
            f"and the display takes bytes 0 to {length - 1}{pixels}: {remedy}"
        )
