"""The SCT2518 transmitter keeps every limit for ever, with `fetch.data` and Vsync free."""

from dataclasses import replace

import pytest
from amaranth import Assert, Cover, Module, Mux, Signal

from ledchain.gateware.backlight import Backlight
from ledchain.gateware.chain import Chain
from ledchain.gateware.datasheets import DATASHEETS
from ledchain.gateware.transmit import make_plan, make_transmitter
from ledchain.gateware.transmit.sct2518 import FIRST_BEAT_AT, HALF_SPARE
from support.formal import prove, signals
from support.limits import Limits, keeps_fetch_rules, least, pick

pytestmark = pytest.mark.formal

CKI_PULSE_NS = {5.0: 25, 3.3: 30}
GCKI_PULSE_NS = 2_000
OEI_PULSE_NS = {"gclk": GCKI_PULSE_NS, "oscillator": 20_000}

# System clock in MHz, fetch latency, chain, mode.
CASES = {
    "steady": (40, 3, dict(chips=4), dict(fbi=True)),
    "black-by-oe-vsync": (40, 4, dict(chips=3), dict(black=0.3, vsync=True)),
    "black-by-data-3v": (100 / 3, 1, dict(chips=25, vdd=3.3), dict(black=0.5, black_by="data")),
    "bands-vsync": (40, 3, dict(chips=2, lanes=2), dict(bands=3, vsync=True, vsync_edge="falling")),
    "bands-by-oe": (40, 3, dict(chips=3), dict(bands=3, bands_by="oe", bands_lit=2)),
    "bands-by-oe-vsync": (40, 3, dict(chips=2), dict(bands=2, bands_by="oe", vsync=True)),
    "oscillator": (40, 4, dict(chips=5), dict(pwm_clock="oscillator", black=0.1)),
}


def chain_of(settings, mode):
    return Chain(
        chip=DATASHEETS["sct2518"], refresh_hz="max", backlight=Backlight(**mode), **settings
    )


def watch(m, plan, latency):
    """Add a transmitter with its limits and invariants. Returns it and its free inputs."""
    chain, transmitter = plan.chain, make_transmitter(plan, latency=latency)
    names = "phase segment beats_left loaded arming bit sending run"
    names += " serializer.phase serializer.idle serializer.high"
    names += " started" * plan.first_frame_dark
    inner = signals(m, transmitter, *names.split())
    pins, fetch, limits = transmitter.pins, transmitter.fetch, Limits(m, plan.sys_hz)

    keeps_fetch_rules(m, fetch, chain)
    pulse_ns = CKI_PULSE_NS[chain.vdd]
    edge = limits.serial(pins, period_ns=2 * pulse_ns, pulse_ns=pulse_ns, setup_ns=5, hold_ns=10)
    limits.spacing(limits.changes(pins.data), 15)
    limits.spacing(limits.changes(pins.sync), 15)
    limits.gap(limits.rises(pins.sync), edge, 20)
    # SYI falls with the clock, after exactly one rising edge.
    sampled = Signal()
    m.d.sync += sampled.eq(pins.sync & (sampled | edge))
    m.d.comb += [
        Assert(~(sampled & pins.sync & edge)),
        Assert(~limits.falls(pins.sync) | (sampled & limits.falls(pins.clk))),
        Cover(limits.falls(pins.sync)),
    ]
    if plan.segments[0].load:
        m.d.comb += Cover(limits.changes(pins.data) & ~pins.data.any())

    # Invariants: the segment, the beats left in it and the tick in the beat say where all else is.
    beat, period, segments = plan.beat_ticks, plan.low + plan.high, plan.segments
    segment, last = inner.segment, len(segments) - 1

    def since(tick_in_beat):
        ahead = inner.phase.init + FIRST_BEAT_AT
        ticks, late = Signal(range(beat)), inner.phase - (ahead + tick_in_beat) % beat
        m.d.comb += ticks.eq(Mux(late < 0, late + beat, late))
        return ticks

    tick = since(0)
    beats = pick(segment, [each.beats for each in segments])
    loads = pick(segment, [each.load is not None for each in segments])
    elapsed = Signal.like(inner.beats_left)
    m.d.comb += [
        elapsed.eq(beats - 1 - inner.beats_left),
        Assert((inner.phase < beat) & (segment <= last) & (inner.beats_left < beats)),
        Assert(inner.arming == (loads & (elapsed == 0))),
    ]

    # A load sends a whole burst in each beat, so it is over before the next SYI.
    sent = fetch.index * 8 + inner.bit
    total, span = 8 * chain.leds, plan.burst * period
    due = (elapsed - 1) * plan.burst + least((tick + period - 1) // period, plan.burst)
    m.d.comb += [
        Assert(
            (inner.serializer_phase < period)
            & (inner.serializer_idle == (inner.serializer_phase == 0))
        ),
        Assert(inner.serializer_idle | ((tick < span) & (inner.serializer_phase == tick % period))),
        Assert(inner.serializer_high == (inner.serializer_phase >= plan.low)),
        Assert(inner.run == (inner.sending & (tick <= span - period))),
        Assert(Mux(inner.sending, loads & (sent == due) & (sent < total), inner.bit == 0)),
    ]
    with m.If(inner.sending & (tick < span)):
        m.d.comb += Assert(inner.serializer_phase == tick % period)
    with m.If(inner.arming & (tick > 0)):
        m.d.comb += Assert(fetch.index == 0)
    m.d.comb += Assert(~inner.sending | (elapsed > 0))
    first_bit = elapsed * beat + tick - (beat + latency + 1)
    m.d.comb += [
        Assert(pins.sync == (loads & (first_bit < period))),
        Assert(sampled == (loads & (first_bit > plan.low) & (first_bit <= period))),
    ]

    gclk_at = latency + 1 + plan.low + plan.gclk_delay_ticks
    if "gclk" in chain.outputs:
        gclk_moves = limits.changes(pins.gclk)
        gclk_age = limits.spacing(gclk_moves, GCKI_PULSE_NS)
        m.d.comb += Assert(gclk_age >= least(since(gclk_at + 1) + 1, gclk_age.init))
        m.d.comb += Cover(gclk_moves)

    # Each OEI rises once after the first load, or follows the segments a part of a beat late.
    held = elapsed * beat + tick - ((gclk_at + beat // 2 - 2) % beat + 2)
    for band in range(len(pins.oe)):
        oe, enables = Signal(), [each.enable >> band & 1 for each in segments]
        m.d.comb += oe.eq(pins.oe[band])
        oe_moves = limits.changes(oe)
        oe_age = limits.spacing(oe_moves, OEI_PULSE_NS[chain.backlight.pwm_clock])
        settled = oe_age == oe_age.init
        m.d.comb += Assert(inner.loaded | (~oe & settled & ~oe_moves))
        if all(enables):
            m.d.comb += Assert(oe | settled)
            continue
        enable, before = pick(segment, enables), pick(segment, enables[-1:] + enables[:-1])
        if plan.first_frame_dark:
            # `running` rises once the first frame is over, and the first segment after it too.
            running = Signal()
            m.d.sync += running.eq(running | (inner.loaded & (segment != 0)))
            enable, before = (
                enable & inner.loaded,
                before & inner.loaded & (running | segment.any()),
            )
            m.d.comb += Assert(inner.loaded | ~running), Assert(inner.started | ~inner.loaded)
        else:
            loading = (segment == 0) & (elapsed < plan.load_beats - HALF_SPARE)
            in_reset = (segment == last) & (inner.beats_left == 0)
            m.d.comb += Assert(inner.loaded | loading | in_reset)
        m.d.comb += [
            Assert(oe == Mux(held >= 0, enable, before)),
            Assert(settled | ((enable != before) & (held > 0) & (oe_age >= held))),
        ]
    return transmitter, [fetch.data, *(getattr(pins, role) for role in chain.inputs)]


@pytest.mark.parametrize("case", CASES)
def test_sct2518_transmitter_keeps_every_limit(tmp_path, case):
    sys_mhz, latency, settings, mode = CASES[case]
    rated_hz = 1e9 / (2 * CKI_PULSE_NS[settings.get("vdd", 5.0)])
    plan = make_plan(chain_of(settings | {"clock_hz": rated_hz}, mode), sys_mhz * 1e6)
    assert plan.clock_hz == pytest.approx(rated_hz)
    m = Module()
    _, inputs = watch(m, plan, latency)
    prove(m, tmp_path, inputs=inputs, depth=12, cover_depth=plan.beat_ticks + 20)


def test_sct2518_proof_reaches_oei_pulses_and_a_frame_that_vsync_starts(tmp_path):
    """A real frame is too long for a cover, so this plan has a slow clock and short segments."""
    mode = dict(pwm_clock="oscillator", black=0.1, vsync=True)
    plan = make_plan(chain_of(dict(chips=1, clock_hz=20e6), mode), 1.2e6)
    lengths = [8 if each.load is None else plan.load_beats for each in plan.segments]
    segments = tuple(replace(each, beats=n) for each, n in zip(plan.segments, lengths, strict=True))
    cycle = sum(lengths) * plan.beat_ticks
    m = Module()
    transmitter, inputs = watch(m, replace(plan, segments=segments, cycle_ticks=cycle), 1)
    limits, now = Limits(m, plan.sys_hz), Signal(range(cycle + 1))
    m.d.sync += now.eq(now + 1)
    early = transmitter.fetch.start & (now > FIRST_BEAT_AT) & (now < cycle)
    m.d.comb += Cover(limits.falls(transmitter.pins.oe)), Cover(early)
    steer = transmitter.pins.vsync == now[3]
    prove(m, tmp_path, inputs=inputs, depth=12, cover_depth=cycle, steer=steer)
