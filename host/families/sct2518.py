"""What `ledchain info` says about an SCT2518 chain: its PWM, supply feedback and power-up."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from ...gateware.chain import Chain
from ...gateware.transmit.sct2518_plan import Sct2518Plan, bands_lit, wanted_lit
from ..display import Display
from ..power.circuit import FPGA_INPUT_MAX_V, SUPERVISOR, TRIP_SHARE
from ..power.report import PowerReport
from ..power.rows import Rows, short
from ..power.warnings import ADD_SHIFTER, SLACK
from .interface import FamilyReport

__all__: list[str] = []

# Each chip pulls OEI up with 180 kilohms. With up to this many chips on one OEI wire, the advised
# pull-down still holds that wire under the chips' low threshold of 0.7 V.
UNBUFFERED_CHIPS = 20
# A backlight that gives less than this share of the light asked for gets a warning. The figure is a
# judgement.
LIGHT_WORTH_A_WARNING = 0.9


class Sct2518Report(FamilyReport[Sct2518Plan]):
    """The SCT2518's part of a report. `FamilyReport` describes the methods."""

    def figures(self, plan: Sct2518Plan) -> dict[str, Any]:
        return {
            "pwm_hz": plan.pwm_hz,
            "pwm_clock_hz": plan.pwm_hz * plan.chain.full_scale,
            "vsync_range_hz": plan.vsync_range_hz,
        }

    def timing_rows(self, plan: Sct2518Plan) -> Rows:
        source = "GCKI" if plan.exact else "the oscillator"
        clock_khz = plan.pwm_hz * plan.chain.full_scale / 1e3
        yield "PWM", f"{short(plan.pwm_hz)} Hz, on {source} at {short(clock_khz)} kHz"
        if (backlight := plan.chain.backlight).bands > 1:
            how = "an OEI pin for each" if backlight.bands_by == "oe" else "a load for each"
            yield "bands", f"{bands_lit(backlight)} of {backlight.bands} lit at a time, with {how}"
        if rates := plan.vsync_range_hz:
            yield "Vsync", f"followed from {short(rates[0])} to {short(rates[1])} Hz"

    def timing_warnings(self, plan: Sct2518Plan) -> Iterator[str]:
        chain = plan.chain
        if not plan.exact:
            yield _oscillator_warning(plan)
        if not plan.clear_of_gclk:
            yield (
                f"after {chain.chips} chips, CKI may be so late that a load meets an edge of GCKI "
                "and an on-time is one clock off: lower pwm_hz or use more lanes"
            )
        if plan.lit < LIGHT_WORTH_A_WARNING * wanted_lit(chain.backlight):
            # The default clock is already the fastest that the chain's length allows.
            faster = "raise clock_mhz or " if chain.clock_hz else ""
            yield (
                f"loading the chain leaves {plan.lit:.0%} of the time for light, in place of "
                f"{wanted_lit(chain.backlight):.0%}: {faster}use more lanes"
            )

    def circuit_rows(self, display: Display, report: PowerReport) -> Rows:
        if divider := report.divider:
            r1, r2, r3 = map(short, (divider.r1_ohm, divider.r2_ohm, divider.r3_ohm))
            yield "divider", f"R1 {r1}, R2 {r2}, R3 {r3} ohm"
            yield "LED supply", f"{divider.vled_min:.2f} to {divider.vled_max:.2f} V"
        if (detection := report.detection) and detection.with_pull_up_ms:
            power = display.power
            yield (
                "open detection",
                f"after {short(detection.ms)} ms with {short(power.fbi_ohm)} ohm and "
                f"{power.fbi_uf:g} uF; {short(detection.with_pull_up_ms)} ms with FBI's pull-up",
            )
            yield "", "this RC needs the LED supply on before VDD, or with it"
        elif detection:
            yield "open detection", f"after {short(detection.ms)} ms, timed by the controller"
        yield from _supervisor_rows(report)
        chips = max(Counter(pin for lane in display.chain.oe_of_chips for pin in lane).values())
        if chips > UNBUFFERED_CHIPS:
            yield "buffer", f"needed: {chips} chips pull OEI up too hard for its resistor"

    def circuit_warnings(self, display: Display, report: PowerReport) -> Iterator[str]:
        yield from _power_up_warnings(display, report)
        yield from _feedback_warnings(display, report)

    def why_inexact(self, plan: Sct2518Plan) -> str | None:
        return None if plan.exact else "the chips' oscillator is not locked to the frame"

    def status_rows(self, fbo: bool, chain: Chain | None) -> Rows:
        unwired = chain is not None and "fbo" not in chain.inputs
        yield "FBO", "not wired: name an fbo pin" if unwired else ("low", "high")[fbo]


def _oscillator_warning(plan: Sct2518Plan) -> str:
    """Say how far off dim levels can be, where the PWM is not locked to the frame.

    An output is on at the start of its PWM period, so a period that is cut short still has all of a
    dim level's light. Among n periods, that is an error of up to 1/n.
    """
    backlight, remedy = plan.chain.backlight, 'pwm_clock = "gclk" makes them exact'
    lit_periods = plan.pwm_hz / plan.refresh_hz * plan.lit
    if backlight.bands_by == "oe":
        return (
            "on the internal oscillator OEI cuts PWM periods short, so dim levels come out up to "
            f"{1 / lit_periods:.0%} too bright or too dark: {remedy}"
        )
    periods_per_load = lit_periods / bands_lit(backlight)
    return (
        "on the internal oscillator each load restarts the PWM period, so dim levels come "
        f"out up to {1 / periods_per_load:.0%} too bright: {remedy}"
    )


def _supervisor_rows(report: PowerReport) -> Rows:
    """Describe the supervisor chip that makes open detection safe in any order of the supplies."""
    yield "for any order", f"drive the first FBI with a {SUPERVISOR} on VDD instead"
    if (part := report.supervisor) is None:
        yield "", f"it trips at {TRIP_SHARE:.0%} of the lowest LED supply: give vled for its parts"
        return
    ohms = f"{short(part.upper_ohm)} over {short(part.lower_ohm)} ohm"
    yield "", f"SENSE: {ohms} from the LED supply trips at {part.trip_v:.2f} V"
    yield "", f"CT: {part.delay_nf:g} nF waits {part.delay_ms:.0f} ms"


def _power_up_warnings(display: Display, report: PowerReport) -> Iterator[str]:
    """Warn of wiring that can spoil open detection or harm the FPGA, and of the first current."""
    chain, logic_v = display.chain, display.power.logic_v
    if "fbi" in chain.outputs:
        yield (
            "an fbi pin is safe only if it has a pull-down, the FPGA, VDD and the LED supply "
            "share one switch, and a bitstream loads: if it rises early every string counts as "
            "open, and while it is low the outputs stay on at the highest supply; "
            f"remove it from [pins] and drive FBI with a {SUPERVISOR}"
        )
        if logic_v < (needs_v := chain.chip.ratings.input_high_share * chain.vdd) - SLACK:
            threshold = f"FBI's input threshold of {needs_v:.3g} V"
            yield f"{logic_v:g} V logic is under {threshold}: {ADD_SHIFTER}"
    if "fbo" in chain.inputs and chain.vdd > FPGA_INPUT_MAX_V:
        yield (
            f"FBO goes up to {chain.vdd:g} V and would damage the FPGA's input, which takes "
            f"{FPGA_INPUT_MAX_V:g} V: wire it through a divider"
        )
    if display.budget_ma is not None and report.led_peak_ma > display.budget_ma * (1 + SLACK):
        yield (
            f"the chips wake up with all outputs on, and draw {report.led_peak_ma:,.0f} mA until "
            "open detection is over, whatever the budget: the supply must bear that"
        )


def _feedback_warnings(display: Display, report: PowerReport) -> Iterator[str]:
    """Warn of a divider whose range of LED supply voltages does not let FBO regulate it safely."""
    divider, limits = report.divider, display.chain.chip.ratings.feedback_v
    if not divider or not limits or report.vout_assumed or report.vled is None:
        return
    open_v, starved_v = limits
    if report.vout_min < starved_v - SLACK:
        lost = ", and open detection takes that string for open" if report.vout_min < open_v else ""
        yield (
            f"the supply's upper bound of {divider.vled_max:.2f} V never brings the lowest output "
            f"to {starved_v:g} V, so FBO stays low{lost}: lower R3"
        )
    elif report.vout_min > starved_v + SLACK:
        yield (
            f"the supply's lower bound of {divider.vled_min:.2f} V leaves every output over "
            f"{starved_v:g} V, so the feedback never acts: raise R2"
        )
    # A string that breaks after open detection holds FBO low, so the supply rises to its bound.
    chip_ma = report.led_current_ma * display.chain.chip.outputs * report.duty
    broken_w = report.dissipation_w + (divider.vled_max - report.vled) * chip_ma / 1e3
    limit_w = min(each.power_limit_w for each in report.packages)
    if report.dissipation_w <= limit_w < broken_w:
        yield (
            f"a string that breaks drives the supply to {divider.vled_max:.2f} V, where a chip "
            f"dissipates {broken_w:.2f} W, over its {limit_w:.2f} W: raise R3"
        )
