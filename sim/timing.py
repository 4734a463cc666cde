"""Checks a controller's pins against the datasheet's timing."""

import numpy as np

from ..gateware.chain import Chain, pin_names
from .families.edges import Edges, since
from .families.table import family_of
from .findings import Violation
from .panel.panel_logic import PanelLogic
from .trace import Trace

__all__ = ["TimingChecker", "Violation"]


class TimingChecker:
    """Checks successive chunks of a trace, whose signals are named as `pin_names` does.

    The levels are those of the controller's pins, before any inverter. In a sampled trace, a
    finding is undecided if the limit is within one sample period of the interval.

    Attributes
    ----------
    violations, undecided: in order of time, at most `MAX_LISTED` of each rule.
    counts, undecided_counts: how many there were in all, by rule.
    """

    def __init__(self, chain: Chain) -> None:
        self._limits = chain.timing
        self._family, self._panel = family_of(chain), PanelLogic(chain)
        self._edges = Edges([*pin_names(chain.outputs), *self._family.optional])

    @property
    def violations(self) -> list[Violation]:
        return self._edges.violations.listed

    @property
    def undecided(self) -> list[Violation]:
        return self._edges.undecided.listed

    @property
    def counts(self) -> dict[str, int]:
        return dict(self._edges.violations.counts)

    @property
    def undecided_counts(self) -> dict[str, int]:
        return dict(self._edges.undecided.counts)

    def feed(self, chunk: Trace) -> None:
        """Check the next chunk, whose first entry repeats the state at the previous one's end."""
        if len(chunk.times_ps):
            inside = self._panel.feed(chunk)
            self._edges.advance(inside)
            self._check_clock_and_data()
            self._family.check_timing(self._edges, inside)

    def _check_clock_and_data(self) -> None:
        limits, edges = self._limits, self._edges
        clk, setup_ns, hold_ns = edges["clk"], limits.data_setup_ns, limits.data_hold_ns
        rises = clk.rises[1:]
        rated = f"rated {limits.clock_max_hz / 1e6:.4g} MHz"
        period_ns = 1e9 / limits.clock_max_hz
        edges.judge("clock period", "clk", rises, np.diff(clk.rises), period_ns, detail=rated)
        edges.pulses("clock pulse", clk, clk.edges, limits.clock_pulse_ns)
        for data in edges.group("data"):
            setup = since(data.edges, rises, together=True)
            edges.judge("data setup", data.name, rises, setup, setup_ns, reversed_ns=hold_ns)
            hold = since(clk.rises, data.edges[1:], together=False)
            edges.judge("data hold", data.name, data.edges[1:], hold, hold_ns)
            edges.pulses("data pulse", data, data.edges, limits.data_pulse_ns)
