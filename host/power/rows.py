"""Turns a `PowerReport` into the labelled rows that `ledchain info` prints."""

from collections.abc import Iterable

from ...boards.watchdog import can_notice_a_stop, enable_needs_no_clock
from ...sim.supply.power_up import FPGA_V
from ..display import Display
from .circuit import Pull, uses_panel_pmod
from .report import PowerReport

__all__: list[str] = []

Rows = Iterable[tuple[str, str]]  # a label and its text

MAX_SERIES_ROWS = 8  # a `vf` for each LED could otherwise fill the screen


def short(value: float) -> str:
    """Write a number to four significant digits with no exponent: 1013.5 is "1,014"."""
    return f"{float(f'{value:.4g}'):,f}".rstrip("0").rstrip(".")


def current_rows(display: Display, report: PowerReport) -> Rows:
    """Yield the rows on the current of one output, and on what the supplies must give."""
    rext = display.rext_ohm if isinstance(display.rext_ohm, tuple) else (display.rext_ohm,)
    currents, ohms = (", ".join(map(short, each)) for each in (report.led_currents_ma, rext))
    yield "each output", f"{currents} mA with REXT of {ohms} ohm"
    for number, each in enumerate(report.rext_for_wanted):
        pin = f"REXT{number}" if len(report.rext_for_wanted) > 1 else "REXT"
        yield (
            f"for {short(each.wanted_ma)} mA",
            f"{pin} of {short(each.ohm)} ohm (E96) gives {short(each.current_ma)} mA",
        )
    yield "LEDs", f"{report.led_supply_ma:,.0f} mA at full white, {report.led_peak_ma:,.0f} mA peak"
    yield "chips", f"{report.chips_supply_ma:,.0f} mA from VDD"
    yield "total", f"{report.total_supply_ma:,.0f} mA"
    if display.budget_ma is not None:
        yield "budget", f"{short(display.budget_ma)} mA for the LEDs"


def heat_rows(display: Display, report: PowerReport) -> Rows:
    """Yield the rows on the hottest chip, and on the series resistors that would cool it."""
    volts = " to ".join(
        dict.fromkeys(f"{max(v, 0):.2f}" for v in (report.vout_min, report.vout_max))
    )
    if report.vout_assumed or report.vled is None:
        yield "on an output", f"{volts} V, assumed: give vled and vf for the real figure"
    else:
        yield "on an output", f"{volts} V, from a supply of {short(report.vled)} V"
    yield (
        "dissipation",
        f"{report.dissipation_w:.2f} W in a chip, at {report.duty:.0%} duty "
        f"and {report.ambient_c:g} C ambient",
    )
    for heat in report.packages:
        limit = "heat" if heat.max_current_ma == heat.thermal_current_ma else "rating"
        yield (
            heat.code,
            f"{heat.package}: junction {heat.junction_c:.0f} C; "
            f"at most {heat.power_limit_w:.2f} W, "
            f"and {int(heat.max_current_ma):,} mA an output by {limit}",
        )
    useful = [each for each in report.series if each.e96_ohm >= 1]
    for each in useful[:MAX_SERIES_ROWS]:
        yield (
            "series resistor",
            f"{short(each.e96_ohm)} ohm (E96) takes {each.power_w * 1e3:,.0f} mW from a string of "
            f"{short(each.vf)} V at {short(each.current_ma)} mA",
        )
    if len(useful) > MAX_SERIES_ROWS:
        yield "", f"and {len(useful) - MAX_SERIES_ROWS} more, which --json lists"
    if useful and len(report.series) == 1 and report.common_series_ohm:
        yield "or one a chip", f"{short(report.common_series_ohm)} ohm, common to its anodes"


def _resistors(pull: Pull) -> str:
    ends = {"the chips' VDD": pull.to_vdd_ohm, "ground": pull.to_ground_ohm}
    return " and ".join(f"{short(ohm)} ohm to {end}" for end, ohm in ends.items() if ohm)


def _when_the_clock_stops(display: Display) -> str:
    chain, board = display.chain, display.board
    if not enable_needs_no_clock(chain):
        return f"outputs that are on stay on at full duty, as the {chain.chip.name} needs the clock"
    if not can_notice_a_stop(board, display.pins, display.plan.sys_hz):
        return f"outputs that are on stay on at full duty: the {board.fpga} has no usable PLL"
    if board.device.has_oscillator:
        return "the LEDs go dark within 1 ms"
    return (
        f"the LEDs go dark when the PLL reports it, but an {board.fpga} has no oscillator to "
        "notice a PLL that stops and still claims to be locked"
    )


def circuit_rows(display: Display, report: PowerReport) -> Rows:
    """Yield the rows on the parts that keep the chips dark and safe while the FPGA is stopped."""
    chain = display.chain
    if uses_panel_pmod(display):
        yield (
            "LED panel Pmod",
            "it buffers every signal, at 3.3 V as delivered; for 5 V, move its solder jumper J5 "
            "and feed 5 V to its J1 (version 1.2c)",
        )
        yield "panel's supply", "switch it with the board: an unpowered Pmod leaves OE/ floating"
    else:
        yield "VDD", "on before the FPGA and off after it, unless a buffer on VDD drives the chips"
    yield "if clock stops", _when_the_clock_stops(display)
    for pull in report.pulls:
        pins = "each pin" if chain.outputs[pull.role] > 1 else "the pin"
        text = f"{_resistors(pull)}, at {pins} of the FPGA"
        # The chips' own pull-ups hold the pin only if nothing lies between: no buffer, no inverter
        # and no panel's input stage.
        direct = chain.scan == 1 and pull.role not in chain.invert and chain.chip.base is None
        if direct and pull.level and display.power.logic_v <= FPGA_V:
            text += "; none if it goes straight to the chips, which pull it up"
        yield f"hold {pull.role} {('low', 'high')[pull.level]}", text
