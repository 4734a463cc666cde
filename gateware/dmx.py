"""Receives DMX512, the serial protocol of stage lighting, from the RO pin of an RS-485 transceiver.

A packet begins with a *break*, which is a long low, and a *mark*, which is a high. Up to 513
*slots* follow. Each is a byte at 250 kBd with a start bit and two stop bits. Slot 0 is the *start
code*, which is 0 if the other slots are levels. Nothing marks the end of a packet.
"""

from amaranth import Cat, Module, Signal
from amaranth.lib import cdc, data, stream, wiring
from amaranth.lib.wiring import In, Out

from .errors import require_number, require_whole
from .logic import expired, registered

__all__ = ["DmxReceiver"]

SLOTS = 512
BIT_US = 4
# The standard asks for a break of 88 us, but real senders go far under that. So any low that
# outlasts the 11 bits of a slot counts as a break.
BREAK_US = 11 * BIT_US
# A pulse shorter than `SPIKE_US` is filtered out. One between that and `NOISE_US` is too short to
# be a bit, so it spoils the packet. Both are judgements: the first is three ticks of the slowest
# clock, and the second lets a cable take more than a third off a real bit.
SPIKE_US, NOISE_US = 0.75, 2.5
# The standard allows a second between two slots. A tenth more than that ends a packet.
IDLE_US = 1_100_000


class DmxReceiver(wiring.Component):
    """Receives the DMX512 packets whose start code is 0, and passes over all others.

    Slots are put out as they arrive::

        rx     ---________--_SC--_01--_02-- ... ________--
        slots                0    1    2
        done                                        ^  or straight after `last_slot`

    Keep them aside until `done` pulses, because a missing stop bit or noise can still spoil the
    packet. A packet that stops short of `last_slot` is done at the next break, or after 1.1 s of
    silence.

    Parameters
    ----------
    sys_hz
        The frequency of the `sync` domain, at least 4 MHz.
    last_slot
        The number of the last slot that is wanted, from 1 to 512. The packet is done after this
        slot, and the rest of it is ignored.

    Members
    -------
    rx : In(1)
        The DMX512 line. It may be asynchronous.
    slots : Out(stream.Signature(StructLayout, always_ready=True))
        Each slot's `number` and `value`. The start code comes first, as number 0.
    done : Out(1)
        Pulses when the slots since number 0 have proved to be a good packet.
    error : Out(1)
        Pulses when a packet is dropped as damaged.

    Examples
    --------
    >>> receiver = DmxReceiver(12e6, last_slot=24)
    >>> len(receiver.slots.payload.value)
    8
    """

    def __init__(self, sys_hz: float, *, last_slot: int = SLOTS) -> None:
        require_number("sys_hz", sys_hz, 4e6, 1e9)
        require_whole("last_slot", last_slot, 1, SLOTS)
        self._sys_hz, self._last_slot = sys_hz, last_slot
        slot = data.StructLayout({"number": range(SLOTS + 1), "value": 8})
        super().__init__(
            {
                "rx": In(1, init=1),
                "slots": Out(stream.Signature(slot, always_ready=True)),
                "done": Out(1),
                "error": Out(1),
            }
        )

    def _ticks(self, us: float) -> int:
        return round(us * self._sys_hz / 1e6)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        raw = Signal(init=1)
        line = Signal(init=1)
        m.submodules.rx_sync = cdc.FFSynchronizer(self.rx, raw, init=1)
        # `line` follows `raw` only once they have differed for longer than a spike.
        with m.If(expired(m, self._ticks(SPIKE_US), raw == line) & (raw != line)):
            m.d.sync += line.eq(raw)

        previous = registered(m, line, init=1)
        edge = line != previous
        noise = registered(m, edge & ~expired(m, self._ticks(NOISE_US), edge))
        low_too_long = expired(m, self._ticks(BREAK_US), line)
        in_break = registered(m, low_too_long)
        silent = registered(m, expired(m, self._ticks(IDLE_US), ~previous))

        # `phase` is the time within a bit, in 65,536ths, and overflows in the middle of each bit.
        # A counter of whole ticks would drift too far within a slot when the clock is slow.
        one_bit = 1 << 16
        increment = round(one_bit * 1e6 / BIT_US / self._sys_hz)
        # A reset would be a second value to load, which splits an iCE40's carry chain.
        phase = Signal(range(one_bit), reset_less=True)
        sample = Signal()
        m.d.sync += Cat(phase, sample).eq(phase + increment)
        # Bits enter at the top, behind a 0. That 0 reaches the bottom after eight data bits.
        shift = Signal(9)
        number, value = self.slots.payload.number, shift[1:]
        is_last = registered(m, number == self._last_slot)
        m.d.comb += self.slots.payload.value.eq(value)
        m.d.sync += [self.slots.valid.eq(0), self.done.eq(0), self.error.eq(0)]
        with m.If(self.slots.valid):
            m.d.sync += number.eq(number + 1)
        past_start_code = registered(m, number != 0)
        all_low = registered(m, value == 0)

        def drop_packet() -> None:
            m.d.sync += self.error.eq(1)
            m.next = "ignore"

        with m.FSM(init="ignore"):
            with m.State("ignore"):  # everything up to the next break
                with m.If(in_break):
                    m.next = "break"
            with m.State("break"):
                m.d.sync += number.eq(0)
                with m.If(line):
                    m.next = "mark"
            with m.State("mark"):  # the line is high, after the break or between two slots
                # The first sample is due in half a bit, less the two ticks that reacting takes.
                m.d.sync += [phase.eq(one_bit // 2 + 2 * increment), sample.eq(0)]
                with m.If(self.slots.valid & is_last | silent & past_start_code):
                    m.d.sync += self.done.eq(1)
                    m.next = "ignore"
                with m.Elif(~line):
                    m.next = "start"
            with m.State("start"):
                # The mark after a break may be shorter than a bit, so that one is not noise.
                with m.If(noise & past_start_code | sample & line):
                    drop_packet()
                with m.Elif(sample):
                    m.d.sync += shift.eq(0xFF)
                    m.next = "bits"
            with m.State("bits"):
                with m.If(noise):
                    drop_packet()
                with m.Elif(sample & shift[0]):  # a data bit
                    m.d.sync += shift.eq(Cat(value, line))
                with m.Elif(sample & line):  # a good stop bit
                    with m.If(past_start_code | all_low):
                        m.d.sync += self.slots.valid.eq(1)
                        m.next = "mark"
                    with m.Else():  # a start code other than 0
                        m.next = "ignore"
                with m.Elif(sample & all_low):
                    m.next = "low"
                with m.Elif(sample):
                    drop_packet()
            with m.State("low"):  # ten low bits: a break if they last, and otherwise a fault
                with m.If(in_break):
                    m.d.sync += self.done.eq(past_start_code)
                    m.next = "break"
                with m.Elif(previous):
                    drop_packet()
        return m
