"""Decodes Consistent Overhead Byte Stuffing (COBS), which frees the zero byte to end packets."""

from amaranth import Cat, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .uart import BitsSignature

__all__: list[str] = []


class CobsDecoder(wiring.Component):
    """Restores the zeros in a packet, and reports where the packet ends.

    An encoded packet is a series of *blocks*, followed by a zero byte, the *delimiter*. A block is
    a code byte n and then n - 1 data bytes, none of them zero. Each block implies a zero after its
    data, unless its code is 255 or it is the packet's last block. The decoder puts out that zero
    while the next block's code byte arrives::

        encoded   00    03    11    22    02    33    00
        state     idle  idle  data  data  code  data  code
        decoded               11    22    00    33    (end)

    Each bit is passed on in the next tick, before it is known whether it belongs to the delimiter.
    So eight stray zero bits may follow a packet. No pulse of `decoded.byte` comes after them.

    Members
    -------
    encoded : In(BitsSignature)
        The bytes from the UART: eight pulses on `bits`, and then one on `byte`.
    error : In(1)
        Pulses when the UART got a damaged byte. The rest of the packet is then dropped.
    decoded : Out(BitsSignature)
        The packet's bytes.
    end : Out(1)
        Pulses after the delimiter. Further delimiters, with nothing between them, are ignored.
    intact : Out(1)
        Valid with `end`. Low if the packet had a damaged byte, or ended in the middle of a block.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "encoded": In(BitsSignature()),
                "error": In(1),
                "decoded": Out(BitsSignature()),
                "end": Out(1),
                "intact": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        bits, byte = self.encoded.bits, self.encoded.byte

        # Bits arrive serially, so track whether this byte has contained a 1 and a 0. A byte with
        # no 1 is the delimiter. A code byte with no 0 is 255, whose block implies no zero.
        has_one = Signal()
        has_zero = Signal()
        with m.If(byte | self.error):
            m.d.sync += [has_one.eq(0), has_zero.eq(0)]
        with m.Elif(bits.valid):
            m.d.sync += [has_one.eq(has_one | bits.payload), has_zero.eq(has_zero | ~bits.payload)]

        # The bytes that remain of this block, counting the one that is arriving. A code byte is
        # the block's length, itself included, so it is shifted straight into the counter.
        remaining = Signal(8, reset_less=True)
        implies_zero = Signal()

        def follow_byte() -> None:
            with m.If(byte & remaining[1:].any()):  # more than this one byte remained
                m.next = "data"
            with m.Elif(byte):
                m.next = "code"
            with m.If(byte & ~has_one):
                m.next = "idle"
            with m.If(self.error):
                m.next = "damaged"

        with m.FSM() as fsm:
            with m.State("idle"):  # waits for the first code byte of a packet
                follow_byte()
            with m.State("code"):  # waits for the next code byte, or for the delimiter
                follow_byte()
            with m.State("data"):
                follow_byte()
            with m.State("damaged"), m.If(byte & ~has_one):
                m.next = "idle"

        in_data = fsm.ongoing("data")
        with m.If(byte):
            m.d.sync += remaining.eq(remaining - 1)
        with m.Elif(bits.valid & ~in_data):
            m.d.sync += remaining.eq(Cat(remaining[1:], bits.payload))
        with m.If(byte & ~in_data):
            m.d.sync += implies_zero.eq(has_zero)

        has_output = in_data | fsm.ongoing("code") & implies_zero
        m.d.sync += [
            self.decoded.bits.valid.eq(bits.valid & has_output),
            self.decoded.bits.payload.eq(bits.payload & in_data),
            self.decoded.byte.eq(byte & has_one & has_output),
            self.end.eq(byte & ~has_one & ~fsm.ongoing("idle")),
            self.intact.eq(fsm.ongoing("code")),
        ]
        return m
