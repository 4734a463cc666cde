"""The frame store never shows a mix of two frames, and no frame mixes two sources."""

import random

import pytest
from amaranth import Array, Assert, Assume, Const, Cover, Module, Mux, Signal
from amaranth.asserts import AnyConst

from ledchain.gateware.chain import Chain
from ledchain.gateware.config import StartPattern
from ledchain.gateware.datasheets import DATASHEETS
from ledchain.gateware.local.arbiter import Arbiter
from ledchain.gateware.ram import Ram
from ledchain.gateware.store.frame_store import FrameStore
from ledchain.gateware.store.packing import Packing
from ledchain.host.display import load_display
from support.formal import prove, signals, state
from support.limits import ago

pytestmark = pytest.mark.formal


def any_constant(m, count):
    """A number under `count` that the solver picks, once."""
    number = Signal(range(max(count, 2)), name="any")
    m.d.comb += number.eq(AnyConst(len(number))), Assume(number < count)
    return number


class ForgetfulRam(Ram):
    """Keeps only the word at `address`, in `kept`. It starts as garbage, and every other answer
    is garbage. The solver picks the address, so any real memory is covered word by word.
    """

    def __init__(self, words):
        super().__init__(words)
        self.address, self.kept, self.garbage = Signal.like(self.addr), Signal(16), Signal(16)

    def elaborate(self, platform):
        m = Module()
        word, following = state(m, 16, init=AnyConst(16))
        m.d.comb += self.address.eq(AnyConst(len(self.address))), self.kept.eq(word)
        m.d.comb += Assert(~self.write | (self.addr < self.words))
        m.d.sync += self.read_data.eq(self.garbage)
        with m.If((self.addr == self.address) & self.write):
            m.d.comb += following.eq(self.write_data)
        with m.Elif(self.addr == self.address):
            m.d.sync += self.read_data.eq(word)
        return m


def keep_to_the_signatures(m, store, packing, word_ends):
    """Assume what `FrameSignature` and `FetchSignature` demand, and no more.

    link/test_proofs.py proves the first of the link.
    """
    frame, fetch, chain = store.frame, store.fetch, packing.chain
    grouped = frame.form.grouped
    committed = Signal()
    m.d.sync += committed.eq(frame.open & (committed | frame.commit))
    m.d.comb += [
        Assume(~(frame.open & frame.bits.valid & (ago(m, word_ends) | ago(m, word_ends, 2)))),
        Assume(~frame.commit | (frame.open & frame.full & ~committed)),
        Assume(~(frame.open & ago(m, frame.open)) | (grouped == ago(m, grouped))),
        Assume(packing.groups | ~grouped),
        Assume(frame.form.prescaler <= store.prescaler.init),
        Assume(~(fetch.en & (fetch.start | ago(m, fetch.en)))),
        Assume(~fetch.en | ((fetch.index < chain.leds) & (fetch.plane < chain.bits))),
    ]
    return committed


def store_of(chip, start=None, **options):
    """A chain, and the rest of the store's arguments."""
    rest = {key: options.pop(key) for key in STORE_KEYS if key in options}
    chain = Chain(chip=DATASHEETS[chip], **options)
    if start:
        columns = tuple(random.Random(1).choices(range(1 << chain.lanes), k=chain.leds))
        rest |= dict(pattern=StartPattern(columns=columns, plane=1), start_dark=start == "dark")
    return chain, rest


def preset(name):
    """With the pattern that its bitstream has."""
    config = load_display(name).config
    return config.plan.chain, dict(pattern=config.pattern)


STORE_KEYS = ("memory_words", "groups", "prescaler")
CASES = {
    "small": lambda: store_of("sct2168", "pattern", chips=1, depth=2),
    "small-ring": lambda: store_of("sct2168", chips=1, depth=2, memory_words=2),
    "padded-last-word": lambda: store_of("sct2168", "dark", chips=3, depth=3, groups=True),
    "hub75-64x64": lambda: preset("hub75-64x64"),
    "obegransad": lambda: preset("obegransad"),
    "odd-sizes": lambda: store_of("sct2007", chips=100, lanes=3, prescaler=9),
    "fills-three-buffers": lambda: store_of("sct2024", chips=85, lanes=16, depth=16),
    "128x64-ring": lambda: store_of("sct2024", chips=8, lanes=6, scan=32, groups=True),
    "128x128-ring": lambda: store_of("sct2024", chips=16, lanes=6, scan=32, depth=8),
}


@pytest.mark.parametrize("case", CASES)
def test_store_never_shows_a_mix_of_two_frames(tmp_path, case):
    """Every fetch of a bit answers from the last frame committed before the cycle began, and the
    prescaler is that frame's.

    The solver picks the bit, so this holds for all bits of a cycle, and for one and the same frame.
    """
    chain, options = CASES[case]()
    packing = Packing(chain, options.get("memory_words", 1 << 16), options.get("groups", False))
    pattern, usual = options.get("pattern"), options.get("prescaler", 0)
    ring = packing.buffers == 2
    assert ring == ("ring" in case)
    m, ram = Module(), ForgetfulRam(packing.ram_words)
    store = FrameStore(chain, ram=lambda _: ram, **options)
    names = "shown receiving frame_waits show_frame show_pattern want_pattern newest_prescaler"
    names += " gathered count written pending" + " lost" * ring
    names += " newest_grouped shown_grouped" * packing.groups
    inner = signals(m, store, *names.split())
    lost = inner.lost if ring else Const(0)
    frame, fetch, grouped = store.frame, store.fetch, store.frame.form.grouped

    per_word, lanes = packing.columns_per_word, chain.lanes
    plane, index, lane = (any_constant(m, n) for n in (chain.bits, chain.leds, lanes))
    by_group = (index // per_word * chain.bits + plane) * per_word + index % per_word
    in_pattern = 0
    if pattern:
        in_pattern = (plane == pattern.plane) & (Array(pattern.columns)[index] >> lane)[0]

    def column(is_grouped):
        return Mux(is_grouped, by_group, plane * chain.leds + index)

    # The model follows that one bit: as it arrives, in the newest frame, and in this cycle.
    next_column = Signal(range(packing.buffer_words * per_word + 1))
    next_lane = Signal(range(lanes + 1))
    columns = Mux(grouped, packing.grouped_words, packing.words) * per_word
    complete = next_column == columns
    word_ends = frame.bits.valid & (next_lane == lanes - 1) & ((next_column + 1) % per_word == 0)
    word_ends &= frame.open
    committed = keep_to_the_signatures(m, store, packing, word_ends)
    arriving, newest, current = Signal(), Signal(), Signal()
    newest_prescaler, prescaler = Signal(12, init=usual), Signal(12, init=usual)
    has_frame, recalled = Signal(), Signal(init=not options.get("start_dark"))
    too_soon = Signal()
    m.d.sync += too_soon.eq(frame.open & (too_soon | ~frame.ready))
    with m.If(~frame.open):
        m.d.sync += next_column.eq(0), next_lane.eq(0)
    with m.Elif(frame.bits.valid & ~complete):
        m.d.sync += next_lane.eq(next_lane + 1)
        with m.If(next_lane == lanes - 1):
            m.d.sync += next_column.eq(next_column + 1), next_lane.eq(0)
        with m.If((next_column == column(grouped)) & (next_lane == lane)):
            m.d.sync += arriving.eq(frame.bits.payload)
    with m.If(frame.commit):
        m.d.sync += newest.eq(arriving), has_frame.eq(1)
        m.d.sync += newest_prescaler.eq(Mux(frame.form.prescaler, frame.form.prescaler, usual))
    with m.If(store.clear | store.recall):
        m.d.sync += has_frame.eq(0), recalled.eq(recalled | store.recall)
    with m.If(fetch.start):
        m.d.sync += current.eq(Mux(has_frame, newest, recalled & in_pattern))
        m.d.sync += prescaler.eq(Mux(has_frame, newest_prescaler, usual))

    asked = ago(m, fetch.en & (fetch.plane == plane) & (fetch.index == index), store.latency)
    asked &= ago(m, ram.addr == ram.address, 2)
    answer = fetch.data.bit_select(lane, 1)
    done = frame.open & complete
    m.d.comb += [
        Assert(~asked | (answer == ago(m, current, store.latency))),
        Assert(store.prescaler == prescaler),
        Assert(store.has_frame == has_frame),
        Assert(~(frame.open & frame.full) | complete),
        Assert(~(done & ago(m, done) & ago(m, done, 3)) | frame.full | too_soon),
        Assert(frame.ready | (ring & inner.frame_waits)),
        Cover(asked),
        Cover(ago(m, frame.bits.valid & frame.open) & ~frame.open),
    ]
    if pattern:
        m.d.comb += Cover(asked & answer & ~has_frame)
    small = "small" in case  # only their covers can wait for whole frames
    if small:
        m.d.comb += Cover(asked & answer & inner.show_frame & ~arriving)
        m.d.comb += Cover(lost & ~committed if ring else frame.commit & store.swapped)

    # Invariants: where the buffers are.
    shown, receiving, waits = inner.shown, inner.receiving, inner.frame_waits
    if ring:
        unit, pages = packing.page_words, packing.stride // packing.page_words
        waiting = (shown + pages)[: len(shown)]
        m.d.comb += Assert(receiving == (Mux(waits, waiting, shown) + pages)[: len(shown)])
        m.d.comb += Assert(~waits | committed | (inner.written + ram.write <= packing.spare_words))
    else:
        unit, waiting = packing.stride, ~(shown ^ receiving)
        m.d.comb += Assert((shown < 3) & (receiving < 3) & (shown != receiving))

    def holds(buffer, is_grouped, value):
        """The bit in a buffer has this value, if it lies in the word that the memory keeps."""
        at = column(is_grouped)
        elsewhere = (buffer * unit + at // per_word)[: len(ram.address)] != ram.address
        return elsewhere | (ram.kept.bit_select(at % per_word * lanes + lane, 1) == value)

    shown_grouped = getattr(inner, "shown_grouped", 0)
    newest_grouped = getattr(inner, "newest_grouped", 0)
    m.d.comb += [
        Assert(inner.want_pattern == recalled),
        Assert(inner.newest_prescaler == newest_prescaler),
        Assert(~(inner.show_frame & inner.show_pattern)),
        Assert(inner.show_frame | (current == inner.show_pattern & in_pattern)),
        Assert(~inner.show_frame | holds(shown, shown_grouped, current)),
        Assert(waits | (shown_grouped == newest_grouped)),
        Assert(~has_frame | holds(Mux(waits, waiting, shown), newest_grouped, newest)),
        Assert(~lost | too_soon),
    ]

    # And where the bit is on its way through the word register.
    at, storing = column(grouped), inner.pending | ram.write
    arrived = (next_column > at) | ((next_column == at) & (next_lane > lane))
    bit_at = at % per_word * lanes + lane
    in_register = inner.gathered.bit_select(
        Mux(storing, bit_at, packing.word_bits - inner.count + bit_at).as_unsigned(), 1
    )
    with m.If(frame.open):
        m.d.comb += [
            Assert((next_lane < lanes) & (next_column <= columns)),
            Assert(~complete | (next_lane == 0)),
            Assert(~committed | frame.full),
            Assert(inner.written <= next_column // per_word),
            Assert(~ram.write | ~lost),
        ]
    with m.If(frame.open & (~lost | frame.full)):
        m.d.comb += [
            Assert(inner.written + (storing & ~frame.full) == next_column // per_word),
            Assert(complete | (inner.count == next_column % per_word * lanes + next_lane)),
        ]
        with m.If(arrived & ~committed):
            stored = holds(receiving, grouped, arriving)
            m.d.comb += Assert(Mux(inner.written > at // per_word, stored, arriving == in_register))

    inputs = [frame.open, frame.bits.valid, frame.bits.payload, frame.form, frame.commit]
    inputs += [store.recall, store.clear, fetch.start, fetch.en, fetch.index, fetch.plane]
    # To fill a frame soon, send bits at full speed and close only after a commit.
    hurry = frame.bits.valid == ~(ago(m, word_ends) | ago(m, word_ends, 2))
    hurry &= (frame.open == ~committed) & (frame.commit == (frame.full & ~committed))
    steer = hurry & (column(0) == 0) if small else 1
    inputs.append(ram.garbage)
    prove(m, tmp_path, inputs=inputs, depth=8, cover_depth=50 if small else 8, steer=steer)


def test_arbiter_never_lets_two_sources_into_one_frame(tmp_path):
    """Whatever the sources do, against the rules or not. Each marks its frames' `form`."""
    m = Module()
    arbiter = Arbiter(48e6, turns=2)
    owns = signals(m, arbiter, "owns").owns
    frame, inputs = arbiter.frame, [arbiter.frame.full, arbiter.frame.ready]
    writers, wrote = Signal(3), Signal(3)  # to this frame, and to any
    m.d.sync += wrote.eq(wrote | writers)
    with m.If(~frame.open):
        m.d.sync += writers.eq(0)
    with m.Elif(frame.bits.valid):
        m.d.sync += writers.bit_select(frame.form.prescaler[:2], 1).eq(1)

    for mark, source in enumerate([arbiter.link, *(turn.frame for turn in arbiter.turns)]):
        inputs += [source.open, source.bits.valid, source.bits.payload, source.commit]
        m.d.comb += [
            source.form.prescaler.eq(mark),
            Assert(~(frame.commit & writers[mark]) | (source.commit & source.full)),
            Assert(~(frame.open & writers[mark]) | (frame.bits.payload == source.bits.payload)),
            Cover(frame.commit & writers[mark]),
            Cover(writers[mark] & wrote[mark - 1]),
            Assert(~writers[mark] | ago(m, owns[mark])),  # an invariant
        ]
    m.d.comb += [Assert(mask & (mask - 1) == 0) for mask in (writers, owns)]
    m.d.comb += Assert(~frame.commit | frame.full)
    prove(m, tmp_path, inputs=inputs, depth=4, cover_depth=12)
