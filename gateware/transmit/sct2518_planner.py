"""Chooses the timing of an SCT2518 chain: the wire clock, the beat and the PWM periods.

A backlight may light its LEDs in horizontal *bands*, one after another; a steady one has a single
band. A frame has a *lit segment* for each band, and may have dark time before and after those.

Levels are exact only if a lit segment is whole PWM periods. A period is 510 *beats* (half periods
of GCKI), and a beat is a whole number of system clock ticks, so the lit part of a frame lasts::

    bands x periods x 510 x beat   ticks

The display file gives `bands`. The planner picks the whole numbers `periods` and `beat`:

1. `periods` starts from the PWM rate that is wanted. A few neighbouring values are tried too.
2. For each of them, `beat` is the lit time divided by the rest of that product, and rounded. It is
   shortened if the frame's dark parts do not fit beside it. One load of the chain must fit too.
3. Rounding bends the refresh rate or the share of light. `Sct2518Plan.merit` picks the candidate
   that is bent least.

Those steps run first with the fastest wire clock that the chips allow, which shows what can be
reached. Unless the user has set the clock, they then run with slower clocks, and a slower one is
taken if it gives nearly the same result.

`sct2518_frame` lays out a frame's segments, and `sct2518_load` works out how long a load takes.

Examples
--------
Two chips are to show four bands at 60 Hz, on a system clock of 12 MHz. A frame is 200,000 ticks, so
each band's time is 50,000. At 400 Hz that holds 1.67 PWM periods, so 2 and 3 are tried:

- With 2 periods, the beat is 50,000 / 1,020 = 49.02 ticks. Rounded to 49, that gives 60.02 Hz.
- With 3 periods, the beat is 50,000 / 1,530 = 32.68 ticks. Rounded to 33, that gives 59.42 Hz.

The first is nearer to 60 Hz. Each of its segments lights two bands, shown here as a bit mask:

>>> from ledchain.gateware import DATASHEETS, Backlight
>>> chain = Chain(chip=DATASHEETS["sct2518"], chips=2, refresh_hz=60, backlight=Backlight(bands=4))
>>> plan = plan_sct2518(chain, 12e6)
>>> plan.beat_ticks, round(plan.refresh_hz, 2), plan.load_beats
(49, 60.02, 20)
>>> [(segment.beats, f"{segment.load:04b}") for segment in plan.segments]
[(1020, '0110'), (1020, '1100'), (1020, '1001'), (1020, '0011')]
"""

import bisect
import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Literal

from ..backlight import chip_bands, led_bands
from ..chain import Chain
from ..errors import InputError
from ..rounding import round_down
from .plan import DEFAULT_REFRESH_HZ, MIN_PHASE_SHARE, cascade_clock_hz, clock_phases, ticks
from .sct2518_frame import FrameShape
from .sct2518_load import LoadTiming
from .sct2518_plan import (
    PERIOD_BEATS,
    SPARE_BEATS,
    Sct2518Plan,
    bands_lit,
    lit_segments_share,
    skewed_clock_hz,
    skewed_phase_ns,
)

__all__: list[str] = []

Rate = float | Literal["max"]

DEFAULT_PWM_HZ = 400  # about what the chip's own oscillator gives: 100 kHz / 255
MIN_BEAT_TICKS = 6  # the transmitter needs this long to look up its next segment
# With bands by data, each zone's band is in block RAM. At 4 bits a zone, this many take 8 of an
# iCE40 UP5K's 30 blocks; leaving the rest to the controller is a judgement.
MAX_SCANNED_LEDS = 8192

# The remaining figures are judgements, and say what a slower wire clock is worth.
# A clock that is slow enough for the skew along the chain prevents wrong data, so it may cost:
SKEW_LIGHT_COST = 0.2  # this share of the light.
# Any other slowing only spares the wiring, so it must cost too little to be seen:
SLOWER_RATE_COST = 0.005  # this share of the refresh rate,
SLOWER_MERIT_COST = 0.02  # and this share of the plan's merit.
MODERATE_CLOCKS_HZ = (4e6, 8e6)  # what a ribbon cable carries easily, the slower one first
CLOCK_SEARCH_RATIO = 1.25  # between one clock that is tried and the next


def plan_sct2518(chain: Chain, sys_hz: float) -> Sct2518Plan:
    """Return the timing for a chain on a system clock, or refuse what the datasheet forbids."""
    _check_settings(chain)
    rate = chain.refresh_hz or DEFAULT_REFRESH_HZ
    clock_hz = chain.clock_hz or cascade_clock_hz(chain)
    search = _BeatSearch(chain, sys_hz, clock_hz)
    plan = search.plan_for(rate)
    if plan is None and chain.refresh_hz is None:
        # Nobody asked for the default rate, so it gives way.
        rate, plan = "max", search.fastest()
    if plan is None:
        # A rate is refused only if the datasheet forbids it, so try again without our own rule
        # that the clock's phases are nearly equal. If that rule alone is in the way, it is kept,
        # and the display runs slower than asked, with a warning.
        if _BeatSearch(chain, sys_hz, clock_hz, min_phase_share=0).plan_for(rate) is None:
            raise search.too_fast(float(rate))
        return replace(search.fastest(), slowed=True)
    return plan if chain.clock_hz else _with_slower_clock(plan, rate)


def _check_settings(chain: Chain) -> None:
    """Refuse what no timing could put right."""
    backlight, chip, zones = chain.backlight, chain.chip, chain.lanes * chain.leds
    if 2 * chain.full_scale != PERIOD_BEATS:
        raise InputError(f"the {chip.name} has levels of {chain.bits} bits: its family has 8")
    limit_hz = 1e9 / (PERIOD_BEATS * chain.timing.gclk_pulse_ns)
    if backlight.pwm_hz and backlight.pwm_hz > limit_hz:
        raise InputError(
            f"pwm_hz = {backlight.pwm_hz:g} breaks the {chip.name}'s shortest GCKI pulse of "
            f"{chain.timing.gclk_pulse_ns / 1e3:g} us: set it to {int(limit_hz)} or less"
        )
    if backlight.bands > 1 and backlight.bands_by == "data" and zones > MAX_SCANNED_LEDS:
        raise InputError(
            f"block scanning by data takes at most {MAX_SCANNED_LEDS} zones, not {zones}: "
            'remove bands, or use bands_by = "oe"'
        )
    # Working out the bands refuses those that do not suit the chain.
    if backlight.bands_by == "oe":
        chip_bands(backlight, chain.lanes, chain.chips, chip.outputs)
    elif backlight.bands > 1:
        led_bands(backlight, chain.lanes, chain.leds)


def _with_slower_clock(fast: Sct2518Plan, rate: Rate) -> Sct2518Plan:
    """Return a plan that is nearly as good as `fast`, with as slow a wire clock as that allows.

    The clock is slowed for two reasons, in turn. First, CKI and DI drift apart a little in every
    chip, and this *skew* corrupts data on a fast clock. Second, a slow clock is easier to wire.
    """
    chain, sys_hz = fast.chain, fast.sys_hz

    def plans(
        clocks_hz: Iterable[float], limit: Sct2518Plan, phase_ns: float = 0
    ) -> Iterator[Sct2518Plan]:
        """Yield the plan for each clock that keeps the rate and is no faster than `limit`'s."""
        for clock_hz in clocks_hz:
            if clock_hz <= limit.clock_hz:
                plan = _BeatSearch(chain, sys_hz, clock_hz, min_phase_ns=phase_ns).plan_for(rate)
                if plan and plan.refresh_hz >= (1 - SLOWER_RATE_COST) * fast.refresh_hz:
                    yield plan

    # The first choice is a clock that has room for the skew along the chain. If that costs too
    # much, the clock is raised step by step.
    safe_hz = skewed_clock_hz(chain)
    raised = (safe_hz * CLOCK_SEARCH_RATIO**step for step in itertools.count(1))
    candidates = itertools.chain(
        plans([safe_hz], fast, skewed_phase_ns(chain)),
        plans(itertools.takewhile(lambda hz: hz <= fast.clock_hz, raised), fast),
    )
    least_lit = (1 - SKEW_LIGHT_COST) * fast.lit
    safest = next((plan for plan in candidates if plan.lit >= least_lit), fast)

    # A short chain has little skew, so that clock may still be needlessly fast.
    moderate = plans(MODERATE_CLOCKS_HZ, safest)
    least_merit = (1 - SLOWER_MERIT_COST) * safest.merit
    return next((plan for plan in moderate if plan.merit >= least_merit), safest)


@dataclass
class _BeatSearch:
    """Finds the beat and the number of PWM periods for one chain at one wire clock.

    Parameters
    ----------
    chain
        The chips and their settings.
    sys_hz
        The system clock.
    clock_hz
        An upper bound on the wire clock.
    min_phase_ns, min_phase_share
        The shortest phase of the wire clock, as a time and as a share of its period.
    wide_gaps
        Whether the pauses that a load makes at each edge of GCKI allow for the delay of CKI along
        the chain. `LoadTiming` describes them.
    """

    chain: Chain
    sys_hz: float
    clock_hz: float
    min_phase_ns: float = 0
    min_phase_share: float = MIN_PHASE_SHARE
    wide_gaps: bool = True

    def __post_init__(self) -> None:
        chain, sys_hz = self.chain, self.sys_hz
        phases = clock_phases(chain, sys_hz, self.clock_hz, self.min_phase_ns, self.min_phase_share)
        self._backlight = chain.backlight
        self._load = LoadTiming(chain, sys_hz, *phases, self.wide_gaps)
        self._shape = FrameShape(chain.backlight)
        self._min_beat = max(ticks(self._shortest_beat_ns(), sys_hz), MIN_BEAT_TICKS)

    def _shortest_beat_ns(self) -> float:
        """Return the shortest beat in which every pulse that is counted in beats is legal."""
        timing = self.chain.timing
        limits = [timing.sync_setup_ns, timing.sync_pulse_ns]
        if self._backlight.pwm_clock == "gclk":
            return max(*limits, timing.gclk_pulse_ns)
        # There is no GCKI, but a lit segment must still hold a period of the chip's oscillator.
        if self._shape.by_oe:
            limits.append(timing.oe_pulse_ns / SPARE_BEATS)
        return max(*limits, 1e9 / timing.oscillator_hz / 2)

    def plan_for(self, rate: Rate) -> Sct2518Plan | None:
        """Return the best plan for a refresh rate, or None if the rate is out of reach."""
        fastest = self.fastest()
        if rate == "max":
            return fastest
        if rate > fastest.refresh_hz:
            return None
        frame_ticks = self.sys_hz / rate
        for choices in self._period_choices(frame_ticks):
            if plans := [plan for periods in choices if (plan := self._fit(frame_ticks, periods))]:
                return max(plans, key=lambda plan: plan.merit)
        # Even a rate below the fastest can fail. Its beat is longer, so the load's pauses become
        # wide enough for the delay along the chain, and then the load no longer fits. A frame with
        # no dark time goes back to narrow pauses. Any other keeps the fastest plan's beat, and
        # fills up the frame with dark time.
        if self._shape.all_lit:
            return replace(self, wide_gaps=False)._fit(frame_ticks, 1)
        return self._plan(fastest.beat_ticks, 1, _even(frame_ticks / fastest.beat_ticks))

    def fastest(self) -> Sct2518Plan:
        """Return the plan with one period in each lit segment, and the shortest beat that works."""
        # A longer beat holds more bits. Double the beat until the load fits, and then bisect.
        low = high = self._min_beat
        while not self._load_fits(high, 1):
            low, high = high + 1, 2 * high
        beat = low + bisect.bisect_left(range(low, high), True, key=lambda b: self._load_fits(b, 1))
        with_wanted_dark = _even(self._shape.lit_beats(1) / lit_segments_share(self._backlight))
        shortest = self._shape.fewest_beats(1, self._load.beats(beat))
        return self._plan(beat, 1, max(shortest, with_wanted_dark))

    def _load_fits(self, beat: int, periods: int) -> bool:
        return self._load.beats(beat) <= self._shape.longest_load(periods)

    def _segment_ticks(self, frame_ticks: float) -> float:
        """Return the length that the settings ask of each lit segment."""
        return frame_ticks * lit_segments_share(self._backlight) / self._backlight.bands

    def _period_choices(self, frame_ticks: float) -> list[Iterable[int]]:
        """Return groups of values for `periods`. A group is tried only if those before it fail."""
        segment_ticks, pwm_hz = self._segment_ticks(frame_ticks), self._backlight.pwm_hz
        most = max(1, int(segment_ticks / PERIOD_BEATS / self._min_beat))
        wanted = segment_ticks / self.sys_hz * (pwm_hz or DEFAULT_PWM_HZ)
        first = min(max(1, round(wanted)), most)
        # A PWM rate that the user did not set may rise by two periods or about a quarter, if that
        # rounds better. It does not fall, because a slower PWM flickers more.
        last = first if pwm_hz else min(first + 2, math.ceil(first * 1.25), most)
        # Fewer periods are the last resort. Their longer beats lose less time to gaps in the load.
        return [range(first, last + 1), [max(1, first // 2)], [1]]

    def _fit(self, frame_ticks: float, periods: int) -> Sct2518Plan | None:
        """Return the plan with so many periods in each lit segment, or None if none fits."""
        ideal_beat = self._segment_ticks(frame_ticks) / PERIOD_BEATS / periods
        beat = max(round(ideal_beat), self._min_beat)
        while beat >= self._min_beat and self._load_fits(beat, periods):
            needed = self._shape.fewest_beats(periods, self._load.beats(beat))
            if self._shape.all_lit:  # no dark time can absorb the rounding, so the rate does
                return self._plan(beat, periods, needed)
            if (available := _even(frame_ticks / beat)) >= needed:
                return self._plan(beat, periods, available)
            # The dark parts need more time than the settings leave, so the lit ones must shrink.
            beat = min(beat - 1, int(frame_ticks / needed))
        return None

    def _plan(self, beat: int, periods: int, frame_beats: int) -> Sct2518Plan:
        load, load_beats = self._load, self._load.beats(beat)
        low, high = load.phases(beat)
        return Sct2518Plan(
            chain=self.chain,
            sys_hz=self.sys_hz,
            low=low,
            high=high,
            cycle_ticks=frame_beats * beat,
            # Each unit of a level is one GCKI period in every PWM period for which the LED is lit.
            step_ticks=2 * beat * periods * bands_lit(self._backlight),
            settle_ticks=load_beats * beat,
            beat_ticks=beat,
            burst=load.burst(beat),
            gclk_delay_ticks=load.gclk_delay(beat),
            clear_of_gclk=load.clear_of_gclk(beat),
            load_beats=load_beats,
            segments=self._shape.segments(periods, load_beats, frame_beats),
        )

    def too_fast(self, refresh_hz: float) -> InputError:
        """Return the error for a rate that is out of reach, which names the limit in the way."""
        fastest, timing, backlight = self.fastest(), self.chain.timing, self._backlight
        remedy, load_bound = "lower refresh_hz", fastest.beat_ticks > self._min_beat
        if load_bound:
            limit = f"{self._load.bits} bits at {fastest.clock_hz / 1e6:.3g} MHz"
            remedy += ", raise clock_mhz or use more lanes"
        elif fastest.exact:
            limit = f"255 GCKI clocks with pulses of {timing.gclk_pulse_ns / 1e3:g} us"
        else:
            limit = f"255 clocks of the {timing.oscillator_hz / 1e3:g} kHz oscillator"
        if backlight.black:
            limit += f" with black = {backlight.black:g}"
        elif backlight.bands > 1 and not (load_bound and self._shape.by_oe):
            limit += f" for each of {backlight.bands} bands"
        return InputError(
            f"refresh_hz = {refresh_hz:g} is past the {self.chain.chip.name}'s limit: {limit} "
            f"allow at most {round_down(fastest.refresh_hz):g} Hz; {remedy}"
        )


def _even(beats: float) -> int:
    """Round a frame to the nearest even number of beats, which is whole periods of GCKI."""
    return 2 * round(beats / 2)
