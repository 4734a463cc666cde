"""Keeps the DMX512 slots that a display uses, from one packet to the next."""

from amaranth import Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from ..dmx import DmxReceiver
from ..logic import delayed, registered

__all__: list[str] = []

_LATENCY = 2  # the ticks of a sweep's pipeline: one to read both memories, and one to choose


class Universe(wiring.Component):
    """Receives DMX512, and puts out all of the display's slots after each good packet.

    A packet may be damaged, or too short to reach every slot. So arriving slots first go into the
    memory `staged`. Once their packet has proved good, a *sweep* runs through all slots, one in
    each tick. It takes a slot from `staged` if the packet reached it, and otherwise from the memory
    `held`. It puts the result out, and writes it back into `held`::

        rx -> receiver -> staged --+--> swept
                           held <--'

    For example, if `held` is 1, 2, 3, 4 and a packet brings only 5, 6, the sweep gives 5, 6, 3, 4.

    A sweep of 512 slots takes 43 us at 12 MHz. The next packet's first slot is at least 76 us away,
    so a sweep that has to wait for another still stays ahead of it.

    Parameters
    ----------
    sys_hz
        The frequency of the `sync` domain.
    address
        The number of the first slot to keep.
    slots
        How many slots to keep.

    Members
    -------
    rx : In(1)
        The DMX512 line. It may be asynchronous.
    erase : In(1)
        A pulse asks for a sweep that sets every held slot to 0.
    repeat : In(1)
        High asks for a sweep even if no packet has come.
    may_begin : In(1)
        A sweep begins only while this is high.
    begins : Out(1)
        Pulses when a sweep begins.
    swept : Out(stream.Signature(StructLayout, always_ready=True))
        Each slot's `index` and `value`, in successive ticks. Index 0 is the slot at `address`.
    heard : Out(1)
        Pulses for each slot of a packet of levels, and at that packet's end.
    error : Out(1)
        Pulses for each packet that is dropped as damaged.
    """

    def __init__(self, sys_hz: float, address: int, slots: int) -> None:
        self._sys_hz, self._address, self._slots = sys_hz, address, slots
        slot = data.StructLayout({"index": range(slots), "value": 8})
        super().__init__(
            {
                "rx": In(1, init=1),
                "erase": In(1),
                "repeat": In(1),
                "may_begin": In(1),
                "begins": Out(1),
                "swept": Out(stream.Signature(slot, always_ready=True)),
                "heard": Out(1),
                "error": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        slots, last_slot = self._slots, self._address + self._slots - 1
        m.submodules.receiver = receiver = DmxReceiver(self._sys_hz, last_slot=last_slot)
        m.submodules.staged = staged = Memory(shape=8, depth=slots, init=[])
        m.submodules.held = held = Memory(shape=8, depth=slots, init=[])
        m.d.comb += [
            receiver.rx.eq(self.rx),
            self.heard.eq(receiver.slots.valid | receiver.done),
            self.error.eq(receiver.error),
        ]

        arrived = Signal(range(slots + 1))  # how many of our slots this packet has brought
        is_ours = registered(m, receiver.slots.payload.number >= self._address)
        stage = staged.write_port()
        m.d.comb += [
            stage.addr.eq(arrived),
            stage.data.eq(receiver.slots.payload.value),
            stage.en.eq(receiver.slots.valid & is_ours),
        ]
        with m.If(receiver.slots.valid):
            m.d.sync += arrived.eq(Mux(is_ours, arrived + 1, 0))

        # `waiting` collects what the next sweep is to do, and `doing` is what the present one does.
        job = data.StructLayout({"wanted": 1, "erase": 1, "new_slots": range(slots + 1)})
        waiting, doing = Signal(job), Signal(job)
        index = Signal(range(slots))
        with m.FSM() as fsm:
            with m.State("idle"), m.If(self.may_begin & (waiting.wanted | self.repeat)):
                m.d.comb += self.begins.eq(1)
                m.d.sync += [doing.eq(waiting), waiting.eq(0), index.eq(0)]
                m.next = "sweep"
            with m.State("sweep"):
                m.d.sync += index.eq(index + 1)
                with m.If(index == slots - 1):
                    m.next = "idle"
        with m.If(receiver.done & (arrived != 0)):
            m.d.sync += [waiting.wanted.eq(1), waiting.new_slots.eq(arrived)]
        with m.If(self.erase):
            m.d.sync += [waiting.wanted.eq(1), waiting.erase.eq(1)]

        new, old, keep = staged.read_port(), held.read_port(), held.write_port()
        is_new = registered(m, index < doing.new_slots)
        swept = self.swept.payload
        m.d.sync += swept.value.eq(Mux(is_new, new.data, Mux(doing.erase, 0, old.data)))
        m.d.comb += [
            new.addr.eq(index),
            old.addr.eq(index),
            swept.index.eq(delayed(m, index, _LATENCY)),
            self.swept.valid.eq(delayed(m, fsm.ongoing("sweep"), _LATENCY, name="sweeping")),
            keep.addr.eq(swept.index),
            keep.data.eq(swept.value),
            keep.en.eq(self.swept.valid),
        ]
        return m
