"""Receives DDP, the Distributed Display Protocol, and answers the queries of a discovery.

DDP has no universes. Each packet carries bytes for an offset in the frame, and the *push* flag
marks a frame's end.
"""

import json
import struct
from importlib.metadata import version

import numpy as np

from .receiver import Address, Deliver, Endpoint, Malformed, NetworkDisplay, Receiver, Sender
from .sequence import EXPIRY_S, LossCounter

__all__: list[str] = []

# Flags, sequence, data type, ID, offset, length.
HEADER = struct.Struct(">BBBBIH")
TIMECODE_BYTES = 4
VERSION_MASK, VERSION_1 = 0xC0, 0x40
TIMECODE, STORAGE, REPLY, QUERY, PUSH = 0x10, 0x08, 0x04, 0x02, 0x01
ID_DISPLAY, ID_CONFIG, ID_STATUS, ID_ALL = 1, 250, 251, 255

# The bytes in a pixel, by bits 5 to 3 of the data type: RGB, RGBW and grey.
PIXEL_BYTES = {1: 3, 3: 4, 4: 1}
OLD_RGB = 0x01  # the data type that older senders use for RGB
PIXEL_NAMES = {1: "grey", 3: "RGB", 4: "RGBW"}


class _DdpSender(Sender):
    """One host that sends DDP.

    Attributes
    ----------
    declared_pixel_bytes
        The bytes in a pixel, according to the data type in its last packet.
    measured_pixel_bytes
        The bytes in a pixel, according to its last frame that had exactly 1 or 3 bytes for each
        LED.
    frame_end
        The offset at which the frame that is being gathered ends so far.
    span
        The offsets from the lowest to the highest that it has ever sent.
    """

    def __init__(self) -> None:
        self.losses = LossCounter(15)  # the numbers run from 1 to 15, and 0 means none
        self.declared_pixel_bytes: int | None = None
        self.measured_pixel_bytes: int | None = None
        self.frame_end = 0
        self.span = range(0)


class Ddp(Receiver[_DdpSender]):
    """The receiver for DDP. For a white panel it finds out whether a sender sends grey or RGB."""

    name = "DDP"
    port = 4048
    sender_type = _DdpSender

    def __init__(self, panel: NetworkDisplay, deliver: Deliver, endpoint: Endpoint) -> None:
        self._auto = panel.leds_per_pixel == 1 and panel.network.white_data == "auto"
        super().__init__(panel, deliver, endpoint, 3 * panel.leds if self._auto else None)
        # `l` is the port's number of lights, and xLights assumes three channels for each.
        # It reads `ts` and `l` as strings.
        port = {"port": 0, "ts": "0", "l": str(-(-panel.channels // 3)), "ss": 0}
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

        # xLights sends its push from another port than its data, so a sender is a whole host.
        sender = self._sender(address[0], address[0], now)
        if flags & PUSH:
            sender.assembler.expect_sync_until(now + EXPIRY_S)
        if sequence & 15:
            self._count_lost(sender, sender.losses.lost_before(sequence & 15, None), now)
        if length:
            sender.declared_pixel_bytes = 3 if kind == OLD_RGB else PIXEL_BYTES.get(kind >> 3 & 7)
            self._add(sender, offset, packet[start : start + length], now)
        if flags & PUSH:
            sender.assembler.sync()
        return None

    def _add(self, sender: _DdpSender, offset: int, data: bytes, now: float) -> None:
        end, size, span = offset + len(data), len(self._canvas), sender.span
        sender.frame_end = max(sender.frame_end, end)
        sender.span = range(min(span.start, offset) if span else offset, max(span.stop, end))
        if offset < size:
            data = data[: size - offset]
            sender.assembler.add(offset, data, now, length=len(data), whole=size)
        else:
            self.drops["outside"] += 1
            self._remark_on(sender)

    def _frame_bytes(self, sender: _DdpSender) -> int:
        """Return the length of a whole frame from this sender."""
        rgb = self._auto and (sender.measured_pixel_bytes or sender.declared_pixel_bytes) == 3
        return 3 * self.panel.leds if rgb else self.panel.channels

    def _channels(self, sender: _DdpSender) -> np.ndarray:
        leds = self.panel.leds
        # Some libraries declare all data to be RGB, so a frame's length counts for more than its
        # data type. A frame of any other length may be a partial update, and keeps the last format.
        if sender.frame_end == leds or (
            sender.frame_end == 3 * leds and sender.declared_pixel_bytes != 1
        ):
            sender.measured_pixel_bytes = sender.frame_end // leds
        sender.frame_end = 0
        self._remark_on(sender)
        return self._canvas[: self._frame_bytes(sender)].copy()

    def _remark_on(self, sender: _DdpSender) -> None:
        """Set `remark` to advice if the sender's bytes do not cover the display exactly."""
        span, length = sender.span, self._frame_bytes(sender)
        per_pixel = self.panel.leds_per_pixel * length // self.panel.leds
        sent = f"bytes {span.start} to {span.stop - 1}"
        if span.start >= length or (span.start and span.stop > length):
            remedy = "start at channel 1, or turn off xLights' Keep Channel Numbers"
        elif span != range(length):
            remedy = f"a whole picture is {length // per_pixel} pixels"
            if sender.declared_pixel_bytes in PIXEL_NAMES:
                size = sender.declared_pixel_bytes
                sent = f"{len(span) // size} {PIXEL_NAMES[size]} pixels, {sent}"
        else:
            self.remark = ""
            return
        pixels = f" of {PIXEL_NAMES[per_pixel]}" if per_pixel in PIXEL_NAMES else ""
        self.remark = (
            f"DDP from {sender.label} has {sent}, "
            f"and the display takes bytes 0 to {length - 1}{pixels}: {remedy}"
        )
