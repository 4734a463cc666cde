"""The supply loop of an SCT2518 backlight, closed around the real cores.

    converter --> LED strings --> outputs --> comparators --> cores --> last FBO --> converter
                                    '--> heat --> thermal sensor --'

The model works out voltages, currents and temperatures in steps. Which outputs are on, which
count as open, every FBO and the thermal shutdown are what the cores make of them.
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
