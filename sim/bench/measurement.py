"""What a bench finds in one refresh cycle."""

from dataclasses import dataclass

import numpy as np

from ...gateware.transmit import Plan
from ..arrays import Floats, Ints
from ..light import Light
from ..timing import Violation

__all__: list[str] = []


@dataclass(frozen=True, kw_only=True, eq=False)
class Measurement:
    """One refresh cycle, as the chips' outputs showed it. Arrays have the shape `(lanes, leds)`.

    Attributes
    ----------
    plan: gives the scale of `levels` and `brightness`.
    light: the raw figures, in ticks of the system clock.
    repeats: whether every pin did exactly the same in the cycle before.
    violations: of the datasheet's timing, since power-on.
    engine: what ran the gateware.
    """

    plan: Plan
    light: Light
    repeats: bool
    violations: list[Violation]
    engine: str

    @property
    def refresh_hz(self) -> float:
        return self.light.tick_hz / self.light.span

    @property
    def duty(self) -> Floats:
        """The share of time for which each LED was on."""
        return self.light.duty

    @property
    def brightness(self) -> Floats:
        """The duty, with 1.0 for that of a full-scale level."""
        return self.duty / self.plan.full_duty

    @property
    def levels(self) -> Ints:
        """The nearest level to each on-time. An OE trim is part of the on-time."""
        return np.rint(self.light.on / self.plan.step_ticks).astype(np.int64)

    @property
    def lit(self) -> float:
        """The share of its row's time for which the brightest LED was on."""
        return float(self.duty.max()) * self.plan.chain.scan
