"""The clocks that an iCEBreaker can make, and the best one for a display."""

from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from ..gateware.chain import Chain
from ..gateware.errors import InputError, require_whole
from ..gateware.link.uart import MIN_TICKS_PER_BIT
from ..gateware.store import check_fits
from ..gateware.transmit import Plan, make_plan

__all__ = ["choose_plan"]

CRYSTAL_HZ = 12e6
# Two ticks of this are the chips' fastest clock, and every design closes timing at it.
MAX_SYS_HZ = 50.25e6
MIN_PLL_HZ = 16e6
VCO_HZ = (533e6, 1066e6)
# A slower system clock wins when it is this close: it leaves more slack and simulates faster.
NEAR_ENOUGH = 0.995

MIN_BAUD, MAX_BAUD = 9600, 12_000_000
_BAUD_ERROR = 0.015


class Pll(NamedTuple):
    """The dividers of the iCE40's PLL. DIVR is 0, as the phase detector needs 10 MHz."""

    divf: int
    divq: int


PLL_SETTINGS = {
    vco / (1 << divq): Pll(divf, divq)
    for divq in range(1, 7)
    for divf in range(128)
    if VCO_HZ[0] <= (vco := CRYSTAL_HZ * (divf + 1)) <= VCO_HZ[1]
    and MIN_PLL_HZ <= vco / (1 << divq) <= MAX_SYS_HZ
}
SYSTEM_CLOCKS_HZ = (CRYSTAL_HZ, *sorted(PLL_SETTINGS))


def check_baud(baud: int) -> None:
    """Refuse a rate that the board's FT2232H cannot make."""
    require_whole("baud", baud, MIN_BAUD, MAX_BAUD)
    # It divides 12 MHz by 1, by 1.5, or by any number of eighths from 2 up.
    wanted = MAX_BAUD / baud
    divisors = (1, 1.5, max(2, round(8 * wanted) / 8))
    nearest = min((MAX_BAUD / divisor for divisor in divisors), key=lambda rate: abs(rate - baud))
    if abs(nearest / baud - 1) > _BAUD_ERROR:
        raise InputError(
            f"baud = {baud} is not a rate that the board's FT2232H can make: "
            f"the nearest is {nearest:.0f}"
        )


@lru_cache(maxsize=64)
def choose_plan(chain: Chain, baud: int = 3_000_000) -> Plan:
    """The plan on the system clock that suits a chain best."""
    check_baud(baud)
    check_fits(chain)
    clocks = [sys_hz for sys_hz in SYSTEM_CLOCKS_HZ if sys_hz >= MIN_TICKS_PER_BIT * baud]
    plans = _plans(chain, clocks)
    if not plans:
        # The refusal on the clock that comes closest names the true limit.
        fastest = _plans(replace(chain, refresh_hz="max"), clocks)
        closest = max(fastest, key=lambda plan: plan.refresh_hz).sys_hz if fastest else clocks[-1]
        return make_plan(chain, closest)
    best = max(plan.merit for plan in plans)
    return next(plan for plan in plans if plan.merit >= NEAR_ENOUGH * best)


def _plans(chain: Chain, clocks_hz: list[float]) -> list[Plan]:
    plans = []
    for sys_hz in clocks_hz:
        with suppress(InputError):
            plans.append(make_plan(chain, sys_hz))
    return plans
