"""Each chip's datasheet figures, in one record that everything else reads."""

import enum
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TypeVar

from .errors import InputError
from .pinouts import CS8818_PINS, SCT2007_PINS, SCT2024_PINS, SCT2518_PINS, Pin

__all__ = ["DATASHEETS", "Datasheet", "Family", "Package", "Ratings", "Timing"]

T = TypeVar("T")

# The datasheets give one column for 3.3 V and one for 5 V. Under this, the slower one applies.
FIVE_VOLT_MIN = 4.5


class Family(enum.Enum):
    """The protocol that a chip speaks."""

    SHIFT = "shift"
    SCT2007 = "sct2007"
    SCT2518 = "sct2518"


_USUAL_PINS = {
    Family.SHIFT: SCT2024_PINS,
    Family.SCT2007: SCT2007_PINS,
    Family.SCT2518: SCT2518_PINS,
}
# The fields of `Datasheet` and `Timing` that have a default, but that a family's plan or timing
# checks read. A limit that is left at 0 would always be met, so its check would be lost.
_NEEDED_FIGURES = {
    Family.SHIFT: ("latch_pulse_ns", "latch_setup_ns", "latch_hold_ns", "oe_pulse_ns"),
    Family.SCT2007: ("pwm_bits", "prescaler_bits", "clock_buffer_ns", "out_pulse_ns"),
    Family.SCT2518: (
        *("pwm_bits", "clock_buffer_ns", "buffer_skew_ns", "data_pulse_ns", "oe_pulse_ns"),
        *("sync_pulse_ns", "sync_setup_ns", "gclk_pulse_ns", "oscillator_hz"),
    ),
}


@dataclass(frozen=True, kw_only=True)
class Timing:
    """Limits at one supply voltage. All times are minimums, and 0 where a chip has no such pin."""

    clock_max_hz: float
    clock_pulse_ns: float
    data_setup_ns: float
    data_hold_ns: float
    cascade_period_ns: float  # the clock period that the slowest chip to chip path needs
    cascade_typical_ns: float  # the same for a typical chip
    clock_buffer_ns: float = 0  # the longest delay from CKI to CKO
    buffer_skew_ns: float = 0  # how far each chip may move DO against CKO, where neither is retimed
    data_pulse_ns: float = 0
    latch_pulse_ns: float = 0
    latch_setup_ns: float = 0  # from a rising clock to the latch
    latch_hold_ns: float = 0  # from the latch closing to a rising clock
    oe_pulse_ns: float = 0  # for OEI: on the internal oscillator; with GCKI, gclk_pulse_ns
    out_pulse_ns: float = 0
    sync_pulse_ns: float = 0
    sync_setup_ns: float = 0
    gclk_pulse_ns: float = 0
    oscillator_hz: float = 0
    feedback_ns: float = 0  # the typical delay from FBI to FBO


@dataclass(frozen=True, kw_only=True)
class Package:
    """One order code."""

    code: str
    name: str
    theta_c_per_w: float
    power_max_w: float  # at 25 °C
    input_high_v: float | None = None  # where this order code has its own input thresholds
    input_low_v: float | None = None


@dataclass(frozen=True, kw_only=True)
class Ratings:
    """Currents and voltages. Those of an output are for each output."""

    current_min_ma: float  # this and the next two are the recommended range
    current_max_5v_ma: float
    current_max_3v_ma: float
    current_absolute_ma: float
    ground_absolute_ma: float  # all outputs together
    vout_absolute_v: float
    vout_on_v: tuple[float, float] = (1, 4)  # where the current is constant
    dropout_v: tuple[tuple[float, float], ...] = ()  # (mA, V): less will do up to that current
    idd_ma: float  # the chip's own supply current with all outputs on, at worst
    idd_ma_ohm: float = 0  # plus this over REXT
    idd_separate_rext_ma: float | None = None  # with a REXT for each output, where there can be
    input_high_share: float = 0.7  # of VDD
    input_high_v: float | None = None  # in its place, for every input but FBI
    input_low_share: float = 0.3
    input_low_v: float | None = None
    input_over_vdd_v: float = 0.2  # how far above VDD an input may be
    junction_max_c: float | None = 150  # None where only the package's power is given
    ambient_c: tuple[float, float] = (-40, 85)
    feedback_v: tuple[float, float] | None = None  # an output is open, and starved, under these
    fbi_pull_up_ohm: float | None = None
    oe_pull_up_ohm: float | None = None


@dataclass(frozen=True, kw_only=True)
class Datasheet:
    """The figures of one chip. Ask it what the chip can do, not which chip it is."""

    name: str
    family: Family
    outputs: int
    pwm_bits: int | None = None  # None where the controller makes the grey scale
    prescaler_bits: int | None = None
    vdd_range: tuple[float, float]
    timing_5v: Timing
    timing_3v: Timing
    thermal_c: tuple[float, float] | None = None  # off above the first, on again below the second
    packages: tuple[Package, ...]
    current_ma_ohm: float  # output current in mA is this over REXT
    ratings: Ratings
    pinout: tuple[Pin, ...] = ()  # by default, that of the family's first chip
    base: str | None = None  # for a sibling, the chip whose record it was made from
    given: tuple[str, ...] = ()  # and the figures that are its own

    def __post_init__(self) -> None:
        if not self.pinout:
            object.__setattr__(self, "pinout", for_family(_USUAL_PINS, self, "pin table"))

    @property
    def model(self) -> str:
        """The name of the entry in `DATASHEETS`, which is what a board reports."""
        return self.base or self.name

    @property
    def pins(self) -> dict[str, str]:
        """The datasheet's name for each logic pin, by role."""
        return {pin.role: pin.label for pin in self.pinout}

    def pin(self, role: str) -> Pin:
        """The pin that has a role."""
        return {pin.role: pin for pin in self.pinout}[role]

    @property
    def can_scan(self) -> bool:
        """Whether the controller makes the grey scale, and so can share outputs among rows."""
        return self.pwm_bits is None

    @property
    def first_bit_farthest(self) -> bool:
        """Whether data is pushed through the chips, and not taken by each in turn."""
        return "latch" in self.pins

    @property
    def is_backlight(self) -> bool:
        """Whether it regulates its LED supply, and takes the `Backlight` settings."""
        return "fbo" in self.pins

    @property
    def has_separate_rext(self) -> bool:
        """Whether each output can have a resistor of its own."""
        return "sel" in self.pins

    def timing(self, vdd: float) -> Timing:
        """The limits that apply at a supply voltage."""
        low, high = self.vdd_range
        if not low <= vdd <= high:
            raise InputError(f"vdd = {vdd:g} is outside the {self.name}'s {low:g} to {high:g} V")
        return self.timing_5v if vdd >= FIVE_VOLT_MIN else self.timing_3v


def require_figures(chip: Datasheet, vdd: float) -> None:
    """Refuse a record that leaves out a figure which its family needs at this supply voltage."""
    figures = vars(chip) | vars(chip.timing(vdd))
    needed = _NEEDED_FIGURES.get(chip.family, ())
    if missing := [name for name in needed if not figures[name] and name not in chip.given]:
        raise InputError(
            f"the {chip.name}'s record lacks {', '.join(missing)}, which its family needs: "
            "fill in the datasheet's figures, and list any that really is 0 in the record's `given`"
        )


def for_family(table: Mapping[Family, T], chip: Datasheet, what: str) -> T:
    """A layer's entry for a chip's family. `what` names such an entry, for the error."""
    if chip.family not in table:
        name = getattr(chip.family, "value", chip.family)
        raise InputError(
            f"the {chip.name}'s family {name!r} has no {what}: add one, or use a chip of the "
            f"families {', '.join(family.value for family in table)}"
        )
    return table[chip.family]


def _packages(*rows: tuple[str, str, float, float]) -> tuple[Package, ...]:
    return tuple(Package(code=c, name=n, theta_c_per_w=t, power_max_w=p) for c, n, t, p in rows)


_SCT2024_TIMING = Timing(
    clock_max_hz=25e6,
    clock_pulse_ns=20,
    data_setup_ns=5,
    data_hold_ns=15,
    cascade_period_ns=40 + 5,
    cascade_typical_ns=20 + 5,
    latch_pulse_ns=20,
    latch_setup_ns=5,
    latch_hold_ns=5,
    oe_pulse_ns=180,
)
# Its datasheet gives no data setup or hold; the SCT2024's are assumed.
_SCT2168_TIMING = replace(_SCT2024_TIMING, oe_pulse_ns=120)
# Which edges its 15 and 20 ns latch figures belong to is unknown, so 20 holds on both sides.
_CS8818_TIMING = Timing(
    clock_max_hz=25e6,
    clock_pulse_ns=15,
    data_setup_ns=20,
    data_hold_ns=20,
    cascade_period_ns=40 + 20,
    cascade_typical_ns=30 + 20,
    latch_pulse_ns=15,
    latch_setup_ns=20,
    latch_hold_ns=20,
    oe_pulse_ns=180,
)
# The next chip samples half a clock after DO changes, since CKO is inverted.
_SCT2007_TIMING = Timing(
    clock_max_hz=20e6,
    clock_pulse_ns=20,
    data_setup_ns=5,
    data_hold_ns=10,
    cascade_period_ns=2 * (20 + 5),
    cascade_typical_ns=2 * (10 + 5),
    clock_buffer_ns=20,
    out_pulse_ns=120,
)
# It has no rated clock but the one that its pulse width allows.
_SCT2518_TIMING = Timing(
    clock_max_hz=1e9 / (2 * 25),
    clock_pulse_ns=25,
    data_setup_ns=5,
    data_hold_ns=10,
    cascade_period_ns=25 + 20,
    cascade_typical_ns=20 + 20,
    clock_buffer_ns=20,
    # Assumed: a tenth of a buffer's longest delay. The datasheet gives no figure for the match.
    buffer_skew_ns=2,
    data_pulse_ns=15,
    oe_pulse_ns=20_000,
    sync_pulse_ns=15,
    sync_setup_ns=20,
    gclk_pulse_ns=2_000,
    oscillator_hz=100e3,
    feedback_ns=40,
)
_SCT2007C = Package(code="SCT2007CSSG", name="SSOP16", theta_c_per_w=116, power_max_w=1.08)

# A chip's place here is its code in the wire protocol, so a new one goes last.
DATASHEETS: dict[str, Datasheet] = {
    "sct2024": Datasheet(
        name="SCT2024",
        family=Family.SHIFT,
        outputs=16,
        vdd_range=(3.0, 5.5),
        timing_5v=_SCT2024_TIMING,
        timing_3v=_SCT2024_TIMING,
        packages=_packages(
            ("SCT2024CSSG", "SSOP24", 88, 1.42),
            ("SCT2024CSTG", "SSOP24-1", 72, 1.74),
            ("SCT2024CSOG", "SOP24", 65, 1.92),
            ("SCT2024CSAG", "SSOP24", 88, 1.42),
            ("SCT2024CQNG", "TQFN24", 60, 2.08),
            ("SCT2024AQNG", "TQFN24", 60, 2.08),
        ),
        current_ma_ohm=30 * 630,
        ratings=Ratings(
            current_min_ma=5,
            current_max_5v_ma=45,
            current_max_3v_ma=30,
            current_absolute_ma=60,
            ground_absolute_ma=960,
            vout_absolute_v=17,
            dropout_v=((20, 0.6),),
            idd_ma=10,
            oe_pull_up_ohm=400e3,
        ),
    ),
    "sct2168": Datasheet(
        name="SCT2168",
        family=Family.SHIFT,
        outputs=8,
        vdd_range=(3.0, 5.5),
        timing_5v=_SCT2168_TIMING,
        timing_3v=_SCT2168_TIMING,
        thermal_c=(160, 110),
        packages=_packages(
            ("SCT2168CSSG", "SSOP16", 117, 1.07),
            ("SCT2168CSOG", "SOP16", 85, 1.47),
            ("SCT2168CSWG", "SOP16W", 70, 1.79),
        ),
        current_ma_ohm=60 * 620,
        ratings=Ratings(
            current_min_ma=5,
            current_max_5v_ma=90,
            current_max_3v_ma=60,
            current_absolute_ma=120,
            ground_absolute_ma=960,
            vout_absolute_v=17,
            idd_ma=10,
            oe_pull_up_ohm=500e3,
        ),
    ),
    "cs8818": Datasheet(
        name="CS8818",
        family=Family.SHIFT,
        outputs=8,
        vdd_range=(3.0, 5.5),
        timing_5v=_CS8818_TIMING,
        timing_3v=replace(_CS8818_TIMING, clock_max_hz=20e6),
        packages=_packages(("CS8818AD", "SSOP16", 115.4, 0.79), ("CS8818CT", "SOP16", 110.9, 0.86)),
        pinout=CS8818_PINS,
        current_ma_ohm=1220 * 14.62,
        ratings=Ratings(
            current_min_ma=5,
            current_max_5v_ma=70,
            current_max_3v_ma=70,
            current_absolute_ma=70,
            ground_absolute_ma=560,
            vout_absolute_v=7,
            vout_on_v=(1, 7),
            # Only typical figures are given: 0.2 mA with no REXT, and 3.7 mA with 700 ohms.
            idd_ma=0.2,
            idd_ma_ohm=(3.7 - 0.2) * 700,
            input_over_vdd_v=0.4,
            junction_max_c=None,
            oe_pull_up_ohm=202e3,
        ),
    ),
    "sct2007": Datasheet(
        name="SCT2007",
        family=Family.SCT2007,
        outputs=4,
        pwm_bits=10,
        prescaler_bits=12,
        vdd_range=(4.5, 5.5),
        timing_5v=_SCT2007_TIMING,
        timing_3v=_SCT2007_TIMING,
        thermal_c=(160, 110),
        packages=(
            _SCT2007C,
            replace(_SCT2007C, code="SCT2007TSSG", input_high_v=2.0, input_low_v=0.4),
        ),
        current_ma_ohm=30 * 630,
        ratings=Ratings(
            current_min_ma=5,
            current_max_5v_ma=90,
            current_max_3v_ma=90,
            current_absolute_ma=90,
            ground_absolute_ma=360,
            vout_absolute_v=17,
            idd_ma=10,
            idd_separate_rext_ma=20,
        ),
    ),
    "sct2518": Datasheet(
        name="SCT2518",
        family=Family.SCT2518,
        outputs=8,
        pwm_bits=8,
        vdd_range=(3.0, 5.5),
        timing_5v=_SCT2518_TIMING,
        timing_3v=replace(
            _SCT2518_TIMING,
            clock_max_hz=1e9 / (2 * 30),
            clock_pulse_ns=30,
            cascade_period_ns=30 + 20,
            cascade_typical_ns=25 + 20,
            oscillator_hz=120e3,
        ),
        thermal_c=(180, 120),
        packages=_packages(("SCT2518CTSG", "TSSOP24", 80, 1.56)),
        current_ma_ohm=68 * 660,
        ratings=Ratings(
            current_min_ma=20,
            current_max_5v_ma=120,
            current_max_3v_ma=90,
            current_absolute_ma=150,
            ground_absolute_ma=1000,
            vout_absolute_v=24,
            dropout_v=((120, 0.8),),
            idd_ma=12,
            input_high_v=2.3,
            input_low_v=0.7,
            feedback_v=(0.3, 1.0),
            fbi_pull_up_ohm=200e3,
            oe_pull_up_ohm=180e3,
        ),
    ),
}
