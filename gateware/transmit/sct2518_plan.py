"""The timing of an SCT2518 chain, as the transmitter plays it.

Time is counted in *beats*. A beat is half a period of GCKI, so a PWM period of 255 clocks is 510
beats. A frame is a list of *segments*. A segment holds the OEI pins at one level for a number of
beats, and may begin by loading the whole chain.

A load restarts each output's PWM period. Every lit segment is therefore a whole number of periods:
each period is then complete, and an LED is on for exactly its level in each.

`sct2518_planner` makes these plans, and `sct2518_frame` shows the segments of every mode.
"""

import math
from dataclasses import dataclass

from ..backlight import Backlight
from ..chain import Chain
from ..rounding import round_down
from .plan import DEFAULT_REFRESH_HZ, EPSILON, MIN_PHASE_SHARE, Interval, Plan, ticks

__all__ = ["Sct2518Plan"]

PERIOD_BEATS = 2 * 255
# The pause after a load, and the shortest pulse on OEI. It is four PWM clocks: we assume that SYO
# needs two to fall and that OEI needs one to reach the outputs, and the fourth is margin.
SPARE_BEATS = 8
# Half way between one frame and two, so a late edge is waited for and a missing one is not.
VSYNC_TIMEOUT_FRAMES = 1.5

# The weights of `merit` are judgements. A refresh rate that is 1% off costs as much as 3% of the
# light, because the user asked for that rate, often to match a video signal.
_RATE_ERROR_WEIGHT = 3
# A wire clock with no room for the skew costs a fifth, as much light as the planner would give up
# to avoid it. The small power makes the slower of two such clocks win, if all else is equal.
_SKEWED_CLOCK_MERIT, _SKEWED_CLOCK_POWER = 0.8, 0.1
_MARGINS_LOST_TO_SKEW = ("clock pulse", "data setup", "data hold")


@dataclass(frozen=True, kw_only=True)
class Segment:
    """One part of a frame.

    Parameters
    ----------
    beats
        The segment's length.
    load
        What the segment begins by sending, or None for nothing. Bit n is set if band n is sent
        its levels, and the other bands are sent zeros. Unless the bands are scanned by data, bit 0
        stands for the whole chain.
    enable
        The levels of the OEI pins, with bit n for pin n.
    """

    beats: int
    load: int | None = None
    enable: int = True


@dataclass(frozen=True, kw_only=True)
class Sct2518Plan(Plan):
    """The timing of an SCT2518 chain. `make_plan` makes one, and `Plan` has the common fields.

    With Vsync, `cycle_ticks` is the length that a frame has while no edges arrive.

    Parameters
    ----------
    beat_ticks
        The length of a beat, which is half a period of GCKI.
    burst
        How many bits of a load are sent in each beat, between two edges of GCKI.
    gclk_delay_ticks
        The time from a burst's first rising CKI to the next edge of GCKI.
    clear_of_gclk
        Whether the bursts avoid the edges of GCKI even after the worst delay to the last chip.
    load_beats
        The length of one load of the chain, with the pause after it.
    segments
        The parts of a frame, in order.
    """

    beat_ticks: int
    burst: int
    gclk_delay_ticks: int
    clear_of_gclk: bool
    load_beats: int
    segments: tuple[Segment, ...]

    @property
    def exact(self) -> bool:
        """Whether an LED is on for exactly `step_ticks` times its level, which needs GCKI."""
        return self.chain.backlight.pwm_clock == "gclk"

    @property
    def pwm_hz(self) -> float:
        """The PWM periods in a second, while an LED is lit."""
        if not self.exact:
            return 2 * self.chain.timing.oscillator_hz / PERIOD_BEATS
        return self.sys_hz / (PERIOD_BEATS * self.beat_ticks)

    @property
    def vsync_timeout_beats(self) -> int:
        """How long the controller waits for the next edge of Vsync before frames run free again."""
        return math.ceil(VSYNC_TIMEOUT_FRAMES * self.cycle_ticks / self.beat_ticks)

    @property
    def vsync_range_hz(self) -> tuple[float, float] | None:
        """The lowest and highest rate at which every edge of Vsync starts a frame, or None."""
        if not self.chain.backlight.vsync:
            return None
        # An edge waits up to a beat to start its frame, and the spike filter adds one more at most.
        shortest = self.cycle_ticks - (self.segments[-1].beats - 2) * self.beat_ticks
        longest = (self.vsync_timeout_beats - 2) * self.beat_ticks
        return self.sys_hz / longest, self.sys_hz / shortest

    @property
    def fbi_beats(self) -> int:
        """The least time for which FBI stays low after reset."""
        return math.ceil(ticks(self.chain.backlight.fbi_ms * 1e6, self.sys_hz) / self.beat_ticks)

    @property
    def first_frame_dark(self) -> bool:
        """Whether every OEI stays low for the first frame after reset.

        That is so where bands are scanned by OEI during the load. The chips wake up at full
        scale, and the first load may take the whole frame to replace that.
        """
        return self.chain.backlight.oe_pins > 1 and bool(self.segments[0].enable)

    @property
    def ready_ticks(self) -> int:
        """The time from reset until the chips show what they are sent.

        The chips force their outputs on until FBI has risen.
        """
        backlight = self.chain.backlight
        if backlight.fbi:
            # FBI may wait up to a frame for OEI to be high, and a scan by OEI one more to begin.
            beats, frames = self.fbi_beats, 2 if backlight.oe_pins > 1 else 1
        elif self.first_frame_dark:
            beats, frames = 0, 1
        else:
            return 0
        return (beats + SPARE_BEATS) * self.beat_ticks + frames * self.cycle_ticks

    @property
    def merit(self) -> float:
        """A score for choosing among plans: the product of one each for rate, clock and light."""
        chain = self.chain
        if chain.refresh_hz == "max":
            rate = self.refresh_hz
        else:
            error = self.refresh_hz / (chain.refresh_hz or DEFAULT_REFRESH_HZ) - 1
            rate = 1 / (1 + _RATE_ERROR_WEIGHT * abs(error))
        if chain.clock_hz:
            clock = self.clock_hz / chain.clock_hz * self._evenness
        elif self._covers_skew or chain.refresh_hz == "max":
            clock = 1
        else:
            safe_share = skewed_clock_hz(chain) / self.clock_hz
            clock = _SKEWED_CLOCK_MERIT * safe_share**_SKEWED_CLOCK_POWER
        return rate * clock / (1 + abs(self.lit - wanted_lit(chain.backlight)))

    @property
    def _covers_skew(self) -> bool:
        return min(self.low, self.high) * 1e9 / self.sys_hz >= skewed_phase_ns(self.chain) - EPSILON

    @property
    def warnings(self) -> tuple[str, ...]:
        """Those of `Plan`, and one if the wire clock has no room for the skew along the chain."""
        chain, timing = self.chain, self.chain.timing
        if chain.chips == 1 or self._covers_skew:
            return super().warnings
        spare_ns = min(m.spare_ns for m in self.margins if m.name in _MARGINS_LOST_TO_SKEW)
        safe_mhz = 1e3 * MIN_PHASE_SHARE / skewed_phase_ns(chain)  # even with uneven phases
        slower = "" if chain.clock_hz else "lower refresh_hz and "
        return (
            *super().warnings,
            f"a clock of {self.clock_hz / 1e6:.3g} MHz allows {spare_ns / (chain.chips - 1):.2g} "
            f"ns of skew between CKI and DI in each of {chain.chips} chips, where "
            f"{timing.buffer_skew_ns:g} ns is assumed: use more lanes, or {slower}set clock_mhz "
            f"to {_two_digits_down(safe_mhz):g} or less",
        )

    def _intervals(self) -> list[Interval]:
        timing, beat = self.chain.timing, self.beat_ticks
        intervals = [*super()._intervals(), ("SYI setup", beat + self.low, timing.sync_setup_ns)]
        if self.exact:
            intervals.append(("GCKI pulse", beat, timing.gclk_pulse_ns))
        return intervals


def skewed_phase_ns(chain: Chain) -> float:
    """Return the shortest clock phase that is still legal when it reaches the last chip.

    CKI and DI each pass a buffer in every chip, and nothing brings them back into step. Each chip
    may shorten a pulse, or delay one signal against the other, by `Timing.buffer_skew_ns`.
    """
    timing = chain.timing
    least_ns = max(timing.clock_pulse_ns, timing.data_setup_ns, timing.data_hold_ns)
    return least_ns + (chain.chips - 1) * timing.buffer_skew_ns


def skewed_clock_hz(chain: Chain) -> float:
    """Return the fastest clock whose phases both last `skewed_phase_ns`."""
    return 1e9 / (2 * skewed_phase_ns(chain))


def _two_digits_down(number: float) -> float:
    """Round down to two significant digits."""
    return round_down(number, 1 - math.floor(math.log10(number)))


def bands_lit(backlight: Backlight) -> int:
    """Return how many bands are lit at a time, with the default filled in."""
    return backlight.bands_lit or max(1, backlight.bands // 2)


def lit_segments_share(backlight: Backlight) -> float:
    """Return the share of a frame that is left by its black part and by the wait for Vsync."""
    return 1 - max(backlight.black, backlight.vsync_margin if backlight.vsync else 0)


def wanted_lit(backlight: Backlight) -> float:
    """Return the share of time for which the settings ask a full-scale LED to be lit."""
    return lit_segments_share(backlight) * bands_lit(backlight) / backlight.bands
