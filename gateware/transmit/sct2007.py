"""The transmitter for the SCT2007."""

from amaranth import Cat, Const, Module, Signal

from ..logic import registered
from .interface import Transmitter
from .sct2007_plan import LEAD_BITS, START_ONES, Sct2007Plan, header_clocks
from .serializer import Serializer

__all__ = ["Sct2007Transmitter"]

# The data line may have been high during power-up, so zeros come before the first start mark to
# set it apart. One would do; as many as a mark has ones cost only microseconds.
_FIRST_ZEROS = 16


class Sct2007Transmitter(Transmitter):
    """Refreshes a chain of SCT2007 according to an `Sct2007Plan`.

    It sends frames back to back. The clock never stops, because the chips time their PWM by it::

        1111111111111111  01 PS[12]  01 D[10]  01 D[10] ...  000...
        start mark        prescaler  a level for each output  until the next frame

    The start mark and the prescaler form the *header*. The first level is that of OUT0 of the
    nearest chip, and `Chain.bit_order` says which end of each number comes first.

    The parameters and members are those of `Transmitter`.
    """

    _plan: Sct2007Plan
    _plan_type = Sct2007Plan

    def elaborate(self, platform: object) -> Module:
        m = Module()
        plan, chain, fetch = self._plan, self._plan.chain, self.fetch
        pins = self._chip_pins(m)
        m.submodules.serializer = serializer = Serializer(plan, self.latency)

        header_length = header_clocks(chain)
        assert chain.chip.prescaler_bits
        prescaler = Signal(chain.chip.prescaler_bits)
        m.d.comb += prescaler.eq(getattr(self, "prescaler", plan.prescaler))
        msb_first = chain.bit_order == "msb"
        header = Cat(  # bit 0 is sent first
            Const(1).replicate(START_ONES),
            Const(0b10, LEAD_BITS),
            prescaler[::-1] if msb_first else prescaler,
        )

        # `clock` counts the bits of the frame, and `bit` counts down through each level's field.
        clock = Signal(range(plan.frame_clocks), init=plan.frame_clocks - _FIRST_ZEROS)
        field = chain.bits + LEAD_BITS
        bit = Signal(range(field), init=field - 1)
        # These two flags are the state. Both are low during the zeros that end a frame.
        in_header = Signal()
        in_data = Signal()

        # Bits start at least two ticks apart, so these registers are up to date for each.
        early = clock[: header_length.bit_length()]
        frame_ends = registered(m, clock == plan.frame_clocks - 1)
        header_ends = registered(m, in_header & (early == header_length - 1))
        field_ends = registered(m, bit == 0)
        last_led = registered(m, fetch.index == chain.leds - 1)
        fetching = registered(m, in_data & (bit < chain.bits))
        # The literal bits that are 1: those of the header, and the second bit of each "01".
        one = registered(m, in_header & header.bit_select(early, 1) | (bit == chain.bits))

        m.d.sync += [serializer.run.eq(1), fetch.start.eq(serializer.bit_starts & frame_ends)]
        with m.If(serializer.bit_starts):
            m.d.sync += clock.eq(clock + 1)
            with m.If(frame_ends):
                m.d.sync += [clock.eq(0), in_header.eq(1), fetch.index.eq(0)]
            with m.If(header_ends):
                m.d.sync += [in_header.eq(0), in_data.eq(1)]
            with m.If(in_data):
                m.d.sync += bit.eq(bit - 1)
            with m.If(field_ends):
                m.d.sync += [
                    bit.eq(field - 1),
                    fetch.index.eq(fetch.index + 1),
                    in_data.eq(~last_led),
                ]

        m.d.comb += [
            fetch.en.eq(serializer.bit_starts & fetching),
            fetch.plane.eq(bit if msb_first else chain.bits - 1 - bit),
            serializer.literal.eq(~fetching),
            serializer.value.eq(one),
            serializer.fetched.eq(fetch.data),
            pins.clk.eq(serializer.clk),
            pins.data.eq(serializer.data),
        ]
        return m
