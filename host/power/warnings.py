"""The warnings of `ledchain info` that apply to any chip. Each names a limit and a remedy.

A sibling, which is a chip that a `[driver]` table describes by its differences from a known chip,
has that chip's ratings. The warnings therefore name the known chip.
"""

from collections.abc import Iterator

from ...boards.clocks import choose_plan
from ...boards.spec import MIN_BAUD
from ...boards.watchdog import can_notice_a_stop
from ..display import Display
from ..formulas import rated_current_ma
from .circuit import uses_panel_pmod
from .report import PowerReport, packages_of

__all__: list[str] = []

USB_MA = 500  # what a USB 2 port gives; a display that draws more needs a supply chosen for it
ADD_SHIFTER = "add a level shifter such as a 74AHCT125, and set logic_v in [power]"
MOVE_JUMPER = (
    "if the picture flickers, move the LED panel Pmod's jumper J5 to 5 V, feed 5 V to its J1, and "
    "set logic_v = 5 in [power]"
)
SLACK = 1e-9  # keeps rounding from warning of a limit that is met exactly
NOTICEABLE = 0.9  # a judgement: a clock or a refresh that loses under 10% is not worth a warning


def warnings_for(display: Display, report: PowerReport) -> list[str]:
    """List everything that is past a rating, or likely to disappoint."""
    checks = (_currents, _voltages, _heat, _supply, _logic, _cascade, _baud)
    found = [warning for check in checks for warning in check(display, report)]
    return [*found, *clock_stop_warnings(display)]


def _currents(display: Display, report: PowerReport) -> Iterator[str]:
    """Check the currents of each output and of a chip's ground pin."""
    chain = display.chain
    name, ratings = chain.chip.model, chain.chip.ratings
    highest = rated_current_ma(chain.chip, chain.vdd)
    cases = [("an output current", ma, "rext_ohm") for ma in report.led_currents_ma]
    cases += [("the wanted current", each.wanted_ma, "led_ma") for each in report.rext_for_wanted]
    for what, ma, key in dict.fromkeys(cases):
        less, more = ("raise", "lower") if key == "rext_ohm" else ("lower", "raise")
        over, under = (
            f"{what} of {ma:.4g} mA is {side} the {name}'s" for side in ("over", "under")
        )
        if ma > ratings.current_absolute_ma + SLACK:
            yield f"{over} absolute maximum of {ratings.current_absolute_ma:g} mA: {less} {key}"
        elif ma > highest + SLACK:
            yield f"{over} recommended {highest:g} mA at {chain.vdd:g} V: {less} {key}"
        elif ma < ratings.current_min_ma - SLACK:
            yield f"{under} recommended {ratings.current_min_ma:g} mA: {more} {key}"
    ground_ma = sum(report.led_currents_ma) * chain.chip.outputs / len(report.led_currents_ma)
    if ground_ma > ratings.ground_absolute_ma + SLACK:
        yield (
            f"all outputs together put {ground_ma:.0f} mA through a chip's ground, over its "
            f"absolute maximum of {ratings.ground_absolute_ma:g} mA: raise rext_ohm"
        )


def _voltages(display: Display, report: PowerReport) -> Iterator[str]:
    """Check the voltage on an output, both while it is off and while it is on."""
    name, ratings = display.chain.chip.model, display.chain.chip.ratings
    vled = report.divider.vled_max if report.divider else report.vled
    if vled is not None and vled > ratings.vout_absolute_v + SLACK:
        yield (
            f"an LED supply of {vled:.4g} V can reach an output that is off, and the {name} takes "
            f"{ratings.vout_absolute_v:g} V at most: use shorter strings and a lower supply"
        )
    low, high = ratings.vout_on_v
    low = min([low, *(v for ma, v in ratings.dropout_v if report.led_current_ma <= ma)])
    if report.vout_min < low - SLACK:
        remedy = "raise vout" if report.vout_assumed else "raise the LED supply"
        yield (
            f"an output is left {max(report.vout_min, 0):.2f} V and needs {low:g} V to hold its "
            f"current: {remedy}"
        )
    if report.vout_max > high + SLACK:
        yield (
            f"an output that is on takes {report.vout_max:.2f} V, over the recommended "
            f"{high:g} V: lower the LED supply or add series resistors"
        )


def _heat(display: Display, report: PowerReport) -> Iterator[str]:
    """Check the ambient temperature, and the dissipation in each package."""
    chip = display.chain.chip
    low, high = chip.ratings.ambient_c
    if not low <= report.ambient_c <= high:
        rated = f"the {chip.model}'s {low:g} to {high:g} C"
        yield f"an ambient of {report.ambient_c:g} C is outside {rated}"
    hot = [each for each in report.packages if report.dissipation_w > each.power_limit_w + SLACK]
    if hot:
        worst = max(hot, key=lambda each: each.junction_c)
        blinks = chip.thermal_c and worst.junction_c > chip.thermal_c[0]
        yield (
            f"a dissipation of {report.dissipation_w:.2f} W is too much for "
            f"{', '.join(each.code for each in hot)}: the junction would reach "
            f"{worst.junction_c:.0f} C, over its {worst.junction_limit_c:.0f} C"
            f"{', and thermal shutdown makes the LEDs blink' if blinks else ''}; "
            "lower the current or the LED supply, or add series resistors"
        )


def _supply(display: Display, report: PowerReport) -> Iterator[str]:
    """Check the current at full white against the budget, or ask for one."""
    budget_ma, white = display.budget_ma, f"full white draws {report.led_supply_ma:,.0f} mA"
    if budget_ma is None:
        if report.total_supply_ma > USB_MA:
            yield (
                f"{white} for the LEDs, and a supply that sags under it freezes or resets the "
                "display: set budget_ma to what the supply can give them"
            )
        return
    if report.led_supply_ma > budget_ma * (1 + SLACK):
        yield (
            f"{white}, over budget_ma = {budget_ma:g}: it is dimmed to "
            f"{budget_ma / report.led_supply_ma:.0%}, but the budget is an average, and the "
            f"supply still sees peaks of {report.led_peak_ma:,.0f} mA"
        )


def _logic(display: Display, report: PowerReport) -> Iterator[str]:
    """Check the logic's high level against the inputs' threshold and their maximum."""
    chain, logic_v = display.chain, display.power.logic_v
    ratings = chain.chip.ratings
    cmos_v = ratings.input_high_share * chain.vdd
    needs = {
        each.code: each.input_high_v or ratings.input_high_v or cmos_v
        for each in packages_of(display)
    }
    short = [code for code, volts in needs.items() if logic_v < volts - SLACK]
    if short:
        fine = [code for code in needs if code not in short]
        part = short[0] if fine else display.order_code or chain.chip.model
        remedy = MOVE_JUMPER if uses_panel_pmod(display) else ADD_SHIFTER
        yield (
            f"{logic_v:g} V logic is under the {part}'s "
            f"input threshold of {needs[short[0]]:.3g} V: {remedy}"
            + (f'; or use chip = "{fine[0]}", which needs {needs[fine[0]]:g} V' if fine else "")
        )
    if logic_v > chain.vdd + ratings.input_over_vdd_v + SLACK:
        yield (
            f"{logic_v:g} V logic is over the absolute maximum of the inputs, "
            f"{chain.vdd + ratings.input_over_vdd_v:.3g} V: raise vdd or lower the logic level"
        )


def _cascade(display: Display, report: PowerReport) -> Iterator[str]:
    """Check that one chip's data output has time to reach the next within a clock period."""
    timing, clock_hz = display.chain.timing, display.plan.clock_hz
    period_ns = 1e9 / clock_hz + SLACK
    if display.chain.chips > 1 and period_ns < timing.cascade_period_ns:
        typical = period_ns >= timing.cascade_typical_ns
        relies = "relies on typical" if typical else "is within the rating, but past even typical"
        yield (
            f"a clock of {clock_hz / 1e6:.4g} MHz {relies} cascade timing: the worst case from "
            f"chip to chip takes {timing.cascade_period_ns:g} ns, so set clock_mhz to "
            f"{1e4 // timing.cascade_period_ns / 10:g} or less to be sure"
        )


def clock_stop_warnings(display: Display) -> Iterator[str]:
    """Warn if a scanned display cannot be turned off when the clock stops."""
    board = display.board
    if display.chain.scan > 1 and not can_notice_a_stop(board, display.pins, display.plan.sys_hz):
        yield (
            f"if the clock stops, one row stays lit at full duty, because the {board.fpga} has no "
            "usable PLL to notice it: keep the current within what the LEDs bear continuously. If "
            "the part has a PLL, set pll in the board file and keep inputs off the PLL's pins"
        )


def _baud(display: Display, report: PowerReport) -> Iterator[str]:
    """Warn if a fast serial link forces a system clock that suits the chain badly."""
    plan, possible = display.plan, choose_plan(display.chain, MIN_BAUD, board=display.board)
    # A slower wire clock matters only if the file asks for a clock, or if it costs refresh rate.
    missed = display.chain.clock_hz or plan.refresh_hz < NOTICEABLE * possible.refresh_hz
    if missed and plan.clock_hz < NOTICEABLE * possible.clock_hz:
        yield (
            f"baud = {display.baud} needs a system clock that divides to a wire clock of only "
            f"{plan.clock_hz / 1e6:.4g} MHz: lower baud for {possible.clock_hz / 1e6:.4g} MHz "
            f"and {possible.refresh_hz:.0f} Hz"
        )
