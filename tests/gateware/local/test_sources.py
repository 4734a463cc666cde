"""The table of sources, and the arbiter between them."""

from amaranth import Module
from amaranth.lib import wiring
from amaranth.sim import Simulator

from ledchain.gateware.local import fade, local_sources
from ledchain.gateware.local.arbiter import Arbiter
from ledchain.gateware.local.source import Source
from ledchain.gateware.local.sparse import SparseFrame
from ledchain.gateware.logic import delayed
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
