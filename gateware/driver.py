"""Describes a *sibling*: a chip that works like a known one, and differs only in some figures."""

import re
from dataclasses import asdict, dataclass, fields, replace
from typing import Any

from .datasheets import Datasheet, Family, Timing
from .errors import InputError, require_instance
from .settings import check_settings, setting

__all__ = ["Driver"]

# These chips shift and latch as the SCT2024 does. They have no records, because we have no full
# timing table for any of them. A display file that names one is told how to describe it.
SIBLINGS = (
    *("SCT2016", "SCT2026", "SCT2110", "SCT2210", "MBI5024", "MBI5025", "MBI5026", "TLC5916"),
    *("STP16CP05", "DM13A", "TB62706", "74HC595", "FM6124", "FM6126A", "FM6127", "ICN2038S"),
)
# Both bounds are judgements. They lie well beyond any such chip, and catch a wrong unit.
MAX_OUTPUTS = 64
MAX_NS = 100_000


def _ns(*families: Family) -> Any:
    return setting(None, low=0, high=MAX_NS, families=families or None)


def _pulse_ns(*families: Family) -> Any:
    return setting(None, low=1, high=MAX_NS, families=families or None)


@dataclass(frozen=True, kw_only=True)
class Driver:
    """The figures in which a chip differs from a known one: the `[driver]` table of a display file.

    A figure that is left at None stays that of the known chip. The timing figures apply at every
    supply voltage, and `Timing` describes them in full. Each stands alone: a longer `data_setup_ns`
    does not lengthen `cascade_period_ns`.

    Parameters
    ----------
    name
        The part number that reports use.
    outputs
        How many LED outputs the chip has.
    current_ma_ohm
        An output's current in mA is this figure divided by REXT in ohms.
    clock_max_hz, clock_pulse_ns
        The highest rate and the shortest phase of the serial clock.
    data_setup_ns, data_hold_ns, data_pulse_ns
        How long the data is steady before a rising clock, after it, and in all.
    cascade_period_ns, cascade_typical_ns
        The shortest clock period at which data passes on to the next chip, at worst and typically.
    latch_pulse_ns, latch_setup_ns, latch_hold_ns
        For shift-register chips: the shortest latch pulse, and its distance from the clock.
    oe_pulse_ns
        For shift-register chips and the SCT2518: the shortest pulse on the enable.
    clock_buffer_ns
        For the SCT2007 and the SCT2518: the longest delay from CKI to CKO.
    out_pulse_ns
        For the SCT2007: the shortest pulse on an output.
    buffer_skew_ns
        For the SCT2518: how far one chip may move DO against CKO.
    sync_pulse_ns, sync_setup_ns
        For the SCT2518: the shortest pulse on SYI, and its lead over the clock.
    gclk_pulse_ns, oscillator_hz
        For the SCT2518: the shortest phase of GCKI, and the rate of the chip's own PWM clock.
    feedback_ns
        For the SCT2518: the typical delay from FBI to FBO.

    Raises
    ------
    InputError
        If a figure is out of range, or the name is not a part number.

    Examples
    --------
    >>> from ledchain.gateware import DATASHEETS, Driver
    >>> chip = Driver(name="MBI5026", oe_pulse_ns=200).sibling_of(DATASHEETS["sct2024"])
    >>> chip.name, chip.outputs, chip.timing(5.0).oe_pulse_ns
    ('MBI5026', 16, 200)
    """

    name: str | None = None
    outputs: int | None = setting(None, low=1, high=MAX_OUTPUTS)
    current_ma_ohm: float | None = setting(None, low=1, high=1e7)
    clock_max_hz: float | None = setting(None, low=1e4, high=1e9)
    clock_pulse_ns: float | None = _pulse_ns()
    data_setup_ns: float | None = _ns()
    data_hold_ns: float | None = _ns()
    data_pulse_ns: float | None = _ns()
    cascade_period_ns: float | None = _pulse_ns()
    cascade_typical_ns: float | None = _pulse_ns()
    latch_pulse_ns: float | None = _pulse_ns(Family.SHIFT)
    latch_setup_ns: float | None = _ns(Family.SHIFT)
    latch_hold_ns: float | None = _ns(Family.SHIFT)
    oe_pulse_ns: float | None = _pulse_ns(Family.SHIFT, Family.SCT2518)
    clock_buffer_ns: float | None = _ns(Family.SCT2007, Family.SCT2518)
    out_pulse_ns: float | None = _pulse_ns(Family.SCT2007)
    buffer_skew_ns: float | None = _ns(Family.SCT2518)
    sync_pulse_ns: float | None = _pulse_ns(Family.SCT2518)
    sync_setup_ns: float | None = _ns(Family.SCT2518)
    gclk_pulse_ns: float | None = _pulse_ns(Family.SCT2518)
    feedback_ns: float | None = _ns(Family.SCT2518)
    oscillator_hz: float | None = setting(None, low=1e4, high=1e6, families=[Family.SCT2518])

    def __post_init__(self) -> None:
        check_settings(self)
        if self.name is not None and not re.fullmatch(r"\w[\w .+/()-]{0,31}", self.name):
            raise InputError(
                f'name must be a part number of up to 32 characters, such as "MBI5026", '
                f"not {self.name[:40]!r}"
            )

    def sibling_of(self, chip: Datasheet) -> Datasheet:
        """Return the sibling's record.

        Parameters
        ----------
        chip
            The known chip. The sibling keeps its core, pins, ratings and packages, and every
            figure that is not given here.
        """
        require_instance("chip", chip, Datasheet)
        if self == Driver():
            return chip
        given = {key: value for key, value in asdict(self).items() if value is not None}
        limits = {field.name: given[field.name] for field in fields(Timing) if field.name in given}
        return replace(
            chip,
            name=self.name or chip.name,
            base=chip.model,
            given=tuple(key for key in given if key != "name"),
            outputs=self.outputs or chip.outputs,
            current_ma_ohm=self.current_ma_ohm or chip.current_ma_ohm,
            timing_5v=replace(chip.timing_5v, **limits),
            timing_3v=replace(chip.timing_3v, **limits),
        )
