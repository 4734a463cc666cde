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
    """What the chips' outputs showed in one refresh cycle. `simulate` and `Bench` return it.

    Its arrays have the shape `(lanes, leds)`.

    Parameters
    ----------
    plan
        The controller's timing, which gives `levels` and `brightness` their scale.
    light
        The measured times, in ticks of the system clock.
    repeats
        Whether every pin did exactly the same in the cycle before.
    violations
        The datasheet's limits that the pins have broken since power-on.
    engine
        The name of the simulator that ran the gateware.
    """

    plan: Plan
    light: Light
    repeats: bool
    violations: list[Violation]
    engine: str

    @property
    def refresh_hz(self) -> float:
        """The measured number of refresh cycles in a second."""
        return self.light.tick_hz / self.light.span

    @property
    def duty(self) -> Floats:
        """The share of time for which each LED was on."""
        return self.light.duty

    @property
    def brightness(self) -> Floats:
        """Each LED's duty, scaled so that an LED at the highest level has 1.0."""
        return self.duty / self.plan.full_duty

    @property
    def levels(self) -> Ints:
        """The level nearest to each LED's time on, in which any `oe_trim_ns` is included."""
        return np.rint(self.light.on / self.plan.step_ticks).astype(np.int64)

    @property
    def lit(self) -> float:
        """The share of its row's time for which the brightest LED was on."""
        return float(self.duty.max()) * self.plan.chain.scan
