"""The frame store at its ports, with a memory that starts as garbage."""

import pytest
from amaranth import Module
from amaranth.lib.memory import Memory

from ledchain.gateware.config import StartPattern
from ledchain.gateware.ram import Ram
from ledchain.gateware.store.frame_store import FrameStore
from support.blocks import pulse, run, send_bits
from support.controller import chain_of, random_levels

CHAIN = chain_of(depth=2)  # a frame is one word
A, B, C, D = (random_levels(CHAIN, seed).tolist() for seed in range(4))
DARK = [[0] * 8]


class DirtyRam(Ram):
    """Starts as all ones."""

    def elaborate(self, platform):
        m = Module()
        m.submodules.memory = memory = Memory(shape=16, depth=self.words, init=[-1] * self.words)
        reader, writer = memory.read_port(), memory.write_port()
        m.d.comb += [reader.addr.eq(self.addr), self.read_data.eq(reader.data)]
        m.d.comb += [writer.addr.eq(self.addr), writer.data.eq(self.write_data)]
        m.d.comb += writer.en.eq(self.write)
        return m


class Store:
    """A store, and the two sides that use it."""

    def __init__(self, chain=CHAIN, ram=DirtyRam, **options):
        self.chain, self.dut = chain, FrameStore(chain, ram=ram, **options)
        self.frame, self.fetch = self.dut.frame, self.dut.fetch

    def bits(self, levels, group=None):
        """A frame's bits, padded to whole words. `group` is the LEDs in one, if it is grouped."""
        chain = self.chain
        group = group or chain.leds
        bits = [
            levels[lane][led] >> plane & 1 if led < chain.leds else 1
            for first in range(0, chain.leds, group)
            for plane in range(chain.bits)
            for led in range(first, first + group)
            for lane in range(chain.lanes)
        ]
        word_bits = {1: 16, 3: 12}[chain.lanes]
        return bits + [1] * (-len(bits) % word_bits)

    async def open(self, ctx, **form):
        ctx.set(self.frame.open, 0)
        await ctx.tick()
        ctx.set(self.frame.form, form)
        ctx.set(self.frame.open, 1)

    async def send(self, ctx, bits):
        """Returns whether the frame is full."""
        await send_bits(ctx, self.frame.bits, bits, pace=3)
        await ctx.tick()
        return ctx.get(self.frame.full)

    async def fill(self, ctx, levels, group=None, prescaler=0):
        await self.open(ctx, grouped=bool(group), prescaler=prescaler)
        *bits, last = self.bits(levels, group)
        assert not await self.send(ctx, bits)
        assert await self.send(ctx, [last])

    async def write(self, ctx, levels, **options):
        await self.fill(ctx, levels, **options)
        await pulse(ctx, self.frame.commit)
        await self.open(ctx)

    async def start(self, ctx):
        """Begin a refresh cycle. Returns whether it has a new frame."""
        ctx.set(self.fetch.start, 1)
        swapped = ctx.get(self.dut.swapped)
        await pulse(ctx, self.fetch.start)
        return swapped

    async def read(self, ctx):
        """All levels, fetched at the highest rate. Between fetches the address is wrong."""
        chain, fetch, latency = self.chain, self.fetch, self.dut.latency
        asked, answers = [(led, p) for led in range(chain.leds) for p in range(chain.bits)], []
        for tick in range(2 * len(asked) + latency):
            is_due = tick % 2 == 0 and tick < 2 * len(asked)
            led, plane = asked[tick // 2] if is_due else (0, 0)
            ctx.set(fetch.en, is_due)
            ctx.set(fetch.index, led)
            ctx.set(fetch.plane, plane)
            answers.append(ctx.get(fetch.data))
            await ctx.tick()
        levels = [[0] * chain.leds for _ in range(chain.lanes)]
        for (led, plane), column in zip(asked, answers[latency::2], strict=True):
            for lane in range(chain.lanes):
                levels[lane][led] |= (column >> lane & 1) << plane
        return levels

    async def next_cycle(self, ctx):
        await self.start(ctx)
        return await self.read(ctx)


def test_a_frame_shows_from_the_next_cycle_and_a_newer_one_replaces_one_that_waits():
    store = Store(ram=Ram)

    async def bench(ctx):
        await store.write(ctx, A)
        assert await store.read(ctx) == DARK
        assert await store.start(ctx)
        for frames in [B], [C, D], [A, B, C], [D]:
            shown = await store.read(ctx)
            for levels in frames:
                assert ctx.get(store.frame.ready)
                await store.write(ctx, levels)
            assert await store.read(ctx) == shown
            assert await store.next_cycle(ctx) == frames[-1]
        assert not await store.start(ctx)
        assert await store.read(ctx) == D

    run(store.dut, bench)


@pytest.mark.parametrize(("commit_at", "expected"), [(0, B), (1, A), (2, A)])
def test_a_commit_around_a_swap_leaves_the_shown_frame_alone(commit_at, expected):
    store = Store()

    async def bench(ctx):
        await store.write(ctx, A)
        await store.fill(ctx, B)
        for tick in range(4):
            ctx.set(store.frame.commit, tick == commit_at)
            ctx.set(store.fetch.start, tick == 1)
            await ctx.tick()
        await store.fill(ctx, C)  # and never committed
        assert await store.read(ctx) == expected
        assert await store.next_cycle(ctx) == B

    run(store.dut, bench)


def test_an_abandoned_frame_and_bits_past_the_end_do_no_harm():
    store = Store()

    async def bench(ctx):
        await store.write(ctx, A)
        await store.start(ctx)
        await store.write(ctx, B)
        await store.send(ctx, [1] * 5)
        await store.fill(ctx, C)
        assert await store.send(ctx, [1] * 33)
        assert await store.read(ctx) == A
        await pulse(ctx, store.frame.commit)
        assert await store.next_cycle(ctx) == C

    run(store.dut, bench)


@pytest.mark.parametrize(
    ("chain", "group", "memory_words"),
    [
        (chain_of(scan=3, depth=3), None, 15),  # no size is a power of two
        (chain_of(scan=3, depth=5), 16, 64),  # the last group is half empty
        (chain_of(lanes=3, depth=2), 4, 64),
    ],
    ids=["odd sizes", "odd groups", "groups of three lanes"],
)
def test_frames_are_written_between_the_reads_of_another(chain, group, memory_words):
    store = Store(chain, memory_words=memory_words, groups=bool(group))
    frames, seen = [random_levels(chain, seed).tolist() for seed in range(2)], []

    async def source(ctx):
        for number, levels in enumerate(frames):
            await store.open(ctx, grouped=bool(group) and number != 1)
            await store.send(ctx, store.bits(levels, group if number != 1 else None))
            await ctx.tick()
            assert ctx.get(store.frame.full)
            await pulse(ctx, store.frame.commit)

    async def transmitter(ctx):
        for _ in range(20):
            if frames[-1] in seen:
                break
            if (levels := await store.next_cycle(ctx)) not in seen[-1:]:
                seen.append(levels)

    run(store.dut, transmitter, source)
    assert seen == [[[0] * chain.leds] * chain.lanes, *frames]


@pytest.mark.parametrize("start_dark", [False, True])
def test_recall_brings_the_pattern_and_clear_the_start_picture(start_dark):
    store = Store(pattern=StartPattern(columns=(1, 0, 0, 1) * 2, plane=1), start_dark=start_dark)
    pattern = [[2, 0, 0, 2] * 2]
    at_start = DARK if start_dark else pattern

    async def bench(ctx):
        assert await store.next_cycle(ctx) == at_start
        for port, expected in (store.dut.clear, at_start), (store.dut.recall, pattern):
            await store.write(ctx, A)
            assert ctx.get(store.dut.has_frame)
            await store.start(ctx)
            await pulse(ctx, port)
            assert not ctx.get(store.dut.has_frame)
            assert await store.read(ctx) == A
            assert await store.next_cycle(ctx) == expected

    run(store.dut, bench)


def test_the_prescaler_changes_with_its_frame():
    store = Store(prescaler=9)

    async def bench(ctx):
        seen = []
        for prescaler in 3, 0, 8:
            await store.write(ctx, A, prescaler=prescaler)
            seen.append(ctx.get(store.dut.prescaler))
            await store.start(ctx)
            seen.append(ctx.get(store.dut.prescaler))
        await pulse(ctx, store.dut.recall)
        await store.start(ctx)
        return [*seen, ctx.get(store.dut.prescaler)]

    assert run(store.dut, bench) == [9, 3, 3, 9, 9, 8, 9]


@pytest.mark.parametrize(("early_words", "fits"), [(2, True), (3, False)])
def test_in_a_ring_only_the_spare_words_may_come_before_the_swap(early_words, fits):
    chain = chain_of(depth=6)  # three words a frame, so a ring of eight has two spare
    store = Store(chain, memory_words=8)
    first, second, third = (random_levels(chain, seed).tolist() for seed in range(3))

    async def bench(ctx):
        await store.write(ctx, first)
        await store.start(ctx)
        assert ctx.get(store.frame.ready)
        await store.write(ctx, second)
        assert not ctx.get(store.frame.ready)
        bits = store.bits(third)
        await store.send(ctx, bits[: 16 * early_words])
        assert await store.read(ctx) == first
        await store.start(ctx)
        # A frame that has lost a word stays lost, however many bits follow.
        assert await store.send(ctx, bits[16 * early_words :] + [0] * 16) == fits
        assert await store.read(ctx) == second
        if not fits:
            await store.fill(ctx, third)
        await pulse(ctx, store.frame.commit)
        assert await store.next_cycle(ctx) == third

    run(store.dut, bench)
