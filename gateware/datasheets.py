"""Each chip's datasheet figures, in one record that everything else reads.

A chip's core, the controller's timing plan, the timing checker and `ledchain info` all take their
numbers from its `Datasheet`, so they cannot disagree. The first half of this module defines the
record and its parts. The second half fills it in for the five chips, as `DATASHEETS`.
"""

import enum
import math
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, TypeVar

from .errors import InputError, require_instance, require_number, require_whole
from .pinouts import CS8818_PINS, SCT2007_PINS, SCT2024_PINS, SCT2518_PINS, Pin
from .settings import check_settings, setting

__all__ = ["DATASHEETS", "Datasheet", "Family", "Package", "Ratings", "Timing"]

T = TypeVar("T")

# The datasheets give one column of limits for 3.3 V and one for 5 V. A supply that is more than 10%
# under 5 V gets the 3.3 V column, which is the slower one.
FIVE_VOLT_MIN = 4.5
MAX_CHIP_OUTPUTS = 65_536  # as many LEDs as a whole display may have


class Family(enum.Enum):
    """The protocol that a chip speaks. Chips of one family share a core and a transmitter.

    Attributes
    ----------
    SHIFT
        A shift register with a latch and an enable. The controller makes the grey scale.
    SCT2007
        Frames with a start mark, on a clock wire and a data wire. The chip makes a PWM.
    SCT2518
        A token and then a byte for each output. The chip makes a PWM, and regulates its supply.
    """

    SHIFT = "shift"
    SCT2007 = "sct2007"
    SCT2518 = "sct2518"


_USUAL_PINS = {
    Family.SHIFT: SCT2024_PINS,
    Family.SCT2007: SCT2007_PINS,
    Family.SCT2518: SCT2518_PINS,
}
_PLAN_UNITS = {
    Family.SHIFT: ("oe_pulse_ns",),
    Family.SCT2007: ("pwm_bits", "prescaler_bits", "out_pulse_ns"),
    Family.SCT2518: ("pwm_bits", "gclk_pulse_ns", "oscillator_hz"),
}


class _LeftOut(int):
    """A 0 that stands for a figure which was not given, unlike a 0 that the caller wrote.

    The two differ in type, so they stay distinct after `dataclasses.replace` and copying.
    """


def _limit(*families: Family) -> Any:
    """Declare a figure of `Timing` that only chips of these families need."""
    return setting(_LeftOut(), low=0, families=families)


@dataclass(frozen=True, kw_only=True)
class Timing:
    """A chip's timing limits at one supply voltage.

    Each time is a minimum that the controller must keep, unless its description says otherwise.
    Leave out the figures of pins that the chip does not have; they read as 0. `Chain` refuses a
    chip that leaves out a limit of its family, because that limit would never be checked. Give 0
    for a time that has no limit.

    Parameters
    ----------
    clock_max_hz
        The highest rate of the serial clock.
    clock_pulse_ns
        The time for which the clock stays high, and the time for which it stays low.
    data_setup_ns, data_hold_ns
        The time for which the data is steady before a rising clock, and after it.
    cascade_period_ns
        The clock period at which data still passes from the slowest chip to the next. It sets the
        default clock, which may be lower than `clock_max_hz`.
    cascade_typical_ns
        The same period for a typical chip.
    clock_buffer_ns
        The longest delay from CKI to CKO, in a chip that passes the clock on.
    buffer_skew_ns
        How far one chip may move DO against CKO, where both pass through plain buffers.
    data_pulse_ns
        The time between two changes of the data.
    latch_pulse_ns
        The time for which the latch is open.
    latch_setup_ns
        The time from a rising clock to the latch pulse.
    latch_hold_ns
        The time from the latch closing to the next rising clock.
    oe_pulse_ns
        The length of a pulse on the enable. For the SCT2518's OEI it applies on the oscillator;
        with GCKI, `gclk_pulse_ns` applies.
    out_pulse_ns
        The length of an output's pulse, in a chip that makes its own PWM from the serial clock.
    sync_pulse_ns
        The length of a pulse on SYI.
    sync_setup_ns
        The time from a rising SYI to the next rising clock.
    gclk_pulse_ns
        The time for which GCKI stays high, and the time for which it stays low.
    oscillator_hz
        The typical rate of the chip's own PWM clock.
    feedback_ns
        The typical delay from FBI to FBO.

    Raises
    ------
    InputError
        If a figure is negative or is not a number.
    """

    clock_max_hz: float = setting(low=1)
    clock_pulse_ns: float = setting(low=0)
    data_setup_ns: float = setting(low=0)
    data_hold_ns: float = setting(low=0)
    cascade_period_ns: float = setting(low=0)
    cascade_typical_ns: float = setting(low=0)
    clock_buffer_ns: float = _limit(Family.SCT2007, Family.SCT2518)
    buffer_skew_ns: float = _limit(Family.SCT2518)
    data_pulse_ns: float = _limit(Family.SCT2518)
    latch_pulse_ns: float = _limit(Family.SHIFT)
    latch_setup_ns: float = _limit(Family.SHIFT)
    latch_hold_ns: float = _limit(Family.SHIFT)
    oe_pulse_ns: float = _limit(Family.SHIFT, Family.SCT2518)
    out_pulse_ns: float = _limit(Family.SCT2007)
    sync_pulse_ns: float = _limit(Family.SCT2518)
    sync_setup_ns: float = _limit(Family.SCT2518)
    gclk_pulse_ns: float = _limit(Family.SCT2518)
    oscillator_hz: float = _limit(Family.SCT2518)
    feedback_ns: float = setting(0, low=0)

    def __post_init__(self) -> None:
        check_settings(self)


@dataclass(frozen=True, kw_only=True)
class Package:
    """One package in which a chip is sold.

    Parameters
    ----------
    code
        The order code, such as "SCT2024CSSG". A display file may give it in place of the chip.
    name
        The package's usual name, such as "SSOP24".
    theta_c_per_w
        The thermal resistance from the die to the air, in °C per watt.
    power_max_w
        The most that the package may dissipate in air of 25 °C.
    input_high_v, input_low_v
        The input thresholds of this order code, where they differ from those in `Ratings`.
    """

    code: str
    name: str
    theta_c_per_w: float = setting(low=0)
    power_max_w: float = setting(low=0)
    input_high_v: float | None = None
    input_low_v: float | None = None

    def __post_init__(self) -> None:
        check_settings(self)


@dataclass(frozen=True, kw_only=True)
class Ratings:
    """A chip's limits on current, voltage and temperature. `ledchain info` warns by them.

    Parameters
    ----------
    current_min_ma
        The lowest recommended current of one output.
    current_max_5v_ma, current_max_3v_ma
        The highest recommended current of one output, with VDD at 5 V and at 3.3 V.
    current_absolute_ma
        The current of one output above which the chip may be damaged.
    ground_absolute_ma
        The same limit for all outputs together.
    vout_absolute_v
        The voltage on an output above which the chip may be damaged.
    vout_on_v
        The range of voltage on a lit output in which its current is constant.
    dropout_v
        Pairs of mA and volts. Up to that current, that lower voltage on an output is enough.
    idd_ma
        The most that the chip itself draws from VDD, with all outputs on.
    idd_ma_ohm
        A further draw that depends on REXT. In mA, it is this figure divided by REXT.
    idd_separate_rext_ma
        What takes the place of `idd_ma` when each output has its own REXT.
    input_high_share, input_low_share
        The shares of VDD above which an input is surely high, and below which it is surely low.
    input_high_v, input_low_v
        Fixed thresholds, which replace those shares for every input but FBI.
    input_over_vdd_v
        How far above VDD an input may be.
    junction_max_c
        The highest temperature of the die. None if the datasheet limits only the power.
    ambient_c
        The range of air temperature in which the chip works.
    feedback_v
        The voltages under which an output counts as open, and under which it pulls FBO low.
    fbi_pull_up_ohm, oe_pull_up_ohm
        The chip's own resistors from FBI and from the enable to VDD.
    """

    current_min_ma: float
    current_max_5v_ma: float
    current_max_3v_ma: float
    current_absolute_ma: float
    ground_absolute_ma: float
    vout_absolute_v: float
    vout_on_v: tuple[float, float] = (1, 4)
    dropout_v: tuple[tuple[float, float], ...] = ()
    idd_ma: float
    idd_ma_ohm: float = 0
    idd_separate_rext_ma: float | None = None
    input_high_share: float = 0.7
    input_high_v: float | None = None
    input_low_share: float = 0.3
    input_low_v: float | None = None
    input_over_vdd_v: float = 0.2
    junction_max_c: float | None = 150
    ambient_c: tuple[float, float] = (-40, 85)
    feedback_v: tuple[float, float] | None = None
    fbi_pull_up_ohm: float | None = None
    oe_pull_up_ohm: float | None = None

    def __post_init__(self) -> None:
        check_settings(self)


@dataclass(frozen=True, kw_only=True)
class Datasheet:
    """The figures of one chip. `DATASHEETS` has those of the five chips that have cores.

    Code that needs to know what a chip can do asks a property such as `can_scan`, and does not
    compare names. A new record then works without changes elsewhere.

    Parameters
    ----------
    name
        The part number, in capitals.
    family
        The protocol that the chip speaks.
    outputs
        How many LED outputs it has.
    pwm_bits
        The bits in a level, if the chip makes its own PWM. None if the controller makes the grey.
    prescaler_bits
        The bits in the SCT2007's prescaler. None for a chip that has none.
    vdd_range
        The lowest and highest supply voltage.
    timing_5v, timing_3v
        The timing limits with VDD at 5 V and at 3.3 V.
    thermal_c
        The die temperatures above which the outputs shut down, and below which they come back.
        None for a chip without thermal shutdown.
    packages
        The packages in which the chip is sold.
    current_ma_ohm
        An output's current in mA is this figure divided by REXT in ohms.
    ratings
        The limits on current, voltage and temperature.
    pinout
        The logic pins. The default is those of the family's first chip.
    base
        For a record from `Driver.sibling_of`, the name of the chip that it was made from.
    given
        The names of the figures that such a record sets itself.

    Raises
    ------
    InputError
        If a field has the wrong type, or a figure is out of range.

    Examples
    --------
    >>> from ledchain.gateware import DATASHEETS
    >>> chip = DATASHEETS["sct2024"]
    >>> chip.outputs, chip.timing(5.0).oe_pulse_ns, chip.pins["latch"]
    (16, 180, 'LA/')
    >>> chip.current_ma_ohm / 900  # the current in mA, with a REXT of 900 ohms
    21.0
    """

    name: str
    family: Family
    outputs: int
    pwm_bits: int | None = setting(None, families=[Family.SCT2007, Family.SCT2518])
    prescaler_bits: int | None = setting(None, families=[Family.SCT2007])
    vdd_range: tuple[float, float]
    timing_5v: Timing
    timing_3v: Timing
    thermal_c: tuple[float, float] | None = None
    packages: tuple[Package, ...]
    current_ma_ohm: float
    ratings: Ratings
    pinout: tuple[Pin, ...] = ()
    base: str | None = None
    given: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        kinds = {"name": str, "timing_5v": Timing, "timing_3v": Timing, "ratings": Ratings}
        for name, kind in kinds.items():
            require_instance(name, getattr(self, name), kind)
        require_whole("outputs", self.outputs, 1, MAX_CHIP_OUTPUTS)
        require_number("current_ma_ohm", self.current_ma_ohm, 0, math.inf)
        require_number("the top of vdd_range", self.vdd_range[1], self.vdd_range[0], math.inf)
        if not self.pinout:
            object.__setattr__(self, "pinout", for_family(_USUAL_PINS, self, "pin table"))

    @property
    def model(self) -> str:
        """The name of the chip in `DATASHEETS` that this record is based on. A board reports it."""
        return self.base or self.name

    @property
    def pins(self) -> dict[str, str]:
        """The datasheet's name for each logic pin, by role."""
        return {pin.role: pin.label for pin in self.pinout}

    def pin(self, role: str) -> Pin:
        """Return one of the chip's pins.

        Parameters
        ----------
        role
            What the pin does, such as "data" or "oe".
        """
        return {pin.role: pin for pin in self.pinout}[role]

    @property
    def can_scan(self) -> bool:
        """Whether the controller makes the grey scale, and so can share outputs among rows."""
        return self.pwm_bits is None

    @property
    def first_bit_farthest(self) -> bool:
        """Whether the first bit sent ends up in the farthest chip, as in a shift register."""
        return "latch" in self.pins

    @property
    def is_backlight(self) -> bool:
        """Whether the chip regulates its LED supply, and takes the `Backlight` settings."""
        return "fbo" in self.pins

    @property
    def has_separate_rext(self) -> bool:
        """Whether each output can have a resistor of its own to set its current."""
        return "sel" in self.pins

    def timing(self, vdd: float) -> Timing:
        """Return the timing limits that apply at a supply voltage.

        Parameters
        ----------
        vdd
            The chip's supply, in volts.

        Raises
        ------
        InputError
            If the chip does not work at that voltage.
        """
        low, high = self.vdd_range
        if not low <= vdd <= high:
            raise InputError(f"vdd = {vdd:g} is outside the {self.name}'s {low:g} to {high:g} V")
        return self.timing_5v if vdd >= FIVE_VOLT_MIN else self.timing_3v


def require_figures(chip: Datasheet, vdd: float) -> None:
    """Refuse a record that leaves out a figure which its family needs at this supply voltage."""
    missing = [
        field.name
        for record in (chip, chip.timing(vdd))
        for field in fields(record)
        if chip.family in (field.metadata.get("families") or ())
        and isinstance(getattr(record, field.name), _LeftOut | None)
    ]
    if missing:
        raise InputError(
            f"the {chip.name}'s record lacks {', '.join(missing)}, which its family needs: "
            "fill in the datasheet's figures, or 0 for a time that has no limit"
        )


def require_units(chip: Datasheet, vdd: float) -> None:
    """Refuse a 0 for a figure that a plan counts in. Checking a capture does not need this."""
    figures = vars(chip) | vars(chip.timing(vdd))
    if zeros := [name for name in _PLAN_UNITS.get(chip.family, ()) if not figures[name]]:
        raise InputError(
            f"the {chip.name}'s record gives 0 for {', '.join(zeros)}, from which the controller's "
            "timing is worked out: fill in the datasheet's figure"
        )


def for_family(table: Mapping[Family, T], chip: Datasheet, what: str) -> T:
    """Return a table's entry for a chip's family, or say that the family has no `what`."""
    if chip.family not in table:
        name = getattr(chip.family, "value", chip.family)
        raise InputError(
            f"the {chip.name}'s family {name!r} has no {what}: add one, or use a chip of the "
            f"families {', '.join(family.value for family in table)}"
        )
    return table[chip.family]


def _packages(*rows: tuple[str, str, float, float]) -> tuple[Package, ...]:
    return tuple(Package(code=c, name=n, theta_c_per_w=t, power_max_w=p) for c, n, t, p in rows)


# Each cascade period is the delay from the clock to the serial output, plus the next chip's setup.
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
# The SCT2168's datasheet gives no data setup or hold time, so the SCT2024's are assumed.
_SCT2168_TIMING = replace(_SCT2024_TIMING, oe_pulse_ns=120)
# The CS8818's datasheet gives latch times of 15 and 20 ns, but its text does not say which is setup
# and which is hold. The longer one is used for both.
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
# CKO is inverted, so the next SCT2007 samples DO half a clock after it changes. That doubles the
# cascade period.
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
# The SCT2518's datasheet rates no clock, so its shortest clock pulse sets the limit. Its cascade
# period is the delay from CKI to SYO, plus the setup time of SYI.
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

#: The record of each chip, by its name in lower case. A chip's place in this table is its code in
#: the wire protocol, so a new chip goes last.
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
