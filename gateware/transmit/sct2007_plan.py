"""Chooses the wire clock, the frame length and the prescaler of an SCT2007 chain.

One frame is one refresh cycle, and an output is on for PS x level clocks of it, where PS is the
prescaler. So a frame must hold both the chain's data and a pulse at full scale. The refresh rate
fixes the frame's length, and the largest PS whose pulse fits gives the most light.

For example, 100 chips at 1 MHz and 100 Hz have frames of 10,000 clocks. Their data takes
32 + 48 x 100 = 4,832 of them. PS is 9, since 9 x 1023 = 9,207 clocks fit and 10 x 1023 do not.
"""

import math
from dataclasses import dataclass

from ..chain import Chain
from ..errors import InputError
from ..rounding import round_down
from .plan import DEFAULT_REFRESH_HZ, Interval, Plan, cascade_clock_hz, clock_phases, ticks

__all__ = ["Sct2007Plan"]

# The frame format, from the datasheet.
START_ONES = 16
LEAD_BITS = 2  # the "01" before each field
TAIL_ZEROS = 2
# A judgement: it is gentle on long wires, and at 100 Hz full scale is still lit 99% of the time.
DEFAULT_CLOCK_HZ = 4e6


def header_clocks(chain: Chain) -> int:
    """The clocks that the start mark and the prescaler's field take."""
    assert chain.chip.prescaler_bits is not None
    return START_ONES + LEAD_BITS + chain.chip.prescaler_bits


def data_clocks(chain: Chain) -> int:
    """The shortest frame that carries all of the chain's data."""
    return header_clocks(chain) + chain.leds * (LEAD_BITS + chain.bits) + TAIL_ZEROS


@dataclass(frozen=True, kw_only=True)
class Sct2007Plan(Plan):
    """The `Plan` for the SCT2007.

    Parameters
    ----------
    prescaler
        PS. An output is on for PS x level wire clocks in each frame.
    frame_clocks
        The wire clocks from one start mark to the next.
    max_refresh_hz
        The highest refresh rate whose frames hold the data and a full pulse at this wire clock.
    """

    prescaler: int
    frame_clocks: int
    max_refresh_hz: float

    @property
    def prescalers(self) -> range:
        least = _least_prescaler(self.chain, self.sys_hz, self.low + self.high)
        return range(least, self.prescaler + 1)

    @property
    def merit(self) -> float:
        return self.clock_hz * self._evenness

    def misread_duty(self, level: int) -> float:
        chip = self.chain.chip
        prescaler = int(f"{self.prescaler:0{chip.prescaler_bits}b}"[::-1], 2)
        return min(1, prescaler * int(f"{level:0{chip.pwm_bits}b}"[::-1], 2) / self.frame_clocks)

    def _intervals(self) -> list[Interval]:
        pulse = ("output pulse", self.step_ticks, self.chain.timing.out_pulse_ns)
        return [*super()._intervals(), pulse]


def _least_prescaler(chain: Chain, sys_hz: float, period: int) -> int:
    """The smallest PS at which level 1 is a legal pulse."""
    return math.ceil(ticks(chain.timing.out_pulse_ns, sys_hz) / period)


def _shortest_frame(chain: Chain, sys_hz: float, period: int) -> int:
    """The fewest clocks that hold both the data and a pulse at full scale."""
    prescaler = chain.prescaler or _least_prescaler(chain, sys_hz, period)
    return max(data_clocks(chain), prescaler * chain.full_scale)


def _too_fast(chain: Chain, clock_hz: float, shortest: int) -> InputError:
    """Explain that `refresh_hz` leaves no room for a frame of `shortest` clocks."""
    if shortest == data_clocks(chain):
        need, remedy = f"the data of {chain.chips} chips", "chips, or raise clock_mhz"
    else:
        need = f"a full pulse with prescaler {shortest // chain.full_scale}"
        remedy = "prescaler" if chain.prescaler else "choose another clock_mhz"
    return InputError(
        f"refresh_hz = {chain.refresh_hz:g} is over the limit of "
        f"{round_down(clock_hz / shortest):g} Hz at {clock_hz / 1e6:.4g} MHz, where "
        f"{need} takes {shortest} clocks: lower refresh_hz or {remedy}"
    )


def _default_clock_hz(chain: Chain) -> float:
    """The default wire clock, doubled until the frame fits or the chips' limit is reached."""
    limit = cascade_clock_hz(chain)
    if chain.prescaler:
        limit = min(limit, chain.prescaler * 1e9 / chain.timing.out_pulse_ns)
    if chain.refresh_hz == "max":
        return limit
    clocks = max(data_clocks(chain), (chain.prescaler or 1) * chain.full_scale)
    clock_hz = DEFAULT_CLOCK_HZ
    while clock_hz < clocks * (chain.refresh_hz or DEFAULT_REFRESH_HZ):
        clock_hz *= 2
    return min(clock_hz, limit)


def plan_sct2007(chain: Chain, sys_hz: float) -> Sct2007Plan:
    """Find the timing for a chain of SCT2007 on a given system clock."""
    timing = chain.timing
    assert chain.chip.prescaler_bits is not None
    largest = (1 << chain.chip.prescaler_bits) - 1
    bound_hz = chain.clock_hz or _default_clock_hz(chain)
    least = ticks(timing.out_pulse_ns, bound_hz)
    if chain.prescaler and chain.prescaler < least:
        raise InputError(
            f"prescaler = {chain.prescaler} at {bound_hz / 1e6:.4g} MHz makes pulses under the "
            f"{chain.chip.name}'s {timing.out_pulse_ns:g} ns: use {least} or more, "
            "or a slower clock"
        )

    # Each chip passes the clock on inverted, so data has only one phase to reach the next chip.
    phase_ns = timing.cascade_period_ns / 2
    low, high = clock_phases(chain, sys_hz, bound_hz, phase_ns)
    period = low + high
    clock_hz = sys_hz / period

    shortest, slowed = _shortest_frame(chain, sys_hz, period), False
    if chain.refresh_hz == "max":
        frame = shortest
    elif chain.refresh_hz is None:
        frame = max(shortest, round(clock_hz / DEFAULT_REFRESH_HZ))
    else:
        frame = round(clock_hz / chain.refresh_hz)
        if frame < shortest:
            # Refuse the rate only if the datasheet rules it out. If it would fit with a more
            # uneven clock than our own margins allow, run slower and warn.
            bare = sum(clock_phases(chain, sys_hz, bound_hz, phase_ns, share=0))
            if round(sys_hz / bare / chain.refresh_hz) < _shortest_frame(chain, sys_hz, bare):
                raise _too_fast(chain, clock_hz, shortest)
            frame, slowed = shortest, True

    prescaler = chain.prescaler or min(frame // chain.full_scale, largest)
    return Sct2007Plan(
        chain=chain,
        sys_hz=sys_hz,
        low=low,
        high=high,
        cycle_ticks=frame * period,
        step_ticks=prescaler * period,
        # Data shows during the next frame, and each chip passes it on half a clock late.
        settle_ticks=(frame + header_clocks(chain) + chain.chips) * period,
        slowed=slowed,
        prescaler=prescaler,
        frame_clocks=frame,
        max_refresh_hz=clock_hz / shortest,
    )
