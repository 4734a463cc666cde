"""The clocks that a board can make, and the best one for a display."""

from contextlib import suppress
from dataclasses import replace
from functools import cache, lru_cache
from typing import NamedTuple

from ..gateware.chain import Chain
from ..gateware.errors import InputError, require_whole
from ..gateware.link.uart import MIN_TICKS_PER_BIT
from ..gateware.store.packing import check_fits
from ..gateware.transmit import Plan, make_plan
from .fpgas import MAX_SYS_HZ
from .records.lookup import ICEBREAKER
from .spec import FT2232H, BoardSpec

__all__ = ["choose_plan"]

MIN_PLL_HZ = 16e6
MIN_DETECTOR_HZ = 10e6
VCO_HZ = (533e6, 1066e6)
# A slower system clock wins when it is this close: it leaves more slack and simulates faster.
NEAR_ENOUGH = 0.995

MIN_BAUD, MAX_BAUD = 9600, 12_000_000
_BAUD_ERROR = 0.015


class Pll(NamedTuple):
    """The settings of the iCE40's PLL."""

    divr: int
    divf: int
    divq: int
    filter_range: int


@cache
def pll_settings(crystal_hz: float) -> dict[float, Pll]:
    """What the PLL makes of a crystal. The slowest phase detector gives the finest steps."""
    divr = int(crystal_hz // MIN_DETECTOR_HZ) - 1
    detector_hz = crystal_hz / (divr + 1)
    return {
        vco / (1 << divq): Pll(divr, divf, divq, 1 if detector_hz < 17e6 else 2)
        for divq in range(1, 7)
        for divf in range(128)
        if VCO_HZ[0] <= (vco := detector_hz * (divf + 1)) <= VCO_HZ[1]
        and MIN_PLL_HZ <= vco / (1 << divq) <= MAX_SYS_HZ
    }


def system_clocks_hz(board: BoardSpec) -> tuple[float, ...]:
    """The crystal and every frequency of the PLL, slowest first."""
    crystal_hz = board.clock_mhz * 1e6
    clocks = {crystal_hz, *(() if board.pll == "none" else pll_settings(crystal_hz))}
    return tuple(sorted(hz for hz in clocks if hz <= MAX_SYS_HZ))


SYSTEM_CLOCKS_HZ = system_clocks_hz(ICEBREAKER)


def check_baud(baud: int, board: BoardSpec = ICEBREAKER) -> None:
    """Refuse a rate that the board's USB serial port cannot make."""
    require_whole("baud", baud, MIN_BAUD, MAX_BAUD)
    if board.usb != FT2232H:
        return
    # It divides 12 MHz by 1, by 1.5, or by any number of eighths from 2 up.
    wanted = MAX_BAUD / baud
    divisors = (1, 1.5, max(2, round(8 * wanted) / 8))
    nearest = min((MAX_BAUD / divisor for divisor in divisors), key=lambda rate: abs(rate - baud))
    if abs(nearest / baud - 1) > _BAUD_ERROR:
        raise InputError(
            f"baud = {baud} is not a rate that the board's FT2232H can make: "
            f"the nearest is {nearest:.0f}"
        )


def baud_warnings(baud: int, board: BoardSpec) -> list[str]:
    """What to say of a rate that the board's USB serial port may not carry."""
    if baud <= board.max_baud:
        return []
    return [
        f"baud = {baud} may be too fast for the {board.name}'s USB serial port: "
        f"set baud = {board.max_baud} or less"
    ]


def choose_plan(
    chain: Chain, baud: int = 3_000_000, *, board: BoardSpec = ICEBREAKER, usb: bool = True
) -> Plan:
    """The plan on the board's system clock that suits a chain best.

    Without `usb` the link is on connector pins, so the USB chip does not limit its rate.
    """
    require_whole("baud", baud, MIN_BAUD, MAX_BAUD)
    if usb:
        check_baud(baud, board)
    check_fits(chain, board.memory_words)
    clocks = system_clocks_hz(board)
    if clocks[-1] < MIN_TICKS_PER_BIT * baud:
        raise InputError(
            f"baud = {baud} is too fast for the {board.name}'s clock: "
            f"set baud = {clocks[-1] // MIN_TICKS_PER_BIT:.0f} or less"
        )
    return _best_plan(chain, tuple(hz for hz in clocks if hz >= MIN_TICKS_PER_BIT * baud))


@lru_cache(maxsize=64)
def _best_plan(chain: Chain, clocks: tuple[float, ...]) -> Plan:
    plans = _plans(chain, clocks)
    if on_time := [plan for plan in plans if not plan.slowed]:
        best = max(plan.merit for plan in on_time)
        return next(plan for plan in on_time if plan.merit >= NEAR_ENOUGH * best)
    fastest = _plans(replace(chain, refresh_hz="max"), clocks)
    closest = max(fastest, key=lambda plan: plan.refresh_hz, default=None)
    if not (plans and closest):
        # The refusal on the clock that comes closest names the true limit.
        return make_plan(chain, closest.sys_hz if closest else clocks[-1])
    # A wire clock above the default one may still reach the rate.
    for plan in _plans(replace(chain, clock_hz=closest.clock_hz), (closest.sys_hz,)):
        if not plan.slowed:
            return replace(plan, chain=chain)
    return replace(closest, chain=chain, slowed=True)


def _plans(chain: Chain, clocks_hz: tuple[float, ...]) -> list[Plan]:
    plans = []
    for sys_hz in clocks_hz:
        with suppress(InputError):
            plans.append(make_plan(chain, sys_hz))
    return plans
