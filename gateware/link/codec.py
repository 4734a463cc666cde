"""The PC's half of the wire protocol: levels into packets, and replies into `Status`."""

import zlib

import numpy as np
from numpy.typing import ArrayLike

from ..chain import Chain
from ..errors import InputError
from . import protocol
from .protocol import FIELD_MARK, Identity, Status

__all__ = ["frame_packet", "parse_reply", "query_packet"]

_REPLY_CRC = protocol.REPLY_CRC(data_width=protocol.FIELD_BITS)
_FIXED_FIELDS = 13


def cobs_encode(body: bytes) -> bytes:
    """COBS in array operations: the `cobs` package is either slow or needs a C compiler."""
    data = np.frombuffer(b"\0" + body + b"\0", np.uint8)
    zeros = np.flatnonzero(data == 0)
    long_runs = np.flatnonzero(np.diff(zeros) > 254)
    breaks = [at for i in long_runs for at in range(zeros[i] + 255, zeros[i + 1] + 1, 254)]
    data = np.insert(data, np.array(breaks, np.intp), 0)
    zeros = np.flatnonzero(data == 0)
    data[zeros[:-1]] = np.diff(zeros)
    return data[:-1].tobytes()


def _packet(header: int, payload: bytes = b"") -> bytes:
    body = bytes([header]) + payload
    body += zlib.crc32(body).to_bytes(protocol.CRC_BYTES, "little")
    return protocol.PREAMBLE + cobs_encode(body) + protocol.DELIMITER


def query_packet(tag: int) -> bytes:
    """The bytes that ask for a reply."""
    return _packet(tag % protocol.TAGS)


def frame_packet(chain: Chain, levels: ArrayLike, tag: int) -> bytes:
    """The bytes that show `levels`, of shape `(lanes, leds)`."""
    array = np.asarray(levels)
    if array.shape != (chain.lanes, chain.leds):
        raise InputError(f"levels have shape {array.shape}, not {(chain.lanes, chain.leds)}")
    if array.dtype.kind not in "iub" or array.min() < 0 or array.max() > chain.full_scale:
        raise InputError(f"levels must be whole numbers from 0 to {chain.full_scale}")
    columns = array.T.astype(np.uint16).ravel()
    masks = (1 << np.arange(chain.bits)).astype(np.uint16)
    payload = np.packbits((columns & masks[:, None]) != 0, bitorder="little").tobytes()
    return _packet(protocol.FRAME_FLAG | tag % protocol.TAGS, payload)


def parse_reply(reply: bytes) -> Status | None:
    """Read the bytes between two delimiters. None means that they are damaged."""
    if len(reply) <= _FIXED_FIELDS or min(reply) < FIELD_MARK:
        return None
    *fields, check = (byte - FIELD_MARK for byte in reply)
    if _REPLY_CRC.compute(fields) != check:
        return None
    version, tag, bad_packets, line_errors, flags = fields[:5]
    chip, chips_high, chips_low, lanes, scan, bits, wiring_high, wiring_low = fields[5:13]
    codes = protocol.CHIP_CODES
    return Status(
        version=version,
        tag=tag,
        bad_packets=bad_packets,
        line_errors=line_errors,
        has_frame=bool(flags & protocol.FLAG_FRAME),
        fbo=bool(flags & protocol.FLAG_FBO),
        local=bool(flags & protocol.FLAG_LOCAL),
        identity=Identity(
            chip=codes[chip] if chip < len(codes) else f"chip {chip}",
            chips=chips_high * FIELD_MARK + chips_low + 1,
            lanes=lanes,
            scan=scan,
            bits=bits,
            wiring=wiring_high * FIELD_MARK + wiring_low,
            name=bytes(fields[_FIXED_FIELDS:]).decode("ascii"),
        ),
    )
