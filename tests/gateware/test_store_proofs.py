"""The frame store never shows a mix of two frames, and no frame mixes two sources."""

import random

import pytest
from amaranth import Array, Assert, Assume, Cover, Module, Mux, Signal
from amaranth.asserts import AnyConst

from ledchain.gateware.chain import Chain
from ledchain.gateware.config import ControllerConfig, DmxConfig, StartPattern
from ledchain.gateware.datasheets import DATASHEETS
from ledchain.gateware.local.arbiter import Arbiter
from ledchain.gateware.ram import Ram
from ledchain.gateware.store import FrameStore, Packing
from ledchain.gateware.transmit import make_plan
from support.formal import prove, signals, state
from support.limits import ago

pytestmark = pytest.mark.formal


def any_constant(m, count):
    """A number under `count` that the solver picks, once."""
    number = Signal(range(max(count, 2)), name="any")
    m.d.comb += number.eq(AnyConst(len(number))), Assume(number < count)
    return number


class ForgetfulRam(Ram):
    """Keeps only the words at `addresses`, in `kept`. They start as garbage, and every other answer
    is garbage. Any real memory is one case of this.
    """

    def __init__(self, words, addresses):
        self.addresses, self.garbage = addresses, Signal(16)
        self.kept = Array(Signal(16, name="kept") for _ in addresses)
        super().__init__(words)

    def elaborate(self, platform):
        m = Module()
        m.d.comb += Assert(~self.write | (self.addr < self.words))
        m.d.sync += self.read_data.eq(self.garbage)
        for address, kept in zip(self.addresses, self.kept, strict=True):
            word, following = state(m, 16, init=AnyConst(16))
            m.d.comb += kept.eq(word)
            with m.If((self.addr == address) & self.write):
                m.d.comb += following.eq(self.write_data)
            with m.Elif(self.addr == address):
                m.d.sync += self.read_data.eq(word)
        return m


def keep_to_the_signatures(m, store, chain):
    """Assume what `FrameSignature` and `FetchSignature` demand, and no more."""
    frame, fetch, valid = store.frame, store.fetch, store.frame.bits.valid
    committed = Signal()
    m.d.sync += committed.eq(frame.open & (committed | frame.commit))
    m.d.comb += [
        Assume(~(valid & (ago(m, valid) | ago(m, valid, 2)))),
        Assume(~frame.commit | (frame.full & ~committed)),
        Assume(~(fetch.en & (fetch.start | ago(m, fetch.en)))),
        Assume(~fetch.en | ((fetch.index < chain.leds) & (fetch.plane < chain.bits))),
    ]
    return committed


# Chip, chain, and how it starts if it has a pattern.
CASES = {
    "smallest": ("sct2168", dict(chips=1, depth=2), "pattern"),
    "padded-last-word": ("sct2168", dict(chips=3, depth=3), "dark"),
    "hub75": ("sct2024", dict(chips=4, lanes=6, scan=32, depth=10), None),
    "odd-sizes": ("sct2007", dict(chips=100, lanes=3), None),
    "fills-the-memory": ("sct2024", dict(chips=85, lanes=16, depth=16), None),
}


@pytest.mark.parametrize("case", CASES)
def test_store_never_shows_a_mix_of_two_frames(tmp_path, case):
    """Every fetch of a bit answers from the last frame committed before the cycle began.

    The solver picks the bit, so this holds for all bits of a cycle, and for one and the same frame.
    """
    chip, settings, start = CASES[case]
    small = case == "smallest"  # only its covers can wait for whole frames
    chain = Chain(chip=DATASHEETS[chip], **settings)
    packing, m = Packing(chain), Module()
    per_word, lanes = packing.columns_per_word, chain.lanes
    plane, index, lane = (any_constant(m, n) for n in (chain.bits, chain.leds, lanes))
    column = plane * chain.leds + index
    word_at, bit_at = column // per_word, column % per_word * lanes + lane

    ram = ForgetfulRam(3 * packing.stride, [n * packing.stride + word_at for n in range(3)])
    pattern, in_pattern = None, 0
    if start:
        columns = tuple(random.Random(1).choices(range(1 << lanes), k=chain.leds))
        pattern = StartPattern(columns=columns, plane=chain.bits - 1)
        in_pattern = (plane == pattern.plane) & (Array(columns)[index] >> lane)[0]
    store = FrameStore(chain, pattern=pattern, start_dark=start == "dark", ram=lambda _: ram)
    names = "shown receiving fresh show_frame show_pattern want_pattern word count offset pending"
    inner = signals(m, store, *names.split())
    frame, fetch = store.frame, store.fetch
    committed = keep_to_the_signatures(m, store, chain)

    # The model follows that one bit: as it arrives, in the newest frame, and in this cycle.
    next_column, next_lane = Signal(range(packing.words * per_word + 1)), Signal(range(lanes + 1))
    complete = next_column == packing.words * per_word
    arriving, newest, current = Signal(), Signal(), Signal()
    has_frame, recalled = Signal(), Signal(init=start != "dark")
    with m.If(~frame.open):
        m.d.sync += next_column.eq(0), next_lane.eq(0)
    with m.Elif(frame.bits.valid & ~complete):
        m.d.sync += next_lane.eq(next_lane + 1)
        with m.If(next_lane == lanes - 1):
            m.d.sync += next_column.eq(next_column + 1), next_lane.eq(0)
        with m.If((next_column == column) & (next_lane == lane)):
            m.d.sync += arriving.eq(frame.bits.payload)
    with m.If(frame.commit):
        m.d.sync += newest.eq(arriving), has_frame.eq(1)
    with m.If(store.recall):
        m.d.sync += has_frame.eq(0), recalled.eq(1)
    with m.If(fetch.start):
        m.d.sync += current.eq(Mux(has_frame, newest, recalled & in_pattern))

    asked = ago(m, fetch.en & (fetch.plane == plane) & (fetch.index == index), store.latency)
    answer = fetch.data.bit_select(lane, 1)
    m.d.comb += [
        Assert(~asked | (answer == ago(m, current, store.latency))),
        Assert(store.has_frame == has_frame),
        Assert(~frame.full | complete),
        Assert(~(complete & ago(m, complete, 3)) | frame.full),
        Cover(asked),
        Cover(ago(m, frame.bits.valid & frame.open) & ~frame.open),
    ]
    if pattern:
        m.d.comb += Cover(asked & answer & ~has_frame)
    if small:
        m.d.comb += Cover(asked & answer & inner.show_frame & ~arriving)
        m.d.comb += Cover(frame.commit & store.swapped)

    # Invariants: where the bit is on its way through the word register and the three buffers.
    def held(buffer):
        return ram.kept[buffer].bit_select(bit_at, 1)

    shown, receiving, storing = inner.shown, inner.receiving, inner.pending | ram.write
    arrived = (next_column > column) | ((next_column == column) & (next_lane > lane))
    in_register = inner.word.bit_select(
        Mux(storing, bit_at, packing.word_bits - inner.count + bit_at).as_unsigned(), 1
    )
    m.d.comb += [
        Assert((shown < 3) & (receiving < 3) & (shown != receiving)),
        Assert(inner.want_pattern == recalled),
        Assert(~(inner.show_frame & inner.show_pattern)),
        Assert(current == Mux(inner.show_frame, held(shown), inner.show_pattern & in_pattern)),
        Assert(~has_frame | (newest == held(Mux(inner.fresh, ~(shown ^ receiving), shown)))),
        Assert((next_lane < lanes) & (next_column <= packing.words * per_word)),
        Assert(~complete | (next_lane == 0)),
        Assert(~committed | frame.full),
        Assert(Mux(frame.full, inner.offset, inner.offset + storing) == next_column // per_word),
        Assert(frame.full | (inner.count == next_column % per_word * lanes + next_lane)),
    ]
    with m.If(arrived & ~committed):
        m.d.comb += Assert(arriving == Mux(inner.offset > word_at, held(receiving), in_register))

    inputs = [frame.open, frame.bits.valid, frame.bits.payload, frame.commit, store.recall]
    inputs += [fetch.start, fetch.en, fetch.index, fetch.plane, ram.garbage]
    # To fill a frame soon, send bits at full speed and close only after a commit.
    valid = frame.bits.valid
    hurry = (valid == ~(ago(m, valid) | ago(m, valid, 2))) & (frame.open == ~committed)
    steer = hurry & (frame.commit == (frame.full & ~committed)) & (column == 0) if small else 1
    prove(m, tmp_path, inputs=inputs, depth=8, cover_depth=120 if small else 8, steer=steer)


@pytest.mark.parametrize("dmx", [DmxConfig(targets=((0, 0),)), None], ids=["dmx", "fade"])
def test_arbiter_never_lets_two_sources_into_one_frame(tmp_path, dmx):
    """Whatever both sources do, against the rules or not. Their bits are told apart by value."""
    plan = make_plan(Chain(chip=DATASHEETS["sct2024"], chips=1), 48e6)
    m = Module()
    m.submodules.arbiter = arbiter = Arbiter(ControllerConfig(plan=plan, dmx=dmx, fade=not dmx))
    frame, inputs = arbiter.frame, [arbiter.frame.full]
    writers, wrote = Signal(2), Signal(2)  # to this frame, and to any
    m.d.sync += wrote.eq(wrote | writers)
    with m.If(~frame.open):
        m.d.sync += writers.eq(0)
    with m.Elif(frame.bits.valid):
        m.d.sync += writers.bit_select(frame.bits.payload, 1).eq(1)

    for mark, source in enumerate([arbiter.link, arbiter.local]):
        inputs += [source.open, source.bits.valid, source.commit]
        m.d.comb += [
            source.bits.payload.eq(mark),
            Assert(~(frame.commit & writers[mark]) | (source.commit & source.full)),
            Cover(frame.commit & writers[mark]),
            Cover(writers[mark] & wrote[1 - mark]),
            Assert(~writers[mark] | (ago(m, arbiter.granted) == mark)),  # the invariant
        ]
    m.d.comb += Assert(~writers.all()), Assert(~frame.commit | frame.full)
    prove(m, tmp_path, inputs=inputs, depth=4, cover_depth=16)
