"""Checks a controller's pins against the datasheet's timing."""

import numpy as np

from ..gateware.chain import Chain, pin_names
from ..gateware.errors import require_instance
from .families.edges import Edges, since
from .families.table import family_of
from .findings import Violation
from .panel.panel_logic import PanelLogic
from .trace import Trace

__all__ = ["TimingChecker", "Violation"]


class TimingChecker:
    """Checks a controller's pins against the datasheet's timing limits, one chunk at a time.

    Use it for a trace that is too long to keep, or that is still being made. It judges only the
    times between edges, so pins that never move pass. `check_trace` also checks the protocol, fails
    a trace that loads nothing, and measures the light.

    In a sampled trace, a finding is *undecided* if the limit is within one sample period of the
    measured time.

    Parameters
    ----------
    chain
        The chips, and how they are wired.

    Examples
    --------
    >>> import numpy as np
    >>> from ledchain.gateware import DATASHEETS, Chain
    >>> from ledchain.sim import TimingChecker, Trace
    >>> checker = TimingChecker(Chain(chip=DATASHEETS["sct2024"], chips=1))
    >>> times, values = np.array([0, 50_000, 150_000]), np.array([1, 0, 1], np.uint64)
    >>> checker.feed(Trace(names=("oe",), times_ps=times, values=values, end_ps=200_000))
    >>> checker.violations
    [<at 150 ns: OE pulse on oe: 100 ns, limit 180 ns>]
    """

    def __init__(self, chain: Chain) -> None:
        require_instance("chain", chain, Chain)
        self._limits = chain.timing
        self._family, self._panel = family_of(chain), PanelLogic(chain)
        self._edges = Edges([*pin_names(chain.outputs), *self._family.optional])

    @property
    def violations(self) -> list[Violation]:
        """The broken limits so far, in order of time. At most 1,000 of each rule are kept."""
        return self._edges.violations.listed

    @property
    def undecided(self) -> list[Violation]:
        """The findings that the sample rate is too coarse to settle, kept like `violations`."""
        return self._edges.undecided.listed

    @property
    def counts(self) -> dict[str, int]:
        """The number of violations of each rule, including those that were not kept."""
        return dict(self._edges.violations.counts)

    @property
    def undecided_counts(self) -> dict[str, int]:
        """The number of undecided findings of each rule, including those that were not kept."""
        return dict(self._edges.undecided.counts)

    def feed(self, chunk: Trace) -> None:
        """Check the next chunk of the trace.

        Parameters
        ----------
        chunk
            The controller's pins before any inverter, named clk, data0, latch, oe and so on. Its
            first entry repeats the levels at the end of the previous chunk, as `Trace.chunks`
            arranges.
        """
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
