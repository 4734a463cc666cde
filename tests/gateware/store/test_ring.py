"""A frame of which the memory holds only two, streamed as fast as the link goes."""

import pytest

from ledchain.gateware.link import codec, protocol
from support.controller import bench_of, chain_of, cycles_of, frame_of, random_levels, shown
from support.tools import needs

pytestmark = [pytest.mark.slow, needs("verilator")]

FRAMES = 12


def streamed(chain, memory_words, packet_of):
    """The bench, and the number of the frame in each cycle. A torn one has no number."""
    bench = bench_of(chain, engine="verilator", memory_words=memory_words, baud=1_000_000)
    assert bench.config.packing.buffers == 2
    frames = [random_levels(chain, seed).tolist() for seed in range(FRAMES)]
    bench.send(b"".join(packet_of(bench.config, levels) for levels in frames))
    bench.run_until("swapped")
    cycles = cycles_of(bench, bench.queued_ticks // bench.plan.cycle_ticks + 3)
    seen = [frames.index(levels) for levels in cycles]
    assert seen == sorted(seen)
    return bench, seen


def plain(config, levels):
    return frame_of(config.plan.chain, levels)


def with_gap(config, levels):
    return codec.best_packet(config.plan.chain, config.details, levels, 1)


def test_spare_words_that_last_a_cycle_lose_no_frame():
    chain = chain_of("sct2024", 2, lanes=6, depth=6)  # 96 words, as 128x64 has 24,576 of 65,536
    bench, seen = streamed(chain, 256, plain)
    assert bench.config.details.gap == 0
    assert (bench.counts["activity"], bench.counts["error"]) == (FRAMES, 0)
    assert set(seen) >= set(range(1, FRAMES))


def test_with_none_spare_a_frame_that_comes_too_soon_is_refused_whole():
    chain = chain_of("sct2024", 2, lanes=6, depth=8)
    bench, _ = streamed(chain, 256, plain)
    confirmed = bench.counts["activity"]
    assert FRAMES // 2 <= confirmed < FRAMES and bench.counts["error"] == FRAMES - confirmed
    assert bench.counts["swapped"] == confirmed


@pytest.mark.parametrize(("depth", "table"), [(8, False), (7, True)])
def test_the_gap_that_the_board_asks_for_loses_no_frame(monkeypatch, depth, table):
    monkeypatch.setattr(protocol, "wants_table", lambda _: table)
    bench, seen = streamed(chain_of("sct2024", 2, lanes=6, depth=depth), 256, with_gap)
    assert (bench.counts["activity"], bench.counts["error"]) == (FRAMES, 0)
    assert set(seen) >= set(range(1, FRAMES))


def test_a_memory_that_is_no_power_of_two_is_not_overstepped():
    chain = chain_of("sct2024", 2, lanes=16, depth=4)  # 128 words
    bench = bench_of(chain, engine="verilator", memory_words=320)
    assert bench.config.packing.ram_words <= 320
    for seed in range(3):
        bench.send(frame_of(chain, random_levels(chain, seed)))
        assert shown(bench) == random_levels(chain, seed).tolist()
