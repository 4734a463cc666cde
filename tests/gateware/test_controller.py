"""The remedies for what goes wrong on real displays, measured at the chips' outputs."""

import numpy as np
import pytest

from ledchain.gateware.config import StartPattern
from ledchain.gateware.errors import InputError
from ledchain.host.display import Display
from ledchain.sim.bench import Bench
from support.controller import bench_of, chain_of, frame_of, random_levels, shown

CHAINS = {
    "one lane": chain_of(depth=4),
    "odd sizes": chain_of(chips=3, lanes=3, scan=3, depth=3),
    "sct2007": chain_of("sct2007", 2, lanes=2, clock_hz=6e6, refresh_hz="max"),
    "sct2518": chain_of("sct2518", 1, refresh_hz="max"),
}


def pattern_of(chain):
    lit = random_levels(chain, 7) % 2
    columns = tuple(int(column) for column in (1 << np.arange(chain.lanes)) @ lit)
    return StartPattern(columns=columns, plane=1), (2 * lit).tolist()


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * (name != "one lane")) for name in CHAINS]
)
def test_the_pattern_shows_until_the_first_frame(name):
    chain = CHAINS[name]
    pattern, expected = pattern_of(chain)
    bench = bench_of(chain, pattern=pattern)
    assert bench.measure().levels.tolist() == expected
    if name != "sct2518":
        bench.send(frame_of(chain, random_levels(chain, 1)))
        assert shown(bench) == random_levels(chain, 1).tolist()


@pytest.mark.slow
def test_a_dark_start_is_dark_from_the_first_tick_and_the_button_recalls_the_pattern():
    chain = CHAINS["one lane"]
    pattern, expected = pattern_of(chain)
    bench = bench_of(chain, pattern=pattern, start="dark")
    bench.run(3 * bench.plan.cycle_ticks)
    assert not bench.cut().on.any()
    for seed in (1, 2):
        bench.press()
        assert shown(bench) == expected
        bench.send(frame_of(chain, random_levels(chain, seed)))
        assert shown(bench) == random_levels(chain, seed).tolist()


def test_oe_stays_high_until_a_whole_row_is_latched():
    traces = []
    bench = bench_of(chain_of(chips=3, depth=2), on_trace=traces.append)
    bench.run(1000)
    [trace] = traces
    first_latch, first_light = trace.edges("latch", True)[0], trace.edges("oe", False)[0]
    assert trace.levels("oe")[0]
    assert (trace.edges("clk", True) < first_latch).sum() == 24
    assert first_latch < first_light


@pytest.mark.parametrize("depth", [3, 6], ids=["link slower", "link faster"])
@pytest.mark.slow
def test_every_cycle_shows_one_whole_frame_while_streaming(depth):
    chain = chain_of(depth=depth, clock_hz=6e6 if depth == 3 else 1e6)
    frames = [random_levels(chain, seed).tolist() for seed in range(12)]
    bench = bench_of(chain)
    bench.send(b"".join(frame_of(chain, frame) for frame in frames))
    bench.run_until("swapped")
    bench.run(bench.plan.settle_ticks - 4)
    bench.cut()
    seen = []
    while len(frames) - 1 not in seen:
        assert len(seen) < 200
        bench.run(bench.plan.cycle_ticks)
        seen.append(frames.index((bench.cut().on / bench.plan.step_ticks).tolist()))
    assert seen == sorted(seen)
    assert bench.counts["activity"] == len(frames)
    # Each frame shows if the link is the slower; if not, each cycle has a new one.
    assert len(set(seen)) == min(len(frames), len(seen))


@pytest.mark.parametrize(
    "options, message",
    [
        ({"chips": 0}, "chips must be"),
        ({"chips": True}, "chips must be"),
        ({"lanes": 17}, "lanes must be a whole number from 1 to 16, not 17"),
        ({"depth": 17}, "depth"),
        ({"clock_hz": 25.1e6}, "25 MHz"),
        ({"clock_hz": float("nan")}, "clock"),
        ({"chip": "cs8818", "vdd": 3.3, "clock_hz": 21e6}, "20 MHz"),
        ({"chip": "sct2007", "vdd": 3.3}, "4.5 to 5.5 V"),
        ({"chip": "sct2518", "vdd": 3.3, "clock_hz": 17e6}, "16.66 MHz"),
        ({"chip": "sct2007", "scan": 2}, "shift-register"),
        ({"chips": 4096, "lanes": 16}, "too large"),
    ],
)
def test_a_forbidden_chain_is_refused_with_the_limit(options, message):
    with pytest.raises(InputError, match=message):
        chain_of(**options)


@pytest.mark.slow
def test_dimming_changes_the_data_and_never_the_time_base():
    display = Display.from_dict({"chip": "sct2168", "chips": 1, "depth": 6, "clock_mhz": 6})
    runs = []
    for brightness in (1, 0.1):
        traces = []
        bench = Bench(display.config, engine="amaranth", on_trace=traces.append)
        bench.send(frame_of(display.chain, display.levels(np.ones((1, 8)), brightness)))
        bench.run(4000)
        runs.append(traces[0])
    assert np.array_equal(*(trace.edges("oe") for trace in runs))
    assert not np.array_equal(*(trace.edges("data0") for trace in runs))
