"""One transmitter, and its timing plan, for each protocol."""

from ..chain import Chain
from ..datasheets import Family
from ..errors import require_number
from .interface import FetchSignature, PinSignature, Transmitter
from .plan import Plan
from .sct2007 import Sct2007Transmitter
from .sct2007_plan import Sct2007Plan, plan_sct2007
from .sct2518 import Sct2518Transmitter
from .sct2518_plan import Sct2518Plan, plan_sct2518
from .shift import ShiftTransmitter
from .shift_plan import ShiftPlan, plan_shift

__all__ = [
    "FetchSignature",
    "PinSignature",
    "Plan",
    "Sct2007Plan",
    "Sct2518Plan",
    "ShiftPlan",
    "Transmitter",
    "make_plan",
    "make_transmitter",
]


def make_plan(chain: Chain, sys_hz: float) -> Plan:
    """The timing for a chain on a system clock. Raises `InputError` with the limit in the way."""
    require_number("sys_hz", sys_hz, 1e3, 1e9)
    if chain.chip.family is Family.SHIFT:
        return plan_shift(chain, sys_hz)
    if chain.chip.family is Family.SCT2007:
        return plan_sct2007(chain, sys_hz)
    return plan_sct2518(chain, sys_hz)


def make_transmitter(plan: Plan, *, latency: int = 1) -> Transmitter:
    """The transmitter that plays a plan."""
    if isinstance(plan, ShiftPlan):
        return ShiftTransmitter(plan, latency=latency)
    if isinstance(plan, Sct2007Plan):
        return Sct2007Transmitter(plan, latency=latency)
    assert isinstance(plan, Sct2518Plan)
    return Sct2518Transmitter(plan, latency=latency)
