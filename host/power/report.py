"""A display's currents, heat and supply, worked out from its datasheet and its `[power]` table."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...gateware.datasheets import Package
from ...gateware.errors import InputError
from ...sim.arrays import Floats
from ...sim.supply.parts import Converter
from .. import formulas
from ..display import Display
from ..layout.layout import leds_per_pixel
from .circuit import Pull, Supervision, idle_pulls, supervision

__all__: list[str] = []


@dataclass(frozen=True, kw_only=True)
class Rext:
    """The nearest 1% (E96) resistor for a wanted output current, and the current that it gives."""

    wanted_ma: float
    ohm: float
    current_ma: float


@dataclass(frozen=True, kw_only=True)
class Heat:
    """The temperature and the limits of the hottest chip, if it comes in one particular package."""

    code: str
    package: str
    junction_c: float
    junction_limit_c: float
    power_limit_w: float
    thermal_current_ma: float  # by the datasheet's formula
    max_current_ma: float  # the same, but within the recommended range


@dataclass(frozen=True, kw_only=True)
class Series:
    """The resistor in series with a string that leaves `vout` on its output, and its heat."""

    vf: float
    current_ma: float
    ohm: float
    e96_ohm: float
    power_w: float


@dataclass(frozen=True, kw_only=True)
class Detection:
    """When the first SCT2518's FBI rises, which makes the chips look for open strings.

    `by` is "controller" or "rc". For an RC, `with_pull_up_ms` allows for the pin's own pull-up too.
    """

    by: str
    ms: float
    with_pull_up_ms: float | None = None


@dataclass(frozen=True)
class Divider:
    """The feedback resistors of the LED supply's converter, and the range that they give it."""

    r1_ohm: float
    r2_ohm: float
    r3_ohm: float
    vled_min: float
    vled_max: float


@dataclass(frozen=True, kw_only=True)
class PowerReport:
    """A display's figures at full white, before any current budget.

    The fields are keys of `info --json`, and docs/reference/power.md gives the formula of each.
    """

    led_current_ma: float
    led_currents_ma: tuple[float, ...]
    rext_for_wanted: tuple[Rext, ...]
    led_supply_ma: float
    led_peak_ma: float
    chips_supply_ma: float
    total_supply_ma: float
    vled: float | None
    vout_min: float
    vout_max: float
    vout_assumed: bool
    duty: float
    ambient_c: float
    dissipation_w: float
    packages: tuple[Heat, ...]
    series: tuple[Series, ...]
    common_series_ohm: float | None
    divider: Divider | None
    detection: Detection | None
    supervisor: Supervision | None
    pulls: tuple[Pull, ...]


def packages_of(display: Display) -> tuple[Package, ...]:
    """The package that the file names, or all that the chip comes in."""
    packages = display.chain.chip.packages
    return tuple(each for each in packages if display.order_code in (None, each.code))


def _per_led(display: Display, name: str, value: float | tuple[float, ...]) -> Floats:
    """Expand a setting that is given once, for each colour or for each LED, to one per LED."""
    leds = len(display.channel_leds)
    colors = leds_per_pixel(display.color)
    if isinstance(value, tuple) and len(value) not in (1, colors, leds):
        raise InputError(
            f"power: {name} has {len(value)} values: give one for each colour ({colors}) "
            f"or for each LED ({leds})"
        )
    return np.resize(np.asarray(value, float), leds)


def _busiest_chip(display: Display, values: Floats) -> float:
    """Add up a figure per LED over each chip's outputs, and return the largest sum.

    The rows of a scanned display take turns, so they are averaged.
    """
    chain = display.chain
    flat = np.zeros(chain.lanes * chain.leds)
    flat[display.channel_leds] = values
    by_chip = flat.reshape(chain.lanes, chain.scan, chain.chips, -1).sum(axis=3)
    return float(by_chip.mean(axis=1).max())


def _wanted(display: Display) -> tuple[Rext, ...]:
    """Choose a REXT for each current in `led_ma`."""
    chip, wanted = display.chain.chip, display.power.led_ma
    if wanted is None:
        return ()
    wanted = wanted if isinstance(wanted, tuple) else (wanted,)
    separate = chip.has_separate_rext
    if len(wanted) != 1 and not (separate and len(wanted) == chip.outputs):
        allowed = f"one current or {chip.outputs}" if separate else "one current"
        raise InputError(f"power: led_ma has {len(wanted)} values: the {chip.name} takes {allowed}")
    ohms = [formulas.rext_for(chip, ma) for ma in wanted]
    return tuple(
        Rext(wanted_ma=ma, ohm=ohm, current_ma=chip.current_ma_ohm / ohm)
        for ma, ohm in zip(wanted, ohms, strict=True)
    )


def _divider(display: Display) -> Divider | None:
    """Return the feedback divider that the file gives, or design one for its range."""
    power, chip = display.power, display.chain.chip
    if power.vref is None or power.r1_ohm is None:
        return None
    if not chip.is_backlight:
        raise InputError(f"power: the {chip.name} has no feedback: remove vref and its divider")
    r2, r3 = power.r2_ohm, power.r3_ohm
    if r2 is None or r3 is None:
        assert power.vled_min and power.vled_max
        r2, r3 = formulas.feedback_resistors(
            power.vref, power.r1_ohm, power.vled_min, power.vled_max
        )
    converter = Converter(vref=power.vref, r1_ohm=power.r1_ohm, r2_ohm=r2, r3_ohm=r3)
    return Divider(power.r1_ohm, r2, r3, converter.vled_min, converter.vled_max)


def _detection(display: Display) -> Detection | None:
    chain, power = display.chain, display.power
    ratings = chain.chip.ratings
    if ratings.fbi_pull_up_ohm is None:
        return None
    if chain.backlight.fbi:
        return Detection(by="controller", ms=chain.backlight.fbi_ms)
    alone, both = (
        1e3 * formulas.detection_s(ohm, power.fbi_uf * 1e-6, ratings.input_high_share)
        for ohm in (power.fbi_ohm, 1 / (1 / power.fbi_ohm + 1 / ratings.fbi_pull_up_ohm))
    )
    return Detection(by="rc", ms=alone, with_pull_up_ms=both)


def _series(drop_v: float, vf: float, current_ma: float) -> Series:
    ohm = formulas.series_ohm(drop_v, current_ma)
    # A larger resistor would leave the output too little voltage, so round down.
    e96_ohm = formulas.e96_at_most(ohm) if ohm else 0
    power_w = (current_ma / 1e3) ** 2 * e96_ohm
    return Series(vf=vf, current_ma=current_ma, ohm=ohm, e96_ohm=e96_ohm, power_w=power_w)


class _Voltages(NamedTuple):
    """The LED supply, the voltage left on each output, and the resistors that would lower it."""

    vled: float | None
    vout: Floats
    series: tuple[Series, ...] = ()
    common_series_ohm: float | None = None


def _voltages(display: Display, led_ma: Floats, divider: Divider | None) -> _Voltages:
    """Share the LED supply out between each string and its output.

    Without both `vf` and a supply, every output is assumed to have `vout`.
    """
    power, chip = display.power, display.chain.chip
    assumed = _Voltages(power.vled, np.full(len(led_ma), float(power.vout)))
    resistor_v = _per_led(display, "series_ohm", power.series_ohm) * led_ma / 1e3
    if power.vf is None:
        return assumed
    vf = _per_led(display, "vf", power.vf)
    vled, load_v = power.vled, vf + resistor_v + power.switch_v
    if divider and chip.ratings.feedback_v:
        # The loop lowers the supply until the output of the highest string is at the threshold.
        settled_v = load_v.max() + chip.ratings.feedback_v[1]
        vled = float(np.clip(settled_v, divider.vled_min, divider.vled_max))
    if vled is None:
        return assumed
    spare_v = vled - power.switch_v - power.vout
    kinds = dict.fromkeys(zip(vf.tolist(), led_ma.tolist(), strict=True))
    series = tuple(_series(spare_v - volts, volts, ma) for volts, ma in kinds)
    highest_ma = max(formulas.output_currents_ma(chip, display.rext_ohm))
    common_ohm = formulas.series_ohm(spare_v - vf.max(), highest_ma, chip.outputs)
    return _Voltages(vled, vled - load_v, series, common_ohm)


def power_report(display: Display) -> PowerReport:
    """Work out a display's figures. Raises `InputError` for settings that do not fit it."""
    chain, power, plan = display.chain, display.power, display.plan
    chip = chain.chip
    currents = formulas.output_currents_ma(chip, display.rext_ohm)
    led_ma = np.array(currents)[display.channel_leds % chip.outputs]
    idd_ma = formulas.chip_supply_ma(chip, display.rext_ohm)
    chips_ma = idd_ma * chain.chips * chain.lanes
    peak_ma = float(led_ma.sum()) / chain.scan
    divider, duty = _divider(display), power.duty or plan.lit
    vled, vout, series, common_ohm = _voltages(display, led_ma, divider)

    held_v = np.maximum(vout, 0)
    dissipation_w = (chain.vdd * idd_ma + duty * _busiest_chip(display, held_v * led_ma)) / 1e3
    # The datasheet's formula has one VOUT for all outputs, so it gets the highest. If the supply is
    # too low for every string, it gets the voltage that the outputs ought to have.
    formula_v = float(vout.max()) if vout.max() > 0 else power.vout

    def heat(package: Package) -> Heat:
        limit_w = formulas.power_limit_w(chip, package, power.ambient_c)
        thermal_ma = formulas.max_current_ma(
            limit_w, vdd=chain.vdd, idd_ma=idd_ma, vout=formula_v, duty=duty, outputs=chip.outputs
        )
        return Heat(
            code=package.code,
            package=package.name,
            junction_c=formulas.junction_c(package, dissipation_w, power.ambient_c),
            junction_limit_c=formulas.junction_limit_c(chip, package),
            power_limit_w=limit_w,
            thermal_current_ma=thermal_ma,
            max_current_ma=min(thermal_ma, formulas.rated_current_ma(chip, chain.vdd)),
        )

    lowest_v = divider.vled_min if divider else power.vled
    return PowerReport(
        led_current_ma=max(currents),
        led_currents_ma=currents if isinstance(display.rext_ohm, tuple) else currents[:1],
        rext_for_wanted=_wanted(display),
        led_supply_ma=peak_ma * plan.lit,
        led_peak_ma=peak_ma,
        chips_supply_ma=chips_ma,
        total_supply_ma=peak_ma * plan.lit + chips_ma,
        vled=vled,
        vout_min=float(vout.min()),
        vout_max=float(vout.max()),
        vout_assumed=not series,
        duty=duty,
        ambient_c=power.ambient_c,
        dissipation_w=dissipation_w,
        packages=tuple(heat(package) for package in packages_of(display)),
        series=series,
        common_series_ohm=common_ohm,
        divider=divider,
        detection=_detection(display),
        supervisor=supervision(lowest_v) if chip.is_backlight and lowest_v else None,
        pulls=idle_pulls(display),
    )
