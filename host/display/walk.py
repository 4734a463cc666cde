"""Lights one output after another, so that the user can see how a panel is wired."""

from dataclasses import dataclass

import numpy as np

from ...gateware.errors import InputError, require_number
from ...sim.arrays import Levels
from ..formulas import output_currents_ma
from .display import Display

__all__ = ["Walk"]


@dataclass(frozen=True)
class Walk:
    """The frames of `ledchain show --walk`, each of which lights a single output.

    The outputs come in the order of shifting: bit by bit, then address by address, then lane by
    lane. Every output takes its turn, whether or not the layout has a pixel for it. `len()` of a
    walk is the number of its frames.

    Parameters
    ----------
    display
        The display to walk through.
    brightness
        The lit output's brightness, from 0 to 1. It is lowered to stay within `budget_ma`.

    Examples
    --------
    >>> from ledchain.host import load_display
    >>> from ledchain.host.display.walk import Walk
    >>> walk = Walk(load_display("sct2168-matrix"))
    >>> len(walk), walk.name(0)
    (64, 'position 0: bit 0, chip 7 OUT7, expected at [7, 7]')
    """

    display: Display
    brightness: float = 1.0

    def __post_init__(self) -> None:
        if not isinstance(self.display, Display):
            raise InputError(f"display must come from load_display, not be {self.display!r}")
        require_number("brightness", self.brightness, 0, 1)
        if self.brightness and not self._level:
            raise InputError(
                f"budget_ma = {self.display.budget_ma:g} is too small for even one LED: raise it"
            )

    def __len__(self) -> int:
        return self.display.chain.lanes * self.display.chain.leds

    def levels(self, step: int) -> Levels:
        """Return one frame of the walk.

        Parameters
        ----------
        step
            The frame's position in the walk, from 0.
        """
        levels = np.zeros(len(self), np.uint16)
        levels[self._led(step)] = self._level
        return levels.reshape(self.display.chain.lanes, -1)

    def name(self, step: int) -> str:
        """Describe the output that a frame lights: its bit, its chip and its place in the layout.

        Chips are counted from the controller.

        Parameters
        ----------
        step
            The frame's position in the walk, from 0.
        """
        chain, layout, led = self.display.chain, self.display.pipeline.layout, self._led(step)
        run, bit = divmod(step, chain.length)
        lane, address = divmod(run, chain.scan)
        chip, output = divmod(led % chain.length, chain.chip.outputs)
        y, x = divmod(int(layout.pixel[led]), layout.width)
        where = [f"lane {lane}"] * (chain.lanes > 1) + [f"address {address}"] * (chain.scan > 1)
        where += [f"bit {bit}", f"chip {chip} OUT{output}"]
        where.append("not in the layout" if y < 0 else f"expected at [{x}, {y}]")
        return f"position {step}: {', '.join(where)}"

    def _led(self, step: int) -> int:
        if not 0 <= step < len(self):
            raise IndexError(step)
        chain = self.display.chain
        bit = step % chain.length
        return step - bit + (chain.length - 1 - bit if chain.chip.first_bit_farthest else bit)

    @property
    def _level(self) -> int:
        """The lit output's level. It keeps the budget even if the LED's row is never blanked."""
        display, full = self.display, self.display.chain.full_scale
        level = max(round(full * self.brightness), int(self.brightness > 0))
        if display.budget_ma is None:
            return level
        full_ma = max(output_currents_ma(display.chain.chip, display.rext_ohm)) / display.chain.scan
        return min(level, int(full * display.budget_ma / full_ma))
