"""The supply loop of an SCT2518 backlight, closed around the real cores.

    converter --> LED strings --> outputs --> comparators --> cores --> last FBO --> converter
                                    '--> heat --> thermal sensor --'

The model works out voltages, currents and temperatures in steps. Which outputs are on, which
count as open, every FBO and the thermal shutdown are what the cores make of them.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from ...gateware.errors import InputError, require_number
from .circuit import CHIP, Circuit
from .parts import Converter, LedString
from .power_up import FpgaWiring, PowerOrder, Supervisor
from .record import SupplyRecord

__all__: list[str] = []

MAX_SAMPLES = 20_000_000  # steps times outputs, which bounds the record's memory


@dataclass(frozen=True, kw_only=True)
class SupplyLoop:
    """A chain whose outputs are all at full level, from before power-on.

    Parameters
    ----------
    strings: one for each output in chain order, so eight for each chip.
    fbi_ohm, fbi_uf: the RC from VDD to the first FBI; the pin's own pull-up is beside it.
    thermal_time_constant_s: of a die and its package. The datasheet gives none.
    order: when the supplies come and go; by default all come at 0.
    supervisor: it takes the RC's place.
    fpga: the controller. With none, OEI is left high and GCKI low.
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
        if not self.strings or len(self.strings) % CHIP.outputs:
            raise InputError(
                f"each chip needs {CHIP.outputs} strings, not {len(self.strings)} in all: "
                "fill unused outputs with opens_at_s=0"
            )
        CHIP.timing(self.vdd)
        require_number("ambient_c", self.ambient_c, -273, 300)
        for name in ("rext_ohm", "fbi_ohm", "fbi_uf", "thermal_time_constant_s"):
            require_number(name, getattr(self, name), 1e-6, 1e12)
        if self.supervisor and self.fpga and self.fpga.fbi_s is not None:
            raise InputError("the supervisor and the FPGA both drive FBI: remove fbi_s")

    def run(self, seconds: float, step_s: float = 2e-4) -> SupplyRecord:
        """Simulate. The supply's ripple follows `step_s`, which is the loop's only delay."""
        require_number("step_s", step_s, 1e-7, 1)
        require_number("seconds", seconds, step_s, MAX_SAMPLES / len(self.strings) * step_s)
        return Circuit(self, round(seconds / step_s), step_s).run()
