"""A wave of light over the first five LEDs, for a board with nothing attached."""

import math

from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..logic import expired, registered, rom
from ..store import FrameSignature
from ..transmit import Plan
from .sparse import SparseFrame

__all__: list[str] = []

LEDS = 5
STEPS = 256
PERIOD_S = 2
GAMMA = 2.2


class FadeSource(wiring.Component):
    """Writes a frame for each step of the wave. Each LED is a fifth of a turn behind the last."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        super().__init__({"frame": Out(FrameSignature()), "granted": In(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        chain = self._plan.chain
        leds = min(LEDS, chain.leds)
        m.submodules.sparse = sparse = SparseFrame(chain, [(0, led) for led in range(leds)])
        wiring.connect(m, sparse.frame, wiring.flipped(self.frame))

        turns = (math.sin(math.pi * step / STEPS) ** 2 for step in range(STEPS))
        wave = rom(m, "wave", chain.bits, (round(chain.full_scale * t**GAMMA) for t in turns))
        step = Signal(range(STEPS))
        phase = Signal(range(STEPS))
        led = Signal(range(leds))
        step_ticks = round(self._plan.sys_hz * PERIOD_S / STEPS)

        with m.FSM() as fsm:
            with m.State("write"):
                m.d.sync += [led.eq(led + 1), phase.eq(phase - STEPS // LEDS)]
                with m.If(led == leds - 1):
                    m.d.sync += step.eq(step + 1)
                    m.next = "wait"
            with m.State("wait"):
                m.d.sync += [led.eq(0), phase.eq(step)]
                writing = fsm.ongoing("write")
                due = Signal()
                with m.If(due & ~sparse.busy):
                    m.next = "write"
        m.d.comb += [
            due.eq(expired(m, step_ticks, writing)),
            wave.addr.eq(phase),
            sparse.level.eq(wave.data),
            sparse.channel.eq(registered(m, led)),
            sparse.write.eq(registered(m, writing)),
            sparse.go.eq(registered(m, registered(m, sparse.write & ~writing))),
            sparse.granted.eq(self.granted),
        ]
        return m
