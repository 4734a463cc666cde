"""Turns DMX512 packets into frames."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from ..config import DmxConfig
from ..dmx import SLOTS, DmxReceiver
from ..errors import InputError, require_whole
from ..logic import delayed, expired, registered, rom
from ..store import FrameSignature
from ..transmit import Plan
from .sparse import SparseFrame

__all__: list[str] = []


def _nearest_level(m: Module, value: Value, bits: int) -> Value:
    """`round(value * (2**bits - 1) / 65535)`, three clocks later, with adders only."""
    product = registered(m, ((value << bits) - value)[: 16 + bits])
    biased = registered(m, (product + (1 << 15))[: 16 + bits])
    return registered(m, (biased + biased[16:])[16 : 16 + bits])


class DmxSource(wiring.Component):
    """Slots wait in `staged` until their packet is done. One sweep then copies them to `held`,
    which keeps the slots that a short packet did not reach, and from there to the next frame.

    Members
    -------
    granted: frames may be written.
    showing: the frame on show is this source's, and may be cleared when the signal is lost.
    """

    def __init__(self, plan: Plan, config: DmxConfig) -> None:
        per_channel = 2 if config.wide else 1
        require_whole("address", config.address, 1, SLOTS + 1 - per_channel)
        if not config.wide and len(config.curve) != 256:
            raise InputError(f"the DMX512 curve must have 256 levels, not {len(config.curve)}")
        targets = config.targets[: (SLOTS + 1 - config.address) // per_channel]
        self._plan, self._config = plan, config
        self._slots = len(targets) * per_channel
        self._sparse = SparseFrame(plan.chain, targets)
        super().__init__(
            {
                "rx": In(1, init=1),
                "frame": Out(FrameSignature()),
                "granted": In(1),
                "showing": In(1),
                "error": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config, slots, bits = self._config, self._slots, self._plan.chain.bits
        sys_hz = self._plan.sys_hz
        m.submodules.receiver = receiver = DmxReceiver(sys_hz, last_slot=config.address + slots - 1)
        m.submodules.sparse = sparse = self._sparse
        m.submodules.staged = staged = Memory(shape=8, depth=slots, init=[])
        m.submodules.held = held = Memory(shape=8, depth=slots, init=[])
        wiring.connect(m, sparse.frame, wiring.flipped(self.frame))
        m.d.comb += [
            receiver.rx.eq(self.rx),
            self.error.eq(receiver.error),
            sparse.granted.eq(self.granted),
        ]

        slot = receiver.slots.payload
        arrived = Signal(range(slots + 1))
        in_range = registered(m, slot.number >= config.address)
        stage = staged.write_port()
        m.d.comb += [
            stage.addr.eq(arrived),
            stage.data.eq(slot.value),
            stage.en.eq(receiver.slots.valid & in_range),
        ]
        with m.If(receiver.slots.valid):
            m.d.sync += arrived.eq(Mux(in_range, arrived + 1, 0))

        # A sweep takes 43 us at most. The next packet's first slot is 76 us away at least, so
        # there is time to wait for one that is under way.
        sweeping = Signal()
        at = Signal(range(slots))
        to_copy = Signal.like(arrived)
        copying = Signal.like(arrived)
        to_clear = Signal()
        clearing = Signal()
        packet_waits = Signal()
        stale = Signal()
        sending = Signal()
        settled = Signal(init=1)
        with m.If(settled & (packet_waits | to_clear | stale & ~sparse.busy)):
            m.d.sync += [sweeping.eq(1), settled.eq(0), at.eq(0)]
            m.d.sync += [copying.eq(to_copy), to_copy.eq(0), packet_waits.eq(0)]
            m.d.sync += [clearing.eq(to_clear), to_clear.eq(0)]
            # A frame under way keeps its levels, and another sweep follows it.
            m.d.sync += [sending.eq(~sparse.busy), stale.eq(sparse.busy)]
        with m.If(sweeping):
            m.d.sync += [at.eq(at + 1), sweeping.eq(at != slots - 1)]
        with m.If(receiver.done & (arrived != 0)):
            m.d.sync += [to_copy.eq(arrived), packet_waits.eq(1)]
        if config.on_loss == "dark":
            loss_ticks = max(round(config.loss_ms * sys_hz / 1e3), 1)
            lost = expired(m, loss_ticks, receiver.slots.valid | receiver.done, at_first=True)
            with m.If(lost & ~registered(m, lost, init=1) & self.showing):
                m.d.sync += to_clear.eq(1)

        new, old, keep = staged.read_port(), held.read_port(), held.write_port()
        kept = Mux(clearing, 0, old.data)
        value = registered(m, Mux(registered(m, at < copying), new.data, kept))
        m.d.comb += [
            new.addr.eq(at),
            old.addr.eq(at),
            keep.addr.eq(delayed(m, at, 2)),
            keep.data.eq(value),
            keep.en.eq(delayed(m, sweeping, 2)),
        ]

        if config.wide:
            level = _nearest_level(m, Cat(value, registered(m, value)), bits)
            channel, write, lag = keep.addr[1:], keep.en & keep.addr[0], 3
        else:
            curve = rom(m, "curve", bits, config.curve)
            m.d.comb += curve.addr.eq(value)
            level, channel, write, lag = curve.data, keep.addr, keep.en, 1
        finished = delayed(m, keep.en & (keep.addr == slots - 1), lag + 2)
        with m.If(finished):
            m.d.sync += settled.eq(1)
        m.d.comb += [
            sparse.level.eq(level),
            sparse.channel.eq(delayed(m, channel, lag)),
            sparse.write.eq(delayed(m, write & sending, lag)),
            sparse.go.eq(finished & sending),
        ]
        return m
