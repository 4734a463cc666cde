import math
import random

import numpy as np
import pytest
from amaranth.sim import Simulator

from ledchain.boards.clocks import SYSTEM_CLOCKS_HZ
from ledchain.gateware.errors import InputError
from ledchain.gateware.link import uart
from support.blocks import number_of, run


def receive(sys_hz, baud, line):
    """What the receiver makes of a level for each tick. None stands for a framing error."""
    dut, found = uart.UartReceiver(sys_hz, baud), []

    async def bench(ctx):
        bits = []
        for level in [1] * 4 + line + [1] * 60:
            ctx.set(dut.rx, level)
            out = dut.received
            *_, valid, bit, byte, error = await ctx.tick().sample(
                out.bits.valid, out.bits.payload, out.byte, dut.error
            )
            bits += [bit] * valid
            if byte or error:
                found.append(None if error else sum(b << n for n, b in enumerate(bits)))
                bits = []

    sim = Simulator(dut)
    sim.add_clock(1e-6)
    sim.add_testbench(bench)
    sim.run()
    return found


def line_of(data, ticks_per_bit):
    bits = [bit for byte in data for bit in (0, *(byte >> n & 1 for n in range(8)), 1)]
    return [
        bits[int(t / ticks_per_bit)] for t in range(math.ceil(len(bits) * ticks_per_bit - 1e-6))
    ]


@pytest.mark.parametrize("error", [-0.02, 0, 0.02])
@pytest.mark.parametrize("sys_mhz, mbd", [(48, 12), (48.75, 12), (49.5, 12), (50.25, 12), (30, 3)])
def test_back_to_back_bytes_with_a_baud_error(sys_mhz, mbd, error):
    data = [0, 255, 0x55, 0xAA, 0x80, 0x7F, *random.Random(1).randbytes(8)]
    assert receive(sys_mhz * 1e6, mbd * 1e6, line_of(data, sys_mhz / mbd / (1 + error))) == data


def skewed_line(data, sys_hz, baud, late_ns):
    """Every edge but the start bits' is `late_ns` late. The bytes meet the clock at all phases."""
    edges, at, bit_ns = [], 0.0, 1e9 / baud
    for byte in data:
        bits = (*(byte >> n & 1 for n in range(8)), 1)
        edges += [(at, 0), *((at + (n + 1) * bit_ns + late_ns, b) for n, b in enumerate(bits))]
        at += 10 * bit_ns + 1e9 / sys_hz / 16
    times, levels = np.array(edges).T
    ticks = np.arange(math.ceil(at * sys_hz / 1e9)) * 1e9 / sys_hz
    return levels[np.searchsorted(times, ticks, "right") - 1].astype(int).tolist()


@pytest.mark.parametrize("late_ns", [-18, 18])
@pytest.mark.parametrize("sys_mhz", [48, 48.75, 49.5, 50.25])
def test_early_and_late_edges_at_12_mbd(sys_mhz, late_ns):
    """A cable may cost 15 ns, and there is some to spare."""
    data = [0x55] * 17 + [0xAA, 0x00, 0xFF]  # in the first, every bit has both edges
    assert receive(sys_mhz * 1e6, 12e6, skewed_line(data, sys_mhz * 1e6, 12e6, late_ns)) == data


@pytest.mark.slow
@pytest.mark.parametrize("baud", [3e6, 4e6, 6e6, 8e6])
def test_slower_rates_are_sampled_a_fifth_of_a_bit_from_the_edges(baud):
    data = [0x55] * 16
    # The fewer ticks a bit has, the harder it is.
    clocks = [hz for hz in SYSTEM_CLOCKS_HZ if hz >= 4 * baud]
    for sys_hz in clocks[:4] + clocks[4:40:12]:
        for late_ns in (-0.2e9 / baud, 0.2e9 / baud):
            assert receive(sys_hz, baud, skewed_line(data, sys_hz, baud, late_ns)) == data, sys_hz


@pytest.mark.parametrize("error", [-0.02, 0.02])
@pytest.mark.slow
def test_a_slow_line_on_a_fast_clock(error):
    data = [0x55, 0x80]
    assert receive(49.5e6, 115_200, line_of(data, 49.5e6 / 115_200 / (1 + error))) == data


def test_a_spike_is_no_byte_and_a_break_is_one_error():
    line = [0, 0] + [1] * 100 + [0] * 500 + [1] * 10 + line_of([0x42], 10)
    assert receive(30e6, 3e6, line) == [None, 0x42]


def test_too_slow_a_clock_is_refused():
    with pytest.raises(InputError, match="48 MHz"):
        uart.UartReceiver(40e6, 12e6)


@pytest.mark.parametrize("sys_mhz", [48, 49.5, 100])
def test_bytes_are_sent_at_the_baud_rate_with_two_stop_bits(sys_mhz):
    dut, data, line = uart.UartTransmitter(sys_mhz * 1e6, 12e6), [0x00, 0xFF, 0xA6, 0x01, 0x80], []

    async def source(ctx):
        await ctx.tick().repeat(20)
        ctx.set(dut.bytes.valid, 1)
        for byte in data:
            ctx.set(dut.bytes.payload, byte)
            await ctx.tick().until(dut.bytes.ready)
        ctx.set(dut.bytes.valid, 0)
        await ctx.tick().repeat(200)

    async def listen(ctx):
        async for *_, level in ctx.tick().sample(dut.tx):
            line.append(level)

    run(dut, source, listen)
    ticks_per_bit, starts, at = sys_mhz / 12, [], 0
    for byte in data:
        starts.append(line.index(0, at))
        middles = [starts[-1] + int((bit + 0.5) * ticks_per_bit) for bit in range(11)]
        assert number_of(line[tick] for tick in middles) == 0b11 << 9 | byte << 1
        at = middles[-1]
    assert all(line[at:])
    assert abs(starts[-1] - starts[0] - 44 * ticks_per_bit) <= 1 + 0.005 * 44 * ticks_per_bit
