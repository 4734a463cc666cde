"""The input that ties an SCT2518 chain's frames to a video source."""

from amaranth import Cat, Module, Signal
from amaranth.lib import cdc, wiring
from amaranth.lib.wiring import In, Out

from .sct2518_plan import Sct2518Plan

__all__: list[str] = []

# A level must last this long to count, which hides spikes and ringing on a cable. It is a
# judgement: 0.33 microseconds at 12 MHz, and a Vsync pulse lasts for whole video lines.
VSYNC_FILTER_TICKS = 4


class Vsync(wiring.Component):
    """Finds the edges of the Vsync pin, and notices when they stop coming.

    Parameters
    ----------
    plan
        Gives the active edge and the timeout.

    Members
    -------
    pin : In(1)
        The Vsync pin. It may be asynchronous.
    tick : In(1)
        Pulses once in each of the plan's beats, the unit in which the timeout is counted.
    edge : Out(1)
        Pulses for each edge that starts a frame.
    alive : Out(1)
        The last such edge is not older than the timeout.
    """

    def __init__(self, plan: Sct2518Plan) -> None:
        self._plan = plan
        super().__init__({"pin": In(1), "tick": In(1), "edge": Out(1), "alive": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        rising = self._plan.chain.backlight.vsync_edge == "rising"

        # The registers start at the pin's active level, so that reset is not taken for an edge.
        synchronised = Signal()
        m.submodules.cdc = cdc.FFSynchronizer(self.pin, synchronised, init=int(rising))
        history = Signal(VSYNC_FILTER_TICKS, init=(1 << VSYNC_FILTER_TICKS) - 1)
        active = Signal(init=1)
        m.d.sync += history.eq(Cat(synchronised == rising, history))
        with m.If(history.all() | ~history.any()):
            m.d.sync += active.eq(history[0])
        m.d.sync += self.edge.eq(history.all() & ~active)

        age = Signal(range(self._plan.vsync_timeout_beats + 1))
        with m.If(self.edge):
            m.d.sync += [age.eq(0), self.alive.eq(1)]
        with m.Elif(self.tick):
            m.d.sync += age.eq(age + 1)
        with m.Elif(age == self._plan.vsync_timeout_beats):
            m.d.sync += self.alive.eq(0)
        return m
