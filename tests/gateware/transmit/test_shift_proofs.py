"""The shift-register transmitter keeps every limit for ever, whatever `fetch.data` does."""

from types import SimpleNamespace
from typing import NamedTuple

import pytest
from amaranth import Assert, Assume, Cat, Const, Cover, Module, Mux, Signal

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
    latch_setup: int
    latch_hold: int
    oe_pulse: int


SCT2024 = Figures(40, 20, 5, 15, 5, 5, 180)
SCT2168 = Figures(40, 20, 5, 15, 5, 5, 120)
CS8818_5V = Figures(40, 15, 20, 20, 20, 20, 180)
CS8818_3V = CS8818_5V._replace(period=50)
LATCH_PULSE_NS, LATCH_BLANK_NS, ROW_PULSE_NS = 60, 100, 100  # ledchain's own
ROW_DISCHARGE_NS = 500  # the ICND2018's and DP32020A's
LONGEST_SEARCH = 300  # ticks
ALL = ("clk", "data", "latch", "oe", "addr")
SMALL = dict(chips=1, depth=2, refresh_hz="max", blank_ns=60)
NO_BLANK = SMALL | dict(blank_ns=0)
VISITS = SMALL | dict(depth=3, blank_ns=200, row_visits=1)
FIRST_REGISTER, PRIME, LIGHT = 0, 2, 3  # states of `Fm6126aSequence`
IDLE, LOW, HIGH, HOLD = range(4)  # states of `RowSender`

# Chip, its figures, system clock in MHz, fetch latency, chain. The search for an OE/ pulse takes
# most of the time and grows steeply with the steps' length, which `refresh_hz="max"` keeps short.
CASES = {
    "sct2024-16-chips": ("sct2024", SCT2024, 50, 3, dict(chips=16, depth=12)),
    "sct2024-hub75": ("sct2024", SCT2024, 50, 3, dict(chips=4, lanes=6, scan=32, depth=10)),
    "sct2168-odd-sizes": ("sct2168", SCT2168, 50, 4, NO_BLANK | dict(chips=3, scan=3, depth=3)),
    "sct2168-fine-ticks": ("sct2168", SCT2168, 200, 1, NO_BLANK | dict(scan=2)),
    "cs8818-trimmed": (
        *("cs8818", CS8818_5V, 50, 4),
        dict(chips=3, depth=4, oe_trim_ns=-110, refresh_hz="max"),
    ),
    "cs8818-3v": ("cs8818", CS8818_3V, 100, 1, dict(chips=1, scan=5, depth=2, vdd=3.3)),
    "direct-inverted-locked": (
        *("sct2168", SCT2168, 50, 2),
        SMALL | dict(scan=3, rows="direct", invert=ALL, refresh_hz=2e5),
    ),
    "row-shift": ("sct2168", SCT2168, 50, 3, SMALL | dict(scan=3, rows="shift")),
    "sm5266": ("sct2168", SCT2168, 50, 3, SMALL | dict(scan=12, rows="sm5266")),
    "fm6126a": ("sct2024", SCT2024, 50, 4, SMALL | dict(scan=2, startup="fm6126a")),
    "one-visit": ("sct2168", SCT2168, 50, 4, VISITS | dict(chips=3, scan=3)),
    "two-visits-direct": (
        *("sct2168", SCT2168, 50, 1),
        VISITS | dict(scan=3, rows="direct", row_visits=2, refresh_hz=2000),
    ),
    "one-visit-row-shift-fm6126a": (
        *("sct2024", SCT2024, 50, 3),
        VISITS | dict(scan=2, rows="shift", startup="fm6126a"),
    ),
}


def blank_ns(chain):
    if chain.blank_ns is None:
        return 300 if chain.scan > 1 else 100
    return max(chain.blank_ns, 1)


class Watch:
    """A transmitter, the limits at its pins, and the invariants that induction needs."""

    def __init__(self, m, plan, latency):
        self.m, self.plan, self.chain, self.latency = m, plan, plan.chain, latency
        chain, transmitter = plan.chain, make_transmitter(plan, latency=latency)
        self.fm6126a = chain.startup == "fm6126a"
        self.own_position = self.fm6126a or (chain.scan > 1 and chain.length.bit_count() > 1)
        names = ["timer", "address", "row", "rows_clear", "awake", "serializer.phase", "run"]
        names += ["before_end", "next_plane", *["next_keeps_row"] * bool(plan.visit_steps)]
        names += ["fm6126a.fsm_state" if self.fm6126a else "primed"]
        names += ["bits_left"] * self.own_position
        if chain.rows in ("shift", "sm5266"):
            names += ["row_sender.fsm_state", "row_sender.bit", "row_sender.timer"]
        self.inner = inner = signals(m, transmitter, *names)
        self.primed = inner.fm6126a_fsm_state == LIGHT if self.fm6126a else inner.primed

        # Before its first read, block RAM must not match the timer. An iCE40's gives zero then.
        m.d.comb += Assume(inner.awake | (inner.before_end != 1))

        # The table has the last step first.
        table = [
            SimpleNamespace(**step._asdict(), visit=n, place=place, size=len(visit))
            for n, visit in enumerate(plan.visits)
            for place, step in enumerate(visit)
        ]
        self.table = table[-1:] + table[:-1]
        self.begins_visit = self.look_up(inner.address, lambda step: step.place == 0)
        self.on_at = Mux(self.begins_visit, plan.on_at, plan.same_row_on_at)
        self.fetch, self.limits = transmitter.fetch, Limits(m, plan.sys_hz)
        self.pins = SimpleNamespace()
        for role in chain.outputs:  # at the chips, behind any inverter
            pin, mask = getattr(transmitter.pins, role), -(role in chain.invert)
            level = Signal(len(pin), name=role, init=role == "oe")
            m.d.comb += level.eq(pin ^ mask)
            setattr(self.pins, role, level)

    def look_up(self, address, column):
        value = pick(address, [int(column(step)) for step in self.table])
        self.m.d.comb += (signal := Signal(value.shape())).eq(value)
        return signal

    def ends_visit(self, address):
        return self.look_up(address, lambda step: step.place == step.size - 1)

    def following(self, address, row):
        """The step and the row that come after these."""
        ends, place = self.ends_visit(address), self.look_up(address, lambda step: step.place)
        stride = Mux(ends & (row != 0), len(self.table) - place, 1).as_unsigned()
        next_address, next_row = Signal.like(address), Signal.like(row)
        self.m.d.comb += [
            next_address.eq((address + stride) % len(self.table)),
            next_row.eq(Mux(ends, Mux(row == 0, self.chain.scan - 1, row - 1), row)),
        ]
        return next_address, next_row

    def columns(self, ns):
        m, pins, limits = self.m, self.pins, self.limits
        keeps_fetch_rules(m, self.fetch, self.chain)
        edge = limits.serial(
            pins,
            period_ns=ns.period,
            pulse_ns=ns.clock_pulse,
            setup_ns=ns.data_setup,
            hold_ns=ns.data_hold,
        )
        latch_moves = limits.changes(pins.latch)
        limits.spacing(latch_moves, LATCH_PULSE_NS)
        limits.gap(edge, latch_moves, ns.latch_setup)
        limits.gap(limits.falls(pins.latch), edge, ns.latch_hold)
        lights, darkens = limits.falls(pins.oe), limits.rises(pins.oe)
        lit_for = limits.age(lights, ns.oe_pulse)
        lit_so_far = least(self.inner.timer - self.on_at - 1, lit_for.init)
        m.d.comb += [
            Assert(~darkens | (lit_for >= limits.ticks(ns.oe_pulse))),
            Assert(~pins.latch | (pins.oe & (self.fm6126a | ~edge))),
            Assert(pins.oe | lights | (lit_for >= lit_so_far)),
        ]

    def blanking(self):
        """No `addr` pin and no latch comes near the light."""
        chain, pins, limits = self.chain, self.pins, self.limits
        ns = blank_ns(chain)
        events = [(limits.rises(pins.latch), min(ns, LATCH_BLANK_NS) if chain.row_visits else ns)]
        if chain.scan > 1:
            events.append((limits.changes(pins.addr), ns))
        for moves, dark_ns in events:
            limits.gap(moves, limits.falls(pins.oe), dark_ns)
            limits.gap(limits.rises(pins.oe), moves, dark_ns)
            self.m.d.comb += Assert(~moves | pins.oe)

    def rows(self):
        """Exactly one row is selected under the light, whatever a register held at power-on."""
        m, chain, inner, addr = self.m, self.chain, self.inner, self.pins.addr
        lit, top = ~self.pins.oe, chain.scan - 1
        m.d.comb += Assert(inner.row <= top)
        if chain.rows == "binary":
            m.d.comb += Assert(addr == inner.row)
            return
        if chain.rows == "direct":
            m.d.comb += Assert(addr == Mux(self.primed, 1 << inner.row, 0))
            return

        shift = chain.rows == "shift"
        clock, enable, data = addr[:3] if shift else (addr[0], addr[2], addr[1])
        clock_pin = Signal()
        m.d.comb += clock_pin.eq(clock)
        rises = self.limits.rises(clock_pin)
        self.limits.spacing(self.limits.changes(clock_pin), ROW_PULSE_NS)
        width, sent = (chain.scan, 1) if shift else (8, 8)
        held, known = Signal(width), Signal(width)  # `known` marks the bits that we have sent
        with m.If(rises):
            m.d.sync += [held.eq(Cat(data, held)), known.eq(Cat(1, known))]
        wanted = 1 << ((top - inner.row).as_unsigned() if shift else inner.row[:3])
        m.d.comb += Assert(~rises | enable), Assert(~lit | (known.all() & (held == wanted)))
        if not shift:
            m.d.comb += Assert(addr[3:] == inner.row[3:])

        # Invariants: the timer says how far the sending is, and so what the register holds.
        (low, high), since = self.plan.row_clock, (inner.timer - 1).as_unsigned()
        period, changing = low + high, self.primed & self.begins_visit
        sending = changing & (since < sent * period + low)
        bit, phase = since // period, since % period
        state = Mux(bit == sent, HOLD, Mux(phase < low, LOW, HIGH))
        m.d.comb += [
            Assert(inner.row_sender_fsm_state == Mux(sending, state, IDLE)),
            Assert(~sending | (inner.row_sender_timer == Mux(phase < low, phase, phase - low))),
            Assert(~sending | (inner.row_sender_bit == bit % sent)),
        ]
        taken = Signal(range(sent + 1))
        clocked = Mux(changing, least((since + high - 2).as_unsigned() // period, sent), sent)
        m.d.comb += taken.eq(Mux(self.primed, clocked, 0))
        if shift:
            high_ns = max(ROW_DISCHARGE_NS, blank_ns(chain))
            high_for = self.limits.age(rises, high_ns)
            m.d.comb += [
                Assert(~self.limits.falls(clock_pin) | (high_for >= self.limits.ticks(high_ns))),
                Assert(~clock | rises | (high_for >= least(since - low - 1, high_for.init))),
            ]
            # Until the first pass is over, `count` clocks have gone in. Later the 1 goes round.
            count = Signal(range(width + 1))
            m.d.comb += count.eq(Mux(self.primed, top - inner.row + taken, 0))
            sure = Signal(width)
            m.d.comb += sure.eq(Mux(inner.rows_clear, -1, (1 << count) - 1))
            one = Mux(count == 0, 1 << top, (1 << count) >> 1)
            m.d.comb += Assert(known == sure), Assert((held ^ one) & sure == 0)
        else:
            sure = (1 << taken) - 1
            arrived = Const(0, 8) | wanted >> (8 - taken).as_unsigned()
            m.d.comb += Assert(known & sure == sure), Assert((held ^ arrived) & sure == 0)

    def invariants(self):
        """The timer and the address say where everything else is."""
        m, plan, chain, inner, pins = self.m, self.plan, self.chain, self.inner, self.pins
        timer, period, primed, fetch = inner.timer, plan.low + plan.high, self.primed, self.fetch
        length = self.look_up(inner.address, lambda step: step.length)
        pulse = self.look_up(inner.address, lambda step: step.pulse)
        last_step = (inner.address == 0) & (inner.row == 0)

        first, bits = chain.length - 1, chain.length  # the first position, and how many are sent
        if self.fm6126a:
            state = inner.fm6126a_fsm_state
            length = Mux(primed, length, plan.startup_ticks)
            first = Mux(primed, 2, first)
            bits = Mux(primed & last_step, 3, Mux(state == PRIME, bits - 3, bits))
        else:
            m.d.comb += Assert(pins.latch == (primed & (timer <= plan.latch_ticks)))

        shifting = timer - (plan.data_at - self.latency)
        within = (shifting >= 0) & (shifting < bits * period)
        begun = Mux(shifting >= 0, least((shifting.as_unsigned() + period - 1) // period, bits), 0)
        position = inner.bits_left if self.own_position else fetch.index % chain.length
        awake = inner.awake
        lit = primed & inner.rows_clear & (timer > self.on_at) & (timer <= self.on_at + pulse)
        m.d.comb += [
            Assert((inner.address < len(plan.steps)) & (timer >= 1) & (timer <= length)),
            Assert(~pins.oe == lit),
            Assert(inner.run == (within & (shifting <= (bits - 1) * period))),
            Assert(inner.serializer_phase == Mux(within, shifting.as_unsigned() % period, 0)),
            Assert(position == Mux(awake, (first + 2 * chain.length - begun) % chain.length, 0)),
            Assert((fetch.index < chain.leds) & (fetch.plane < chain.bits)),
            Assert(awake | ((fetch.index == 0) & (timer == 1) & ~primed)),
            Assert(primed | last_step),
            Assert(primed | self.fm6126a | (inner.rows_clear == (chain.rows != "shift"))),
            Assert(inner.rows_clear | (chain.rows == "shift")),
        ]
        self.fetches(begun, position)
        if chain.row_visits:
            self.visits(last_step)

    @property
    def look_ahead_at(self):
        """The tick in which the transmitter turns to the next step's plane."""
        plan = self.plan
        return plan.data_at - self.latency + 2 * (plan.low + plan.high) if self.fm6126a else 2

    def fetches(self, begun, position):
        """Each bit that is fetched belongs to the plane and the row that it will be lit with."""
        m, chain, inner, primed = self.m, self.chain, self.inner, self.primed
        now = inner.address, inner.row
        following = self.following(*now)
        looked_ahead = inner.timer > self.look_ahead_at
        if self.fm6126a:  # the first three bits complete the present step's row
            state = inner.fm6126a_fsm_state
            row = Mux(primed & (begun < 3), inner.row, following[1])
            position = Mux(state < PRIME, chain.length - 1, position)
            looked_ahead |= ~primed & (state != FIRST_REGISTER)
        else:
            row = Mux(begun < chain.length, following[1], self.following(*following)[1])
        row = chain.scan - 1 - row if chain.rows == "shift" else row
        m.d.comb += Assert(~inner.awake | (self.fetch.index == row * chain.length + position))

        address = Mux(looked_ahead, following[0], inner.address)
        with m.If(primed | looked_ahead):
            m.d.comb += Assert(self.fetch.plane == self.look_up(address, lambda step: step.plane))
            if self.plan.visit_steps:
                m.d.comb += Assert(inner.next_keeps_row == ~self.ends_visit(address))
        with m.Else():
            m.d.comb += Assert(~self.fetch.en)

    def visits(self, last_step):
        """The row changes no more often than `row_visits` allows, from one frame to the next."""
        m, chain, inner = self.m, self.chain, self.inner
        changes = Signal(range(chain.scan * chain.row_visits + 2))
        m.d.sync += changes.eq(Mux(self.fetch.start, 0, changes + self.limits.changes(inner.row)))
        m.d.comb += Assert(changes <= chain.scan * chain.row_visits)

        started = last_step & (inner.timer > self.look_ahead_at + 1)
        if self.fm6126a:
            started = ~self.primed & (started | (inner.fm6126a_fsm_state != FIRST_REGISTER))
        passes = self.look_up(inner.address, lambda step: step.visit + 1)
        pending = self.primed & self.begins_visit & (inner.timer == 1)
        so_far = passes * chain.scan - inner.row - pending
        m.d.comb += Assert(changes <= Mux(started, 0, so_far))


@pytest.mark.parametrize("case", CASES)
def test_shift_transmitter_keeps_every_limit(tmp_path, case):
    chip, ns, sys_mhz, latency, settings = CASES[case]
    chain = Chain(chip=DATASHEETS[chip], clock_hz=1e9 / ns.period, **settings)
    plan = make_plan(chain, sys_mhz * 1e6)
    assert plan.clock_hz == 1e9 / ns.period
    m = Module()
    watch = Watch(m, plan, latency)
    watch.columns(ns)
    watch.blanking()
    watch.invariants()
    if chain.scan > 1:
        watch.rows()

    pins, limits = watch.pins, watch.limits
    m.d.comb += Cover(limits.changes(pins.data) & ~pins.data.any())
    cover_depth = plan.settle_ticks + plan.ready_ticks + plan.steps[0].length + 1
    if cover_depth > LONGEST_SEARCH:
        cover_depth = 24 + plan.startup_ticks  # the first bits, and no OE/ pulse
    else:
        m.d.comb += Cover(limits.rises(pins.oe))
    depth = max(20, limits.ticks(blank_ns(chain)) + 4)
    prove(m, tmp_path, inputs=[watch.fetch.data], depth=depth, cover_depth=cover_depth)
