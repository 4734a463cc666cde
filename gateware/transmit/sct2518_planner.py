"""Finds the beat, the segments and the wire clock of an `Sct2518Plan`."""

import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Literal

from ..chain import Chain
from ..errors import InputError
from ..rounding import round_down
from .plan import DEFAULT_REFRESH_HZ, MIN_PHASE_SHARE, cascade_clock_hz, clock_phases, ticks
from .sct2518_plan import (
    PERIOD_BEATS,
    SPARE_BEATS,
    Sct2518Plan,
    Segment,
    bands_lit,
    lit_segments_share,
    skewed_clock_hz,
    skewed_phase_ns,
)

__all__: list[str] = []

DEFAULT_PWM_HZ = 400  # about what the chip's own oscillator gives
DEFAULT_CLOCKS_HZ = (4e6, 8e6)  # tried in turn, before the fastest
MIN_BEAT_TICKS = 6  # the gateware's table look-ups take a few ticks
GUARD_NS = 100  # between a rising CKI at any chip and an edge of GCKI
MAX_SCANNED_LEDS = 8192  # their bands are a table in block RAM
# A clock that has room for the skew along the chain is worth this much of the light.
SKEW_LIGHT_COST = 0.2
SLOWER_RATE_COST = 0.005  # and any slower clock this much of the refresh


def _band_masks(chain: Chain) -> list[int]:
    """The bands that are lit while the LCD's scan is in each band."""
    bands, lit, delay = chain.backlight.bands, bands_lit(chain), chain.backlight.band_delay
    delay = bands - lit if delay is None else delay
    return [sum(1 << (scan - delay - age) % bands for age in range(lit)) for scan in range(bands)]


class _Planner:
    """Plans for one chain at one wire clock."""

    def __init__(
        self,
        chain: Chain,
        sys_hz: float,
        clock_hz: float,
        phase_ns: float = 0,
        share: float = MIN_PHASE_SHARE,
    ) -> None:
        self.chain, self.sys_hz = chain, sys_hz
        self.backlight = chain.backlight
        self.low, self.high = clock_phases(chain, sys_hz, clock_hz, phase_ns, share)
        self.period = self.low + self.high
        self.bits = chain.length * chain.bits
        self.locked = self.backlight.pwm_clock == "gclk"
        self.gated = bool(self.backlight.black) and self.backlight.black_by == "oe"
        self.steady = not self.backlight.black and not self.backlight.vsync
        self.guard = ticks(GUARD_NS, sys_hz)
        # CKI passes through every chip before the last, while GCKI reaches all at once.
        self.ripple = ticks((chain.chips - 1) * chain.timing.clock_buffer_ns, sys_hz)
        timing = chain.timing
        beat_ns = timing.gclk_pulse_ns if self.locked else 1e9 / timing.oscillator_hz / 2
        beat_ns = max(beat_ns, timing.sync_setup_ns, timing.sync_pulse_ns)
        if self.gated and not self.locked:
            beat_ns = max(beat_ns, timing.oe_pulse_ns / SPARE_BEATS)
        self.min_beat = max(ticks(beat_ns, sys_hz), MIN_BEAT_TICKS)

    def gap(self, beat: int) -> int:
        """Ticks of each beat with no rising CKI. It covers the far chips if half a beat can."""
        if not self.locked:
            return 0
        whole = 2 * self.guard + self.ripple
        return whole if whole <= beat // 2 else 2 * self.guard

    def burst(self, beat: int) -> int:
        room = min((beat - self.gap(beat)) // self.period + 1, beat // self.period)
        return max(1, min(room, self.bits))

    def phases(self, beat: int) -> tuple[int, int]:
        """Low and high. A bit that is alone in its beats may as well fill them."""
        spare = -self.period % beat if self.burst(beat) == 1 else 0
        return self.low + spare // 2, self.high + spare - spare // 2

    def load_beats(self, beat: int) -> int:
        """A beat of SYI, the bursts and the pause. A slow clock's bit takes several beats."""
        bursts = -(-self.bits // self.burst(beat))
        return 1 + bursts * -(-self.period // beat) + self.ripple // beat + SPARE_BEATS

    def dark_beats(self, beat: int) -> tuple[int, int]:
        """The fewest beats before and after the lit segments."""
        if self.steady:
            return 0, 0
        load = self.load_beats(beat)
        if self.gated:
            return load, SPARE_BEATS
        return load if self.backlight.black else 0, load if self.backlight.vsync else 0

    def least_beats(self, beat: int, periods: int) -> int:
        """The shortest frame with this many periods in each lit segment."""
        busy = PERIOD_BEATS * periods * self.backlight.bands + sum(self.dark_beats(beat))
        margin = self.backlight.vsync_margin if self.backlight.vsync else 0
        return 2 * math.ceil(busy / (1 - margin) / 2)

    def fastest(self) -> Sct2518Plan:
        """One period in each lit segment, with the shortest beat in which a load fits."""
        low = high = self.min_beat
        while self.load_beats(high) > PERIOD_BEATS:
            low, high = high + 1, 2 * high
        while low < high:
            middle = (low + high) // 2
            if self.load_beats(middle) > PERIOD_BEATS:
                low = middle + 1
            else:
                high = middle
        wanted = PERIOD_BEATS * self.backlight.bands / lit_segments_share(self.chain)
        return self.plan(high, 1, max(self.least_beats(high, 1), 2 * round(wanted / 2)))

    def at(self, refresh_hz: float) -> Sct2518Plan | None:
        """The best plan for a rate, among a few numbers of periods near the wanted PWM rate."""
        frame = self.sys_hz / refresh_hz
        segment = frame * lit_segments_share(self.chain) / self.backlight.bands
        wanted = segment / self.sys_hz * (self.backlight.pwm_hz or DEFAULT_PWM_HZ)
        most = max(1, int(segment / PERIOD_BEATS / self.min_beat))
        first = min(max(1, round(wanted)), most)
        last = first if self.backlight.pwm_hz else min(first + 2, math.ceil(first * 1.25), most)
        # Fewer periods are the last resort: their longer beats waste less on gaps.
        for counts in (range(first, last + 1), (max(1, first // 2),), (1,)):
            plans = [plan for count in counts if (plan := self._fit(frame, segment, count))]
            if plans:
                return max(plans, key=lambda plan: plan.merit)
        return None

    def _fit(self, frame: float, segment: float, periods: int) -> Sct2518Plan | None:
        beat = max(round(segment / PERIOD_BEATS / periods), self.min_beat)
        while beat >= self.min_beat and self.load_beats(beat) <= PERIOD_BEATS * periods:
            least = self.least_beats(beat, periods)
            beats = least if self.steady else 2 * round(frame / beat / 2)
            if beats >= least:
                return self.plan(beat, periods, beats)
            beat = min(beat - 1, int(frame / least))
        return None

    def plan(self, beat: int, periods: int, beats: int) -> Sct2518Plan:
        backlight = self.backlight
        lit = [
            Segment(beats=PERIOD_BEATS * periods, load=None if self.gated else mask)
            for mask in _band_masks(self.chain)
        ]
        lead, tail = self.dark_beats(beat)
        margin = beats - sum(segment.beats for segment in lit) - lead - tail
        if backlight.black:
            # The black comes first, so that the light falls on an LCD that has settled.
            kept = min(margin, math.ceil(backlight.vsync_margin * beats)) if backlight.vsync else 0
            lead, margin = lead + margin - kept, kept
        segments = (
            Segment(beats=lead, load=int(self.gated), enable=not self.gated),
            *lit,
            Segment(beats=tail, load=None if self.gated else 0, enable=not self.gated),
            Segment(beats=margin, enable=not self.gated),
        )
        span = (self.burst(beat) - 1) * self.period
        ripple = max(0, min(self.ripple, beat - span - 2 * self.guard))
        low, high = self.phases(beat)
        return Sct2518Plan(
            chain=self.chain,
            sys_hz=self.sys_hz,
            low=low,
            high=high,
            cycle_ticks=beats * beat,
            step_ticks=2 * beat * periods * bands_lit(self.chain),
            settle_ticks=self.load_beats(beat) * beat,
            beat_ticks=beat,
            burst=self.burst(beat),
            gclk_delay_ticks=(span + ripple + beat) // 2,
            clear_of_gclk=not self.locked or ripple == self.ripple,
            load_beats=self.load_beats(beat),
            segments=tuple(segment for segment in segments if segment.beats),
        )

    def best(self, refresh_hz: float | Literal["max"]) -> Sct2518Plan | None:
        fastest = self.fastest()
        if refresh_hz == "max":
            return fastest
        if refresh_hz > fastest.refresh_hz:
            return None
        beats = 2 * round(self.sys_hz / refresh_hz / fastest.beat_ticks / 2)
        return self.at(refresh_hz) or self.plan(fastest.beat_ticks, 1, beats)


def _check(chain: Chain) -> None:
    backlight, leds = chain.backlight, chain.lanes * chain.leds
    if 2 * chain.full_scale != PERIOD_BEATS:
        raise InputError(f"the {chain.chip.name} has levels of {chain.bits} bits: its family has 8")
    limit_hz = 1e9 / (PERIOD_BEATS * chain.timing.gclk_pulse_ns)
    if backlight.pwm_hz and backlight.pwm_hz > limit_hz:
        raise InputError(
            f"pwm_hz = {backlight.pwm_hz:g} breaks the {chain.chip.name}'s shortest GCKI pulse of "
            f"{chain.timing.gclk_pulse_ns / 1e3:g} us: set it to {int(limit_hz)} or less"
        )
    if backlight.bands > leds:
        raise InputError(f"bands = {backlight.bands} is more than the {leds} zones")
    if backlight.bands > 1 and leds > MAX_SCANNED_LEDS:
        raise InputError(
            f"block scanning takes at most {MAX_SCANNED_LEDS} zones, not {leds}: remove bands"
        )
    if backlight.band_map and [len(lane) for lane in backlight.band_map] != (
        [chain.leds] * chain.lanes
    ):
        raise InputError(f"band_map must have {chain.lanes} lanes of {chain.leds} bands")


def _too_fast(planner: _Planner, refresh_hz: float) -> InputError:
    fastest, timing = planner.fastest(), planner.chain.timing
    remedy = "lower refresh_hz"
    if fastest.beat_ticks > planner.min_beat:
        limit = f"{planner.bits} bits at {fastest.clock_hz / 1e6:.3g} MHz"
        remedy += ", raise clock_mhz or use more lanes"
    elif planner.locked:
        limit = f"255 GCKI clocks with pulses of {timing.gclk_pulse_ns / 1e3:g} us"
    else:
        limit = f"255 clocks of the {timing.oscillator_hz / 1e3:g} kHz oscillator"
    if planner.backlight.bands > 1:
        limit += f" for each of {planner.backlight.bands} bands"
    elif planner.backlight.black:
        limit += f" with black = {planner.backlight.black:g}"
    return InputError(
        f"refresh_hz = {refresh_hz:g} is past the {planner.chain.chip.name}'s limit: {limit} "
        f"allow at most {round_down(fastest.refresh_hz):g} Hz; {remedy}"
    )


def plan_sct2518(chain: Chain, sys_hz: float) -> Sct2518Plan:
    """The timing for a chain on a system clock. Refuses what the datasheet forbids."""
    _check(chain)
    refresh_hz = chain.refresh_hz or DEFAULT_REFRESH_HZ
    bound_hz = chain.clock_hz or cascade_clock_hz(chain)
    planner = _Planner(chain, sys_hz, bound_hz)
    best = planner.best(refresh_hz)
    if best is None and chain.refresh_hz is None:
        refresh_hz, best = "max", planner.fastest()
    if best is None:
        # Only the datasheet refuses a rate. What a margin alone forbids runs slower.
        if _Planner(chain, sys_hz, bound_hz, share=0).best(refresh_hz) is None:
            raise _too_fast(planner, float(refresh_hz))
        return replace(planner.fastest(), slowed=True)
    return best if chain.clock_hz else _gentlest(best, refresh_hz)


def _gentlest(best: Sct2518Plan, refresh_hz: float | Literal["max"]) -> Sct2518Plan:
    """A slower clock than that of `best`, which is kinder to the buffers and the wiring."""
    chain, sys_hz = best.chain, best.sys_hz
    least_hz = (1 - SLOWER_RATE_COST) * best.refresh_hz

    def plans(clocks_hz: Iterable[float], phase_ns: float = 0) -> Iterator[Sct2518Plan]:
        slower = (hz for hz in clocks_hz if hz <= best.clock_hz)
        planners = (_Planner(chain, sys_hz, hz, phase_ns) for hz in slower)
        found = filter(None, (planner.best(refresh_hz) for planner in planners))
        return (plan for plan in found if plan.refresh_hz >= least_hz)

    # First within the skew's budget, or as little past it as the rate and the light demand.
    safe_hz, phase_ns = skewed_clock_hz(chain), skewed_phase_ns(chain)
    past = (safe_hz * 1.25**n for n in range(1, 50))
    for plan in itertools.chain(plans([safe_hz], phase_ns), plans(past)):
        if plan.lit >= (1 - SKEW_LIGHT_COST) * best.lit:
            best = plan
            break
    # Then slower still, where that costs next to nothing.
    return next(
        (plan for plan in plans(DEFAULT_CLOCKS_HZ) if plan.merit >= 0.98 * best.merit), best
    )
