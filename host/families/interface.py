"""What a family of chips can add to the output of `info`, `sim` and `status`."""

from collections.abc import Iterable
from typing import Any, Generic, TypeVar

from ...gateware.chain import Chain
from ...gateware.transmit.plan import Plan
from ..display import Display
from ..power.report import PowerReport
from ..power.rows import Rows

__all__: list[str] = []

P = TypeVar("P", bound=Plan)


class FamilyReport(Generic[P]):
    """The reports on one family, whose plans have the type `P`.

    Every method adds nothing by default, so a family overrides only those that it needs.
    """

    def figures(self, plan: P) -> dict[str, Any]:
        """The keys that `info --json` gains. They replace common keys of the same name."""
        return {}

    def timing_rows(self, plan: P) -> Rows:
        """The lines that `info` adds under Timing, each as a label and its text."""
        return ()

    def timing_warnings(self, plan: P) -> Iterable[str]:
        """The warnings about timing that `info` prints after the plan's own."""
        return ()

    def circuit_rows(self, display: Display, report: PowerReport) -> Rows:
        """The lines that `info` adds under Circuit."""
        return ()

    def circuit_warnings(self, display: Display, report: PowerReport) -> Iterable[str]:
        """The warnings that `info` prints about the circuit around the chips."""
        return ()

    def why_inexact(self, plan: P) -> str | None:
        """The reason, if any, why the on-times in `sim` may differ from the levels sent."""
        return None

    def status_rows(self, fbo: bool, chain: Chain | None) -> Rows:
        """The lines that `status` adds.

        `fbo` is the flag for the SCT2518's FBO pin in the board's reply. `chain` is None if the
        board was built for another display.
        """
        return ()
