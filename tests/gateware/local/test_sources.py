"""The table of sources, and the arbiter between them."""

from amaranth import Module
from amaranth.lib import wiring
from amaranth.sim import Simulator

from ledchain.gateware.local import fade, local_sources
from ledchain.gateware.local.arbiter import Arbiter
from ledchain.gateware.local.source import Source
from ledchain.gateware.local.sparse import SparseFrame
from ledchain.gateware.logic import delayed
from support.blocks import TurnStore, pulse, run
from support.controller import bench_of, chain_of, shown


class Doorbell(Source):
    """Lights LED 6 when the button is pressed."""

    takes_button = True

    @staticmethod
    def is_wanted(config):
        return config.name == "door"

    def elaborate(self, platform):
        m = Module()
        m.submodules.sparse = sparse = SparseFrame(self._plan.chain, [(0, 6)])
        wiring.connect(m, sparse.turn, wiring.flipped(self.turn))
        m.d.comb += [
            sparse.level.eq(3),
            sparse.write.eq(self.button),
            sparse.go.eq(delayed(m, self.button, 4)),
        ]
        return m


def test_a_new_source_outranks_those_behind_it(monkeypatch):
    monkeypatch.setattr(local_sources, "SOURCES", (Doorbell, *local_sources.SOURCES))
    monkeypatch.setattr(fade, "PERIOD_S", 256 * 100 / 4e6)
    bench = bench_of(chain_of(depth=2), 4e6, baud=1_000_000, name="door", fade=True)
    bench.run(200)
    assert bench.counts["swapped"]
    bench.press(1)
    bench.run(400)  # for four steps of the fade
    assert shown(bench) == [[0, 0, 0, 0, 0, 0, 3, 0]]


def test_a_link_that_has_stalled_stays_out_until_its_next_frame():
    """Bits were lost meanwhile, and those of the CRC could fill the frame in their place."""
    dut, owned = Arbiter(1000, 1), []  # a clock lasts a millisecond

    async def link(ctx):
        for is_open, sends, ms in (
            (1, 1, 9),
            (1, 0, 45),
            (1, 0, 15),
            (1, 1, 9),
            (0, 0, 3),
            (1, 1, 3),
        ):
            ctx.set(dut.link.open, is_open)
            ctx.set(dut.link.bits.valid, sends)
            await ctx.tick().repeat(ms)
            owned.append(ctx.get(dut.frame.open))

    sim = Simulator(dut)
    sim.add_clock(1e-3)
    sim.add_testbench(link)
    sim.run()
    assert owned == [1, 1, 0, 0, 0, 1]


def test_the_store_goes_to_the_highest_priority_with_a_free_tick_between_owners():
    dut = Arbiter(1e6, 2)
    link, (high, low) = dut.link, dut.turns

    async def states(ctx, ticks):
        """In each tick: whether the store is open, and who of the two turns is granted."""
        wires = dut.frame.open, high.granted, low.granted
        return [(await ctx.tick().sample(*wires))[2:] for _ in range(ticks)]

    async def bench(ctx):
        ctx.set(dut.frame.ready, 0)
        ctx.set(low.frame.open, 1)
        assert await states(ctx, 2) == [(0, 0, 0)] * 2
        ctx.set(dut.frame.ready, 1)
        assert await states(ctx, 2) == [(0, 0, 0), (1, 0, 1)]
        ctx.set(high.frame.open, 1)
        assert await states(ctx, 3) == [(1, 0, 1), (0, 0, 0), (1, 1, 0)]
        assert (ctx.get(high.refused), ctx.get(low.refused)) == (0, 1)
        ctx.set(link.open, 1)
        assert await states(ctx, 4) == [(1, 1, 0), (1, 1, 0), (0, 0, 0), (1, 0, 0)]

        for writer, full, last_writer in (high.frame, 1, 0), (link, 0, 0), (link, 1, 0b001):
            ctx.set(dut.frame.full, full)
            assert (ctx.get(link.full), ctx.get(high.frame.full)) == (full, 0)
            await pulse(ctx, writer.commit)
            assert (ctx.get(dut.committed), ctx.get(dut.last_writer)) == (last_writer,) * 2

    run(dut, bench)


def test_a_sparse_frame_is_dark_but_for_its_targets_and_is_dropped_without_its_turn():
    chain = chain_of(lanes=2, depth=2)
    dut = SparseFrame(chain, [(1, 7), (0, 0), (1, 0)])  # the last place, and the first two
    store = TurnStore(dut.turn, chain)

    async def bench(ctx):
        for channel, level in enumerate([1, 2, 3]):
            ctx.set(dut.channel, channel)
            ctx.set(dut.level, level)
            await pulse(ctx, dut.write, then=1)
        ctx.set(dut.muted, 1)
        await pulse(ctx, dut.go)
        assert not ctx.get(dut.busy)
        ctx.set(dut.muted, 0)
        for taken_after in 0, 30, 31, 32, 110:  # only the last is after the commit
            await pulse(ctx, dut.go, then=taken_after)
            store.taken = True
            await ctx.tick().repeat(3)
            assert not ctx.get(dut.busy)
            store.taken = False

    run(dut, bench, store.serve)
    assert store.frames == [[[2, 0, 0, 0, 0, 0, 0, 0], [3, 0, 0, 0, 0, 0, 0, 1]]]
