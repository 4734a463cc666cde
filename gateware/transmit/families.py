"""Chooses the plan and the transmitter that belong to a chip's family."""

from collections.abc import Callable

from ..chain import Chain
from ..datasheets import Family, for_family, require_units
from ..errors import require_instance, require_number
from .interface import Transmitter
from .plan import MAX_SYS_HZ, MIN_SYS_HZ, Plan
from .sct2007 import Sct2007Transmitter
from .sct2007_plan import plan_sct2007
from .sct2518 import Sct2518Transmitter
from .sct2518_planner import plan_sct2518
from .shift import ShiftTransmitter
from .shift_plan import plan_shift

__all__: list[str] = []


# For each family, the function that plans its timing and the transmitter that follows the plan.
SENDERS: dict[Family, tuple[Callable[[Chain, float], Plan], type[Transmitter]]] = {
    Family.SHIFT: (plan_shift, ShiftTransmitter),
    Family.SCT2007: (plan_sct2007, Sct2007Transmitter),
    Family.SCT2518: (plan_sct2518, Sct2518Transmitter),
}


def make_plan(chain: Chain, sys_hz: float) -> Plan:
    """Work out the timing with which a chain is driven from a given system clock.

    Parameters
    ----------
    chain
        The chips, and what is asked of them.
    sys_hz
        The frequency of the `sync` domain in which the transmitter will run.

    Raises
    ------
    InputError
        If the chips cannot do what is asked. The message names the limit that is in the way.

    Examples
    --------
    >>> from ledchain.gateware import DATASHEETS, Chain, make_plan
    >>> chain = Chain(chip=DATASHEETS["sct2007"], chips=100, clock_hz=1e6, refresh_hz=100)
    >>> plan = make_plan(chain, sys_hz=12e6)
    >>> plan.low, plan.high, plan.prescaler
    (6, 6, 9)
    """
    require_instance("chain", chain, Chain)
    require_number("sys_hz", sys_hz, MIN_SYS_HZ, MAX_SYS_HZ)
    planner, _ = for_family(SENDERS, chain.chip, "transmitter")
    require_units(chain.chip, chain.vdd)
    return planner(chain, sys_hz)


def make_transmitter(plan: Plan, *, latency: int = 1, dimmable: bool = False) -> Transmitter:
    """Make the `Transmitter` that drives a chain according to a plan.

    Parameters
    ----------
    plan
        The timing, from `make_plan`.
    latency
        The ticks that your frame memory takes from `fetch.en` to `fetch.data`, from 1 to 4.
    dimmable
        Adds the `prescaler` member, if the chip has a prescaler.

    Examples
    --------
    >>> from ledchain.gateware import DATASHEETS, Chain, make_plan, make_transmitter
    >>> plan = make_plan(Chain(chip=DATASHEETS["sct2024"], chips=2), sys_hz=12e6)
    >>> sorted(make_transmitter(plan).pins.signature.members)
    ['clk', 'data', 'latch', 'oe']
    """
    require_instance("plan", plan, Plan)
    _, transmitter = for_family(SENDERS, plan.chain.chip, "transmitter")
    return transmitter(plan, latency=latency, dimmable=dimmable)
