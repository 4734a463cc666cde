"""One transmitter, and its timing plan, for each protocol."""

from .families import make_plan, make_transmitter
from .interface import FetchSignature, PinSignature, Transmitter
from .plan import Margin, Plan
from .sct2007_plan import Sct2007Plan
from .sct2518_plan import Sct2518Plan
from .shift_plan import ShiftPlan

__all__ = [
    "FetchSignature",
    "Margin",
    "PinSignature",
    "Plan",
    "Sct2007Plan",
    "Sct2518Plan",
    "ShiftPlan",
    "Transmitter",
    "make_plan",
    "make_transmitter",
]
