"""The datasheets' design formulas, and the standard series of resistors.

The names are the datasheets': REXT is the resistor that sets the output current, VDD and IDD are
the chip's own supply, and VOUT is the voltage on an output that is on. E96 is the series of 1%
resistors, and E12 that of the most common ones. docs/reference/power.md states each formula.
"""

import math

from ..gateware.datasheets import FIVE_VOLT_MIN, Datasheet, Package

__all__: list[str] = []

RATING_AMBIENT_C = 25  # at which the datasheets rate a package's power
E12 = (1.0, 1.2, 1.5, 1.8, 2.2, 2.7, 3.3, 3.9, 4.7, 5.6, 6.8, 8.2)

Resistors = float | tuple[float, ...]


def _e96_around(ohm: float) -> list[float]:
    """List the three E96 values around a resistance. The series is 10 ** (n / 96), rounded."""
    steps = round(96 * math.log10(ohm))
    return [float(f"{10 ** (n / 96):.3g}") for n in range(steps - 1, steps + 2)]


def nearest_e96(ohm: float) -> float:
    """The 1% resistor that is nearest by ratio."""
    return min(_e96_around(ohm), key=lambda value: abs(math.log(value / ohm)))


def e96_at_most(ohm: float) -> float:
    """The largest 1% resistor that is not above a value."""
    return max(value for value in _e96_around(ohm) if value <= ohm * (1 + 1e-9))


def e12_at_most(ohm: float) -> float:
    """The largest common resistor that is not above a value."""
    decade = 10 ** math.floor(math.log10(ohm))
    return max(value for step in E12 if (value := round(step * decade, 9)) <= ohm * (1 + 1e-9))


def output_currents_ma(chip: Datasheet, rext_ohm: Resistors) -> tuple[float, ...]:
    """The current of each of a chip's outputs, from its one REXT or one for each output."""
    resistors = rext_ohm if isinstance(rext_ohm, tuple) else (rext_ohm,) * chip.outputs
    return tuple(chip.current_ma_ohm / ohm for ohm in resistors)


def rated_current_ma(chip: Datasheet, vdd: float) -> float:
    """The highest output current that is recommended at a supply voltage."""
    ratings = chip.ratings
    return ratings.current_max_5v_ma if vdd >= FIVE_VOLT_MIN else ratings.current_max_3v_ma


def rext_for(chip: Datasheet, current_ma: float) -> float:
    """The E96 resistor that comes nearest to an output current."""
    return nearest_e96(chip.current_ma_ohm / current_ma)


def chip_supply_ma(chip: Datasheet, rext_ohm: Resistors) -> float:
    """IDD: what one chip draws from VDD with its outputs on."""
    ratings = chip.ratings
    if isinstance(rext_ohm, tuple):
        return ratings.idd_separate_rext_ma or ratings.idd_ma
    return ratings.idd_ma + ratings.idd_ma_ohm / rext_ohm


def junction_c(package: Package, power_w: float, ambient_c: float) -> float:
    """The die's steady temperature."""
    return ambient_c + power_w * package.theta_c_per_w


def junction_limit_c(chip: Datasheet, package: Package) -> float:
    """The hottest that the die may run: as stated, or as the rated power implies."""
    return chip.ratings.junction_max_c or junction_c(package, package.power_max_w, RATING_AMBIENT_C)


def power_limit_w(chip: Datasheet, package: Package, ambient_c: float) -> float:
    """The most that a chip may dissipate: PD(max) = (TJ(max) - TA) / RTH(j-a)."""
    return max(junction_limit_c(chip, package) - ambient_c, 0) / package.theta_c_per_w


def max_current_ma(
    limit_w: float, *, vdd: float, idd_ma: float, vout: float, duty: float, outputs: int
) -> float:
    """The most current that heat allows: (PD(max) - VDD x IDD) / VOUT / duty / N."""
    return max(1e3 * limit_w - vdd * idd_ma, 0) / vout / duty / outputs


def series_ohm(drop_v: float, current_ma: float, outputs: int = 1) -> float:
    """The resistor that drops `drop_v` while it carries the current of some outputs."""
    return 1e3 * max(drop_v, 0) / (current_ma * outputs)


def feedback_resistors(vref: float, r1: float, low_v: float, high_v: float) -> tuple[float, float]:
    """Choose R2 and R3 from the E96 series, for a supply that runs from `low_v` to `high_v`.

    The converter holds its feedback pin at `vref`, with R1 to its output and R2 to ground. While
    the last SCT2518 asks for more voltage, a transistor puts R3 in parallel with R2.
    """
    r2 = nearest_e96(r1 / (low_v / vref - 1))
    # R3 makes up for the rounding of R2, unless the range is narrower than that rounding.
    siemens = (high_v / vref - 1) / r1 - 1 / r2
    return r2, nearest_e96(1 / siemens if siemens > 0 else r1 * vref / (high_v - low_v))


def detection_s(ohm: float, farad: float, threshold_share: float) -> float:
    """The time in which an RC charges to a share of VDD."""
    return -ohm * farad * math.log(1 - threshold_share)
