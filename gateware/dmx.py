"""Receives DMX512 from an RS-485 transceiver's RO pin."""

from amaranth import Cat, Module, Signal
from amaranth.lib import cdc, data, stream, wiring
from amaranth.lib.wiring import In, Out

from .errors import require_number, require_whole
from .logic import expired, registered

__all__ = ["DmxReceiver"]

SLOTS = 512
BIT_US = 4
# Real senders go far under the standard's 88 us, so any low longer than a slot is a break.
BREAK_US = 11 * BIT_US
# Spikes under the first are ignored. A pulse between the two is no bit, so it spoils the packet.
SPIKE_US, NOISE_US = 0.75, 2.5
# The standard allows a second between two slots.
IDLE_US = 1_100_000


class DmxReceiver(wiring.Component):
    """Receives the packets whose start code is 0.

        rx     ---________--_SC--_01--_02-- ... ________--
        slots                     1    2
        done                                        ^  or straight after `last_slot`

    Slots come as they arrive. Keep them aside until `done`: a framing error or noise ends the
    packet without it. A short packet is done at the next break, or after 1.1 s of silence.

    Parameters
    ----------
    sys_hz: the frequency of the `sync` domain, at least 4 MHz.
    last_slot: the packet is done after this slot, and the rest of it is ignored.

    Members
    -------
    rx: the line, asynchronous.
    slots: `number` counts from 1. The start code comes first, as number 0.
    done: pulses when the slots since number 0 make a good packet.
    error: pulses when a packet is given up.
    """

    def __init__(self, sys_hz: float, *, last_slot: int = SLOTS) -> None:
        require_number("sys_hz", sys_hz, 4e6, 1e9)
        require_whole("last_slot", last_slot, 1, SLOTS)
        self._sys_hz, self._last_slot = sys_hz, last_slot
        super().__init__(
            {
                "rx": In(1, init=1),
                "slots": Out(
                    stream.Signature(
                        data.StructLayout({"number": range(SLOTS + 1), "value": 8}),
                        always_ready=True,
                    )
                ),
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
        with m.If(expired(m, self._ticks(SPIKE_US), raw == line) & (raw != line)):
            m.d.sync += line.eq(raw)

        was = registered(m, line, init=1)
        edge = line != was
        noise = registered(m, edge & ~expired(m, self._ticks(NOISE_US), edge))
        low_too_long = expired(m, self._ticks(BREAK_US), line)
        in_break = registered(m, low_too_long)
        silent = registered(m, expired(m, self._ticks(IDLE_US), ~was))

        # Bits are sampled in their middles. Whole ticks would drift on a slow clock.
        fraction = 1 << 16
        step = round(fraction * 1e6 / BIT_US / self._sys_hz)
        phase = Signal(range(fraction), reset_less=True)  # two load values would split the adder
        sample = Signal()
        m.d.sync += Cat(phase, sample).eq(phase + step)
        shift = Signal(9)  # the start bit marks the end when it reaches the bottom
        number, value = self.slots.payload.number, shift[1:]
        last = registered(m, number == self._last_slot)
        m.d.comb += self.slots.payload.value.eq(value)
        m.d.sync += [self.slots.valid.eq(0), self.done.eq(0), self.error.eq(0)]
        with m.If(self.slots.valid):
            m.d.sync += number.eq(number + 1)
        has_begun = registered(m, number != 0)
        all_low = registered(m, value == 0)

        def give_up() -> None:
            m.d.sync += self.error.eq(1)
            m.next = "ignore"

        with m.FSM(init="ignore"):
            with m.State("ignore"):
                with m.If(in_break):
                    m.next = "break"
            with m.State("break"):
                m.d.sync += number.eq(0)
                with m.If(line):
                    m.next = "mark"
            with m.State("mark"):
                m.d.sync += [phase.eq(fraction // 2 + 2 * step), sample.eq(0)]
                with m.If(self.slots.valid & last | silent & has_begun):
                    m.d.sync += self.done.eq(1)
                    m.next = "ignore"
                with m.Elif(~line):
                    m.next = "start"
            with m.State("start"):
                # The mark after a break may be as short as it likes.
                with m.If(noise & has_begun | sample & line):
                    give_up()
                with m.Elif(sample):
                    m.d.sync += shift.eq(0xFF)
                    m.next = "bits"
            with m.State("bits"):
                with m.If(noise):
                    give_up()
                with m.Elif(sample & shift[0]):
                    m.d.sync += shift.eq(Cat(value, line))
                with m.Elif(sample & line):
                    with m.If(has_begun | all_low):
                        m.d.sync += self.slots.valid.eq(1)
                        m.next = "mark"
                    with m.Else():
                        m.next = "ignore"
                with m.Elif(sample & all_low):
                    m.next = "low"
                with m.Elif(sample):
                    give_up()
            with m.State("low"):  # a break, if it lasts
                with m.If(in_break):
                    m.d.sync += self.done.eq(has_begun)
                    m.next = "break"
                with m.Elif(was):
                    give_up()
        return m
