"""The whole doctor: a serial link in front of the pattern player and the sampler."""

from amaranth import Array, Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import cdc, wiring
from amaranth.lib.wiring import In, Out

from ..link.protocol import FIELD_BITS, FIELD_MARK
from ..link.uart import UartReceiver, UartTransmitter
from ..logic import expired, registered
from .config import DoctorConfig
from .player import PatternPlayer
from .protocol import CRC, CRC_GROUPS, Hello, entry_layout, event_layout, groups_in, settings_layout
from .sampler import PinSampler

__all__: list[str] = []

# Between patterns, every output is driven for the first 32 ticks of each 4096. That is 0.6 us or
# more, which is ample for a healthy wire to follow. A short is thus driven under 1% of the time.
TRIAL_TICKS, TRIAL_PERIOD_TICKS = 32, 4096
# The next byte of an answer is ready after this many ticks. On its way it passes the sampler's
# address register, the sampler's memory and two further registers.
NEXT_BYTE_TICKS = 6


class Doctor(wiring.Component):
    """Receives a pattern, plays it, and sends back what the wires did. See `protocol`.

    Between patterns, an output whose pad does not follow is released, and only tried again now and
    then. So a short is not driven for long, even if no PC ever connects.

    Members
    -------
    rx : In(1)
        The serial line from the PC. It may be asynchronous.
    tx : Out(1)
        The serial line to the PC.
    levels : Out(len(config.outputs))
        The outputs' levels. One more flip-flop must stand between these and the pads.
    released : Out(len(config.outputs))
        The mask of the outputs that must not be driven.
    pads : In(len(config.wires))
        What the pads of all wires read. They may be asynchronous.
    """

    def __init__(self, config: DoctorConfig) -> None:
        self._config = config
        super().__init__(
            {
                "rx": In(1, init=1),
                "tx": Out(1, init=1),
                "levels": Out(len(config.outputs), init=config.rest),
                "released": Out(len(config.outputs)),
                "pads": In(len(config.wires)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config = self._config
        m.submodules.player = player = PatternPlayer(config)
        m.submodules.sampler = sampler = PinSampler(config)
        m.submodules.pads_sync = cdc.FFSynchronizer(self.pads, sampler.levels)
        m.d.comb += [
            self.levels.eq(player.levels),
            sampler.watched.eq(player.settings.watched),
            sampler.start.eq(player.start),
            sampler.recording.eq(player.playing),
        ]
        listening = Signal()
        ended, intact = self._receive(m, player, listening)
        m.d.comb += listening.eq(self._answer(m, player, sampler, ended, intact))
        self._release(m, player, sampler.levels)
        return m

    def _receive(self, m: Module, player: PatternPlayer, listening: Value) -> tuple[Value, Value]:
        """Pass a message to the player.

        Returns a pulse at the end of each message that is not empty, and a flag that says during
        the pulse whether the message is intact.
        """
        config = self._config
        m.submodules.receiver = receiver = UartReceiver(config.sys_hz, config.baud)
        m.submodules.received_crc = crc = CRC.create()
        m.d.comb += receiver.rx.eq(self.rx)
        byte = Signal(8, reset_less=True)
        with m.If(receiver.received.bits.valid):
            m.d.sync += byte.eq(Cat(byte[1:], receiver.received.bits.payload))
        arrived = receiver.received.byte & listening
        is_zero = registered(m, byte == 0)
        group_arrived = registered(m, arrived & ~is_zero)
        delimiter_arrived = registered(m, arrived & is_zero)

        # Every group passes through one shift register. Entries are copied from its newest end,
        # and the settings, which come last, simply stay in it. They are also copied as if they
        # were entries, but those lie behind the last entry and are never played.
        entry_groups = groups_in(entry_layout(config))
        kept_groups = groups_in(settings_layout(config)) + CRC_GROUPS
        recent = Signal(FIELD_BITS * kept_groups, reset_less=True)
        place = Signal(range(entry_groups))
        begun, unmarked = Signal(), Signal()
        with m.If(group_arrived):
            m.d.sync += [
                recent.eq(Cat(recent[FIELD_BITS:], byte[:FIELD_BITS])),
                place.eq(Mux(place == entry_groups - 1, 0, place + 1)),
                begun.eq(1),
                unmarked.eq(unmarked | ~byte[FIELD_BITS]),
            ]
        with m.If(delimiter_arrived):
            m.d.sync += [place.eq(0), begun.eq(0), unmarked.eq(0)]
        m.d.sync += player.write.eq(group_arrived & (place == entry_groups - 1))
        m.d.comb += [
            crc.data.eq(byte),
            crc.valid.eq(group_arrived),
            crc.start.eq(delimiter_arrived),
            player.entry.eq(recent[-FIELD_BITS * entry_groups :]),
            player.settings.eq(recent),
            player.clear.eq(delimiter_arrived),
        ]
        return delimiter_arrived & begun, registered(m, crc.match_detected & ~unmarked)

    def _answer(
        self, m: Module, player: PatternPlayer, sampler: PinSampler, ended: Value, intact: Value
    ) -> Value:
        """Play and answer each message. Returns a flag that is high while waiting for one."""
        config = self._config
        m.submodules.transmitter = transmitter = UartTransmitter(config.sys_hz, config.baud)
        m.submodules.sent_crc = crc = CRC.create()
        hello = Hello(config.checksum, round(config.sys_hz), config.virtual).message()
        event_groups = groups_in(event_layout(config))
        byte = transmitter.bytes.payload
        sent = registered(m, transmitter.bytes.valid & transmitter.bytes.ready)
        place = Signal(range(max(len(hello), event_groups)))

        bits = sampler.event.as_value()
        groups = [bits[at : at + FIELD_BITS] for at in range(0, len(bits), FIELD_BITS)]
        # These two multiplexers have many inputs, so a register follows each to meet timing.
        hello_group = registered(m, Array(Const(group, 8) for group in hello)[place])
        event_group = registered(m, Array(groups)[place])

        def send(group: Value, count: int, then: str) -> Value:
            """Send `count` bytes from `group`, and then go to the state `then`.

            Returns a pulse that marks the last byte.
            """
            m.d.sync += byte.eq(group | FIELD_MARK)
            last = sent & (place == count - 1)
            with m.If(sent):
                m.d.sync += place.eq(Mux(last, 0, place + 1))
            with m.If(last):
                m.next = then
            return last

        m.d.sync += [player.start.eq(0), sampler.take.eq(0)]
        with m.FSM() as fsm:
            with m.State("LISTEN"):
                with m.If(ended & intact):
                    m.d.sync += player.start.eq(1)
                    m.next = "PLAY"
                with m.Elif(ended):
                    m.next = "HELLO"
            with m.State("HELLO"):
                send(hello_group, len(hello) - 1, then="DELIMITER")
            with m.State("PLAY"):
                with m.If(~player.start & ~player.playing):
                    m.next = "TAG"
            with m.State("TAG"):
                send(player.settings.tag, 1, then="EVENT")
            with m.State("EVENT"):
                m.d.sync += sampler.take.eq(send(event_group, event_groups, then="EVENT"))
                with m.If(sampler.empty):
                    m.next = "CRC"
            with m.State("CRC"):
                # A CRC that is fed its own top group moves the next group to the top.
                send(crc.crc[-FIELD_BITS:], CRC_GROUPS, then="DELIMITER")
            with m.State("DELIMITER"):
                m.d.sync += byte.eq(0)
                with m.If(sent):
                    m.next = "LISTEN"

        # The UART is busy for 44 ticks or more with each byte, so it never takes a byte twice.
        silent = fsm.ongoing("LISTEN") | fsm.ongoing("PLAY")
        m.d.comb += [
            transmitter.bytes.valid.eq(expired(m, NEXT_BYTE_TICKS, silent | sent)),
            crc.data.eq(byte),
            crc.valid.eq(sent),
            crc.start.eq(player.start),
            self.tx.eq(transmitter.tx),
        ]
        return fsm.ongoing("LISTEN")

    def _release(self, m: Module, player: PatternPlayer, pads: Value) -> None:
        """Release the outputs that a pattern names, and between patterns those that are shorted."""
        age = Signal(range(TRIAL_PERIOD_TICKS))
        trial_begins = registered(m, age == 0)
        trial_ends = registered(m, age == TRIAL_TICKS)
        m.d.sync += age.eq(age + 1)
        with m.If(player.playing):
            m.d.sync += [self.released.eq(player.settings.released), age.eq(0)]
        with m.Elif(trial_begins):
            m.d.sync += self.released.eq(0)
        with m.Elif(trial_ends):
            m.d.sync += self.released.eq(pads ^ self.levels)
