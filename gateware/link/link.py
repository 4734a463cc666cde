"""The board's end of the serial link, assembled from its stages."""

from amaranth import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..config import ControllerConfig
from ..store.interface import FrameSignature
from .cobs import CobsDecoder
from .packets import PacketReceiver
from .protocol import FIELD_BITS, FLAG_ASKED, FLAG_EXTENDED
from .replies import Replier
from .uart import UartReceiver, UartTransmitter

__all__: list[str] = []


class Link(wiring.Component):
    """Receives packets, passes their frames on, counts errors, and replies to every packet.

    Nothing on the way from `rx` to `frame` can stall, because the line has no flow control. Each
    stage hands a bit on as soon as it has it.

    Parameters
    ----------
    config
        The controller's configuration.

    Members
    -------
    rx : In(1)
        The serial line from the PC. It may be asynchronous.
    tx : Out(1)
        The serial line to the PC.
    frame : Out(FrameSignature)
        To the frame store.
    flags : In(7)
        The flags field of the replies. The link adds `FLAG_ASKED` and `FLAG_EXTENDED` itself.
    activity : Out(1)
        Pulses for each good packet.
    error : Out(1)
        Pulses for each bad packet, and for each byte without a stop bit.
    """

    def __init__(self, config: ControllerConfig) -> None:
        self._config = config
        self._receiver = UartReceiver(config.plan.sys_hz, config.baud)
        super().__init__(
            {
                "rx": In(1, init=1),
                "tx": Out(1, init=1),
                "frame": Out(FrameSignature()),
                "flags": In(FIELD_BITS),
                "activity": Out(1),
                "error": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config = self._config
        m.submodules.receiver = receiver = self._receiver
        m.submodules.cobs = cobs = CobsDecoder()
        m.submodules.packets = packets = PacketReceiver(config.packing, config.plan.prescalers)
        m.submodules.replier = replier = Replier(config.identity, config.details)
        m.submodules.sender = sender = UartTransmitter(config.plan.sys_hz, config.baud)

        wiring.connect(m, receiver.received, cobs.encoded)
        wiring.connect(m, cobs.decoded, packets.packet)
        wiring.connect(m, packets.frame, wiring.flipped(self.frame))
        wiring.connect(m, replier.bytes, sender.bytes)

        # Both counts start at 0 when the FPGA is configured. Leaving out the reset saves gates.
        bad_packets = Signal(FIELD_BITS, reset_less=True)
        line_errors = Signal(FIELD_BITS, reset_less=True)
        details_asked = Signal()
        with m.If(packets.details):
            m.d.sync += details_asked.eq(1)
        with m.If(packets.bad):
            m.d.sync += bad_packets.eq(bad_packets + 1)
        with m.If(receiver.error):
            m.d.sync += line_errors.eq(line_errors + 1)
        m.d.comb += [
            receiver.rx.eq(self.rx),
            cobs.error.eq(receiver.error),
            packets.end.eq(cobs.end),
            packets.intact.eq(cobs.intact),
            replier.request.eq(packets.good | packets.bad),
            replier.with_details.eq(packets.details),
            replier.live.tag.eq(packets.tag),
            replier.live.bad_packets.eq(bad_packets),
            replier.live.line_errors.eq(line_errors),
            replier.live.flags.eq(self.flags | Mux(details_asked, FLAG_ASKED, 0) | FLAG_EXTENDED),
            self.tx.eq(sender.tx),
            self.activity.eq(packets.good),
            self.error.eq(packets.bad | receiver.error),
        ]
        return m
