"""A wave of light over the first five LEDs, which shows that a board works with no PC attached."""

import math

from amaranth import Module, Signal
from amaranth.lib import wiring

from ..config import ControllerConfig
from ..logic import delayed, expired, registered, rom
from .source import Source
from .sparse import SparseFrame

__all__: list[str] = []

LEDS = 5  # as many as the iCEBreaker's snap-off board has
SAMPLES = 256  # in one period of the wave; a power of two, so that the phase wraps by itself
PERIOD_S = 2
GAMMA = 2.2  # the usual display gamma, which makes the fade look even


class FadeSource(Source):
    """Writes a frame for each sample of the wave, until another source commits a frame.

    Each LED lags a fifth of a period behind the one before it. The parameters and members are
    those of `Source`.
    """

    @staticmethod
    def is_wanted(config: ControllerConfig) -> bool:
        # DMX512 and a stored show have pictures of their own, so the fade would only cost logic.
        return config.fade and not (config.dmx or config.show)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        chain = self._plan.chain
        leds = min(LEDS, chain.leds)
        m.submodules.sparse = sparse = SparseFrame(chain, [(0, led) for led in range(leds)])
        wiring.connect(m, sparse.turn, wiring.flipped(self.turn))
        with m.If(self.overridden):
            m.d.sync += sparse.muted.eq(1)  # nothing lowers it again

        brightness = (math.sin(math.pi * sample / SAMPLES) ** 2 for sample in range(SAMPLES))
        wave = rom(m, "wave", chain.bits, (round(chain.full_scale * b**GAMMA) for b in brightness))
        sample = Signal(range(SAMPLES))
        phase = Signal(range(SAMPLES))
        led = Signal(range(leds))
        sample_ticks = round(self._plan.sys_hz * PERIOD_S / SAMPLES)
        due = Signal()

        with m.FSM() as fsm:
            with m.State("write"):  # one LED's level in each tick
                m.d.sync += [led.eq(led + 1), phase.eq(phase - SAMPLES // LEDS)]
                with m.If(led == leds - 1):
                    m.d.sync += sample.eq(sample + 1)
                    m.next = "wait"
            with m.State("wait"):
                m.d.sync += [led.eq(0), phase.eq(sample)]
                with m.If(due & ~sparse.busy):
                    m.next = "write"
        writing = fsm.ongoing("write")
        m.d.comb += [
            due.eq(expired(m, sample_ticks, writing)),
            wave.addr.eq(phase),
            sparse.level.eq(wave.data),
            sparse.channel.eq(registered(m, led)),
            sparse.write.eq(registered(m, writing)),
            sparse.go.eq(delayed(m, sparse.write & ~writing, 2)),
        ]
        return m
