"""The interface through which the checker and the replay use a chip family's rules."""

from abc import ABC, abstractmethod
from typing import ClassVar

from ...gateware.chain import Chain
from ..panel.panel_logic import Inside
from .bus import Bus, Loads, Verdicts
from .edges import Edges
from .load_periods import LoadPeriods, Window

__all__: list[str] = []


class ChipFamily(ABC):
    """One family's rules, applied to one chain. The figures come from the chip's datasheet record.

    An instance keeps state between calls of `check_timing`, so each trace needs its own.

    Attributes
    ----------
    optional
        The pins that may be left unwired, because a resistor in the chip gives them a level.
    holds_picture
        Whether the chips go on showing the last load while the pins stand still.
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
        """Apply the family's own timing rules to the next chunk, and add the findings to `edges`.

        `TimingChecker` applies the rules for the clock and the data, which all families share.
        """

    @abstractmethod
    def check_protocol(self, bus: Bus, verdicts: Verdicts) -> Loads:
        """Apply the protocol rules to a whole trace, add to `verdicts`, and return the loads."""

    def was_loaded(self, bus: Bus, loads: Loads) -> bool:
        """Whether the trace ever gives every chip new data. `loads` is from `check_protocol`."""
        return len(loads.times_ps) > 0

    @abstractmethod
    def window_without_cycles(self, periods: LoadPeriods) -> Window:
        """Choose the stretch of time to measure in a trace that has no repeating refresh cycle."""

    def delay_ps(self, bus: Bus) -> int:
        """The longest time from a load until the outputs show it."""
        return 0

    def longest_window_ps(self, bus: Bus) -> int | None:
        """A limit on the window, for chips that are slow to replay even while no pin changes."""
        return None

    def resume(self, trace: Inside, start_ps: int, end_ps: int) -> Inside:
        """Cut out a part of the trace, to be replayed into chips that have just been powered on.

        A family whose chips remember something from before `start_ps` alters the part so that the
        new chips get into the same state.
        """
        return trace.between(start_ps, end_ps)
