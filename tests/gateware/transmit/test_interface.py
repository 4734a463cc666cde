"""Each transmitter by itself, as in somebody else's design."""

from dataclasses import replace

import numpy as np
import pytest
from amaranth import Cat
from amaranth.sim import Simulator

from ledchain.gateware.errors import InputError
from ledchain.gateware.transmit import FetchSignature, PinSignature, make_plan, make_transmitter
from ledchain.gateware.transmit.shift import ShiftTransmitter
from support.controller import chain_of, random_levels


def sampled_bits(chain, levels, latency, ticks):
    """The data pins at each rising clock. The source gives noise at every other moment."""
    dut, words = make_transmitter(make_plan(chain, 12e6), latency=latency), []
    noise = np.random.default_rng(1)

    async def bench(ctx):
        answers, was, fetched = [None] * latency, 0, False
        for _ in range(ticks):
            en, index, plane = (
                ctx.get(s) for s in (dut.fetch.en, dut.fetch.index, dut.fetch.plane)
            )
            assert not (en and (fetched or ctx.get(dut.fetch.start)))
            column = levels[:, index] >> plane & 1 if en else None
            answers, fetched = [*answers, column], en
            answer = answers.pop(0)
            bits = noise.integers(0, 2, chain.lanes) if answer is None else answer
            ctx.set(Cat(dut.fetch.data), sum(int(bit) << n for n, bit in enumerate(bits)))
            if ctx.get(dut.pins.clk) and not was:
                words.append(ctx.get(dut.pins.data))
            was = ctx.get(dut.pins.clk)
            await ctx.tick()

    sim = Simulator(dut)
    sim.add_clock(1 / 12e6)
    sim.add_testbench(bench)
    sim.run()
    return ["".join(str(word >> lane & 1) for word in words) for lane in range(chain.lanes)]


@pytest.mark.parametrize(
    "latency", [1, *(pytest.param(n, marks=pytest.mark.slow) for n in (2, 3)), 4]
)
@pytest.mark.parametrize("chip", ["sct2024", "sct2007", "sct2518"])
def test_the_wire_carries_the_datasheets_format(chip, latency):
    refresh_hz = "max" if chip == "sct2024" else 100
    chain = chain_of(chip, 3, lanes=2, depth=1, clock_hz=6e6, refresh_hz=refresh_hz)
    levels = random_levels(chain, 1)
    ticks = {"sct2024": 240, "sct2007": 440, "sct2518": 700}[chip]
    for lane, sent in zip(levels, sampled_bits(chain, levels, latency, ticks), strict=True):
        if chip == "sct2024":
            assert sent.startswith("".join(str(level) for level in lane[::-1]) * 2)
        elif chip == "sct2007":
            fields = "".join(f"01{level:010b}" for level in lane)
            assert "0" + "1" * 16 + f"01{60_000 // 1023:012b}" + fields + "0" * 20 in sent
        else:
            assert sent == "".join(f"{level:08b}" for level in lane)


def test_a_latency_that_the_plan_has_no_room_for_is_refused():
    with pytest.raises(InputError, match="latency must be a whole number from 1 to 4, not 5"):
        make_transmitter(make_plan(chain_of(), 12e6), latency=5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: replace(chain_of(), chip="sct2024"), "chip must be .*Datasheet, not 'sct2024'"),
        (lambda: chain_of(backlight={}), "backlight must be .*, not {}"),
        (lambda: chain_of(vdd="5"), "vdd must be .*, not '5'"),
        (lambda: chain_of(clock_hz="fast"), "clock_hz must be .*, not 'fast'"),
        (lambda: chain_of(invert=1), "invert must be .*, not 1"),
        (lambda: make_plan("hub75", 12e6), "chain must be of type Chain, not 'hub75'"),
        (lambda: make_plan(chain_of(), 12), "sys_hz must be a number .*, not 12"),
        (lambda: replace(make_plan(chain_of(), 12e6), low=0), "low must be .*, not 0"),
        (lambda: make_transmitter(chain_of()), "plan must be of type Plan, not Chain"),
        (lambda: ShiftTransmitter(make_plan(chain_of("sct2007"), 12e6)), "not Sct2007Plan"),
        (lambda: FetchSignature(8), "chain must be of type Chain, not 8"),
        (lambda: PinSignature(None), "chain must be of type Chain, not None"),
    ],
)
def test_a_bad_argument_is_quoted(call, message):
    with pytest.raises(InputError, match=message):
        call()
