"""Writes frames as the records that the board's player reads (see `show_format`)."""

import zlib
from collections.abc import Iterator, Sequence

from ...gateware.config import ControllerConfig
from ...gateware.local import show_format
from ...gateware.local.show_format import HEADER
from .timeline import StoredFrame

__all__: list[str] = []

# A table for `bytes.translate` that reverses the bits of each byte. The flash sends bit 7 first,
# whereas the wire protocol and zlib's CRC take bit 0 first.
_REVERSED_BITS = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


def records(
    config: ControllerConfig, frames: Sequence[StoredFrame], address: int
) -> Iterator[bytes]:
    """Yield one record for each frame, to be stored one after another from `address` on.

    The last record leads back to the first that is not part of the opening. In the last file, the
    button leads to the start of the show.
    """
    size, key = show_format.record_bytes(config), show_format.record_key(config)
    addresses = [address + number * size for number in range(len(frames))]
    places = list(zip(frames, addresses, strict=True))
    loop_start = next(at for frame, at in places if not frame.section.opening)
    # Going backwards leaves each file with the address of its first frame.
    file_starts = {frame.section.file: at for frame, at in reversed(places)}
    show = _show_number(frames)
    for frame, next_frame in zip(frames, [*addresses[1:], loop_start], strict=True):
        header = HEADER.const(
            {
                "prescaler": frame.prescaler,
                "show": show,
                "next_frame": next_frame,
                "next_file": file_starts.get(frame.section.file + 1, address),
                "extra_ms": frame.ms - 1,
            }
        )
        body = header.as_bits().to_bytes(show_format.HEADER_BYTES, "big")
        body += frame.payload.translate(_REVERSED_BITS)
        # With the bits reversed on the way in and out, zlib's fast CRC-32 computes CRC-32/BZIP2.
        check = zlib.crc32((key + body).translate(_REVERSED_BITS))
        yield body + check.to_bytes(show_format.CRC_BYTES, "little").translate(_REVERSED_BITS)


def _show_number(frames: Sequence[StoredFrame]) -> int:
    """Return the 16-bit number that marks all records of this show.

    It is a hash of the content, so equal shows give equal flash images, and different shows almost
    always get different numbers.
    """
    number = 0
    for section, payload, prescaler, ms in frames:
        number = zlib.crc32(f"{section.file} {prescaler} {ms} ".encode() + payload, number)
    return number % (1 << HEADER["show"].width)
