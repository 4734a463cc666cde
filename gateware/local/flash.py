"""Reads the SPI flash that the FPGA was configured from."""

import math

from amaranth import Cat, Const, Module, Signal
from amaranth.lib import cdc, stream, wiring
from amaranth.lib.wiring import In, Out

from ..logic import delayed, reached, registered

__all__: list[str] = []

# Two commands that work whether the flash's quad mode is on or off: release from deep power-down,
# and plain read.
WAKE, READ = 0xAB, 0x03
ADDRESS_BITS = 24
# The pause before and after `WAKE`. A W25Q128 takes 3 us to wake, and some low-power parts take
# over ten times as long.
PAUSE_US = 50
BIT_TICKS = 4  # the period of the flash's clock
_SYNC_STAGES = 2


class FlashSignature(wiring.Signature):
    """The pins of an SPI flash in mode 0, where both ends read data as the clock rises.

    Members
    -------
    cs : Out(1)
        High selects the flash. The chip's pin CS/ is the inverse of this.
    clk : Out(1)
        The clock.
    copi : Out(1)
        The data to the flash.
    cipo : In(1)
        The data from the flash.
    """

    def __init__(self) -> None:
        super().__init__({"cs": Out(1), "clk": Out(1), "copi": Out(1), "cipo": In(1)})


def _pause_bits(sys_hz: float) -> int:
    """`PAUSE_US` in periods of the flash's clock."""
    return math.ceil(PAUSE_US * sys_hz / 1e6 / BIT_TICKS)


def read_ticks(sys_hz: float, bits: int) -> int:
    """The most ticks from the rise of `FlashReader.read` until `bits` bits have come out."""
    # Two pauses, two commands, the address, the data, and two bit times for the pipeline.
    return BIT_TICKS * (2 * _pause_bits(sys_hz) + 8 + 8 + ADDRESS_BITS + bits + 2)


class FlashReader(wiring.Component):
    """Reads the flash from `address` on, for as long as `read` is high.

    The FPGA leaves the flash in deep power-down after configuring itself, and a programmer may do
    so at any time. So every read begins by waking it::

        state  rest  wake  waking  command     data
        cs     ______------________---------------------
        copi          AB           03 address
        cipo                                   bits ...

    Parameters
    ----------
    sys_hz
        The frequency of the `sync` domain.

    Members
    -------
    flash : Out(FlashSignature)
        The flash's pins.
    address : In(24)
        The first byte to read. It must not change while `read` is high.
    read : In(1)
        Rises to begin a read, and falls to end it.
    bits : Out(stream.Signature(1, always_ready=True))
        The data, bit 7 of each byte first, one bit in every `BIT_TICKS` ticks.
    """

    def __init__(self, sys_hz: float) -> None:
        self._pause_bits = _pause_bits(sys_hz)
        super().__init__(
            {
                "flash": Out(FlashSignature()),
                "address": In(ADDRESS_BITS),
                "read": In(1),
                "bits": Out(stream.Signature(1, always_ready=True)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        flash = self.flash
        wake, command = Const(WAKE, 8), Cat(self.address, Const(READ, 8))
        phase = Signal(range(BIT_TICKS), reset_less=True)
        count = Signal(range(max(self._pause_bits, len(command))), reset_less=True)
        bit_ends = phase == BIT_TICKS - 1
        m.d.sync += phase.eq(phase + 1)
        with m.If(bit_ends):
            m.d.sync += count.eq(count + 1)

        def after(bits: int, state: str) -> None:
            """Go to `state` after `bits` bit times, unless the read is ended first."""
            last_bit = registered(m, reached(count, bits - 1), name=f"before_{state}")
            with m.If(bit_ends & last_bit):
                m.d.sync += count.eq(0)
                m.next = state
            with m.If(~self.read):
                m.next = "idle"

        with m.FSM() as fsm:
            with m.State("idle"):
                m.d.sync += [phase.eq(0), count.eq(0)]
                with m.If(self.read):
                    m.next = "rest"
            with m.State("rest"):
                after(self._pause_bits, "wake")
            with m.State("wake"):
                m.d.sync += flash.copi.eq(wake[::-1].bit_select(count[:3], 1))
                after(len(wake), "waking")
            with m.State("waking"):
                after(self._pause_bits, "command")
            with m.State("command"):
                m.d.sync += flash.copi.eq(command[::-1].bit_select(count[:5], 1))
                after(len(command), "data")
            with m.State("data"), m.If(~self.read):
                m.next = "idle"

        selected = fsm.ongoing("wake") | fsm.ongoing("command") | fsm.ongoing("data")
        m.d.sync += [flash.cs.eq(selected), flash.clk.eq(selected & phase[-1])]
        # The flash changes its output as the clock falls. Each bit is sampled as late as is safe:
        # three ticks after that fall, and one tick before the next.
        m.submodules.cipo_sync = cdc.FFSynchronizer(
            flash.cipo, self.bits.payload, stages=_SYNC_STAGES
        )
        sampled = delayed(m, fsm.ongoing("data") & bit_ends, _SYNC_STAGES)
        m.d.comb += self.bits.valid.eq(sampled)
        return m
