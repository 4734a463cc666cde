"""The wave of light. test_sources.py has it in a whole controller."""

from ledchain.gateware.config import ControllerConfig
from ledchain.gateware.local import fade
from ledchain.gateware.transmit import make_plan
from support.blocks import TurnStore, pulse, run
from support.controller import chain_of


def test_a_wave_runs_over_five_leds_until_another_source_sends_a_frame(monkeypatch):
    monkeypatch.setattr(fade, "SAMPLES", 8)
    monkeypatch.setattr(fade, "PERIOD_S", 0.96)
    chain = chain_of(depth=4)
    dut = fade.FadeSource(ControllerConfig(plan=make_plan(chain, 1000), fade=True))
    store = TurnStore(dut.turn, chain)

    async def bench(ctx):
        await ctx.tick().repeat(1120)  # one period, and one more frame
        await pulse(ctx, dut.overridden, then=300)

    run(dut, bench, store.serve)
    wave = [0, 0, 3, 11, 15, 11, 3, 0]  # 15 sin(pi n / 8) ** 4.4
    assert store.frames == [[[wave[(n - led) % 8] for led in range(5)] + [0] * 3] for n in range(9)]
