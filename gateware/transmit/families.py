"""One transmitter, and its timing plan, for each protocol."""

from collections.abc import Callable
from typing import NamedTuple

from ..chain import Chain
from ..datasheets import Family, for_family
from ..errors import require_number
from .interface import Transmitter
from .plan import Plan
from .sct2007 import Sct2007Transmitter
from .sct2007_plan import plan_sct2007
from .sct2518 import Sct2518Transmitter
from .sct2518_planner import plan_sct2518
from .shift import ShiftTransmitter
from .shift_plan import plan_shift

__all__: list[str] = []


class _Sender(NamedTuple):
    plan: Callable[[Chain, float], Plan]
    transmitter: Callable[..., Transmitter]


SENDERS = {
    Family.SHIFT: _Sender(plan_shift, ShiftTransmitter),
    Family.SCT2007: _Sender(plan_sct2007, Sct2007Transmitter),
    Family.SCT2518: _Sender(plan_sct2518, Sct2518Transmitter),
}


def make_plan(chain: Chain, sys_hz: float) -> Plan:
    """The timing for a chain on a system clock. Raises `InputError` with the limit in the way."""
    require_number("sys_hz", sys_hz, 1e3, 1e9)
    sender = for_family(SENDERS, chain.chip, "transmitter")
    return sender.plan(chain, sys_hz)


def make_transmitter(plan: Plan, *, latency: int = 1, dimmable: bool = False) -> Transmitter:
    """The transmitter that plays a plan. See `Transmitter` for the options."""
    sender = for_family(SENDERS, plan.chain.chip, "transmitter")
    return sender.transmitter(plan, latency=latency, dimmable=dimmable)
