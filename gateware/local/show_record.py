"""Reads one frame of a stored show from the flash."""

from amaranth import Cat, Module, ResetInserter, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..config import ControllerConfig
from ..logic import PacedBitSignature, delayed, reached, registered
from .flash import ADDRESS_BITS, FlashReader, FlashSignature
from .show_format import HEADER, HEADER_BYTES, record_bytes, record_crc

__all__: list[str] = []

# The wait after a record's last bit. The store's `full` takes up to four ticks (`FrameSignature`),
# and the CRC and the player's comparisons take no longer.
_VERDICT_TICKS = 4


class RecordReader(wiring.Component):
    """Reads one record of a stored show, passes its frame on, and checks its CRC.

    Parameters
    ----------
    config
        The controller's configuration, which gives the record's length and the key of its CRC.

    Members
    -------
    flash : Out(FlashSignature)
        The flash's pins.
    address : In(24)
        Where the record begins. It must not change while `read` is high.
    read : In(1)
        Rises to begin reading, and may fall at any time to stop. It must be low for three ticks or
        more between two records.
    bits : Out(PacedBitSignature)
        All that follows the header, four ticks apart. The CRC's bits come too, and serve as the
        padding that the frame store may need.
    done : Out(1)
        High from a few ticks after the last bit until the tick after `read` falls.
    intact : Out(1)
        Whether the CRC was right. It is valid while `done` is high.
    header : Out(HEADER)
        The record's header. It is valid from `done` until the next read.
    """

    def __init__(self, config: ControllerConfig) -> None:
        self._config = config
        super().__init__(
            {
                "flash": Out(FlashSignature()),
                "address": In(ADDRESS_BITS),
                "read": In(1),
                "bits": Out(PacedBitSignature()),
                "done": Out(1),
                "intact": Out(1),
                "header": Out(HEADER),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config = self._config
        record_bits = 8 * record_bytes(config)
        m.submodules.reader = reader = FlashReader(config.plan.sys_hz)
        crc = record_crc(config)(data_width=1).create()
        wiring.connect(m, reader.flash, wiring.flipped(self.flash))
        arrives, bit = reader.bits.valid, reader.bits.payload
        header = Signal(HEADER.size, reset_less=True)
        position = Signal(range(record_bits + 1), reset_less=True)
        header_ends = registered(m, reached(position, 8 * HEADER_BYTES))
        record_ends = registered(m, reached(position, record_bits))

        with m.FSM() as fsm:
            with m.State("idle"):
                m.d.sync += position.eq(0)
                with m.If(self.read):
                    m.next = "header"
            with m.State("header"):
                with m.If(arrives):
                    m.d.sync += header.eq(Cat(bit, header))
                with m.If(~self.read):
                    m.next = "idle"
                with m.Elif(header_ends):
                    m.next = "frame"
            with m.State("frame"):
                with m.If(~self.read):
                    m.next = "idle"
                with m.Elif(record_ends):
                    m.next = "done"
            with m.State("done"), m.If(~self.read):
                m.next = "idle"

        reading = fsm.ongoing("header") | fsm.ongoing("frame")
        with m.If(reading & arrives):
            m.d.sync += position.eq(position + 1)
        m.submodules.crc = ResetInserter(fsm.ongoing("idle"))(crc)
        settled = delayed(m, fsm.ongoing("done"), _VERDICT_TICKS)
        m.d.sync += [
            self.intact.eq(crc.match_detected),
            self.done.eq(fsm.ongoing("done") & settled & self.read),
        ]
        m.d.comb += [
            reader.address.eq(self.address),
            reader.read.eq(reading),
            crc.valid.eq(reading & arrives),
            crc.data.eq(bit),
            self.bits.valid.eq(fsm.ongoing("frame") & arrives),
            self.bits.payload.eq(bit),
            self.header.eq(header),
        ]
        return m
