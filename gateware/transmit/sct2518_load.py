"""How one load of an SCT2518 chain is fitted between the edges of GCKI.

The datasheet does not say which edge of GCKI takes over a new byte. A byte that is completed
close to that edge could start its PWM period one clock early or late, and then a level is not
exact. So the bits are sent in *bursts*, one in each *beat* (half a period of GCKI), and both edges
of GCKI fall into the gaps between the bursts::

    GCKI         __________/~~~~~~~~~~~~~~~~~\\_________________/~~
    CKI, first   |||||||_______|||||||___________|||||||__________
    CKI, last    ___|||||||_______|||||||___________|||||||_______
                 <-> ripple

GCKI reaches all chips at once, but CKI passes through a buffer in each. The *ripple* is the delay
that this adds up to at the last chip. A gap is the ripple plus a guard time on each side of the
edge.

Take two chips on a system clock of 12 MHz, with 4 ticks for a bit and 49 for a beat. The guard
time is 2 ticks and the ripple 1, so a gap takes 5. The other 44 ticks hold 12 rising edges of CKI,
so 128 bits need 11 bursts. With a beat for SYI before them, and a pause of 8 beats (`SPARE_BEATS`)
in which the chips get ready for another load, the load takes 20 beats.
"""

import math

from ..chain import Chain
from .plan import ticks
from .sct2518_plan import SPARE_BEATS

__all__: list[str] = []

# The least time between a rising CKI at any chip and an edge of GCKI. The datasheet gives no setup
# time between them, so this is a judgement: five times the longest that it gives for another pin.
GUARD_NS = 100


class LoadTiming:
    """The timing of one load at one wire clock, for a beat of any length.

    Each method takes `beat`, the length of a beat in ticks.

    Parameters
    ----------
    chain
        The chips.
    sys_hz
        The system clock.
    low, high
        The shortest phases that CKI may have, in ticks.
    wide_gaps
        False leaves the ripple out of every gap, which makes the load shorter.
    """

    def __init__(self, chain: Chain, sys_hz: float, low: int, high: int, wide_gaps: bool) -> None:
        self._wide_gaps = wide_gaps
        self.bits = chain.length * chain.bits
        self._low, self._high, self._bit_ticks = low, high, low + high
        self._has_gclk = chain.backlight.pwm_clock == "gclk"
        self._guard = ticks(GUARD_NS, sys_hz)
        self._ripple = ticks((chain.chips - 1) * chain.timing.clock_buffer_ns, sys_hz)

    def burst(self, beat: int) -> int:
        """Return how many bits are sent in a beat. It is 1 for a bit that takes several beats."""
        # The gap is measured between rising edges, and n of those span only n - 1 bits.
        clear_of_gap = (beat - self._gap(beat)) // self._bit_ticks + 1
        return max(1, min(clear_of_gap, beat // self._bit_ticks, self.bits))

    def beats(self, beat: int) -> int:
        """Return the length of the load in beats: one for SYI, the bursts, and a pause."""
        bursts = math.ceil(self.bits / self.burst(beat))
        beats_per_burst = math.ceil(self._bit_ticks / beat)
        return 1 + bursts * beats_per_burst + self._ripple // beat + SPARE_BEATS

    def phases(self, beat: int) -> tuple[int, int]:
        """Return CKI's low and high ticks. A burst of one bit is stretched to fill its beats."""
        # `-ticks % beat` is what the bit lacks to a whole number of beats.
        spare = -self._bit_ticks % beat if self.burst(beat) == 1 else 0
        return self._low + spare // 2, self._high + spare - spare // 2

    def gclk_delay(self, beat: int) -> int:
        """Return the ticks from a burst's first rising CKI to the middle of the gap after it."""
        last_rise = self._burst_span(beat) + self._covered_ripple(beat)
        return (last_rise + beat) // 2

    def clear_of_gclk(self, beat: int) -> bool:
        """Return whether the bursts keep the guard time even at the last chip."""
        return not self._has_gclk or self._covered_ripple(beat) == self._ripple

    def _gap(self, beat: int) -> int:
        """Return the ticks of each beat that must have no rising CKI.

        If the ripple would take over half of the beat, the gap protects only the nearer chips, so
        that a long chain can still be loaded. `clear_of_gclk` then leads to a warning.
        """
        if not self._has_gclk:
            return 0
        with_ripple = 2 * self._guard + self._ripple
        return with_ripple if self._wide_gaps and with_ripple <= beat // 2 else 2 * self._guard

    def _burst_span(self, beat: int) -> int:
        """Return the ticks from the first rising CKI of a burst to its last."""
        return (self.burst(beat) - 1) * self._bit_ticks

    def _covered_ripple(self, beat: int) -> int:
        """Return as much of the ripple as fits between the bursts, beside the guard times.

        A burst is whole bits, so the time between two bursts may be longer than `_gap` asks.
        """
        room = beat - self._burst_span(beat) - 2 * self._guard
        return max(0, min(self._ripple, room))
