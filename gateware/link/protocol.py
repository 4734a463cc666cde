"""The constants and records of the wire protocol, which the gateware and the PC both use.

docs/inside/protocol.md is the specification. Flashed boards speak this protocol for ever, so no
value here may change.
"""

import enum
from dataclasses import dataclass

from amaranth.lib import crc

from ..chain import MAX_LEDS, Chain
from ..datasheets import DATASHEETS
from ..errors import InputError, require_choice, require_instance, require_integer
from .uart import BITS_PER_BYTE

__all__ = ["Identity", "Status"]

VERSION = 1

# A packet from the PC is a header byte, a payload and a CRC-32 with its low byte first. All of that
# is COBS-encoded, so that it contains no zero byte, and is sent between zero bytes.
PACKET_CRC = crc.catalog.CRC32_ISO_HDLC
CRC_BYTES = 4
FRAME_FLAG = 0x80  # the header's top bit; without it the packet is a query, which has no payload
TAGS = 0x80  # the header's other bits are a tag of the sender's choice, which the reply repeats
COBS_BLOCK = 254  # the most data bytes in one COBS block
# The first zero brings a UART that was in mid-byte back into step; the second ends any packet.
PREAMBLE = b"\0\0"
DELIMITER = b"\0"

# An extended packet is a complete query, an options byte, a payload, and the CRC-32 of all that.
PRESCALER_BYTES = 2
# The payload of an 8-bit frame is a table of 256 levels, one byte for each LED, and padding.
TABLE_BYTES = 512  # two for each level, the low byte first
PADDING_BYTES = 32  # up to 15 fill the last group of LEDs; the rest give the time to expand it
# 8-bit frames cost logic. A board accepts them only if full levels cannot reach the usual rate of
# video even at the highest rate of the iCEBreaker's USB bridge.
VIDEO_BAUD, VIDEO_FRAMES_PER_S = 12_000_000, 60


class Options(enum.IntFlag):
    """The options byte, which says what an extended packet holds."""

    DETAILS = 0
    TABLE = 0x40
    FRAME = 0x80


# A reply from the board is a series of 7-bit fields, their CRC-7, and a zero byte. Each field and
# the CRC are sent with the top bit set, so a reply contains no zero and needs no COBS.
REPLY_CRC = crc.catalog.CRC7_MMC
FIELD_BITS = 7
FIELD_MARK = 1 << FIELD_BITS
LIVE_FIELDS = ("tag", "bad_packets", "line_errors", "flags")  # they follow the version, and change
FLAG_FRAME, FLAG_FBO, FLAG_LOCAL = 1, 2, 4
SHOW_SHIFT = 3  # the lower of the two bits of `ShowState` in the flags
FLAG_ASKED, FLAG_EXTENDED = 32, 64
WIRING_BITS = 2 * FIELD_BITS
NAME_LENGTH = 16
# The second byte of the details record lacks the top bit, so a version 1 parser drops the record.
DETAILS_START = bytes([FIELD_MARK | VERSION, 2])
DETAILS_BYTES = 32  # the whole record, with its start, CRC and delimiter
MAX_REPLY_BYTES = 2 * DETAILS_BYTES  # the details record and the reply that follows it


class ShowState(enum.IntEnum):
    """What the player of the stored show is doing. This is two bits of a reply's flags."""

    NONE = 0
    PLAYING = 1
    DAMAGED = 2
    PAUSED = 3  # another source has taken over, until the button is pressed


def frame_bytes(chain: Chain) -> int:
    """The length of an ordinary frame's payload, which has every bit of every level."""
    return -(-chain.bits * chain.leds * chain.lanes // 8)


def table_frame_bytes(chain: Chain) -> int:
    """The length of an 8-bit frame's table, its byte for each LED, and its padding."""
    return TABLE_BYTES + chain.leds * chain.lanes + PADDING_BYTES


def wire_bytes(payload: int) -> int:
    """The most bytes that a packet with a payload of this length can take on the wire."""
    packet = 1 + payload + CRC_BYTES
    return len(PREAMBLE) + packet + 1 + packet // COBS_BLOCK + len(DELIMITER)


def link_frames_per_s(chain: Chain, baud: int) -> float:
    """The ordinary frames per second that the link carries, with the largest COBS overhead."""
    return baud / BITS_PER_BYTE / wire_bytes(frame_bytes(chain))


def wants_table(chain: Chain) -> bool:
    """Whether a board should accept 8-bit frames: it needs them for video, and they are shorter."""
    too_slow = link_frames_per_s(chain, VIDEO_BAUD) < VIDEO_FRAMES_PER_S
    return too_slow and table_frame_bytes(chain) < frame_bytes(chain)


def chip_codes() -> list[str]:
    """The chips' names. A reply identifies a chip by its index in this list."""
    return [chip.name for chip in DATASHEETS.values()]


@dataclass(frozen=True, kw_only=True)
class Identity:
    """The display that a board was built for, which the board states in every reply.

    The PC compares it with its own display before it sends frames.

    Parameters
    ----------
    chip
        The chip's model, such as "SCT2024".
    chips
        The number of chips on each lane.
    lanes
        The number of parallel chains.
    scan
        The number of scan rows.
    bits
        The number of bits in a level.
    wiring
        A 14-bit checksum of the order in which the LEDs are wired.
    name
        The display's name, in ASCII.
    """

    chip: str
    chips: int
    lanes: int
    scan: int
    bits: int
    wiring: int
    name: str

    def __post_init__(self) -> None:
        # The bounds admit all that a reply can carry, since a later board may have other limits.
        require_instance("chip", self.chip, str)
        require_integer("chips", self.chips, range(1, MAX_LEDS + 1))
        for field in ("lanes", "scan", "bits"):
            require_integer(field, getattr(self, field), range(FIELD_MARK))
        require_integer("wiring", self.wiring, range(1 << WIRING_BITS))
        if not (isinstance(self.name, str) and self.name.isascii()):
            raise InputError(f"name must be ASCII text, not {self.name!r}")

    @classmethod
    def of(cls, chain: Chain, *, name: str = "", wiring: int = 0) -> "Identity":
        """Return the identity of a board that is built for a chain.

        Parameters
        ----------
        chain
            The chain that the board drives.
        name
            The display's name. It is cut to 16 characters, and any that is not printable ASCII
            becomes a question mark.
        wiring
            A checksum of the LEDs' order, of which the low 14 bits are kept.
        """
        require_instance("chain", chain, Chain)
        require_instance("name", name, str)
        require_integer("wiring", wiring)
        return cls(
            chip=chain.chip.model,
            chips=chain.chips,
            lanes=chain.lanes,
            scan=chain.scan,
            bits=chain.bits,
            wiring=wiring % (1 << WIRING_BITS),
            name="".join(c if " " <= c <= "~" else "?" for c in name[:NAME_LENGTH]),
        )

    def fields(self) -> list[int]:
        """Return the identity as the 7-bit fields of a reply, from the chip's code on.

        `ControllerConfig.checksum` hashes the `repr()` of this list, so it must remain a list of
        plain integers in this order.
        """
        require_choice("chip", self.chip, chip_codes())
        return [
            chip_codes().index(self.chip),
            *divmod(self.chips - 1, FIELD_MARK),
            self.lanes,
            self.scan,
            self.bits,
            *divmod(self.wiring, FIELD_MARK),
            *self.name.encode("ascii"),
        ]


@dataclass(frozen=True, kw_only=True)
class Status:
    """The content of one reply from a board, as `parse_reply` returns it.

    Parameters
    ----------
    version
        The version of the protocol.
    tag
        The tag of the last good packet.
    bad_packets
        How many packets were refused since the FPGA was configured, modulo 128.
    line_errors
        How many bytes had no stop bit since the FPGA was configured, modulo 128.
    has_frame
        Whether a frame has replaced the start picture.
    fbo
        The level of the SCT2518's FBO pin, if that is wired.
    local
        Whether the last frame came from a source on the board, such as DMX512, and not the PC.
    identity
        The display that the board was built for.
    show
        What the player of the stored show is doing.
    extended
        Whether the board understands extended packets.
    asked
        Whether the board has been asked for its details since the FPGA was configured. If this
        goes back to false, the board has restarted, perhaps with another bitstream.
    """

    version: int
    tag: int
    bad_packets: int
    line_errors: int
    has_frame: bool
    fbo: bool
    local: bool
    identity: Identity
    show: ShowState = ShowState.NONE
    extended: bool = False
    asked: bool = False
