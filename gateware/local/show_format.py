"""How a stored show lies in the flash. The PC's writer and the board's player both use this.

A show has one *record* for each frame. A record names the address of the next one, and the last
leads back, so the show loops. Every field has its highest bit first::

    header | the frame's bits, in the order of the wire protocol | CRC-32

docs/reference/stored-shows.md is the specification.
"""

from copy import copy

from amaranth.lib import crc, data

from ..config import ControllerConfig
from ..link.protocol import frame_bytes
from .flash import ADDRESS_BITS

__all__: list[str] = []

VERSION = 1
CRC_BYTES = 4

# The header is shifted in from the bottom, so the last field listed is the first in the flash.
HEADER = data.StructLayout(
    {
        "extra_ms": 24,  # the frame lasts one millisecond more than this
        "next_file": ADDRESS_BITS,  # the record that the button leads to
        "next_frame": ADDRESS_BITS,
        "show": 16,  # equal in all records of a show, which tells them from an older show's
        "prescaler": 16,  # the SCT2007's prescaler for this frame, or 0 for the plan's
    }
)
HEADER_BYTES = HEADER.size // 8
MAX_MS = 1 << HEADER["extra_ms"].width


def record_bytes(config: ControllerConfig) -> int:
    """The length of one record in the flash."""
    return HEADER_BYTES + frame_bytes(config.plan.chain) + CRC_BYTES


def record_key(config: ControllerConfig) -> bytes:
    """Return the bytes that each record's CRC covers before the record itself.

    The key is not stored in the flash. The player knows its own, so a show of another format
    version, or one for another display, fails its CRC and is never played.
    """
    return bytes([VERSION]) + config.checksum.to_bytes(4, "big")


def record_crc(config: ControllerConfig) -> crc.Algorithm:
    """Return CRC-32/BZIP2 with the initial value that it has after taking in `record_key`."""
    keyed = copy(crc.catalog.CRC32_BZIP2)
    keyed.initial_crc = keyed().compute(record_key(config)) ^ keyed.xor_output
    return keyed
