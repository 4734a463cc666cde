"""A UART (8 data bits, no parity) that needs only four ticks per bit, and no whole number of them.

At 12 MBd and 49.5 MHz a bit lasts 4.125 ticks, which a plain divider cannot count. Both directions
therefore time their bits with a *phase accumulator*: a register of `width` bits, to which a fixed
`increment` is added in every tick. Each overflow marks one bit time. For example, 7 bits and an
increment of 31 overflow every 128 / 31 = 4.129 ticks on average: mostly after 4, sometimes after 5.

A wider accumulator is more exact and costs more logic cells. The functions here choose the
narrowest one that is good enough, while the design is elaborated.
"""

import math
from typing import NamedTuple

from amaranth import Cat, Module, Signal
from amaranth.lib import cdc, stream, wiring
from amaranth.lib.wiring import In, Out

from ..errors import InputError
from ..logic import PacedBitSignature, registered

__all__: list[str] = []

# An edge is only known to within a tick, and an overflow falls on a whole tick too. With fewer
# ticks per bit, those two errors would leave a sample no distance from the edges.
MIN_TICKS_PER_BIT = 4
BAUD_ERROR = 0.02  # the share by which the protocol lets a sender's rate be wrong
BITS_PER_BYTE = 10  # on the wire: a start bit, eight data bits and a stop bit
_MAX_WIDTH = 24  # enough to make 300 Bd from 50 MHz within `_RATE_ERROR`
# The largest error of the board's own rate. A judgement: a quarter of `BAUD_ERROR`, so that most of
# the usual tolerance is left to the far end.
_RATE_ERROR = 0.005
# The receiver gives up a tenth of the best possible margin for a narrower accumulator. This too is
# a judgement; the tests check that what remains is over a fifth of a bit.
_MARGIN_KEPT = 0.9


class _Accumulator(NamedTuple):
    """The constants of a phase accumulator.

    Parameters
    ----------
    width
        The number of bits in the register.
    increment
        What is added in each tick.
    first
        The value that the receiver loads at the falling edge of a start bit. A value too large for
        the register counts as an overflow, so the start bit is then sampled at once.
    """

    width: int
    increment: int
    first: int = 0

    def rate_error(self, ticks_per_bit: float) -> float:
        """The share by which the rate of overflows differs from the baud rate."""
        return abs(self.increment * ticks_per_bit / (1 << self.width) - 1)

    def margin(self, ticks_per_bit: float) -> float:
        """The least distance, in ticks, between any sample of a byte and an edge of its bit."""
        margins = []
        for bit in range(BITS_PER_BYTE):
            # The start bit's edge comes at any time within a tick, so measured from that edge the
            # sample is taken between `at` and `at + 1`.
            at = 1 + math.ceil((((bit + 1) << self.width) - self.first) / self.increment)
            margins += [at - bit * ticks_per_bit, (bit + 1) * ticks_per_bit - (at + 1)]
        return min(margins)


def _accumulators(sys_hz: float, baud: float) -> list[_Accumulator]:
    """Return the closest accumulator of each width, narrowest first, or refuse the baud rate."""
    if sys_hz < MIN_TICKS_PER_BIT * baud:
        raise InputError(
            f"baud = {baud:.0f} needs a system clock of {MIN_TICKS_PER_BIT * baud / 1e6:g} MHz, "
            f"not {sys_hz / 1e6:g}: lower baud"
        )
    options = [
        _Accumulator(width, round(baud / sys_hz * (1 << width)))
        for width in range(2, _MAX_WIDTH + 1)
    ]
    if options[-1].rate_error(sys_hz / baud) > _RATE_ERROR:
        raise InputError(
            f"baud = {baud:g} is too slow for a system clock of {sys_hz / 1e6:g} MHz: raise baud"
        )
    return [option for option in options if option.increment]


def _receive_timing(sys_hz: float, baud: float) -> _Accumulator:
    """Choose the narrowest accumulator whose samples are nearly as well centred as the best one's.

    Starting half full would put each overflow in the middle of a bit, if the receiver reacted at
    once. It takes about two ticks, so the search tries head starts of one to three ticks, in
    eighths of a tick.
    """
    options = [
        _Accumulator(width, increment, min((1 << width) // 2 + lead, (1 << width) + increment - 1))
        for width, increment, _ in _accumulators(sys_hz, baud)
        for lead in (increment * eighths // 8 for eighths in range(8, 25))
    ]
    margins = {option: option.margin(sys_hz / baud) for option in options}
    enough = _MARGIN_KEPT * max(margins.values())
    width = next(o.width for o in options if margins[o] >= enough)
    return max((o for o in options if o.width == width), key=lambda o: margins[o])


class BitsSignature(wiring.Signature):
    """Bytes, passed on one bit at a time as they arrive. This saves a byte register in each stage.

    Members
    -------
    bits : Out(PacedBitSignature)
        The bits, least significant first, at least four ticks apart.
    byte : Out(1)
        Pulses at least four ticks after the eighth bit, to confirm that those bits were a byte.
        Bits that are never confirmed, such as those of a byte without a stop bit, are not data.
    """

    def __init__(self) -> None:
        super().__init__({"bits": Out(PacedBitSignature()), "byte": Out(1)})


class UartReceiver(wiring.Component):
    """Receives back-to-back bytes from a sender whose rate is wrong by up to 2%.

    At the exact rate, every sample is over a fifth of a bit from both edges: 18 ns at 12 MBd.

    Parameters
    ----------
    sys_hz
        The frequency of the `sync` domain.
    baud
        The line's rate, in bits per second.

    Members
    -------
    rx : In(1)
        The serial line. It may be asynchronous.
    received : Out(BitsSignature)
        The data bits. `byte` pulses in the middle of the stop bit.
    error : Out(1)
        Pulses in place of `received.byte` when the stop bit is low. The line must then go high
        before anything else is received, so a long break is one error.
    """

    def __init__(self, sys_hz: float, baud: float) -> None:
        self._timing = _receive_timing(sys_hz, baud)
        super().__init__({"rx": In(1, init=1), "received": Out(BitsSignature()), "error": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        rx = Signal(init=1)
        m.submodules.rx_sync = cdc.FFSynchronizer(self.rx, rx, init=1)
        previous_rx = registered(m, rx)
        falls = previous_rx & ~rx

        width, increment, first = self._timing
        phase = Signal(width, reset_less=True)
        sample = Signal()  # the accumulator's overflow, in the middle of each bit
        bit_index = Signal(range(8), reset_less=True)
        m.d.sync += Cat(phase, sample).eq(phase + increment)

        bits, byte = self.received.bits, self.received.byte
        m.d.comb += bits.payload.eq(previous_rx)  # `valid` is one tick behind the sample too
        m.d.sync += [bits.valid.eq(0), byte.eq(0), self.error.eq(0)]
        with m.FSM():
            with m.State("idle"):
                m.d.sync += [phase.eq(first % (1 << width)), sample.eq(falls & (first >> width))]
                m.d.sync += bit_index.eq(0)
                with m.If(falls):
                    m.next = "start"
            with m.State("start"), m.If(sample):
                with m.If(rx):  # the line is high again, so the edge was a spike
                    m.next = "idle"
                with m.Else():
                    m.next = "data"
            with m.State("data"), m.If(sample):
                m.d.sync += [bits.valid.eq(1), bit_index.eq(bit_index + 1)]
                with m.If(bit_index == 7):
                    m.next = "stop"
            with m.State("stop"), m.If(sample):
                m.d.sync += [byte.eq(rx), self.error.eq(~rx)]
                m.next = "idle"
        return m


class UartTransmitter(wiring.Component):
    """Sends bytes with two stop bits, which help a receiver that lost step to find a start bit.

    Parameters
    ----------
    sys_hz
        The frequency of the `sync` domain.
    baud
        The line's rate, in bits per second.

    Members
    -------
    bytes : In(stream.Signature(8))
        The bytes to send.
    tx : Out(1)
        The serial line.
    """

    def __init__(self, sys_hz: float, baud: float) -> None:
        options = _accumulators(sys_hz, baud)
        self._timing = next(o for o in options if o.rate_error(sys_hz / baud) <= _RATE_ERROR)
        super().__init__({"bytes": In(stream.Signature(8)), "tx": Out(1, init=1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        phase = Signal(self._timing.width, reset_less=True)
        bit_ends = Signal()
        m.d.sync += Cat(phase, bit_ends).eq(phase + self._timing.increment)

        # A 1 is loaded above the data, and goes out as the first stop bit. Zeros move in behind it,
        # so an empty register shows that the byte has gone, and no bit counter is needed.
        shifter = Signal(9, reset_less=True)
        is_empty = registered(m, shifter == 0)
        with m.FSM():
            with m.State("idle"), m.If(bit_ends):
                m.d.comb += self.bytes.ready.eq(1)
                m.d.sync += [shifter.eq(Cat(self.bytes.payload, 1)), self.tx.eq(~self.bytes.valid)]
                with m.If(self.bytes.valid):
                    m.next = "send"
            with m.State("send"), m.If(bit_ends):
                m.d.sync += [self.tx.eq(shifter[0] | is_empty), shifter.eq(shifter[1:])]
                with m.If(is_empty):  # the second stop bit begins
                    m.next = "idle"
        return m
