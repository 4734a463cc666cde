"""The few parts that keep a display dark and unharmed while its supplies come and go."""

from dataclasses import dataclass

from ...boards.spare import on_panel_pmod
from ...gateware.errors import InputError
from ...sim.supply.power_up import FPGA_V
from ..display import Display
from ..formulas import e12_at_most, e96_at_most

__all__: list[str] = []

FPGA_INPUT_MAX_V = 3.6  # the iCE40's absolute maximum
# Until its bitstream runs, an iCE40 pulls each pin up with as much as 128 uA. Against that, a
# pull-down of 10 kilohms would leave the pin at about 1 V, and one of 1 kilohm leaves 0.13 V.
PULL_DOWN_OHM = 1_000
PULL_UP_OHM = 10_000

# A supervisor holds an SCT2518's first FBI low until the LED supply is up. This one trips at
# 0.405 V on its SENSE pin. Its delay is the time that 220 nA take to charge CT to 1.23 V.
SUPERVISOR = "TPS3808G01"
SENSE_V = 0.405
SENSE_OHM = 10_000
DELAY_NF = 22
DELAY_MS = DELAY_NF * 1.23 / 220 * 1e3
# The supervisor trips at this share of the lowest LED supply. The figure is a judgement: it leaves
# room for ripple and tolerances, so that FBI stays high while the loop regulates.
TRIP_SHARE = 0.85


@dataclass(frozen=True, kw_only=True)
class Pull:
    """The resistors that hold a role's pins at `level`, on the FPGA's side of any buffer."""

    role: str
    level: int
    to_vdd_ohm: float | None = None
    to_ground_ohm: float | None = None


@dataclass(frozen=True, kw_only=True)
class Supervision:
    """A supervisor for the first FBI, and the divider from the LED supply to its SENSE pin."""

    part: str = SUPERVISOR
    upper_ohm: float
    lower_ohm: float = SENSE_OHM
    trip_v: float
    delay_nf: float = DELAY_NF
    delay_ms: float = DELAY_MS


def _pull(role: str, level: int, vdd: float) -> Pull:
    if not level:
        return Pull(role=role, level=0, to_ground_ohm=PULL_DOWN_OHM)
    # The pull-up goes to the chips' VDD, because the board's 3.3 V would pull the pin down once
    # USB is unplugged. A second resistor divides a higher VDD down to what the FPGA bears.
    lower = e12_at_most(PULL_UP_OHM * FPGA_V / (vdd - FPGA_V)) if vdd > FPGA_INPUT_MAX_V else None
    return Pull(role=role, level=1, to_vdd_ohm=PULL_UP_OHM, to_ground_ohm=lower)


def uses_panel_pmod(display: Display) -> bool:
    """Whether the display is on the pins of the iCEBreaker's LED panel Pmod."""
    try:
        return on_panel_pmod(display.chain, display.pins, display.board)
    except InputError:  # the board has too few pins
        return False


def idle_pulls(display: Display) -> tuple[Pull, ...]:
    """Choose the resistors that keep the LEDs off while the FPGA is not running.

    They go on the enable, on the PWM clock, and on pins that each switch a row. The LED panel
    Pmod needs no pull-up: its buffer runs on the FPGA's supply, so whenever the buffer works, the
    FPGA's own pull-up does too.
    """
    chain = display.chain
    roles = ["oe", "gclk", *(["addr"] if chain.rows == "direct" else [])]
    pulls = [_pull(role, chain.idle[role], chain.vdd) for role in roles if role in chain.idle]
    return tuple(pull for pull in pulls if not (pull.level and uses_panel_pmod(display)))


def supervision(lowest_vled: float) -> Supervision | None:
    """Design the supervisor for the LED supply's lowest voltage, or None if that is too low."""
    ratio = TRIP_SHARE * lowest_vled / SENSE_V - 1
    if ratio <= 0:
        return None
    upper_ohm = e96_at_most(SENSE_OHM * ratio)
    return Supervision(upper_ohm=upper_ohm, trip_v=SENSE_V * (1 + upper_ohm / SENSE_OHM))
