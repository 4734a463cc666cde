"""The replier, read by consumers of every pace."""

import random

import pytest

from ledchain.gateware.link.details import Details
from ledchain.gateware.link.protocol import Identity
from ledchain.gateware.link.replies import Replier
from support.blocks import run
from support.fake_board import crc7

IDENTITY = Identity(chip="SCT2168", chips=130, lanes=3, scan=4, bits=5, wiring=300, name="ab")
LIVE = {"tag": 5, "bad_packets": 127, "line_errors": 3, "flags": 0x41}


def marked(*fields):
    return bytes(0x80 | field for field in (*fields, crc7(fields))) + b"\0"


REPLY = marked(1, 5, 127, 3, 0x41, 1, 1, 1, 3, 4, 5, 2, 44, *b"ab")
RECORD = b"\x81\x02" + marked(1, 2, 1, 0, 0, 0, 0, 0, 0, 1, 1, *[0] * 19)[2:]


def replies(requests, ready=1.0, live=lambda tick: LIVE, ticks=300):
    """The bytes for requests of `{tick: with_details}`. `ready` is the consumer's chance."""
    dut, rng = Replier(IDENTITY, Details(table=1, prescaler=129)), random.Random(1)

    async def bench(ctx):
        data, offered, out = [], None, dut.bytes
        for tick in range(ticks):
            ctx.set(dut.request, tick in requests)
            ctx.set(dut.with_details, requests.get(tick, True))
            ctx.set(dut.live, live(tick))
            ctx.set(out.ready, rng.random() < ready)
            *_, valid, taken, byte = await ctx.tick().sample(out.valid, out.ready, out.payload)
            assert offered is None or (valid and byte == offered), "an offer was changed"
            offered = byte if valid and not taken else None
            data += [byte] * (valid and taken)
        return bytes(data)

    return run(dut, bench)


@pytest.mark.parametrize("ready", [1.0, 0.5], ids=["always ready", "sometimes ready"])
def test_the_details_come_before_one_reply_and_not_the_next(ready):
    assert replies({0: True, 230: False}, ready, ticks=330) == RECORD + REPLY + REPLY


def test_nothing_is_sent_unasked():
    assert replies({}, ticks=20) == b""


@pytest.mark.parametrize("tick", [1, 51])
def test_requests_during_a_reply_share_one_more(tick):
    assert replies({0: False, tick: True, tick + 1: False}, ticks=220) == REPLY + RECORD + REPLY


def test_fields_that_change_while_a_byte_waits_leave_the_reply_sound():
    reply = replies({0: False}, 0.2, lambda tick: dict.fromkeys(LIVE, tick % 128))
    assert reply == marked(*(byte & 127 for byte in reply[:-2]))
    assert reply[1] < reply[2] < reply[3] < reply[4]
