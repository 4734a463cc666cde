"""One transmitter, and its timing plan, for each protocol."""

from collections.abc import Callable
from typing import NamedTuple

from ..chain import Chain
from ..datasheets import Family, for_family
from ..errors import InputError, require_number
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
    needs: tuple[str, ...] = ()  # the fields of `Datasheet` and `Timing` that must not be left out


SENDERS = {
    Family.SHIFT: _Sender(plan_shift, ShiftTransmitter, ("oe_pulse_ns",)),
    Family.SCT2007: _Sender(
        plan_sct2007, Sct2007Transmitter, ("pwm_bits", "prescaler_bits", "out_pulse_ns")
    ),
    Family.SCT2518: _Sender(
        plan_sct2518, Sct2518Transmitter, ("pwm_bits", "gclk_pulse_ns", "oscillator_hz")
    ),
}


def make_plan(chain: Chain, sys_hz: float) -> Plan:
    """The timing for a chain on a system clock. Raises `InputError` with the limit in the way."""
    require_number("sys_hz", sys_hz, 1e3, 1e9)
    sender = for_family(SENDERS, chain.chip, "transmitter")
    figures = vars(chain.chip) | vars(chain.timing)
    if missing := [name for name in sender.needs if not figures[name]]:
        raise InputError(
            f"the {chain.chip.name}'s record lacks {', '.join(missing)}, which its family needs"
        )
    return sender.plan(chain, sys_hz)


def make_transmitter(plan: Plan, *, latency: int = 1, dimmable: bool = False) -> Transmitter:
    """The transmitter that plays a plan. See `Transmitter` for the options."""
    sender = for_family(SENDERS, plan.chain.chip, "transmitter")
    return sender.transmitter(plan, latency=latency, dimmable=dimmable)
