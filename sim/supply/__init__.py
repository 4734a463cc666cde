"""A model of an SCT2518 backlight's LED supply, in a closed loop with the real chip cores.

The chips tell their DC/DC converter whether its voltage may fall, so the supply, the LEDs and the
chips form a control loop. Use this model to try a circuit's start-up, and what a broken or shorted
string does to it, before building it::

    converter --> LED strings --> outputs --> comparators --> cores --> last FBO --> converter
                                    '--> heat --> thermal sensor --'

The model works out the voltages, currents and temperatures. The cores decide everything digital:
which outputs are on, which count as open, every FBO, and the thermal shutdown.

- `supply_loop` has `SupplyLoop`, which describes a circuit and runs it. Start there.
- `parts` has the converter and the LED strings.
- `power_up` has what decides how the chips start: the order of the supplies, and who drives FBI.
- `record` has the result of a run.
- `cores` connects the model to Amaranth's simulator.
"""

from .parts import Converter, LedString
from .power_up import FpgaWiring, PowerOrder, Supervisor
from .record import SupplyRecord
from .supply_loop import SupplyLoop

__all__ = [
    "Converter",
    "FpgaWiring",
    "LedString",
    "PowerOrder",
    "Supervisor",
    "SupplyLoop",
    "SupplyRecord",
]
