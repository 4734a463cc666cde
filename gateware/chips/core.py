"""What the five cores have in common: domains clocked by pins, and thermal shutdown."""

from typing import ClassVar

from amaranth import ClockDomain, Const, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In

from ..datasheets import Datasheet

__all__: list[str] = []


def pin_domain(
    m: Module, name: str, clock: Value, *, edge: str = "pos", clear: Value | None = None
) -> None:
    """Add a domain that is private to one core, with an asynchronous `clear` or no reset.

    Simulators disagree on whether a clock that starts high has an edge at time 0, so an edge
    with idle inputs must leave the domain's power-on state as it is.
    """
    domain = ClockDomain(
        name, clk_edge=edge, reset_less=clear is None, async_reset=clear is not None, local=True
    )
    m.domains += domain
    m.d.comb += domain.clk.eq(clock)
    if clear is not None:
        m.d.comb += domain.rst.eq(clear)


class Core(wiring.Component):
    """A chip with the given pins.

    Members
    -------
    hot, cool: on a chip with thermal shutdown, the die is above the upper or below the lower
        threshold. The outputs are off from `hot` until `cool`; everything else carries on.
    """

    chip: ClassVar[Datasheet]

    def __init__(self, pins: dict[str, wiring.Member]) -> None:
        sensor = {"hot": In(1), "cool": In(1, init=1)} if self.chip.thermal_c else {}
        super().__init__(pins | sensor, src_loc_at=2)

    def _shutdown(self, m: Module) -> Value:
        """High while the heat keeps the outputs off. It needs no running clock."""
        if not self.chip.thermal_c:
            return Const(0)
        # The rising edge leaves no gap when `hot` ends. The falling edge covers a chip that is
        # powered up hot.
        got_hot = Signal()
        was_hot = Signal()
        pin_domain(m, "heating", self.hot, clear=self.cool)
        pin_domain(m, "cooling", self.hot, clear=self.cool, edge="neg")
        m.d.heating += got_hot.eq(1)
        m.d.cooling += was_hot.eq(1)
        return self.hot | got_hot | was_hot
