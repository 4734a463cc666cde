"""What the commands report about the SCT2007."""

from typing import Any

from ...gateware.transmit import Sct2007Plan
from ..display import Display
from ..power.report import PowerReport, packages_of
from ..power.rows import Rows, short
from .interface import FamilyReport

__all__: list[str] = []

# The datasheet lets an input go this far below its chip's ground.
UNDER_GROUND_V = 0.2


class Sct2007Report(FamilyReport[Sct2007Plan]):
    """Adds the prescaler and the highest refresh rate, and advice on SEL, levels and ground."""

    def figures(self, plan: Sct2007Plan) -> dict[str, Any]:
        return {
            "prescaler": plan.prescaler,
            "frame_clocks": plan.frame_clocks,
            "max_refresh_hz": plan.max_refresh_hz,
        }

    def timing_rows(self, plan: Sct2007Plan) -> Rows:
        # Rounded down, since a request for this rate must succeed.
        yield "highest refresh", f"{int(plan.max_refresh_hz):,} Hz"
        yield "prescaler", f"{plan.prescaler}, in a frame of {plan.frame_clocks:,} clocks"
        if (lowest := min(plan.prescalers)) < plan.prescaler:
            yield "", f"dimming lowers it as far as {lowest}"

    def circuit_rows(self, display: Display, report: PowerReport) -> Rows:
        chain = display.chain
        if isinstance(display.rext_ohm, tuple):
            yield "SEL", "tie it to VDD, for a REXT on each output; it has no pull resistor"
        else:
            yield "SEL", "tie it to ground, for one REXT on REXT0; it has no pull resistor"
        cmos_v = chain.chip.ratings.input_low_share * chain.vdd
        lows = [f"{each.input_low_v or cmos_v:g} V ({each.code})" for each in packages_of(display)]
        yield "a low is under", " or ".join(lows)
        # The whole lane's current flows through the ground wire between its first two chips.
        lane_ma = (report.led_peak_ma + report.chips_supply_ma) / chain.lanes
        limit = f"{short(1e3 * UNDER_GROUND_V / lane_ma)} ohm at {lane_ma:,.0f} mA"
        yield "ground", f"at most {UNDER_GROUND_V:g} V from one chip's to the next: {limit}"
