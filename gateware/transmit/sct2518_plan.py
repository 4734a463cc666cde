"""The timing of an SCT2518 chain.

Time is counted in *beats*, half periods of GCKI, so a PWM period is 510 beats. A frame is a
list of segments, each of which may begin by loading the whole chain:

    steady          | levels                                     |
    black by OEI    | levels, OEI low | OEI high       | OEI low |
    black by data   | zeros           | levels                   |
    block scanning  | bands 1, 2 | 2, 3    | 3, 0    | 0, 1      |
    with Vsync      any of these, then zeros or OEI low, then a margin that waits for the edge

A load restarts each output's PWM period. Every lit segment is a whole number of periods, so
each period is complete and an LED is on for exactly its level in each.
"""

import math
from dataclasses import dataclass
from typing import Literal

from ..chain import Chain
from ..errors import InputError
from .plan import DEFAULT_REFRESH_HZ, Plan, cascade_clock_hz, clock_phases, ticks

__all__ = ["Sct2518Plan"]

DEFAULT_PWM_HZ = 400  # about what the chip's own oscillator gives
DEFAULT_CLOCKS_HZ = (4e6, 8e6)  # tried in turn, before the fastest
PERIOD_BEATS = 2 * 255
# After a load, for SYO to fall and OEI to pass its synchroniser. Also the shortest OEI pulse.
SPARE_BEATS = 8
MIN_BEAT_TICKS = 6  # the gateware's table look-ups take a few ticks
GUARD_NS = 100  # between a rising CKI at any chip and an edge of GCKI
VSYNC_TIMEOUT_FRAMES = 1.5
MAX_SCANNED_LEDS = 8192  # their bands are a table in block RAM


@dataclass(frozen=True, kw_only=True)
class Segment:
    """Part of a frame.

    Attributes
    ----------
    load: a mask of the bands that are sent their levels, while the others are sent zeros;
        None sends nothing.
    enable: the level of OEI.
    """

    beats: int
    load: int | None = None
    enable: bool = True


@dataclass(frozen=True, kw_only=True)
class Sct2518Plan(Plan):
    """See `Plan`. With Vsync, `cycle_ticks` is the free-running cycle.

    Attributes
    ----------
    beat_ticks: half a period of GCKI.
    burst: bits sent in a beat, clear of the edges of GCKI.
    gclk_delay_ticks: from a burst's first rising CKI to the next edge of GCKI.
    clear_of_gclk: the bursts are clear of GCKI even after the worst delay to the last chip.
    load_beats: what one load of the chain takes, with the pause after it.
    """

    beat_ticks: int
    burst: int
    gclk_delay_ticks: int
    clear_of_gclk: bool
    load_beats: int
    segments: tuple[Segment, ...]

    @property
    def exact(self) -> bool:
        """Whether on-times are exactly `step_ticks` a level. The oscillator's are only near it."""
        return self.chain.backlight.pwm_clock == "gclk"

    @property
    def pwm_hz(self) -> float:
        """PWM periods per second while an LED is lit."""
        if not self.exact:
            return 2 * self.chain.timing.oscillator_hz / PERIOD_BEATS
        return self.sys_hz / (PERIOD_BEATS * self.beat_ticks)

    @property
    def vsync_timeout_beats(self) -> int:
        """How long after the last Vsync the frames run free again."""
        return math.ceil(VSYNC_TIMEOUT_FRAMES * self.cycle_ticks / self.beat_ticks)

    @property
    def vsync_range_hz(self) -> tuple[float, float] | None:
        """The rates at which every edge of Vsync starts a frame."""
        if not self.chain.backlight.vsync:
            return None
        # An edge waits up to a beat to start its frame, and the filter adds one more at most.
        shortest = self.cycle_ticks - (self.segments[-1].beats - 2) * self.beat_ticks
        longest = (self.vsync_timeout_beats - 2) * self.beat_ticks
        return self.sys_hz / longest, self.sys_hz / shortest

    @property
    def fbi_beats(self) -> int:
        """How long FBI stays low at least."""
        return -(-ticks(self.chain.backlight.fbi_ms * 1e6, self.sys_hz) // self.beat_ticks)

    @property
    def ready_ticks(self) -> int:
        """From reset until FBI has risen, before which the chips force their outputs on."""
        if not self.chain.backlight.fbi:
            return 0
        # FBI waits for OEI to be high, which it is at some time in every cycle.
        return (self.fbi_beats + SPARE_BEATS) * self.beat_ticks + self.cycle_ticks

    @property
    def merit(self) -> float:
        chain = self.chain
        if chain.refresh_hz == "max":
            rate = self.refresh_hz
        else:
            error = self.refresh_hz / (chain.refresh_hz or DEFAULT_REFRESH_HZ) - 1
            rate = 1 / (1 + 3 * abs(error))
        clock = self.clock_hz / chain.clock_hz if chain.clock_hz else 1
        return rate * clock / (1 + abs(self.lit - wanted_lit(chain)))


def wanted_lit(chain: Chain) -> float:
    """The share of time that the settings leave for an LED to be lit."""
    backlight = chain.backlight
    return _lit_segments_share(chain) * bands_lit(chain) / backlight.bands


def band_map(chain: Chain) -> tuple[tuple[int, ...], ...]:
    """The band of each LED on each lane."""
    return chain.backlight.band_map or tuple(
        tuple(
            (lane * chain.leds + index) * chain.backlight.bands // (chain.lanes * chain.leds)
            for index in range(chain.leds)
        )
        for lane in range(chain.lanes)
    )


def bands_lit(chain: Chain) -> int:
    """How many bands are lit at a time."""
    return chain.backlight.bands_lit or max(1, chain.backlight.bands // 2)


def _lit_segments_share(chain: Chain) -> float:
    backlight = chain.backlight
    return 1 - max(backlight.black, backlight.vsync_margin if backlight.vsync else 0)


def _band_masks(chain: Chain) -> list[int]:
    """The bands that are lit while the LCD's scan is in each band."""
    bands, lit, delay = chain.backlight.bands, bands_lit(chain), chain.backlight.band_delay
    delay = bands - lit if delay is None else delay
    return [sum(1 << (scan - delay - age) % bands for age in range(lit)) for scan in range(bands)]


class _Planner:
    """Plans for one chain at one wire clock."""

    def __init__(self, chain: Chain, sys_hz: float, clock_hz: float) -> None:
        self.chain, self.sys_hz = chain, sys_hz
        self.backlight = chain.backlight
        self.low, self.high = clock_phases(chain, sys_hz, clock_hz)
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
        wanted = PERIOD_BEATS * self.backlight.bands / _lit_segments_share(self.chain)
        return self.plan(high, 1, max(self.least_beats(high, 1), 2 * round(wanted / 2)))

    def at(self, refresh_hz: float) -> Sct2518Plan | None:
        """The best plan for a rate, among a few numbers of periods near the wanted PWM rate."""
        frame = self.sys_hz / refresh_hz
        segment = frame * _lit_segments_share(self.chain) / self.backlight.bands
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
        return Sct2518Plan(
            chain=self.chain,
            sys_hz=self.sys_hz,
            low=self.low,
            high=self.high,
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
    limit_hz = 1e9 / (PERIOD_BEATS * chain.timing.gclk_pulse_ns)
    if backlight.pwm_hz and backlight.pwm_hz > limit_hz:
        raise InputError(
            f"pwm_hz = {backlight.pwm_hz:g} breaks the SCT2518's shortest GCKI pulse of "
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
        f"refresh_hz = {refresh_hz:g} is past the SCT2518's limit: {limit} allow at most "
        f"{math.floor(fastest.refresh_hz * 10) / 10:g} Hz; {remedy}"
    )


def plan_sct2518(chain: Chain, sys_hz: float) -> Sct2518Plan:
    """The timing for a chain on a system clock. Refuses what the datasheet forbids."""
    _check(chain)
    refresh_hz = chain.refresh_hz or DEFAULT_REFRESH_HZ
    planner = _Planner(chain, sys_hz, chain.clock_hz or cascade_clock_hz(chain))
    best = planner.best(refresh_hz)
    if best is None and chain.refresh_hz is None:
        refresh_hz, best = "max", planner.fastest()
    if best is None:
        raise _too_fast(planner, float(refresh_hz))
    if chain.clock_hz is None:
        # A slower clock is kinder to the wiring, where it costs next to nothing.
        for clock_hz in DEFAULT_CLOCKS_HZ:
            plan = _Planner(chain, sys_hz, clock_hz).best(refresh_hz)
            if plan and plan.merit >= 0.98 * best.merit:
                return plan
    return best
