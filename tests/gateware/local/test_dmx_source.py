"""From a DMX512 waveform to frames, and on to the light of the chip cores."""

from fractions import Fraction
from unittest.mock import patch

import numpy as np
import pytest
from amaranth import Module, Signal
from amaranth.sim import Simulator

from ledchain.gateware.config import ControllerConfig, DmxConfig
from ledchain.gateware.local import arbiter, dmx_source
from ledchain.gateware.transmit import make_plan
from ledchain.host.display import Display
from ledchain.sim.bench import Bench
from support.blocks import TurnStore, pulse, run
from support.controller import bench_of, chain_of, frame_of, shown, status_of
from support.dmx import in_ticks, packet, reset, slot
from support.tools import needs

SYS_HZ = 4e6
CHAIN = chain_of(depth=4)
SERIAL = [[15, 14, 13, 12, 11, 10, 9, 8]]


def dmx_bench(**options):
    """Four channels on LEDs 6, 0, 2 and 1; a slot's level is its value, up to 15."""
    curve = tuple(min(value, 15) for value in range(256))
    config = DmxConfig(targets=((0, 6), (0, 0), (0, 2), (0, 1)), curve=curve, **options)
    return bench_of(CHAIN, SYS_HZ, baud=1_000_000, dmx=config)


def lit(a, b, c, d):
    return [[b, d, c, 0, 0, 0, a, 0]]


def after(bench, waveform):
    bench.drive("dmx", in_ticks([*waveform, (1, 1)], bench.plan.sys_hz))
    chain = bench.plan.chain
    bench.run(bench.queued_ticks + 600 + 3 * chain.bits * chain.leds * chain.lanes)
    return shown(bench)


OVERRIDDEN = "overridden"
# Half of the lowest clock that the receiver allows: enough for clean waveforms, in half the ticks.
QUICK_HZ = 2e6
BRIEF = {"break_us": 46, "mark_us": 4}


@patch("ledchain.gateware.dmx.require_number", lambda *arguments: None)
def frames_of(*events, showing=True, chain=CHAIN, **options):
    """The levels of LEDs 6 and 0 in each frame that the source alone makes of some waveforms."""
    dmx = DmxConfig(targets=((0, 6), (0, 0)), curve=tuple(range(15, -1, -1)) * 16, **options)
    dut = dmx_source.DmxSource(ControllerConfig(plan=make_plan(chain, QUICK_HZ), dmx=dmx))
    store = TurnStore(dut.turn, chain)

    async def bench(ctx):
        ctx.set(dut.showing, showing)
        for event in [*events, [(1, 65)]]:
            if event == OVERRIDDEN:
                await pulse(ctx, dut.overridden)
                continue
            for level, us in event:
                ctx.set(dut.dmx, level)
                await ctx.delay(us * 1e-6)

    run(dut, bench, store.serve, sys_hz=QUICK_HZ)
    return [(levels[6], levels[0]) for [levels] in store.frames]


def test_slots_count_from_the_start_address_and_short_packets_keep_the_rest():
    packets = packet([9, 1, 2], **BRIEF), packet([9, 5], **BRIEF)
    assert frames_of(*packets, reset(46, 4), address=2) == [(14, 13), (10, 13)]


def test_a_coarse_and_a_fine_slot_make_one_level():
    # Level 1 of 15 begins at 65535 / 30, which is 0x0888 and a half.
    assert frames_of(packet([0x08, 0x88, 0x08, 0x89], **BRIEF), wide=True) == [(0, 1)]


@pytest.mark.parametrize(
    ("on_loss", "showing", "after_loss"),
    [("hold", True, []), ("dark", True, [(15, 15)]), ("dark", False, [])],
)
def test_a_lost_signal_sets_the_slots_of_its_own_picture_to_0(on_loss, showing, after_loss):
    waveform = [*packet([1, 2], **BRIEF), (1, 65)]
    frames = frames_of(waveform, on_loss=on_loss, showing=showing, loss_ms=0.06)
    assert frames == [(14, 13), *after_loss]


def test_packets_are_ignored_for_yield_ms_after_a_frame_from_the_link():
    packets = packet([1, 2], **BRIEF), packet([3, 4], **BRIEF)
    assert frames_of(OVERRIDDEN, *packets, yield_ms=0.2) == [(12, 11)]


def test_a_packet_that_comes_during_a_frame_waits_for_the_next():
    chain = chain_of(chips=4, depth=4)  # a frame takes 192 us, and a packet 182
    packets = packet([1, 2], **BRIEF), packet([3, 4], **BRIEF)
    assert frames_of(*packets, [(1, 180)], chain=chain) == [(14, 13), (12, 11)]


@pytest.mark.slow
def test_a_packet_appears_whole_or_not_at_all():
    bench = dmx_bench()
    assert after(bench, packet([1, 2, 3, 4])) == lit(1, 2, 3, 4)
    assert after(bench, packet([9, 9, 9])) == lit(1, 2, 3, 4)
    assert after(bench, slot(9, stop=0) + packet([8] * 4, start_code=0xCC)) == lit(1, 2, 3, 4)
    # Nothing of the damaged packet comes back with a short one.
    assert after(bench, packet([7]) + reset()) == lit(7, 2, 3, 4)
    assert after(bench, packet([]) + reset()) == lit(7, 2, 3, 4)
    assert bench.counts["error"] == 1
    assert status_of(bench).local


@pytest.mark.slow
def test_a_serial_frame_wins_for_yield_ms_and_outlives_the_loss():
    bench = dmx_bench(yield_ms=1.5, on_loss="dark", loss_ms=2)
    bench.drive("dmx", in_ticks(packet([1, 2, 3, 4]), SYS_HZ))
    bench.send(frame_of(CHAIN, SERIAL))
    assert after(bench, packet([1, 2, 3, 4])) == SERIAL
    assert not status_of(bench).local
    assert after(bench, [(1, 2000)]) == SERIAL
    assert after(bench, packet([4, 3, 2, 1])) == lit(4, 3, 2, 1)


@pytest.mark.slow
@pytest.mark.parametrize("delay", range(1080, 1440, 45))
def test_a_serial_frame_that_cuts_into_a_dmx_frame_arrives_whole(delay):
    bench = dmx_bench()
    bench.drive("dmx", in_ticks(packet([1, 2, 3, 4]), SYS_HZ))
    bench.run(delay)
    bench.send(frame_of(CHAIN, SERIAL))
    assert shown(bench) == SERIAL


@pytest.mark.slow
@pytest.mark.parametrize("cut", [6, 8, 10, -1])
def test_a_sender_that_stalls_in_mid_frame_loses_it_to_dmx(cut, monkeypatch):
    monkeypatch.setattr(arbiter, "PACKET_GAP_MS", 0.1)
    bench, frame = dmx_bench(), frame_of(CHAIN, SERIAL)
    bench.send(frame[:cut])
    assert after(bench, packet([1, 2, 3, 4])) == lit(1, 2, 3, 4)
    bench.send(frame[cut:])
    assert shown(bench) == lit(1, 2, 3, 4)
    assert bench.counts["error"] == 1
    bench.send(frame)
    assert shown(bench) == SERIAL


@pytest.mark.parametrize("bits", [1, 8, 10, 12, 16])
@pytest.mark.parametrize("stride", [257, pytest.param(1, marks=pytest.mark.slow)])
def test_a_16_bit_pair_becomes_the_nearest_level(bits, stride):
    m, value = Module(), Signal(16)
    level = dmx_source._nearest_level(m, value, bits)
    values, found = [*range(0, 65536, stride), 32767, 32768], []

    async def bench(ctx):
        for number in [*values, 0, 0]:
            ctx.set(value, number)
            await ctx.tick()
            found.append(ctx.get(level))

    sim = Simulator(m)
    sim.add_clock(1e-6)
    sim.add_testbench(bench)
    sim.run()
    assert found[2:] == [round(Fraction(v * (2**bits - 1), 65535)) for v in values]


@pytest.mark.slow
def test_a_display_file_gives_layout_and_gamma():
    settings = {"chip": "sct2168", "chips": 1, "depth": 6, "gamma": 2.0, "clock_mhz": 6}
    layout = {"width": 4, "height": 2, "serpentine": True}
    display = Display.from_dict(settings | {"layout": layout, "pins": {"dmx": "1B.10"}})
    values = [255, 200, 150, 100, 50, 30, 220, 0]
    top, bottom = np.rint(63 * (np.array(values).reshape(2, 4) / 255) ** 2).tolist()
    assert after(Bench(display.config, engine="amaranth"), packet(values)) == [top + bottom[::-1]]


@pytest.mark.slow
@needs("verilator")
@pytest.mark.parametrize("chip", ["sct2024", "sct2168", "cs8818", "sct2007", "sct2518"])
def test_coarse_and_fine_pairs_are_exact_on_every_chip(chip):
    settings = {"chip": chip, "chips": 3, "lanes": 2, "pins": {"dmx": "1B.10"}}
    display = Display.from_dict(settings | {"dmx": {"address": 6, "bits": 16}})
    chain = display.chain
    values = np.random.default_rng(1).integers(0, 65536, (2, chain.leds))
    waveform = packet([9] * 5 + list(values.astype(">u2").tobytes()))
    expected = np.rint(values * chain.full_scale / 65535).tolist()
    assert after(Bench(display.config, engine="verilator"), waveform) == expected


@pytest.mark.slow
@needs("verilator")
def test_packets_that_come_faster_than_frames_are_written_never_mix():
    chain = chain_of("sct2024", 16, lanes=16, depth=4)  # a frame takes 4 ms, a packet 0.3 ms
    config = DmxConfig(targets=((0, 0), (15, 255), (7, 100)), curve=tuple(range(16)) * 16)
    bench = bench_of(chain, dmx=config, engine="verilator")
    bench.drive("dmx", in_ticks([s for n in range(1, 46) for s in packet([n] * 3)], 12e6))
    bench.run_until("cycle")
    bench.run(bench.plan.settle_ticks - 4)
    bench.cut()
    seen = []
    for _ in range(round(0.03 * bench.plan.refresh_hz)):
        bench.run(bench.plan.cycle_ticks)
        levels = bench.cut().on / bench.plan.step_ticks
        assert levels[0, 0] == levels[15, 255] == levels[7, 100] == levels.sum() / 3
        seen.append(levels[0, 0])
    assert len(set(seen)) > 3
    assert seen[-1] == 45 % 16


@pytest.mark.slow
@needs("verilator")
@pytest.mark.parametrize("address, bits", [(512, 8), (511, 16)])
def test_one_channel_at_the_end_of_the_universe(address, bits):
    settings = {"chip": "sct2168", "chips": 1, "depth": 8, "gamma": 1, "pins": {"dmx": "1B.10"}}
    display = Display.from_dict(settings | {"dmx": {"address": address, "bits": bits}})
    waveform = packet([255] * 510 + [77, 77])
    assert after(Bench(display.config, engine="verilator"), waveform) == [[77] + [0] * 7]
