"""How each backlight mode divides a frame into segments.

A *segment* is a stretch of time in which the OEI pins hold one level, and it may begin with a
*load*, which sends a byte to every output. A *band* is a horizontal group of LEDs that light
together; unless the backlight scans, all LEDs are one band.

Every mode has the same four parts, and leaves out those that it does not need::

    | lead | one lit segment for each band | tail | margin |

- The *lead* is dark. It is the black of a black frame, and gives a load time to finish.
- The *lit segments* are equally long, and each is a whole number of PWM periods.
- The *tail* makes the chain dark again, and is just long enough for that.
- The *margin* is dark too. It takes up what is left of the frame, and Vsync may cut it short.

A mode makes its dark time in one of two ways. *By data*, every segment but the margin begins with
a load, which sends zeros for whatever is to be dark. *By OEI*, only the frame's first segment
loads, and the OEI pins do the rest. The numbers below are the bands that are lit, two of four at
a time::

    steady           | load levels                                               |
    black by data    | load zeros           | load levels                        |
    black by OEI     | load levels, OEI low | OEI high                 | OEI low |
    bands by data    | load 1, 2       | load 2, 3   | load 3, 0   | load 0, 1   |
    bands by OEI     | load all, OEI 1, 2 | OEI 2, 3   | OEI 3, 0   | OEI 0, 1   |

Bands by OEI are loaded while they are lit, and a load restarts each output's PWM period. That does
no harm. An output gets its byte at the same point of every frame, and a frame is a whole number of
periods, so the restart comes just as a period ends anyway. With Vsync a frame may have any length,
so the load moves into a lead in which every OEI is low.
"""

import math
from dataclasses import replace

from ..backlight import Backlight
from .sct2518_plan import PERIOD_BEATS, SPARE_BEATS, Segment, bands_lit

__all__: list[str] = []


class FrameShape:
    """The segments of one backlight mode, for any lengths.

    In the methods, `periods` is the number of PWM periods in each lit segment, and `load_beats`
    is the length of one load.

    Parameters
    ----------
    backlight
        The settings that choose the mode.

    Attributes
    ----------
    by_oe
        Whether the OEI pins make the dark time.
    all_lit
        Whether the frame has only its lit segments.
    """

    def __init__(self, backlight: Backlight) -> None:
        self._backlight = backlight
        black_by_oe = bool(backlight.black) and backlight.black_by == "oe"
        self.by_oe = black_by_oe or backlight.bands_by == "oe"
        self.all_lit = not backlight.black and not backlight.vsync

    def lit_beats(self, periods: int) -> int:
        """Return the length of all the lit segments together."""
        return self._backlight.bands * periods * PERIOD_BEATS

    def longest_load(self, periods: int) -> int:
        """Return the beats that a load may take: the lit time from one load to the next."""
        return self.lit_beats(periods) if self.by_oe else periods * PERIOD_BEATS

    def fewest_beats(self, periods: int, load_beats: int) -> int:
        """Return the length of the shortest frame. It is even, so GCKI repeats with the frame."""
        fixed = self.lit_beats(periods) + sum(self._lead_and_tail(load_beats))
        margin_share = self._backlight.vsync_margin if self._backlight.vsync else 0
        return 2 * math.ceil(fixed / (1 - margin_share) / 2)

    def segments(self, periods: int, load_beats: int, frame_beats: int) -> tuple[Segment, ...]:
        """Return the segments of a frame of `frame_beats`, which is at least `fewest_beats`."""
        backlight = self._backlight
        lead, tail = self._lead_and_tail(load_beats)
        margin = frame_beats - self.lit_beats(periods) - lead - tail
        if backlight.black:
            # The spare time goes to the front, so that the light falls on an LCD that has settled.
            for_vsync = math.ceil(backlight.vsync_margin * frame_beats) if backlight.vsync else 0
            spare = max(0, margin - for_vsync)
            lead, margin = lead + spare, margin - spare

        lit_masks = [(periods * PERIOD_BEATS, mask) for mask in self._lit_bands()]
        parts = [(beats, mask) for beats, mask in [(lead, 0), *lit_masks, (tail, 0)] if beats]
        if self.by_oe:
            segments = [Segment(beats=beats, enable=self._enable(mask)) for beats, mask in parts]
            segments[0] = replace(segments[0], load=1)  # bit 0 stands for the whole chain
        else:
            segments = [Segment(beats=beats, load=mask) for beats, mask in parts]
        if margin:  # it stays as dark as the tail left the chain
            segments.append(Segment(beats=margin, enable=segments[-1].enable))
        return tuple(segments)

    def _lead_and_tail(self, load_beats: int) -> tuple[int, int]:
        """Return the fewest beats before and after the lit segments."""
        if self.all_lit:
            return 0, 0
        if self.by_oe:
            return load_beats, SPARE_BEATS
        # By data, each is a load of zeros. The lead makes a black frame, and the tail darkens the
        # chain for the wait for Vsync.
        lead = load_beats if self._backlight.black else 0
        return lead, (load_beats if self._backlight.vsync else 0)

    def _lit_bands(self) -> list[int]:
        """Return, for each band that the LCD's scan crosses, a mask of the bands that are lit.

        A band lights `delay` band times after the scan enters it, and stays on for `lit` of them.
        """
        bands, lit = self._backlight.bands, bands_lit(self._backlight)
        delay = bands - lit if self._backlight.band_delay is None else self._backlight.band_delay
        return [
            sum(1 << (scan - delay - age) % bands for age in range(lit)) for scan in range(bands)
        ]

    def _enable(self, mask: int) -> int:
        """Return the levels of the OEI pins that light the bands in `mask`."""
        # Flashed boards hold a checksum of the segments' `repr()`, in which a single OEI is
        # written as True or False. It must therefore stay a bool.
        return mask if self._backlight.oe_pins > 1 else bool(mask)
