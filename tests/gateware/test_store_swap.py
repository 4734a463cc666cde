"""A commit in the very tick of a swap, which frames on the link almost never hit."""

import pytest
from amaranth.sim import Simulator

from ledchain.gateware.chain import Chain
from ledchain.gateware.datasheets import DATASHEETS
from ledchain.gateware.store.frame_store import FrameStore

CHAIN = Chain(chip=DATASHEETS["sct2024"], chips=1, depth=1)  # a frame is 16 bits
FIRST, SECOND, UNFINISHED = 0x1234, 0xBEEF, 0x0F0F


@pytest.mark.parametrize(("commit_at", "expected"), [(0, SECOND), (1, FIRST), (2, FIRST)])
def test_a_commit_around_a_swap_leaves_the_shown_frame_alone(commit_at, expected):
    store = FrameStore(CHAIN)
    frame, fetch = store.frame, store.fetch

    async def pulse(ctx, signal):
        ctx.set(signal, 1)
        await ctx.tick()
        ctx.set(signal, 0)

    async def write(ctx, bits):
        ctx.set(frame.open, 0)
        await ctx.tick()
        ctx.set(frame.open, 1)
        for index in range(16):
            ctx.set(frame.bits.payload, bits >> index & 1)
            await pulse(ctx, frame.bits.valid)
            await ctx.tick().repeat(3)
        assert ctx.get(frame.full)

    async def read(ctx):
        bits = 0
        for index in range(16):
            ctx.set(fetch.index, index)
            await pulse(ctx, fetch.en)
            await ctx.tick().repeat(store.latency - 1)
            bits |= ctx.get(fetch.data) << index
        return bits

    async def bench(ctx):
        await write(ctx, FIRST)
        await pulse(ctx, frame.commit)
        await write(ctx, SECOND)
        for tick in range(4):
            ctx.set(frame.commit, tick == commit_at)
            ctx.set(fetch.start, tick == 1)
            await ctx.tick()
        await write(ctx, UNFINISHED)
        assert await read(ctx) == expected
        await pulse(ctx, fetch.start)
        assert await read(ctx) == SECOND

    simulator = Simulator(store)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
