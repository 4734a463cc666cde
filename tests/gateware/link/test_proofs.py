"""Whatever comes down the line, the link keeps to what the store's proof assumes of a source.

The first proof shows of the UART and the COBS decoder what the second assumes of its input.
"""

from contextlib import suppress

import pytest
from amaranth import Assert, Assume, Cat, Cover, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ledchain.gateware.link import protocol
from ledchain.gateware.link.cobs import CobsDecoder
from ledchain.gateware.link.packets import PacketReceiver
from ledchain.gateware.link.uart import UartReceiver
from ledchain.gateware.store.packing import Packing
from support.controller import chain_of
from support.formal import prove, signals
from support.limits import ago

pytestmark = pytest.mark.formal


def ongoing(state, *names):
    """Whether the state signal of an `m.FSM` is in one of these states, or with none, in any."""
    codes = {}
    for code in range(1 << len(state)):
        with suppress(KeyError):
            codes[state.decoder(code).split("/")[0]] = code
    return Cat(state == codes[name] for name in names or codes).any()


def spaced(m, packet, end):
    """Bits are three ticks apart or more, and so are ends of bytes and of packets."""
    bit, mark = packet.bits.valid, packet.byte | end
    apart = [~(event & (ago(m, event) | ago(m, event, 2))) for event in (bit, mark)]
    return apart[0] & apart[1] & ~(packet.byte & end) & ~(bit & (mark | ago(m, mark)))


@pytest.mark.parametrize(("sys_hz", "baud"), [(48e6, 12e6), (49.5e6, 12e6)])
def test_no_waveform_crowds_the_decoded_bits(tmp_path, sys_hz, baud):
    m = Module()
    m.submodules.receiver = receiver = UartReceiver(sys_hz, baud)
    m.submodules.cobs = cobs = CobsDecoder()
    wiring.connect(m, receiver.received, cobs.encoded)
    m.d.comb += [
        cobs.error.eq(receiver.error),
        Assert(spaced(m, cobs.decoded, cobs.end)),
        # The store needs four ticks to say that a bit has made the frame full.
        *(Assert(~(cobs.decoded.byte & ago(m, cobs.decoded.bits.valid, n))) for n in (1, 2, 3)),
        Cover(cobs.decoded.bits.valid),
    ]
    prove(m, tmp_path, inputs=[receiver.rx], depth=12, cover_depth=60)


class AnyCrc(wiring.Component):
    """Matches whenever the solver likes. The real one is a case of that, and slow to cover."""

    valid: In(1)
    data: In(1)
    match_detected: Out(1)

    def create(self):
        return self

    def elaborate(self, platform):
        return Module()


@pytest.mark.parametrize("extras", [False, True], ids=["plain", "table and prescaler"])
def test_packets_keep_to_the_frame_signature(tmp_path, monkeypatch, extras):
    crc = AnyCrc()
    monkeypatch.setattr(protocol, "PACKET_CRC", lambda data_width: crc)
    packing = Packing(chain_of("sct2007", 1, lanes=6), groups=extras)
    prescalers = range(3, 10) if extras else range(0)
    m, receiver = Module(), PacketReceiver(packing, prescalers)
    names = ["fsm_state", *["enable", "table_loaded", "expand_state", "tick"] * extras]
    inner = signals(m, receiver, *names)
    frame, grouped = receiver.frame, receiver.frame.form.grouped
    was_open, prescaler = ago(m, frame.open), frame.form.prescaler

    # Of the store this takes only that a full frame stays full until it is closed.
    m.d.comb += Assume(spaced(m, receiver.packet, receiver.end))
    m.d.comb += Assume(~(ago(m, frame.full) & was_open) | frame.full)

    count = Signal(range(packing.word_bits))
    word_ends = frame.open & frame.bits.valid & (count == packing.word_bits - 1)
    with m.If(~frame.open | word_ends):
        m.d.sync += count.eq(0)
    with m.Elif(frame.bits.valid):
        m.d.sync += count.eq(count + 1)
    m.d.comb += [
        Assert(~(frame.open & frame.bits.valid & (ago(m, word_ends) | ago(m, word_ends, 2)))),
        Assert(~frame.commit | (frame.open & frame.full)),
        Assert(~ago(m, frame.commit) | ~frame.open),
        Assert(~(frame.open & was_open) | (grouped == ago(m, grouped))),
        Assert(~frame.commit | (prescaler == 0) | ((prescaler >= 3) & (prescaler <= 9))),
        Cover(frame.commit),
    ]

    # Invariants.
    state = inner.fsm_state
    before_payload = ongoing(state, "header", "query_crc", "options", *["prescaler"] * extras)
    is_allowed = (prescaler == 0) | ((prescaler >= 3) & (prescaler <= 9))
    m.d.comb += [
        Assert(ongoing(state)),
        Assert(~(before_payload & frame.open)),
        Assert(~ongoing(state, "complete") | is_allowed),
    ]
    if extras:
        expanding = ongoing(inner.expand_state, "words")
        tick, in_word = ago(m, inner.tick, 3), ago(m, expanding, 3)
        m.d.comb += [
            Assert(~inner.enable | grouped),
            Assert(~expanding | (inner.table_loaded & (inner.tick < 14))),
            Assert(~(inner.enable & expanding) | frame.open),
            Assert(~(inner.enable & frame.open) | inner.table_loaded),
        ]
        with m.If(frame.open & grouped & ago(m, inner.enable, 4)):
            m.d.comb += Assert(count == Mux(in_word & (tick < 12), tick, 0))

    packet = receiver.packet
    inputs = [packet.bits.valid, packet.bits.payload, packet.byte, receiver.end, receiver.intact]
    prove(m, tmp_path, inputs=[*inputs, frame.full, crc.match_detected], depth=10, cover_depth=24)
