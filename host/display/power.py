"""The `[power]` table of a display file: the circuit around the chips."""

from dataclasses import dataclass

from ...gateware.errors import InputError
from ...gateware.settings import check_settings, setting

__all__ = ["Power"]


@dataclass(frozen=True, kw_only=True)
class Power:
    """The circuit around the chips, from which `ledchain info` works out voltages and heat.

    A *string* is the LEDs in series on one output. Voltages are in volts. The arithmetic is in
    docs/reference/power.md.

    Parameters
    ----------
    led_ma
        A wanted output current, for which `info` finds the resistor. An SCT2007 may have four.
    vled
        The LEDs' supply voltage.
    vf
        A string's forward voltage: one for all, one for each colour, or one for each LED.
    series_ohm
        A resistor in series with each string, given in any of the ways that `vf` is.
    switch_v
        The drop across a transistor that feeds the anodes.
    vout
        The voltage to leave on an output that is on.
    ambient_c
        The temperature around the chips, in degrees Celsius.
    duty
        The share of time for which outputs are on. The default is that of full white.
    logic_v
        The high level at the chips' inputs: the FPGA's, or that of a level shifter.
    vref, r1_ohm
        The reference voltage and the upper feedback resistor of an SCT2518's converter.
    r2_ohm, r3_ohm
        That converter's lower resistors. R3 is switched in parallel with R2 to raise the supply.
    vled_min, vled_max
        The supply's range. Give these in place of `r2_ohm` and `r3_ohm` to have those chosen.
    fbi_ohm, fbi_uf
        The resistor and the capacitor that keep the first FBI low for a while after power-on.

    Raises
    ------
    InputError
        If a value is out of range, or the feedback divider is incomplete.
    """

    led_ma: float | tuple[float, ...] | None = setting(None, low=0.1, high=1_000)
    vled: float | None = setting(None, low=0.1, high=1_000)
    vf: float | tuple[float, ...] | None = setting(None, low=0, high=1_000)
    series_ohm: float | tuple[float, ...] = setting(0, low=0, high=1e6)
    switch_v: float = setting(0, low=0, high=100)
    vout: float = setting(1.0, low=0.1, high=100)
    ambient_c: float = setting(25, low=-273, high=300)
    duty: float | None = setting(None, low=0.001, high=1)
    logic_v: float = setting(3.3, low=0.5, high=24)
    vref: float | None = setting(None, low=0.01, high=100)
    r1_ohm: float | None = setting(None, low=1, high=1e9)
    r2_ohm: float | None = setting(None, low=1, high=1e9)
    r3_ohm: float | None = setting(None, low=1, high=1e9)
    vled_min: float | None = setting(None, low=0.1, high=1_000)
    vled_max: float | None = setting(None, low=0.1, high=1_000)
    fbi_ohm: float = setting(22_000, low=1, high=1e9)
    fbi_uf: float = setting(4.7, low=1e-6, high=1e6)

    def __post_init__(self) -> None:
        check_settings(self)
        self._check_divider()

    def _check_divider(self) -> None:
        names = ("vref", "r1_ohm", "r2_ohm", "r3_ohm", "vled_min", "vled_max")
        given = {name for name in names if getattr(self, name) is not None}
        if given not in (set(), set(names[:4]), set(names[:2] + names[4:])):
            raise InputError(
                "the feedback divider needs vref and r1_ohm, with either r2_ohm and r3_ohm "
                f"or vled_min and vled_max; the file has {', '.join(sorted(given))}"
            )
        vref, low, high = self.vref, self.vled_min, self.vled_max
        if vref and low and high and not vref < low < high:
            raise InputError("vled_min must be above vref, and vled_max above vled_min")
