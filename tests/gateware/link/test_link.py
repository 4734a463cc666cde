"""The link inside a whole controller, judged by the light of the chip cores."""

import random

import numpy as np
import pytest

from ledchain.gateware.link.codec import parse_reply
from ledchain.gateware.link.protocol import Identity
from support.controller import (
    answers,
    bench_of,
    chain_of,
    frame_of,
    packet_of,
    payload_of,
    random_levels,
    shown,
    status_of,
)
from support.tools import needs

CHAIN = chain_of(depth=3)
FIRST, SECOND = (random_levels(CHAIN, seed).tolist() for seed in (1, 2))


def showing_first(**options):
    bench = bench_of(CHAIN, **options)
    bench.send(frame_of(CHAIN, FIRST))
    assert shown(bench) == FIRST
    return bench


def test_the_board_says_who_it_is():
    chain = chain_of("sct2024", 2, lanes=3, scan=4, depth=5)
    status = status_of(bench_of(chain, name="Küche", wiring=0x12345), tag=77)
    assert (status.version, status.tag, status.has_frame) == (1, 77, False)
    assert status.identity == Identity(
        chip="SCT2024", chips=2, lanes=3, scan=4, bits=5, wiring=0x2345, name="K?che"
    )


def test_a_frame_is_confirmed_and_a_query_leaves_it():
    bench = bench_of(CHAIN)
    [reply] = map(parse_reply, answers(bench, frame_of(CHAIN, FIRST, tag=42)))
    assert (reply.tag, reply.has_frame, reply.bad_packets, reply.line_errors) == (42, True, 0, 0)
    assert status_of(bench, 43).tag == 43
    assert shown(bench) == FIRST


def test_errors_are_counted_by_kind():
    bench = bench_of(CHAIN)
    bench.send(b"\x03ab\0" * 3)
    bench.drive("rx", [(0, 100), (1, 10)] * 2)
    status = status_of(bench)
    # The two breaks together spoil one more packet.
    assert (status.bad_packets, status.line_errors) == (4, 2)


@pytest.mark.slow
@pytest.mark.parametrize("lanes, depth", [(1, 1), (3, 3), (5, 1), (16, 1)])
def test_a_good_crc_on_the_wrong_length_is_refused(lanes, depth):
    chain = chain_of(lanes=lanes, depth=depth)
    levels, size = random_levels(chain, 3).tolist(), lanes * depth
    bench = bench_of(chain)
    bench.send(frame_of(chain, levels))
    lengths = [n for n in (0, size - 2, size - 1, size + 1, size + 2, size + 8) if n >= 0]
    for length in lengths:
        bench.send(packet_of(0x82, b"\xff" * length))
    bench.send(packet_of(0x02, b"\xff" * size))
    assert shown(bench) == levels
    assert status_of(bench).bad_packets == len(lengths) + 1


@pytest.mark.slow
@needs("verilator")
def test_long_runs_with_and_without_zeros():
    chain = chain_of("sct2024", 2, lanes=16, depth=5)
    bench = bench_of(chain, engine="verilator")
    for fill in 0, 31:
        levels = np.full((16, 32), fill)
        levels[3, 5] = 21
        assert len(payload_of(chain, levels)) > 254
        bench.send(frame_of(chain, levels))
        assert shown(bench) == levels.tolist()


@pytest.mark.parametrize("error", [-0.02, 0.02])
@pytest.mark.parametrize("sys_hz", [48e6, 49.5e6])
@pytest.mark.slow
def test_back_to_back_frames_at_12_mbd(sys_hz, error):
    bench = bench_of(CHAIN, sys_hz, baud=12_000_000)
    frames = [random_levels(CHAIN, seed).tolist() for seed in range(5)]
    bench.send(b"".join(frame_of(CHAIN, f, n) for n, f in enumerate(frames)), 12e6 * (1 + error))
    assert shown(bench) == frames[-1]
    assert (bench.counts["activity"], bench.counts["error"]) == (5, 0)


def disturb(bench, rng, chain):
    """Queue one kind of noise. Its frames are never whole."""
    packet = bytearray(frame_of(chain, random_levels(chain, rng.getrandbits(32))))
    baud = bench.config.baud * rng.uniform(0.98, 1.02)
    bit_ticks = bench.plan.sys_hz / baud
    kind = rng.randrange(5)
    if kind == 0:
        bench.send(rng.randbytes(rng.randint(1, 30)), baud)
    elif kind == 1:  # truncated
        bench.send(bytes(packet[: rng.randrange(3, len(packet) - 2)]) + b"\0", baud)
    elif kind == 2:
        packet[rng.randrange(2, len(packet) - 2)] ^= 1 << rng.randrange(8)
        bench.send(bytes(packet), baud)
    elif kind == 3:  # the sender dies inside a byte
        bench.send(bytes(packet[: rng.randrange(3, len(packet) - 3)]), baud)
        bench.drive("rx", [(0, bit_ticks * rng.uniform(0.2, 30)), (1, rng.randint(1, 40))])
    else:
        edges = [(n % 2, bit_ticks * rng.uniform(0.1, 5)) for n in range(2 * rng.randint(1, 20))]
        bench.drive("rx", edges)


def fuzz(chain, seed, rounds, **options):
    rng = random.Random(seed)
    bench = bench_of(chain, **options)
    levels = np.zeros((chain.lanes, chain.leds), int).tolist()
    for number in range(rounds):
        for _ in range(rng.randint(1, 3)):
            disturb(bench, rng, chain)
        if number % 2:  # otherwise the good frame follows the noise with no pause
            assert shown(bench) == levels
            assert bench.counts["swapped"] == number
        levels = random_levels(chain, rng.getrandbits(32)).tolist()
        bench.send(frame_of(chain, levels), bench.config.baud * rng.uniform(0.98, 1.02))
        assert shown(bench) == levels
        assert bench.counts["activity"] == number + 1


@pytest.mark.slow
def test_noise_changes_nothing_and_the_next_frame_gets_through():
    fuzz(CHAIN, seed=1, rounds=4)


@pytest.mark.slow
@needs("verilator")
@pytest.mark.parametrize("sys_hz, baud", [(48e6, 12e6), (49.5e6, 12e6), (30e6, 3e6)])
def test_long_fuzzing(sys_hz, baud):
    chain = chain_of(chips=3, lanes=3, depth=5)
    fuzz(chain, seed=2, rounds=600, sys_hz=sys_hz, baud=int(baud), engine="verilator")


@pytest.mark.slow
@needs("verilator")
def test_no_single_flipped_bit_gets_a_frame_through():
    bench = showing_first(engine="verilator")
    packet = frame_of(CHAIN, SECOND)
    for bit in range(16, 8 * len(packet)):
        damaged = bytearray(packet)
        damaged[bit // 8] ^= 1 << bit % 8
        bench.send(bytes(damaged))
    bench.send(b"\0\0")
    assert shown(bench) == FIRST
    assert bench.counts["activity"] == 1
