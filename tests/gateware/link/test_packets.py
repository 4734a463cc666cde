"""The packet receiver and the expander, with packets built from docs/inside/protocol.md alone."""

import random
import zlib
from types import SimpleNamespace

import pytest
from amaranth import Module
from amaranth.lib import wiring

from ledchain.gateware.link import protocol
from ledchain.gateware.link.expander import Expander
from ledchain.gateware.link.packets import PacketReceiver
from ledchain.gateware.store.packing import Packing
from ledchain.gateware.store.writer import WordWriter
from support.blocks import pulse, run, send_bits, send_bytes
from support.controller import chain_of

ONE_WORD = chain_of(depth=2)  # 8 LEDs, whose frame is two bytes
BAD = "bad"


def checked(body):
    body = bytes(body)
    return body + zlib.crc32(body).to_bytes(4, "little")


def extended(tag, options, payload=b""):
    return checked(checked([tag]) + bytes([options]) + payload)


def verdicts(packets, packing=None, prescalers=range(0), *, intact=True, crowded=False):
    """For each packet, BAD or what it did. `words` is None if no frame was committed."""
    m, packing, found, words = Module(), packing or Packing(ONE_WORD), [], []
    m.submodules.dut = dut = PacketReceiver(packing, prescalers)
    m.submodules.writer = writer = WordWriter(packing)
    wiring.connect(m, dut.frame, writer.frame)
    m.d.comb += [writer.may_write.eq(1), writer.crowded.eq(crowded), dut.intact.eq(intact)]

    async def memory(ctx):
        while True:
            _, word = await ctx.posedge(writer.write).sample(writer.word)
            words.append(word)

    async def decoder(ctx):
        for packet in packets:
            words.clear()
            tag = ctx.get(dut.tag)
            await send_bytes(ctx, dut.packet, packet)
            await send_bits(ctx, dut.packet.bits, [0] * 8, pace=3)  # those of the delimiter
            await pulse(ctx, dut.end)
            good, commit, form = ctx.get(dut.good), ctx.get(dut.frame.commit), dut.frame.form
            assert ctx.get(dut.bad) != good
            result = SimpleNamespace(
                details=ctx.get(dut.details),
                words=words[:] if commit else None,
                prescaler=ctx.get(form.prescaler),
                grouped=ctx.get(form.grouped),
            )
            await ctx.tick().repeat(2)
            assert not any(map(ctx.get, (dut.frame.open, dut.good, dut.bad)))
            result.tag = ctx.get(dut.tag)
            assert good or (result.tag, result.details, commit) == (tag, 0, 0)
            found.append(result if good else BAD)

    run(m, decoder, memory)
    return found


def test_a_frame_a_query_and_a_request_for_details():
    found = verdicts([checked(b"\xff\x34\x12"), checked([0x41]), extended(6, 0x00)])
    assert [(each.tag, each.words, each.details) for each in found] == [
        (127, [0x1234], 0),
        (0x41, None, 0),
        (6, None, 1),
    ]


@pytest.mark.parametrize(
    "packet", [checked([5]), checked(b"\x85ab"), extended(5, 0)], ids=["query", "frame", "details"]
)
def test_a_wrong_crc_or_length_is_bad_and_leaves_no_trace(packet):
    flipped = packet[:-1] + bytes([packet[-1] ^ 0x80])
    *bad, good = verdicts([flipped, packet[:-1], packet + b"\0", packet])
    assert (bad, good.tag) == ([BAD] * 3, 5)


def test_a_right_crc_does_not_excuse_the_wrong_content():
    wrong_inner_crc = checked(b"\5abcd\0")
    packets = [checked(b"\x85a"), checked(b"\x85abc"), wrong_inner_crc, extended(5, 0x80, b"ab")]
    assert verdicts(packets) == [BAD] * 4


def test_a_packet_that_the_decoder_calls_damaged_is_bad():
    assert verdicts([checked(b"\x85ab")], intact=False) == [BAD]


def test_a_frame_without_room_in_the_store_is_bad():
    assert verdicts([checked(b"\x85ab")], Packing(ONE_WORD, 2), crowded=True) == [BAD]


def test_the_last_word_of_a_frame_may_reach_into_the_crc():
    packet = checked(b"\x85\1\2\3")
    [frame] = verdicts([packet], Packing(chain_of(depth=3)))
    assert frame.words == [0x0201, packet[4] << 8 | 3]


def test_a_prescaler_must_be_zero_or_in_range_and_holds_for_one_frame():
    fields = (number.to_bytes(2, "little") for number in (0, 2, 3, 301, 0x1003, 300))
    packets = [*(extended(5, 0x80, field + b"ab") for field in fields), checked(b"\x86ab")]
    found = verdicts(packets, prescalers=range(3, 301))
    assert [each if each == BAD else each.prescaler for each in found] == [
        0, BAD, 3, BAD, BAD, 300, 0,
    ]  # fmt: skip
    assert all(each == BAD or (each.words, each.details) == ([0x6261], 0) for each in found)


def test_a_board_without_the_expander_refuses_an_8_bit_frame():
    assert verdicts([extended(5, 0xC0, b"\3\0ab")], prescalers=range(3, 5)) == [BAD]


def test_8_bit_frames_take_turns_with_plain_ones(monkeypatch):
    monkeypatch.setattr(protocol, "TABLE_BYTES", 8)
    monkeypatch.setattr(protocol, "PADDING_BYTES", 10)
    payload = b"\3\0\1\0\0\0\2\0" + bytes([0, 1, 2, 3, 3, 2, 2, 0]) + bytes(10)
    packets = [extended(5, 0xC0, payload), checked(b"\x86ab"), extended(7, 0x80, b"cd")]
    table, plain, full = verdicts(packets, Packing(ONE_WORD, groups=True))
    # The levels are 3 1 0 2 2 0 0 3, and the rest of each word is padding.
    assert (table.grouped, [word & 0xFF for word in table.words]) == (1, [0b10000011, 0b10011001])
    assert (plain.grouped, plain.words, full.grouped, full.words) == (0, [0x6261], 0, [0x6463])


def test_the_expander_transposes_each_group_and_pauses_after_each_word(monkeypatch):
    monkeypatch.setattr(protocol, "TABLE_BYTES", 32)
    chain, rng = chain_of(lanes=3, depth=9), random.Random(1)  # 24 LEDs in groups of 12
    table, entries = rng.choices(range(512), k=16), [0, 15, *rng.choices(range(16), k=22)]
    dut, sent = Expander(Packing(chain, groups=True)), []

    async def packet(ctx):
        ctx.set(dut.enable, 1)
        await send_bytes(ctx, dut.packet, b"old" * 12, pace=1)  # a table, and some bytes more
        ctx.set(dut.enable, 0)
        await ctx.tick()
        ctx.set(dut.enable, 1)
        levels = b"".join(level.to_bytes(2, "little") for level in table)
        for data, loaded, last in [
            (levels[:-1], 0, 0),
            (levels[-1:], 1, 0),
            (bytes(entries) + bytes(30), 1, 0),
            (b"\0", 1, 1),
        ]:
            await send_bytes(ctx, dut.packet, data, pace=1 + loaded)
            assert (ctx.get(dut.table_loaded), ctx.get(dut.last)) == (loaded, last)

    async def store(ctx):
        async for *_, valid, bit in ctx.tick().sample(dut.bits.valid, dut.bits.payload):
            sent.append(str(bit) if valid else " ")

    run(dut, packet, store)
    words = [
        "".join(str(table[entry] >> plane & 1) for entry in group)
        for group in (entries[:12], entries[12:])
        for plane in range(9)
    ]
    assert "".join(sent).split()[:18] == words
    assert "  ".join(words[:9]) in "".join(sent)
