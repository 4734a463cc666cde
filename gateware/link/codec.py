"""The PC's end of the wire protocol: it turns levels into packets, and replies into `Status`."""

import zlib
from collections.abc import Collection

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..chain import Chain
from ..errors import InputError, require_instance, require_integer
from . import protocol
from .details import Details
from .protocol import COBS_BLOCK, FIELD_MARK, Identity, Options, ShowState, Status
from .uart import BITS_PER_BYTE

__all__ = ["frame_packet", "parse_reply", "query_packet"]

_REPLY_CRC = protocol.REPLY_CRC(data_width=protocol.FIELD_BITS)
_FIELDS_BEFORE_NAME = 13


def cobs_encode(body: bytes) -> bytes:
    """Encode `body` with Consistent Overhead Byte Stuffing, so that it contains no zero byte.

    The method is to put a zero at each end, and to replace every zero but the last with the
    distance to the next. So `11 22 00 33` becomes `00 11 22 00 33 00`, and then `03 11 22 02 33`.
    A distance must fit in a byte, so an extra zero is first inserted after every 254 bytes of a
    longer run. Its distance of 255 tells the decoder that the zero was not in the data.

    This uses NumPy because the `cobs` package is either slow or needs a C compiler.
    """
    data = np.frombuffer(b"\0" + body + b"\0", np.uint8)
    zeros = np.flatnonzero(data == 0)
    long_runs = np.flatnonzero(np.diff(zeros) > COBS_BLOCK)
    breaks = [
        at
        for i in long_runs
        for at in range(zeros[i] + 1 + COBS_BLOCK, zeros[i + 1] + 1, COBS_BLOCK)
    ]
    data = np.insert(data, np.array(breaks, np.intp), 0)
    zeros = np.flatnonzero(data == 0)
    data[zeros[:-1]] = np.diff(zeros)
    return data[:-1].tobytes()


def _with_crc(body: bytes) -> bytes:
    return body + zlib.crc32(body).to_bytes(protocol.CRC_BYTES, "little")


def _packet(body: bytes) -> bytes:
    return protocol.PREAMBLE + cobs_encode(_with_crc(body)) + protocol.DELIMITER


def _header(tag: int, flag: int = 0) -> bytes:
    require_integer("tag", tag)
    return bytes([flag | int(tag) % protocol.TAGS])


def _extended_packet(tag: int, options: Options, payload: bytes = b"") -> bytes:
    return _packet(_with_crc(_header(tag)) + bytes([options]) + payload)


def query_packet(tag: int) -> bytes:
    """Return the bytes that ask a board for a reply, and change nothing on the display.

    Parameters
    ----------
    tag
        Any whole number. The reply repeats it modulo 128, which shows that the packet arrived.

    Examples
    --------
    >>> query_packet(6).hex(" ")
    '00 00 06 06 b8 4a 61 3b 00'
    """
    return _packet(_header(tag))


def details_packet(tag: int) -> bytes:
    """Return the bytes that ask a board with the extension for its details, and for a reply."""
    return _extended_packet(tag, Options.DETAILS)


def frame_payload(chain: Chain, levels: ArrayLike) -> bytes:
    """Turn levels of shape `(lanes, leds)` into the payload of an ordinary frame."""
    return _bit_planes(chain, _levels_in_wire_order(chain, levels))


def frame_packet(chain: Chain, levels: ArrayLike, tag: int) -> bytes:
    """Return the bytes that make a board show a frame. Every version of the gateware accepts them.

    Parameters
    ----------
    chain
        The chain that the board was built for.
    levels
        Whole numbers from 0 to `chain.full_scale`, in the shape `(chain.lanes, chain.leds)`.
    tag
        Any whole number. The reply repeats it modulo 128, which shows that the frame arrived.

    Raises
    ------
    InputError
        If the levels have another shape, or one of them is out of range.

    Examples
    --------
    >>> from ledchain.gateware import DATASHEETS, Chain
    >>> chain = Chain(chip=DATASHEETS["sct2168"], chips=1, depth=2)
    >>> frame_packet(chain, [[0, 1, 2, 3, 0, 0, 0, 3]], tag=5).hex(" ")
    '00 00 08 85 8a 8c b3 bf dd 3d 00'
    """
    require_instance("chain", chain, Chain)
    return _packet(_header(tag, protocol.FRAME_FLAG) + frame_payload(chain, levels))


def best_packet(
    chain: Chain, details: Details, levels: ArrayLike, tag: int, prescaler: int = 0
) -> bytes:
    """Return the shortest packet that shows exactly `levels` on a board with these details.

    That is an 8-bit frame if the board accepts those and the frame has at most 256 different
    levels. The zero bytes that the board wants after a frame are included. `prescaler` is the
    SCT2007's prescaler for this frame, or 0 for the board's usual one.
    """
    if prescaler and not details.min_prescaler <= prescaler <= details.prescaler:
        raise InputError(f"this board cannot show a frame with a prescaler of {prescaler}")
    values = _levels_in_wire_order(chain, levels)
    field = prescaler.to_bytes(protocol.PRESCALER_BYTES, "little") if details.prescaler else b""
    if details.table and (indexed := _table_payload(values)):
        packet = _extended_packet(tag, Options.FRAME | Options.TABLE, field + indexed)
    elif prescaler:
        packet = _extended_packet(tag, Options.FRAME, field + _bit_planes(chain, values))
    else:
        packet = _packet(_header(tag, protocol.FRAME_FLAG) + _bit_planes(chain, values))
    return packet + bytes(details.gap)


def best_frames_per_s(chain: Chain, details: Details, baud: int) -> float:
    """The frames per second that `best_packet` reaches with 8-bit video, at the worst overhead."""
    payload = protocol.frame_bytes(chain)
    if details.table:
        prescaler = protocol.PRESCALER_BYTES if details.prescaler else 0
        payload = protocol.CRC_BYTES + 1 + prescaler + protocol.table_frame_bytes(chain)
    return baud / BITS_PER_BYTE / (protocol.wire_bytes(payload) + details.gap)


def _levels_in_wire_order(chain: Chain, levels: ArrayLike) -> NDArray[np.uint16]:
    """Check the levels, and flatten them: all lanes of LED 0, then those of LED 1, and so on."""
    try:
        array = np.asarray(levels)
    except ValueError:
        raise InputError(f"levels must have {chain.leds} numbers for each lane") from None
    if array.shape != (chain.lanes, chain.leds):
        raise InputError(f"levels have shape {array.shape}, not {(chain.lanes, chain.leds)}")
    if array.dtype.kind not in "iub" or array.min() < 0 or array.max() > chain.full_scale:
        raise InputError(f"levels must be whole numbers from 0 to {chain.full_scale}")
    return array.T.astype(np.uint16).ravel()


def _bit_planes(chain: Chain, values: NDArray[np.uint16]) -> bytes:
    """Pack bit 0 of every value, then bit 1 of every value, and so on. Bytes fill from bit 0."""
    masks = (1 << np.arange(chain.bits)).astype(np.uint16)
    return np.packbits((values & masks[:, None]) != 0, bitorder="little").tobytes()


def _table_payload(values: NDArray[np.uint16]) -> bytes | None:
    """Return the payload of an 8-bit frame, or None if there are over 256 different values.

    The table simply lists the values that occur, so it is exact whatever gamma or dimming made
    them. For example, 900, 7, 900 become the table 7, 900 and the bytes 1, 0, 1.
    """
    used = np.zeros(1 << 16, bool)
    used[values] = True
    table = np.flatnonzero(used)
    if 2 * len(table) > protocol.TABLE_BYTES:
        return None
    entry = np.empty(len(used), np.uint8)
    entry[table] = np.arange(len(table))
    levels = table.astype("<u2").tobytes().ljust(protocol.TABLE_BYTES, b"\0")
    return levels + entry.take(values).tobytes() + bytes(protocol.PADDING_BYTES)


def _checked_fields(reply: bytes) -> list[int] | None:
    """Return the 7-bit fields of a reply or details record, or None if their CRC is wrong."""
    *fields, check = (byte % FIELD_MARK for byte in reply)
    return fields if _REPLY_CRC.compute(fields) == check else None


def parse_details(record: bytes) -> Details | None:
    """Parse the bytes between two zero bytes. Return None unless they are an intact record."""
    start = len(protocol.DETAILS_START)
    if len(record) != protocol.DETAILS_BYTES - 1 or record[:start] != protocol.DETAILS_START:
        return None
    fields = _checked_fields(record) if min(record[start:]) >= FIELD_MARK else None
    return Details.from_fields(fields[start:]) if fields else None


def parse_reply(reply: bytes) -> Status | None:
    """Parse one reply from a board.

    Parameters
    ----------
    reply
        The bytes that the board sent between two zero bytes, without those zeros.

    Returns
    -------
    Status or None
        The reply's content, or None if the bytes are damaged or are not a reply.

    Examples
    --------
    >>> status = parse_reply(bytes.fromhex("81 85 82 83 81 81 80 80 81 81 82 82 ac e1 e2 a0"))
    >>> status.tag, status.bad_packets, status.identity.chip
    (5, 2, 'SCT2168')
    """
    if isinstance(reply, str) or not isinstance(reply, Collection):
        raise InputError(f"reply must be bytes, not {reply!r:.60}")
    if len(reply) <= _FIELDS_BEFORE_NAME or min(reply) < FIELD_MARK:
        return None
    if not (fields := _checked_fields(reply)):
        return None
    version, tag, bad_packets, line_errors, flags = fields[:5]
    chip, chips_high, chips_low, lanes, scan, bits, wiring_high, wiring_low = fields[5:13]
    codes = protocol.chip_codes()
    return Status(
        version=version,
        tag=tag,
        bad_packets=bad_packets,
        line_errors=line_errors,
        has_frame=bool(flags & protocol.FLAG_FRAME),
        fbo=bool(flags & protocol.FLAG_FBO),
        local=bool(flags & protocol.FLAG_LOCAL),
        show=ShowState(flags >> protocol.SHOW_SHIFT & 3),
        extended=bool(flags & protocol.FLAG_EXTENDED),
        asked=bool(flags & protocol.FLAG_ASKED),
        identity=Identity(
            chip=codes[chip] if chip < len(codes) else f"chip {chip}",
            chips=chips_high * FIELD_MARK + chips_low + 1,
            lanes=lanes,
            scan=scan,
            bits=bits,
            wiring=wiring_high * FIELD_MARK + wiring_low,
            name=bytes(fields[_FIELDS_BEFORE_NAME:]).decode("ascii"),
        ),
    )
