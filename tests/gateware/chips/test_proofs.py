"""Proofs of the cores. All are unbounded, by induction; only the covers have a depth.

Each model says what the datasheet says, in terms of pins. The assertions on inner state that
follow it only make the induction go through.
"""

import pytest
from amaranth import Assert, Assume, Cat, ClockSignal, Const, Cover, Module, Mux, Signal

from ledchain.gateware.chips import CS8818, SCT2007, SCT2024, SCT2168, SCT2518
from support.formal import past, prove, signals, state

pytestmark = pytest.mark.formal

# The SCT2007's states. Amaranth numbers them in the order in which the FSM first names them.
IDLE, LEAD, PRESCALER, SKIP, LEVELS = range(5)


def rose(m, pin):
    return pin & ~past(m, pin, init=1)


def remember(m, shape, update, *, init=0):
    """A model's register: `update` turns its value of a step ago into that of this step."""
    before, now = state(m, shape, init=init)
    m.d.comb += now.eq(update(before))
    return now


def script(m, bits):
    """One of these bits in each step, to steer the search for a cover."""
    ahead, rest = state(m, len(bits), init=int(bits[::-1], 2))
    m.d.comb += rest.eq(ahead >> 1)
    return ahead[0]


@pytest.mark.parametrize(("core", "width"), [(SCT2024, 16), (SCT2168, 8), (CS8818, 8)])
def test_shift_register_core_equals_its_truth_table(tmp_path, core, width):
    """For any sequence on any pins, simultaneous edges and any level at power-on included."""
    m, chip = Module(), core()
    thermal = ["got_hot", "was_hot"] if core is SCT2168 else []
    inner = signals(m, chip, "register", "held", "opened", "closed", *thermal)
    pins = sdi, clk, la, oe_n = [getattr(chip, name) for name in chip.pin_names[:4]]
    sdo = getattr(chip, chip.pin_names[4])

    edge, bit = rose(m, clk), past(m, sdi)
    history = remember(m, width, lambda old: Mux(edge, old << 1 | bit, old))
    latched = remember(m, width, lambda old: Mux(la, history, old))
    overheated = Const(0)
    if thermal:
        pins = [*pins, chip.hot, chip.cool]
        overheated = remember(m, 1, lambda old: chip.hot | (old & ~chip.cool))
        m.d.comb += [
            Assume(~(chip.hot & chip.cool)),
            Assert(overheated == (chip.hot | inner.got_hot | inner.was_hot)),
            Cover(overheated & ~chip.hot & ~oe_n & (latched != 0)),
        ]
    m.d.comb += [
        Assert(chip.out == Mux(oe_n | overheated, 0, latched)),
        Assert(sdo == history[-1]),
        Cover(sdo & ~la & (chip.out != 0) & (chip.out != history)),
        Assert(inner.register == history),
        Assert(la | ((inner.held == latched) & (inner.opened == inner.closed))),
    ]
    prove(m, tmp_path, inputs=pins, depth=3, cover_depth=2 * width + 4, multiclock=True)


def sct2007_on_sync(m):
    """An SCT2007 for which every step is a rising CKI."""
    chip = SCT2007()
    names = "fsm_state ones bit word incoming complete shown clocks_left unit lit"
    m.d.comb += chip.cki.eq(ClockSignal())
    inner = signals(m, chip, *names.split())
    # Both as they were sent, with the first bit highest.
    levels = [inner.shown[12:].word_select(n, 10) for n in reversed(range(4))]
    inner.incoming, inner.shown = inner.incoming[::-1], Cat(*levels, inner.shown[:12])
    return chip, inner


def test_no_sct2007_payload_imitates_a_start_mark(tmp_path):
    """For any frames, of any length, at any place in a chain.

    The chip starts exactly at the 1 before PS, shows what the frame before carried for it, and
    passes all else on with its own 48 bits blanked. That is again such a stream, so the same
    holds for the next chip.
    """
    m = Module()
    chip, inner = sct2007_on_sync(m)

    # The sender. `payload` gathers the bits of PS and of this chip's D0 to D3, in that order.
    gap, header, blanks, own, others = range(5)
    part, n, word = Signal(range(5)), Signal(range(30)), Signal(2)
    payload, previous = Signal(52), Signal(52)
    any_bit, move_on = Signal(), Signal()
    in_header, in_words = part == header, part >= blanks
    in_ps = in_header & (n >= 18)
    with m.If(in_header):
        m.d.comb += chip.di.eq(Mux(in_ps, any_bit, n != 16))
    with m.Elif(part >= own):
        m.d.comb += chip.di.eq(Mux(n >= 2, any_bit, n == 1))
    with m.If(in_ps | ((part == own) & (n >= 2))):
        m.d.sync += payload.eq(payload << 1 | any_bit)

    last = Mux(in_words, 11, Mux(in_header, 29, 1))
    m.d.sync += n.eq(Mux(n == last, 0, n + 1))
    with m.If((n == last) & (part == gap)):
        m.d.sync += n.eq(~move_on)
        with m.If(move_on):
            m.d.sync += [part.eq(header), previous.eq(payload)]
    with m.Elif(n == last):
        m.d.sync += word.eq(word + in_words)
        with m.If(in_header | ((word == 3) & (part == blanks))):
            m.d.sync += part.eq(Mux(move_on, own, blanks))
        with m.Elif(word == 3):
            m.d.sync += part.eq(Mux(move_on, gap, others))

    passed_on = Signal()
    m.d.sync += passed_on.eq(chip.di & (part != own))
    started = in_ps | in_words
    m.d.comb += [
        Assert((inner.fsm_state == LEAD) == (in_header & (n == 17))),
        Assert(~started | (inner.shown == previous)),
        Assert(chip.do == passed_on),
        Cover((part == others) & (payload == 2**52 - 1)),
        Cover(started & (chip.out == 0b1111)),
    ]

    awaited = (part == blanks) | (part == own)
    loading = (part == own) & ((word != 0) | (n >= 2))
    expected = Mux(loading, LEVELS, Mux(awaited, SKIP, IDLE))
    m.d.comb += [
        Assert((part <= others) & (n <= last) & (in_words | (word == 0))),
        Assert(~in_ps | ((inner.fsm_state == PRESCALER) & (inner.bit == n - 18))),
        Assert((in_header & (n >= 17)) | (inner.fsm_state == expected)),
        Assert(~awaited | (inner.bit == n)),
        Assert(~(awaited | in_ps) | (inner.word == word)),
        Assert(~in_header | Mux(n <= 16, inner.ones == n, inner.ones <= n - 17)),
        Assert(in_header | (inner.ones <= Mux(n == 0, 13, n - 1))),
        Assert(inner.incoming == payload),
        Assert(started | ~in_header | (previous == payload)),
        Assert((part != others) | inner.complete),
        Assert(started | inner.complete | ((payload == 0) & (inner.shown == 0))),
    ]
    steer = any_bit & (move_on == (part != own))
    prove(m, tmp_path, inputs=[any_bit, move_on], depth=1, cover_depth=150, steer=steer)


def test_sct2007_pulse_lasts_ps_times_d_clocks(tmp_path):
    """For any bits on DI, and every PS, D and output. Only the next frame cuts a pulse short.

    The product is written as a sum of D terms PS, since the solver cannot cope with a multiplier.
    """
    m = Module()
    chip, inner = sct2007_on_sync(m)
    start = (inner.fsm_state == LEAD) & chip.di
    setting = Mux(inner.complete, inner.incoming, inner.shown)

    # One output, picked anew for each frame.
    any_output, output = Signal(2), Signal(2)
    ps, level = Signal(12), Signal(10)
    clocks, total, terms, over = Signal(22), Signal(22), Signal(10), Signal(init=1)
    new_ps, new_level = setting[40:], setting[:40].word_select(~any_output, 10)
    with m.If(start):
        m.d.sync += [output.eq(any_output), ps.eq(new_ps), level.eq(new_level), clocks.eq(1)]
        m.d.sync += [total.eq(new_ps), terms.eq(1), over.eq((new_ps == 0) | (new_level == 0))]
    with m.Elif((clocks == total) & (terms == level)):
        m.d.sync += over.eq(1)
    with m.Elif(~over):
        m.d.sync += clocks.eq(clocks + 1)
        with m.If(clocks == total):
            m.d.sync += [total.eq(total + ps), terms.eq(terms + 1)]
    on = chip.out.bit_select(output, 1)
    m.d.comb += [
        Assert(on == ~over),
        Cover(past(m, on) & ~on & (ps == 2) & (level == 3) & (clocks == 6)),
        Assert((ps == inner.shown[40:]) & (level == inner.shown.word_select(~output, 10))),
    ]
    with m.If(on):
        m.d.comb += [
            Assert((inner.unit == terms) & (terms >= 1) & (terms <= level)),
            Assert((inner.clocks_left >= 1) & (inner.clocks_left <= ps)),
            Assert(inner.clocks_left == (total - clocks + 1)[:22]),
        ]
    frame = "1" * 16 + "01" + f"{2:012b}" + f"01{3:010b}" * 4 + "00"
    steer = (chip.di == script(m, frame * 2)) & (any_output == 0)
    prove(m, tmp_path, inputs=[chip.di, any_output], depth=1, cover_depth=106, steer=steer)


def test_sct2518_loads_exactly_eight_bytes_per_token(tmp_path):
    """For any sequence on DI, CKI, SYI and the PWM clocks.

    One case that breaks SYI's setup time is left out: a second SYI at the very edge that answers
    the first.
    """
    m, chip = Module(), SCT2518()
    names = [f"level{k}" for k in range(8)]
    handshakes = "armed", "begun", "passed", "passed_seen"
    inner = signals(m, chip, "register", "count", *handshakes, *names)

    edge, token, bit = rose(m, chip.cki), rose(m, chip.syi), past(m, chip.di)
    waiting = remember(m, 1, lambda old: token | (old & ~edge))
    first = edge & past(m, waiting)
    # Edges since the token. It rests at 65, as it does before any token.
    edges = remember(m, 7, lambda old: Mux(first, 1, old + (edge & (old < 65))), init=65)
    byte = remember(m, 8, lambda old: Mux(edge, old << 1 | bit, old))
    m.d.comb += Assume(~(first & token))

    for k, name in enumerate(names):
        level = getattr(inner, name)
        due = edge & (edges == 8 * (k + 1))
        m.d.comb += Assert(level == Mux(due, byte, past(m, level, init=255)))
    done = edge & (edges == 64)
    pwm_moved = (chip.osc != past(m, chip.osc)) | (chip.gcki != past(m, chip.gcki))
    m.d.comb += [
        Assert(~rose(m, chip.syo) | done),
        Assert(~done | pwm_moved | chip.syo),
        Cover(chip.syo & (edges == 65) & (inner.level7 == 7)),
        Assert(waiting == (inner.armed != inner.begun)),
        Assert((edges >= 1) & (edges <= 65) & (inner.count == Mux(edges < 64, edges, 0))),
        Assert(inner.register == byte[:7]),
        Assert(chip.syo | (inner.passed_seen == inner.passed)),
    ]
    inputs = [chip.di, chip.cki, chip.syi, chip.osc, chip.gcki]
    wanted = [script(m, "0" * 124 + "1" * 9), script(m, "01" * 67), script(m, "01")]
    steer = Cat(inputs) == Cat(wanted)
    prove(m, tmp_path, inputs=inputs, depth=3, cover_depth=134, steer=steer, multiclock=True)


def test_sct2518_open_mask_never_changes_after_detection(tmp_path):
    """For any sequence on all inputs. FBO follows that mask, and all is on until it is taken."""
    m, chip = Module(), SCT2518()
    inner = signals(m, chip, "powered", "detected", "open_mask")

    detected = remember(m, 1, lambda old: old | (chip.fbi & inner.powered))
    before = past(m, detected)
    low = past(m, chip.under_0v3)
    mask = remember(m, 8, lambda old: Mux(before, old, low))
    starved = (chip.under_1v & ~mask) != 0
    m.d.comb += [
        Assert(inner.detected == detected),
        Assert(~detected | (inner.open_mask == mask)),
        Assert(~before | (inner.open_mask == past(m, inner.open_mask))),
        Assert(chip.fbo == (detected & chip.fbi & (~chip.oei | ~starved))),
        Assert(detected | (chip.out == 0xFF)),
        Assert(inner.powered | ~detected),
        Cover(before & rose(m, chip.fbi) & (mask == 4) & (low == 1)),
        Cover(chip.fbo & chip.oei & (chip.under_1v != 0)),
    ]
    pins = "di cki syi fbi oei gcki osc under_0v3 under_1v"
    inputs = [getattr(chip, name) for name in pins.split()]
    prove(m, tmp_path, inputs=inputs, depth=3, cover_depth=8, multiclock=True)
