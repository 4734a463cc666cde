"""The messages between the PC and a doctor. Both ends read this file.

A message is a series of 7-bit groups, each in a byte with its top bit set, and a zero byte ends
it. A structure is sent as whole groups, lowest bits first. The PC waits for each answer::

    PC     entry, entry, ..., settings, CRC    the board plays the entries, and then answers
    board  tag, event, event, ..., CRC

    PC     anything else                       the board says who it is, and no pin moves
    board  hello

The hello has the form of a controller's reply, with a protocol version that no controller has.
A program that expects a controller therefore learns at once that it has found something else.
"""

from typing import NamedTuple

from amaranth import signed
from amaranth.lib import crc, data

from ..link.codec import query_packet
from ..link.protocol import DELIMITER, FIELD_BITS, FIELD_MARK, REPLY_CRC
from .config import DoctorConfig

__all__: list[str] = []

# This is part of the pins' checksum. Raise it with any change to the formats below.
REVISION = 1
# A doctor's hello has this number in the field where a controller's reply has its protocol version.
# It is the highest number that fits the field.
DOCTOR_VERSION = 127

# Both memories are as deep as one block RAM of an iCE40 is at its full width.
MAX_ENTRIES = MAX_EVENTS = 256
MAX_PERIODS = 1 << 16
MAX_PHASE_TICKS = 1 << 16  # 1.3 ms at 50 MHz, which is enough for the slowest legal clock, 1 kHz
MAX_REPEATS = 1 << 19  # the largest SCT2007 chain, four times over, has just over 2**18 words
TIME_BITS = 32
# The player counts down and stops at -1, where the sign bit spares it a comparison. A count of n
# is therefore sent as n - 2.
COUNT_OFFSET = 2
# A pin that changes in a pattern's first tick is logged with this time. The player takes three
# ticks to start, the pad's flip-flop one, and the synchroniser two.
LATENCY_TICKS = 6

# CAN FD's polynomial fills three groups. Starting from ones makes an empty message invalid.
CRC = crc.Algorithm(
    crc_width=21,
    polynomial=crc.catalog.CRC21_CAN_FD.polynomial,
    initial_crc=(1 << 21) - 1,
    reflect_input=False,
    reflect_output=False,
    xor_output=0,
)(data_width=FIELD_BITS)
CRC_GROUPS = 3

# The PC opens with these bytes. A controller answers the query among them, a doctor answers
# anything, and a virtual board takes the first word as the request to be a doctor.
DOCTOR_WORD = b"doctor"
GREETING = DOCTOR_WORD + query_packet(0)


def _count(most: int) -> signed:
    return signed((most - 1).bit_length() + 1)


def entry_layout(config: DoctorConfig) -> data.StructLayout:
    """Return the layout of an entry, which holds the outputs at some levels for some periods.

    A period has two phases. In a `clocked` entry, the settings' `clock` wires are inverted during
    the second phase. After an entry with `loop_end`, the player goes back to `loop_start`, until
    the loop has run `repeats` times. After the `last` entry, the outputs keep its levels.
    """
    flags = {"clocked": 1, "loop_end": 1, "last": 1}
    return data.StructLayout(
        {"levels": len(config.outputs), "periods": _count(MAX_PERIODS), **flags}
    )


def settings_layout(config: DoctorConfig) -> data.StructLayout:
    """Return the layout of the settings, which hold for a whole pattern.

    The `released` outputs are not driven, and a change on any `watched` wire is logged. The
    answer repeats `tag`.
    """
    return data.StructLayout(
        {
            "first_ticks": _count(MAX_PHASE_TICKS),
            "second_ticks": _count(MAX_PHASE_TICKS),
            "loop_start": range(MAX_ENTRIES),
            "repeats": _count(MAX_REPEATS),
            "clock": len(config.outputs),
            "released": len(config.outputs),
            "watched": len(config.wires),
            "tag": FIELD_BITS,
        }
    )


def event_layout(config: DoctorConfig) -> data.StructLayout:
    """Return the layout of an event: a time in ticks, and the levels of all wires at that time."""
    return data.StructLayout({"time": TIME_BITS, "levels": len(config.wires)})


def groups_in(layout: data.Layout) -> int:
    """Return the number of 7-bit groups that a structure takes."""
    return -(-layout.size // FIELD_BITS)


def to_groups(number: int, count: int) -> list[int]:
    """Split a number into `count` groups, lowest first."""
    return [number >> FIELD_BITS * place & FIELD_MARK - 1 for place in range(count)]


def from_groups(groups: list[int]) -> int:
    """Join groups, lowest first, into a number."""
    return sum(group << FIELD_BITS * place for place, group in enumerate(groups))


def _marked(groups: list[int]) -> bytes:
    return bytes(FIELD_MARK | group for group in groups)


def seal(groups: list[int]) -> bytes:
    """Return the message that carries some groups, with its CRC and its delimiter."""
    return _marked(groups + to_groups(CRC.compute(groups), CRC_GROUPS)[::-1]) + DELIMITER


def unseal(record: bytes) -> list[int] | None:
    """Return the groups in the bytes between two delimiters, or None if they are damaged."""
    groups = [byte % FIELD_MARK for byte in record[:-CRC_GROUPS]]
    return groups if seal(groups) == record + DELIMITER else None


class Hello(NamedTuple):
    """A doctor's answer to anything but a pattern. The fields are those of `DoctorConfig`."""

    checksum: int
    sys_hz: int
    virtual: int

    def message(self) -> bytes:
        """Return the bytes that the board sends."""
        groups = [DOCTOR_VERSION, *(group for field in self for group in to_groups(field, 5))]
        return _marked([*groups, REPLY_CRC(data_width=FIELD_BITS).compute(groups)]) + DELIMITER

    @classmethod
    def parse(cls, record: bytes) -> "Hello | None":
        """Read the bytes between two delimiters. None means that they are not a hello."""
        groups = [byte % FIELD_MARK for byte in record]
        hello = cls(*(from_groups(groups[start : start + 5]) for start in (1, 6, 11)))
        return hello if hello.message() == record + DELIMITER else None
