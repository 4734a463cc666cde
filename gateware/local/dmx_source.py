"""Turns DMX512 packets into frames."""

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In

from ..config import ControllerConfig
from ..logic import delayed, expired, registered, rom
from .source import Source
from .sparse import SparseFrame
from .universe import Universe

__all__: list[str] = []


def _nearest_level(m: Module, value: Value, bits: int) -> Value:
    """Compute `round(value * (2**bits - 1) / 65535)` in three ticks, with adders only.

    The product is a shift and a subtraction. Adding 32,768 makes the division round. Dividing by
    65,535 is `(x + (x >> 16)) >> 16`, because 1 / 65,535 is very nearly (1 + 1 / 65,536) / 65,536.
    For example, 32,768 at 8 bits gives the product 8,355,840, then x = 8,388,608, and then 128.
    """
    product = registered(m, ((value << bits) - value)[: 16 + bits])
    biased = registered(m, (product + (1 << 15))[: 16 + bits])
    return registered(m, (biased + biased[16:])[16 : 16 + bits], name="level")


class DmxSource(Source):
    """Makes a frame of each good DMX512 packet.

    `Universe` puts out all slots after each packet, which is called a sweep. Each slot, or pair of
    slots, becomes a level on the way::

        dmx -> Universe -> gamma curve, or rounding of 16 bits -> SparseFrame -> turn

    Writing a large frame can take longer than a packet, and its levels must not change meanwhile.
    So a sweep that comes during a frame is skipped, and is repeated when the frame is finished.

    Its parameters and members are those of `Source`, and one more.

    Members
    -------
    dmx : In(1)
        The DMX512 line. It may be asynchronous.
    """

    @staticmethod
    def is_wanted(config: ControllerConfig) -> bool:
        return config.dmx is not None

    def __init__(self, config: ControllerConfig) -> None:
        assert config.dmx is not None
        self._dmx = dmx = config.dmx
        self._slots = len(dmx.used_targets) * dmx.slots_per_channel
        self._sparse = SparseFrame(config.plan.chain, dmx.used_targets)
        super().__init__(config, dmx=In(1, init=1))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        dmx = self._dmx
        m.submodules.universe = universe = Universe(self._plan.sys_hz, dmx.address, self._slots)
        m.submodules.sparse = sparse = self._sparse
        wiring.connect(m, sparse.turn, wiring.flipped(self.turn))
        link_is_quiet = expired(m, self._ticks(dmx.yield_ms), self.overridden, at_first=True)
        m.d.comb += [
            universe.rx.eq(self.dmx),
            self.error.eq(universe.error),
            sparse.muted.eq(~link_is_quiet | self.overridden),
        ]
        if dmx.on_loss == "dark":
            lost = expired(m, self._ticks(dmx.loss_ms), universe.heard, at_first=True)
            was_lost = registered(m, lost, init=1)
            # Only a picture from DMX512 goes dark; one that the link has sent since then stays.
            m.d.comb += universe.erase.eq(lost & ~was_lost & self.showing)

        slot, is_slot = universe.swept.payload, universe.swept.valid
        # `lag` is the ticks from a slot to its level.
        if dmx.wide:
            coarse = registered(m, slot.value)
            level = _nearest_level(m, Cat(slot.value, coarse), self._plan.chain.bits)
            channel, is_level, lag = slot.index[1:], is_slot & slot.index[0], 3
        else:
            curve = rom(m, "curve", self._plan.chain.bits, dmx.curve)
            m.d.comb += curve.addr.eq(slot.value)
            level, channel, is_level, lag = curve.data, slot.index, is_slot, 1
        level_ready = delayed(m, is_level, lag)
        # `SparseFrame.go` must come two ticks after the last level.
        sweep_over = delayed(m, is_slot & (slot.index == self._slots - 1), lag + 2)
        m.d.comb += [sparse.level.eq(level), sparse.channel.eq(delayed(m, channel, lag))]

        unsent = Signal()  # a sweep was skipped, so no frame has carried its slots yet
        with m.FSM():
            with m.State("idle"):
                m.d.comb += [universe.may_begin.eq(1), universe.repeat.eq(unsent & ~sparse.busy)]
                with m.If(universe.begins & sparse.busy):
                    m.next = "skip"
                with m.Elif(universe.begins):
                    m.next = "convert"
            with m.State("convert"):
                m.d.sync += unsent.eq(0)
                m.d.comb += [sparse.write.eq(level_ready), sparse.go.eq(sweep_over)]
                with m.If(sweep_over):
                    m.next = "idle"
            with m.State("skip"):
                m.d.sync += unsent.eq(1)
                with m.If(sweep_over):
                    m.next = "idle"
        return m
