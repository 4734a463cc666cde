"""Lists the system clocks that a board can make, and chooses the best one for a display.

All timing is counted in whole ticks of the system clock, so a faster clock is not always better.
For example, a wire clock of at most 10 MHz comes out as 9.94 MHz from a system clock of
19.875 MHz (two ticks), but only as 6 MHz from one of 24 MHz (four ticks, since three would make
the phases too uneven). So every clock is tried.
"""

from contextlib import suppress
from dataclasses import replace
from functools import cache, lru_cache
from typing import NamedTuple

from ..gateware.chain import Chain
from ..gateware.errors import InputError, require_whole
from ..gateware.link.uart import MIN_TICKS_PER_BIT
from ..gateware.store.packing import check_fits
from ..gateware.transmit import Plan, make_plan
from .baud import check_baud
from .fpgas import MAX_SYS_HZ
from .records.lookup import ICEBREAKER
from .spec import MAX_BAUD, MIN_BAUD, BoardSpec

__all__ = ["choose_plan"]

# The limits of the iCE40's PLL, from its datasheet: its output, the input of its phase detector,
# and its internal oscillator.
MIN_PLL_HZ = 16e6
MIN_DETECTOR_HZ = 10e6
VCO_HZ = (533e6, 1066e6)
# A slower system clock wins if its plan has this share of the best plan's merit, because it leaves
# the FPGA more slack and simulates faster. The figure is a judgement: nobody sees 0.5%.
NEAR_ENOUGH = 0.995


class Pll(NamedTuple):
    """The settings of the iCE40's PLL, under the names of its parameters.

    The output is `crystal / (divr + 1) * (divf + 1) / 2**divq`. For example, 12 MHz with `divr` 0,
    `divf` 63 and `divq` 4 gives 48 MHz.
    """

    divr: int
    divf: int
    divq: int
    filter_range: int


@cache
def pll_settings(crystal_hz: float) -> dict[float, Pll]:
    """Map each frequency that the PLL can make from a crystal to the settings for it.

    The crystal is divided as far as the phase detector allows, which gives the finest steps. The
    loop filter follows the detector's frequency as in Project IceStorm's `icepll`.
    """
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
    """List the board's possible system clocks, slowest first: its crystal and its PLL's."""
    crystal_hz = board.clock_mhz * 1e6
    clocks = {crystal_hz, *(() if board.pll == "none" else pll_settings(crystal_hz))}
    return tuple(sorted(hz for hz in clocks if hz <= MAX_SYS_HZ))


SYSTEM_CLOCKS_HZ = system_clocks_hz(ICEBREAKER)


def choose_plan(
    chain: Chain, baud: int | None = None, *, board: BoardSpec = ICEBREAKER, usb: bool = True
) -> Plan:
    """Choose the system clock that suits a chain best, and plan the chain's timing on it.

    Every clock that the board can make and that is fast enough for the serial link is tried. The
    slowest clock whose plan is within 0.5% of the best plan wins.

    Parameters
    ----------
    chain
        The chips, and what is asked of their timing.
    baud
        The serial link's rate. The default is the board's `baud`, or 3,000,000 without `usb`.
        Give `ControllerConfig` the same rate.
    board
        The board, whose oscillator and PLL decide which clocks there are.
    usb
        Whether the link goes through the board's USB serial port, which cannot make every rate.
        False means that the link is on connector pins.

    Returns
    -------
    Plan
        The timing. Its `sys_hz` is the chosen clock.

    Raises
    ------
    InputError
        If the board cannot make the rate, hold a frame, or meet the chain's timing.

    Examples
    --------
    >>> from ledchain.gateware import DATASHEETS, Chain
    >>> plan = choose_plan(Chain(chip=DATASHEETS["sct2007"], chips=100, clock_hz=1e6))
    >>> plan.sys_hz, plan.clock_hz
    (12000000.0, 1000000.0)
    """
    if baud is None:
        baud = board.default_baud(usb=usb)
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
    return _best_plan(chain, usable_clocks_hz(baud, board))


def usable_clocks_hz(baud: int, board: BoardSpec) -> tuple[float, ...]:
    """Return the board's system clocks that are fast enough for a UART at `baud`."""
    return tuple(hz for hz in system_clocks_hz(board) if hz >= MIN_TICKS_PER_BIT * baud)


@lru_cache(maxsize=64)
def _best_plan(chain: Chain, clocks: tuple[float, ...]) -> Plan:
    """Plan on every clock and pick the best. If none reaches the refresh rate, the nearest."""
    plans = _plans(chain, clocks)
    if on_time := [plan for plan in plans if not plan.slowed]:
        best = max(plan.merit for plan in on_time)
        return next(plan for plan in on_time if plan.merit >= NEAR_ENOUGH * best)
    # No clock reaches the refresh rate with the default wire clock. Find the one that is fastest.
    fastest = _plans(replace(chain, refresh_hz="max"), clocks)
    closest = max(fastest, key=lambda plan: plan.refresh_hz, default=None)
    if not (plans and closest):
        # This raises an error. On the clock that comes closest, it quotes the true limit.
        return make_plan(chain, closest.sys_hz if closest else clocks[-1])
    # The fastest plan may use a wire clock above the default, which may reach the rate after all.
    for plan in _plans(replace(chain, clock_hz=closest.clock_hz), (closest.sys_hz,)):
        if not plan.slowed:
            return replace(plan, chain=chain)
    return replace(closest, chain=chain, slowed=True)


def _plans(chain: Chain, clocks_hz: tuple[float, ...]) -> list[Plan]:
    """Plan the chain on each clock, and leave out the clocks on which that is impossible."""
    plans = []
    for sys_hz in clocks_hz:
        with suppress(InputError):
            plans.append(make_plan(chain, sys_hz))
    return plans
