"""The analog parts around a chain of SCT2518."""

import math
from dataclasses import dataclass
from functools import partial

from ...gateware.errors import InputError, require_number
from ...gateware.settings import check_settings, setting

__all__ = ["Converter", "LedString"]

# Declares a field that the model may divide by. The bounds are far beyond any real part.
positive = partial(setting, low=1e-6, high=1e12)


@dataclass(frozen=True, kw_only=True)
class Converter:
    """A DC/DC converter whose output voltage is switched between two set points by the last FBO.

    The converter holds the tap of a voltage divider at `vref`. While the last FBO is low, a switch
    puts R3 in parallel with R2, which raises the output.

    Parameters
    ----------
    vref
        The converter's reference, in volts.
    r1_ohm
        The resistor from the output to the tap.
    r2_ohm
        The resistor from the tap to ground.
    r3_ohm
        The resistor that FBO switches.
    time_constant_s
        How fast the output moves towards its set point. The default is a guess at a slow converter.

    Examples
    --------
    >>> from ledchain.sim.supply import Converter
    >>> converter = Converter(vref=1.25, r1_ohm=100e3, r2_ohm=12.5e3, r3_ohm=50e3)
    >>> converter.vled_min, converter.vled_max
    (11.25, 13.75)
    """

    vref: float = positive()
    r1_ohm: float = positive()
    r2_ohm: float = positive()
    r3_ohm: float = positive()
    time_constant_s: float = positive(0.02)

    def __post_init__(self) -> None:
        check_settings(self)

    @property
    def vled_min(self) -> float:
        """The output's set point while FBO is high, in volts."""
        return self.vref * (1 + self.r1_ohm / self.r2_ohm)

    @property
    def vled_max(self) -> float:
        """The output's set point while FBO is low, in volts."""
        return self.vref * (1 + self.r1_ohm / self.r2_ohm + self.r1_ohm / self.r3_ohm)


@dataclass(frozen=True, kw_only=True)
class LedString:
    """LEDs in series on one output.

    Parameters
    ----------
    vf
        The forward voltage of the whole string.
    opens_at_s
        When the string breaks. Give 0 for an output with nothing connected. By default, never.
    shorts_at_s
        When some of its LEDs become short circuits. By default, never.
    shorted_v
        The voltage that the short takes off `vf`. The default is all of it.
    """

    vf: float = setting(low=0, high=1e3)
    opens_at_s: float = setting(math.inf, low=0)
    shorts_at_s: float = setting(math.inf, low=0)
    shorted_v: float | None = None

    def __post_init__(self) -> None:
        check_settings(self)
        if self.shorted_v is not None:
            require_number("shorted_v", self.shorted_v, 0, self.vf)
            if self.shorts_at_s == math.inf:
                raise InputError("shorted_v needs a time: set shorts_at_s, 0 for power-on")

    def vf_at(self, time_s: float) -> float:
        """Return the string's forward voltage, which is infinite once it is open.

        Parameters
        ----------
        time_s
            The time since the start of the run.
        """
        if time_s >= self.opens_at_s:
            return math.inf
        if time_s >= self.shorts_at_s:
            return 0 if self.shorted_v is None else self.vf - self.shorted_v
        return self.vf
