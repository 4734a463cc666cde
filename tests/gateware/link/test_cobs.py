"""The COBS decoder, against the encoder of the `cobs` package."""

import pytest
from cobs import cobs

from ledchain.gateware.link.cobs import CobsDecoder
from support.blocks import number_of, pulse, run, send_bits, send_bytes

DAMAGED = None  # a byte without a stop bit


def decoded(encoded, pace=3):
    """Each packet as `(bytes, intact)`."""
    dut, packets = CobsDecoder(), []

    async def uart(ctx):
        for byte in encoded:
            if byte is DAMAGED:
                await send_bits(ctx, dut.encoded.bits, [1, 0] * 4, pace)
                await pulse(ctx, dut.error, then=2)
            else:
                await send_bytes(ctx, dut.encoded, [byte], pace)
        await ctx.tick().repeat(2)

    async def listen(ctx):
        bits, data, out = [], [], dut.decoded
        wires = out.bits.valid, out.bits.payload, out.byte, dut.end, dut.intact
        async for _, _, valid, bit, byte, end, intact in ctx.tick().sample(*wires):
            if byte:
                assert len(bits) == 8
                bits, data = [], [*data, number_of(bits)]
            if end:
                packets.append((bytes(data), bool(intact)))
                bits, data = [], []
            bits += [bit] * valid

    run(dut, uart, listen)
    return packets


def test_zeros_come_back_wherever_they_were():
    bodies = [b"\x11\x22\0\x33", b"\0", b"\0\0\xff", b"\x80\0", b"", b"\1"]
    encoded = b"".join(cobs.encode(body) + b"\0" for body in bodies)
    assert decoded(encoded) == [(body, True) for body in bodies]


def test_the_longest_block_implies_no_zero():
    body = b"a" * 254 + b"b\0c"
    assert decoded(cobs.encode(body) + b"\0", pace=1) == [(body, True)]


def test_delimiters_alone_are_no_packets():
    assert decoded(b"\0\0\2a\0\0\0") == [(b"a", True)]


def test_a_packet_that_ends_inside_a_block_is_not_intact():
    assert decoded(b"\3a\0\2b\0") == [(b"a", False), (b"b", True)]


@pytest.mark.parametrize("place", range(5))
def test_a_damaged_byte_spoils_its_own_packet_only(place):
    packet = [*b"\2a\2b"]
    packet.insert(place, DAMAGED)
    (start, intact), following = decoded([*packet, 0, *b"\2c\0"])
    assert (start, intact) == (b"a\0b"[: max(place - 1, 0)], False)
    assert following == (b"c", True)
