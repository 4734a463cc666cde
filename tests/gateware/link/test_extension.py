"""The extension of the wire protocol, with packets built from docs/inside/protocol.md alone."""

import random

import numpy as np
import pytest
from cobs import cobs

from ledchain.gateware.config import ControllerConfig, DmxConfig, StartPattern
from ledchain.gateware.link import codec, protocol
from ledchain.gateware.transmit import make_plan
from support.controller import (
    answers,
    bench_of,
    chain_of,
    extended_of,
    frame_of,
    packet_of,
    payload_of,
    random_levels,
    shown,
    status_of,
    table_payload_of,
)
from support.fake_board import crc7
from support.tools import needs

STRING = chain_of("sct2007", 1, clock_hz=6e6, prescaler=3, refresh_hz="max")
FAST = {"sys_hz": 48e6, "baud": 12_000_000}


@pytest.fixture
def tables(monkeypatch):
    """Gives a small display the expander that only large ones get."""
    monkeypatch.setattr(protocol, "wants_table", lambda _: True)


def eight_bit(chain, seed, tag=1, prescaler=b""):
    """A packet with a table that has no order, and the levels that it stands for."""
    rng = np.random.default_rng(seed)
    table = rng.integers(0, chain.full_scale + 1, 256)
    entries = rng.integers(0, 256, (chain.lanes, chain.leds))
    packet = extended_of(tag, 0xC0, prescaler + table_payload_of(table, entries))
    return packet, table[entries].tolist()


def test_the_details_come_only_when_asked_for():
    bench = bench_of(STRING)
    [plain] = answers(bench, packet_of(5))
    assert plain[:5] == bytes([0x81, 0x85, 0x80, 0x80, 0xC0])

    record, reply = answers(bench, extended_of(6, 0x00))
    assert reply[:5] == bytes([0x81, 0x86, 0x80, 0x80, 0xE0])
    fields = [byte & 127 for byte in record]
    assert record[:2] == b"\x81\x02" and len(record) == 31 and crc7(fields[:-1]) == fields[-1]
    # No table; full scale is on all the time; PS from 1 to 3; no gap; the usual signals; no bands.
    assert fields[2:18] == [0, 64, 0, 0, 0, 0, 1, 0, 3, 0, 0, 0, 0, 0, 0, 0]
    assert codec.parse_details(record) == bench.config.details
    assert codec.parse_reply(record) is None
    assert len(answers(bench, packet_of(7))) == 1


@pytest.mark.slow
def test_details_that_are_asked_for_during_a_reply_come_with_the_next():
    bench = bench_of(chain_of(depth=2), name="a long, long name")
    first, record, last = answers(bench, packet_of(1) + extended_of(2, 0x00) + packet_of(3))
    assert codec.parse_details(record) == bench.config.details
    assert [codec.parse_reply(reply).tag for reply in (first, last)] == [1, 3]


@pytest.mark.slow
def test_what_version_1_calls_a_bad_packet_still_is():
    chain = chain_of(depth=2)
    bench = bench_of(chain)
    whole_frame = cobs.decode(frame_of(chain, random_levels(chain, 1))[2:-1])
    bad = [packet_of(2, bytes(length)) for length in range(1, 8)]
    bad += [packet_of(whole_frame[0], whole_frame[1:] + b"\0"), extended_of(2, 0x00, b"\0")]
    bad += [extended_of(2, 0x80, payload_of(chain, random_levels(chain, 1)))]
    bench.send(b"".join(bad))
    status = status_of(bench)
    assert (status.bad_packets, status.has_frame, status.asked) == (len(bad), False, False)


def on_clocks(bench):
    bench.run(bench.queued_ticks + 40)
    bench.run_until("cycle")
    result = bench.measure()
    assert result.violations == []
    return (result.light.on / (bench.plan.low + bench.plan.high)).tolist()


def dimmed(chain, prescaler, levels, tag=1):
    return extended_of(tag, 0x80, prescaler.to_bytes(2, "little") + payload_of(chain, levels))


@pytest.mark.slow
@needs("verilator")
def test_a_prescaler_holds_for_its_own_frame_only():
    bench = bench_of(STRING, engine="verilator", pattern=StartPattern(columns=(1,) * 4, plane=2))
    levels = [[1, 2, 500, 1023]]
    for packet, expected in [
        (dimmed(STRING, 1, levels), [1, 2, 500, 1023]),
        (frame_of(STRING, levels), [3, 6, 1500, 3069]),
        (dimmed(STRING, 2, levels), [2, 4, 1000, 2046]),
        (dimmed(STRING, 1, levels)[:-3] + b"\1\1\0", [2, 4, 1000, 2046]),
        (dimmed(STRING, 0, levels), [3, 6, 1500, 3069]),
        (dimmed(STRING, 1, levels), [1, 2, 500, 1023]),
    ]:
        bench.send(packet)
        assert on_clocks(bench) == [expected]
    bench.press()
    assert on_clocks(bench) == [[12] * 4]


@pytest.mark.slow
@needs("verilator")
def test_no_cycle_has_one_frame_s_levels_and_another_s_prescaler():
    bench = bench_of(STRING, engine="verilator")
    frames = {1: [[1000, 900, 800, 700]], 3: [[1, 2, 3, 4]]}
    rng = random.Random(1)
    for _ in range(400):
        prescaler = rng.choice([1, 3])
        bench.send(dimmed(STRING, prescaler, frames[prescaler]) + bytes(rng.randrange(30)))
    bench.run_until("swapped")
    bench.run(bench.plan.cycle_ticks)  # a frame is shown during the next, from its header on
    bench.cut()
    seen = set()
    for _ in range(60):
        bench.run(bench.plan.cycle_ticks)
        seen.add(tuple(bench.cut().on[0] // 2))
    assert seen == {(1000, 900, 800, 700), (3, 6, 9, 12)}


@pytest.mark.slow
def test_a_prescaler_that_the_chips_may_not_have_is_refused():
    # 120 ns are three clocks of 50 ns.
    chain = chain_of("sct2007", 1, clock_hz=20e6, prescaler=5, refresh_hz="max")
    bench = bench_of(chain, 40e6, baud=10_000_000)
    accepted = []
    for prescaler in [0, 2, 3, 5, 6, 0x1003]:
        bench.send(dimmed(chain, prescaler, [[1] * 4]))
        accepted += [prescaler] * bench.run(bench.queued_ticks + 20, "activity")
    assert accepted == [0, 3, 5]


@pytest.mark.slow
@needs("verilator")
@pytest.mark.parametrize(
    "chain",
    [
        chain_of("sct2168", 1, lanes=16, depth=16),
        chain_of("sct2024", 1, lanes=6, scan=4, depth=12),
        chain_of("sct2168", 3, depth=11),  # the last group is half empty
    ],
    ids=["16 lanes", "hub75", "one lane"],
)
def test_8_bit_frames_and_full_ones_take_turns_at_top_speed(tables, chain):
    bench = bench_of(chain, engine="verilator", **FAST)
    for seed in range(2):
        (packet, levels), full = eight_bit(chain, seed), random_levels(chain, seed).tolist()
        bench.send(eight_bit(chain, 9)[0] + frame_of(chain, full) + packet, 12e6 * 1.02)
        assert shown(bench) == levels
        bench.send(eight_bit(chain, 9)[0] + frame_of(chain, full), 12e6 * 1.02)
        assert shown(bench) == full
    assert (bench.counts["activity"], bench.counts["error"]) == (10, 0)


@pytest.mark.slow
@needs("verilator")
def test_a_damaged_table_changes_neither_this_frame_nor_the_next(tables):
    chain = chain_of("sct2007", 5, clock_hz=12e6, prescaler=3, refresh_hz="max")
    dmx = DmxConfig(targets=((0, 0),), curve=(0,) * 256)  # for the arbiter
    bench = bench_of(chain, engine="verilator", dmx=dmx, **FAST)
    first, levels = eight_bit(chain, 1, prescaler=b"\2\0")
    second, next_levels = eight_bit(chain, 2, prescaler=b"\3\0")
    bench.send(first)
    for at in range(2, len(second) - 1, 19):
        bench.send(second[:at] + bytes([second[at] ^ 16]) + second[at + 1 :])
        bench.send(second[:at] + second[at + 1 :])
    body = cobs.decode(second[2:-1])[6:-4]
    bench.send(extended_of(1, 0xC0, body[:-1]) + extended_of(1, 0xC0, body + b"\0"))
    assert on_clocks(bench) == (2 * np.array(levels)).tolist()
    bench.send(second)
    assert on_clocks(bench) == (3 * np.array(next_levels)).tolist()


@pytest.mark.parametrize(
    ("options", "built_in"),
    [
        (dict(chips=4, lanes=6, scan=32, depth=10), False),  # 15,360 bytes: 77 frames/s
        (dict(chips=4, lanes=6, scan=32, depth=12), False),  # 18,432 bytes: 64 frames/s
        (dict(chips=4, lanes=6, scan=32, depth=13), True),  # 19,968 bytes: 59.8 frames/s
        (dict(chips=16, lanes=6, scan=32, depth=8), False),  # slow, but bytes already
        (dict(chips=64, lanes=16, depth=16), True),
    ],
)
def test_only_displays_that_gain_get_the_expander(options, built_in):
    config = ControllerConfig(plan=make_plan(chain_of("sct2024", **options), 49.5e6))
    assert config.details.table == built_in
