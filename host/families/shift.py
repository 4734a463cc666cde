"""What the commands report about shift-register chips."""

from typing import Any

from ...gateware.transmit import ShiftPlan
from ..power.rows import Rows, short
from .interface import FamilyReport

__all__: list[str] = []

# Dim levels have the fewest pulses, and so the longest dark gaps.
GREYS_PERCENT = (1, 10)


def _dark_ms(plan: ShiftPlan) -> dict[str, float]:
    """The longest time for which an LED is off, at each of `GREYS_PERCENT`."""
    levels = {grey: max(1, round(grey / 100 * plan.chain.full_scale)) for grey in GREYS_PERCENT}
    return {str(grey): 1e3 * plan.dark_ticks(level) / plan.sys_hz for grey, level in levels.items()}


def _row_figures(plan: ShiftPlan) -> dict[str, float]:
    """How often the row changes, and how long a new row has before it is lit."""
    if plan.chain.scan == 1:
        return {}
    return {
        "row_visits": len(plan.visits),
        "row_changes_hz": len(plan.visits) * plan.chain.scan * plan.refresh_hz,
        "row_settle_ns": 1e9 * plan.row_settle_ticks / plan.sys_hz,
    }


class ShiftReport(FamilyReport[ShiftPlan]):
    """Adds the longest dark gaps, and how a scanned panel's rows change."""

    def figures(self, plan: ShiftPlan) -> dict[str, Any]:
        return {
            "darkest_step_ns": 1e9 * plan.on_ticks(1) / plan.sys_hz,
            "dark_ms_at_percent": _dark_ms(plan),
            **_row_figures(plan),
        }

    def timing_rows(self, plan: ShiftPlan) -> Rows:
        stretches = (f"{short(ms)} ms at {grey}% grey" for grey, ms in _dark_ms(plan).items())
        yield "longest dark", ", ".join(stretches)
        if rows := _row_figures(plan):
            times = "once" if rows["row_visits"] == 1 else f"{rows['row_visits']} times"
            rate = short(rows["row_changes_hz"])
            yield "row changes", f"{rate} a second; each row is selected {times} a cycle"
            yield "row settling", f"{short(rows['row_settle_ns'])} ns from a change to the light"

    def why_inexact(self, plan: ShiftPlan) -> str | None:
        return "oe_trim_ns changes every pulse" if plan.trim_ticks else None
