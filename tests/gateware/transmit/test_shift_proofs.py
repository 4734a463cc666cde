"""The shift-register transmitter keeps every limit for ever, whatever `fetch.data` does."""

from typing import NamedTuple

import pytest
from amaranth import Assert, Cover, Module, Mux

from ledchain.gateware.chain import Chain
from ledchain.gateware.datasheets import DATASHEETS
from ledchain.gateware.transmit import make_plan, make_transmitter
from support.formal import prove, signals
from support.limits import Limits, keeps_fetch_rules, least, pick

pytestmark = pytest.mark.formal


class Figures(NamedTuple):
    """From the datasheets, in ns."""

    period: int
    clock_pulse: int
    data_setup: int
    data_hold: int
    latch_pulse: int
    latch_setup: int
    latch_hold: int
    oe_pulse: int


SCT2024 = Figures(40, 20, 5, 15, 20, 5, 5, 180)
SCT2168 = Figures(40, 20, 5, 15, 20, 5, 5, 120)
CS8818_5V = Figures(40, 15, 20, 20, 15, 20, 20, 180)
CS8818_3V = CS8818_5V._replace(period=50)
LONGEST_SEARCH = 300  # ticks

# Chip, its figures, system clock in MHz, fetch latency, chain.
CASES = {
    "sct2024-16-chips": ("sct2024", SCT2024, 50, 3, dict(chips=16, depth=12)),
    "sct2024-hub75": ("sct2024", SCT2024, 50, 3, dict(chips=4, lanes=6, scan=32, depth=10)),
    "sct2168-odd-sizes": ("sct2168", SCT2168, 50, 4, dict(chips=3, scan=3, depth=3, blank_ns=0)),
    "sct2168-fine-ticks": ("sct2168", SCT2168, 200, 1, dict(chips=1, scan=2, depth=2, blank_ns=0)),
    "cs8818-trimmed": ("cs8818", CS8818_5V, 50, 4, dict(chips=3, depth=4, oe_trim_ns=-110)),
    "cs8818-3v": ("cs8818", CS8818_3V, 100, 1, dict(chips=1, scan=5, depth=2, vdd=3.3)),
}


@pytest.mark.parametrize("case", CASES)
def test_shift_transmitter_keeps_every_limit(tmp_path, case):
    chip, ns, sys_mhz, latency, settings = CASES[case]
    chain = Chain(chip=DATASHEETS[chip], clock_hz=1e9 / ns.period, **settings)
    plan = make_plan(chain, sys_mhz * 1e6)
    assert plan.clock_hz == 1e9 / ns.period
    m, transmitter = Module(), make_transmitter(plan, latency=latency)
    own_position = chain.scan > 1 and chain.length.bit_count() > 1
    names = ["timer", "slot", "primed", "serializer.phase", "run"]
    inner = signals(m, transmitter, *names, *["position"] * own_position)
    pins, fetch, limits = transmitter.pins, transmitter.fetch, Limits(m, plan.sys_hz)

    keeps_fetch_rules(m, fetch, chain)
    edge = limits.serial(
        pins,
        period_ns=ns.period,
        pulse_ns=ns.clock_pulse,
        setup_ns=ns.data_setup,
        hold_ns=ns.data_hold,
    )
    latch_moves = limits.changes(pins.latch)
    limits.spacing(latch_moves, ns.latch_pulse)
    limits.gap(edge, latch_moves, ns.latch_setup)
    limits.gap(limits.falls(pins.latch), edge, ns.latch_hold)
    lights, darkens = limits.falls(pins.oe), limits.rises(pins.oe)
    lit_for = limits.age(lights, ns.oe_pulse)
    m.d.comb += [
        Assert(~darkens | (lit_for >= limits.ticks(ns.oe_pulse))),
        Assert(~pins.latch | (pins.oe & ~edge)),
        Cover(limits.changes(pins.data) & ~pins.data.any()),
    ]
    if chain.scan > 1:
        row_moves = limits.changes(pins.addr)
        m.d.comb += Assert(~row_moves | (pins.oe & ~darkens)), Assert(pins.addr < chain.scan)
    cover_depth = plan.steps[-1].length + plan.steps[0].length + 1
    if cover_depth > LONGEST_SEARCH:
        cover_depth = 24  # the first bits, and no OE/ pulse
    else:
        m.d.comb += Cover(darkens & (pins.addr != 0) if chain.scan > 1 else darkens)

    # Invariants: the timer and the slot say where everything else is.
    timer, period = inner.timer, plan.low + plan.high
    steps = plan.steps[-1:] + plan.steps[:-1]
    length = pick(inner.slot, [step.length for step in steps])
    pulse = pick(inner.slot, [step.pulse for step in steps])
    shifting = timer - (plan.data_at - latency)
    within = (shifting >= 0) & (shifting < chain.length * period)
    fetched = Mux(within, (shifting.as_unsigned() + period - 1) // period, 0)
    position = inner.position if own_position else fetch.index % chain.length
    woken = inner.primed | (timer > 1)
    m.d.comb += [
        Assert((inner.slot < len(steps)) & (timer >= 1) & (timer <= length)),
        Assert(pins.latch == (inner.primed & (timer <= plan.latch_ticks))),
        Assert(~pins.oe == (inner.primed & (timer > plan.on_at) & (timer <= plan.on_at + pulse))),
        Assert(pins.oe | lights | (lit_for >= least(timer - plan.on_at - 1, lit_for.init))),
        Assert(inner.run == (within & (shifting <= (chain.length - 1) * period))),
        Assert(inner.serializer_phase == Mux(within, shifting.as_unsigned() % period, 0)),
        Assert(position == Mux(woken, (2 * chain.length - 1 - fetched) % chain.length, 0)),
        Assert((fetch.index < chain.leds) & (fetch.plane < chain.bits)),
        Assert(woken | (fetch.index == 0)),
    ]
    if chain.scan > 1:
        m.d.comb += Assert(inner.primed | (pins.addr == 0))
    prove(m, tmp_path, inputs=[fetch.data], depth=20, cover_depth=cover_depth)
