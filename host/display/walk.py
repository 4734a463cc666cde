"""One output after another in shift order, to find out how a panel is wired."""

from dataclasses import dataclass

import numpy as np

from ...gateware.errors import InputError, require_number
from ...sim.arrays import Levels
from ..formulas import output_currents_ma
from .display import Display

__all__ = ["Walk"]


@dataclass(frozen=True)
class Walk:
    """The steps go bit by bit, then address by address, then lane by lane.

    Every output takes its turn, whether or not the layout has a pixel for it.
    """

    display: Display
    brightness: float = 1.0

    def __post_init__(self) -> None:
        require_number("brightness", self.brightness, 0, 1)
        if self.brightness and not self._level:
            raise InputError(
                f"budget_ma = {self.display.budget_ma:g} is too small for even one LED: raise it"
            )

    def __len__(self) -> int:
        return self.display.chain.lanes * self.display.chain.leds

    def levels(self, step: int) -> Levels:
        """The frame in which only this step's output is on."""
        levels = np.zeros(len(self), np.uint16)
        levels[self._led(step)] = self._level
        return levels.reshape(self.display.chain.lanes, -1)

    def name(self, step: int) -> str:
        """Which bit it is, its chip counted from the controller, and where the layout has it."""
        chain, layout, led = self.display.chain, self.display.pipeline.layout, self._led(step)
        run, bit = divmod(step, chain.length)
        lane, address = divmod(run, chain.scan)
        chip, output = divmod(led % chain.length, chain.chip.outputs)
        y, x = divmod(int(layout.pixel[led]), layout.width)
        where = [f"lane {lane}"] * (chain.lanes > 1) + [f"address {address}"] * (chain.scan > 1)
        return f"step {step}: {', '.join([*where, f'bit {bit}'])}, chip {chip} OUT{output}, " + (
            "not in the layout" if y < 0 else f"expected at [{x}, {y}]"
        )

    def _led(self, step: int) -> int:
        if not 0 <= step < len(self):
            raise IndexError(step)
        chain = self.display.chain
        bit = step % chain.length
        return step - bit + (chain.length - 1 - bit if chain.chip.first_bit_farthest else bit)

    @property
    def _level(self) -> int:
        """Within the budget even if the LED's row is never dark, so whatever the board's timing."""
        display, full = self.display, self.display.chain.full_scale
        level = max(round(full * self.brightness), int(self.brightness > 0))
        if display.budget_ma is None:
            return level
        full_ma = max(output_currents_ma(display.chain.chip, display.rext_ohm)) / display.chain.scan
        return min(level, int(full * display.budget_ma / full_ma))
