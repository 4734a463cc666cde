"""Describes a backlight's supply circuit, and runs it. The package's docstring has the model."""

from collections.abc import Sequence
from dataclasses import dataclass

from ...gateware.errors import InputError, require_instance, require_number
from .circuit import CHIP, Circuit
from .parts import Converter, LedString
from .power_up import FpgaWiring, PowerOrder, Supervisor
from .record import SupplyRecord

__all__: list[str] = []

MAX_SAMPLES = 20_000_000  # time steps times outputs, at about 20 bytes each


@dataclass(frozen=True, kw_only=True)
class SupplyLoop:
    """A chain of SCT2518 with its LED strings and its converter, all outputs at full level.

    Parameters
    ----------
    strings
        One string for each output in chain order, so eight for each chip.
    converter
        The DC/DC converter that feeds the strings.
    rext_ohm
        The resistor that sets each chip's output current.
    vdd
        The chips' logic supply, in volts.
    ambient_c
        The temperature of the air.
    fbi_ohm, fbi_uf
        The resistor from VDD to the first FBI, and the capacitor from there to ground. They delay
        open detection. The defaults are the datasheet's, and the pin's own pull-up is added.
    thermal_time_constant_s
        How fast a die follows its power. The datasheet gives no figure, so the default is a guess.
    order
        When each supply is switched on and off. By default all come on at time 0.
    supervisor
        A voltage supervisor that drives the first FBI, in place of the resistor and capacitor.
    fpga
        The controller and its wiring. Without one, OEI is left high and GCKI low.

    Raises
    ------
    InputError
        If a value is out of range, the strings do not fill whole chips, or two parts drive FBI.

    Examples
    --------
    The supply first rises towards 14.4 V. After open detection it falls to what the strings need,
    which is their 12 V and 1 V for the chip:

    >>> from ledchain.sim.supply import Converter, LedString, SupplyLoop
    >>> converter = Converter(vref=1.25, r1_ohm=100e3, r2_ohm=12.4e3, r3_ohm=40.2e3)
    >>> record = SupplyLoop(strings=[LedString(vf=12)] * 8, converter=converter).run(0.2)
    >>> print(f"{record.vled.max():.1f} V, and then {record.vled[-1]:.1f} V")
    14.4 V, and then 13.0 V
    """

    strings: Sequence[LedString]
    converter: Converter
    rext_ohm: float = 900
    vdd: float = 5.0
    ambient_c: float = 25
    fbi_ohm: float = 22_000
    fbi_uf: float = 4.7
    thermal_time_constant_s: float = 0.5
    order: PowerOrder = PowerOrder()  # noqa: RUF009
    supervisor: Supervisor | None = None
    fpga: FpgaWiring | None = None

    def __post_init__(self) -> None:
        require_instance("converter", self.converter, Converter)
        require_instance("order", self.order, PowerOrder)
        for string in self.strings:
            require_instance("each of strings", string, LedString)
        if not self.strings or len(self.strings) % CHIP.outputs:
            raise InputError(
                f"each chip needs {CHIP.outputs} strings, not {len(self.strings)} in all: "
                "fill unused outputs with opens_at_s=0"
            )
        require_number("vdd", self.vdd, 0, 1e3)
        CHIP.timing(self.vdd)  # refuses a voltage at which the chip does not work
        require_number("ambient_c", self.ambient_c, -273, 300)
        for name in ("rext_ohm", "fbi_ohm", "fbi_uf", "thermal_time_constant_s"):
            require_number(name, getattr(self, name), 1e-6, 1e12)
        if self.supervisor and self.fpga and self.fpga.fbi_s is not None:
            raise InputError("the supervisor and the FPGA both drive FBI: remove fbi_s")

    def run(self, seconds: float, step_s: float = 2e-4) -> SupplyRecord:
        """Simulate the circuit from time 0, and return its state at every time step.

        Parameters
        ----------
        seconds
            How long to simulate.
        step_s
            The time step. It is the only delay in the loop, so the supply's ripple grows with it.
        """
        require_number("step_s", step_s, 1e-7, 1)
        require_number("seconds", seconds, step_s, MAX_SAMPLES / len(self.strings) * step_s)
        return Circuit(self, round(seconds / step_s), step_s).run()
