"""The `[power]` table of a display file: the circuit around the chips."""

from dataclasses import dataclass

from ...gateware.errors import InputError
from ...gateware.settings import check_settings, setting

__all__ = ["Power"]


@dataclass(frozen=True, kw_only=True)
class Power:
    """What `ledchain info` needs beyond the chain. docs/reference/power.md has the arithmetic.

    Parameters
    ----------
    led_ma: a wanted current, or one for each of the SCT2007's outputs.
    vled: the LEDs' supply.
    vf: a string's forward voltage, or a list with one for each colour or for each LED.
    series_ohm: a resistor in series with each string, given likewise.
    switch_v: the drop across a transistor that feeds the anodes.
    vout: the voltage to leave on an output that is on.
    duty: the share of time that outputs are on; by default that of full white.
    logic_v: the high level at the chips' inputs: the FPGA's, or a level shifter's.
    vref, r1_ohm: the converter's reference and upper feedback resistor (SCT2518).
    r2_ohm, r3_ohm: its lower resistors; or give `vled_min` and `vled_max` to have them chosen.
    fbi_ohm, fbi_uf: the resistor and capacitor that hold FBI low after power-on.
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
