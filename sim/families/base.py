"""The interface between a chip family and the checker, the window and the replay."""

from abc import ABC, abstractmethod
from typing import ClassVar

from ...gateware.chain import Chain
from ..panel.panel_logic import Inside
from .bus import Bus, Loads, Verdicts
from .edges import Edges
from .load_periods import LoadPeriods, Window

__all__: list[str] = []


class ChipFamily(ABC):
    """One family's rules for one chain. The chip's record has the figures and the pins.

    Attributes
    ----------
    optional: the roles that may be left to the chip's own resistors.
    holds_picture: whether the chips go on showing the last load while the pins stand still.
    """

    optional: ClassVar[tuple[str, ...]] = ()
    holds_picture: ClassVar[bool] = True

    def __init__(self, chain: Chain) -> None:
        self.chain = chain

    @property
    def ties(self) -> dict[str, bool]:
        """The level of each optional pin that has no wire."""
        pinout = self.chain.chip.pinout
        return {pin.role: bool(pin.pulled) for pin in pinout if pin.role in self.optional}

    @abstractmethod
    def check_timing(self, edges: Edges, chunk: Inside) -> None:
        """Judge the next chunk by every limit but those of the clock and the data."""

    @abstractmethod
    def check_protocol(self, bus: Bus, verdicts: Verdicts) -> Loads:
        """Judge a whole trace, and find its loads."""

    def was_loaded(self, bus: Bus, loads: Loads) -> bool:
        """Whether the trace ever gives every chip new data. `loads` is from `check_protocol`."""
        return len(loads.times_ps) > 0

    @abstractmethod
    def window_without_cycles(self, periods: LoadPeriods) -> Window:
        """What to measure where no refresh cycle repeats."""

    def delay_ps(self, bus: Bus) -> int:
        """From a load until the outputs follow it, at most."""
        return 0

    def longest_window_ps(self, bus: Bus) -> int | None:
        """A bound for chips whose replay costs time even while the pins stand still."""
        return None

    def resume(self, trace: Inside, start_ps: int, end_ps: int) -> Inside:
        """A part of the trace, changed so that it also gives fresh chips their lasting state."""
        return trace.between(start_ps, end_ps)
