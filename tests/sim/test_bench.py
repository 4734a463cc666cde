"""The bench as a library, and the lines that it drives and reads."""

import numpy as np
import pytest

from ledchain.gateware.backlight import Backlight
from ledchain.gateware.config import ControllerConfig, DmxConfig, StartPattern
from ledchain.gateware.errors import InputError, RunError
from ledchain.gateware.link.codec import details_packet, frame_packet, query_packet
from ledchain.gateware.transmit import make_plan
from ledchain.sim.bench import Bench
from ledchain.sim.bench.lines import Line, Listener, record
from ledchain.sim.trace import Trace
from support import dmx
from support.controller import chain_of

LEVELS = [[0, 1, 2, 3, 4, 5, 6, 7]]


def bench_of(sys_hz=12e6, **options):
    plan = make_plan(chain_of("sct2168", depth=3), sys_hz)
    config = ControllerConfig(plan=plan, baud=int(sys_hz / 4), **options)
    return Bench(config, engine="amaranth")


def test_a_byte_is_a_start_bit_eight_bits_from_the_lowest_and_a_stop_bit():
    line = Line(True)
    line.queue_bytes(1, b"\x35", 2)
    assert "".join(str(int(v)) for v in line.levels(0, 23)) == "10011001100111100001111"


@pytest.mark.parametrize("ticks_per_bit", [4, 4.125, 16.5])
def test_bytes_survive_any_division_into_chunks(ticks_per_bit):
    rng = np.random.default_rng(0)
    line, listener, data = Line(True), Listener(ticks_per_bit), rng.bytes(200)
    for first in range(0, len(data), 7):
        line.queue_bytes(0, data[first : first + 7], ticks_per_bit)
    assert line.busy_until == 2000 * ticks_per_bit
    now, heard = 0, b""
    while now < line.busy_until:
        count = int(rng.integers(1, 300))
        heard += listener.feed(line.levels(now, count))
        now += count
    assert heard == data


def test_times_stay_exact_after_a_day():
    day = 75_000_000 * 86_400
    trace = record(["clk"], np.array([0, 1, 1, 1, 0], np.uint64), day, 75e6)
    assert (trace.times_ps - 86_400 * 10**12).tolist() == [0, 13_333, 53_333]


@pytest.mark.slow
def test_replies_errors_and_another_baud_rate():
    bench = bench_of()
    bench.send(query_packet(5), baud=3e6 * 1.01)
    bench.drain()
    assert [(reply.tag, reply.identity.chip) for reply in bench.replies()] == [(5, "SCT2168")]
    bench.send(query_packet(6), baud=2e6)
    bench.drain()
    assert bench.counts["error"] > 0
    assert bench.counts["activity"] == 1


@pytest.mark.slow
def test_the_button_brings_the_pattern_back():
    bench = bench_of(pattern=StartPattern(columns=(1, 0) * 4, plane=1))
    bench.send(frame_packet(bench.plan.chain, LEVELS, 1))
    bench.run_until("swapped")
    assert bench.measure().levels.tolist() == LEVELS
    bench.press()
    bench.drain()
    assert bench.measure().levels.tolist() == [[2, 0] * 4]


@pytest.mark.slow
def test_drain_outlasts_a_long_reply_that_waits_for_another():
    bench = bench_of(name="a name of sixteen")
    bench.send(details_packet(1) + details_packet(2))
    bench.drain()
    assert [reply.tag for reply in bench.replies()][-1] == 2
    assert bench.read() == b""


def test_a_dmx_waveform():
    targets = tuple((0, index) for index in range(8))
    bench = bench_of(4e6, dmx=DmxConfig(targets=targets, curve=tuple(n // 32 for n in range(256))))
    bench.drive("dmx", dmx.in_ticks([(1, 20), *dmx.packet(range(0, 256, 32))], 4e6))
    bench.run_until("swapped")
    assert bench.measure().levels.tolist() == LEVELS


def test_a_frame_replaces_the_fade():
    bench = bench_of(fade=True)
    bench.show(LEVELS)
    assert bench.measure().levels.tolist() == LEVELS


@pytest.mark.slow
def test_fbo_is_handed_back_and_vsync_sets_the_measured_refresh():
    backlight = Backlight(fbo=True, vsync=True, vsync_margin=0.2)
    plan = make_plan(chain_of("sct2518", refresh_hz="max", backlight=backlight), 3e6)
    bench = Bench(ControllerConfig(plan=plan, baud=750_000), engine="amaranth")
    period = plan.cycle_ticks - 20 * plan.beat_ticks
    bench.drive("vsync", [(0, period - 100), (1, 100)] * 8)
    bench.show(LEVELS)
    bench.run_until("cycle")
    bench.send(query_packet(9))
    result = bench.measure()
    assert result.refresh_hz == 3e6 / period
    assert result.levels.tolist() == LEVELS
    assert bench.replies()[-1].fbo


def test_mistakes_are_named(monkeypatch):
    bench = bench_of()
    monkeypatch.setattr(Bench, "reply_ticks", 0)  # These two save waiting.
    monkeypatch.setattr("ledchain.sim.bench.bench._PATIENCE_CYCLES", 1)
    with pytest.raises(InputError, match="no 'dmx', only rx, button"):
        bench.drive("dmx", [(0, 10)])
    with pytest.raises(InputError, match="the events are cycle"):
        bench.run(1, until="frame")
    with pytest.raises(RunError, match="no 'swapped' pulse"):
        bench.run_until("swapped")


@pytest.mark.parametrize("times", [[0, 50, 100], np.array([0, 49.9, 100.1])])
@pytest.mark.parametrize("values", [[2, 3, 0], np.array([2, 3, 0])])
def test_a_trace_takes_lists_and_numpys_default_types(times, values):
    trace = Trace(names=("clk", "data0"), times_ps=times, values=values, end_ps=200)
    assert trace.edges("clk").tolist() == [50, 100]
    assert trace.levels("data0").tolist() == [True, True, False]
    with pytest.raises(InputError, match=r"clk.*data0.*not 'data'"):
        trace.levels("data")


def test_the_constructors_name_a_wrong_argument():
    with pytest.raises(InputError, match="config must be of type ControllerConfig, not 'frekvens'"):
        Bench("frekvens")
    with pytest.raises(InputError, match="2 times and 1 values"):
        Trace(names=("clk",), times_ps=np.array([0, 5]), values=np.zeros(1, np.uint64), end_ps=9)
    with pytest.raises(InputError, match="64 signals at most, not 'clk'"):
        Trace(names="clk", times_ps=np.array([0]), values=np.zeros(1, np.uint64), end_ps=9)
