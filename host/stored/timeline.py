"""From clips to the frames of a show, each with its whole milliseconds."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

from ...gateware.link.codec import frame_payload
from ...gateware.local.show_format import MAX_MS
from ...sim.arrays import Floats
from ..board.dimmer import Dimmer
from ..content.clips import Timed
from ..display import Display
from ..picture.dimming import SETTLED, smooth

__all__: list[str] = []


class Part(NamedTuple):
    """Where in a show a frame is. The opening is played at power-on, and is no part of the loop."""

    file: int
    opening: bool = False


class Frame(NamedTuple):
    """What one record holds."""

    part: Part
    payload: bytes
    prescaler: int
    ms: int


class Timeline:
    """Iterating decodes the clips, no further than needed.

    Parameters
    ----------
    hold_s: how long a still lasts.
    least_ms: how long the board takes to load a frame.

    Attributes
    ----------
    dropped: frames so far whose time was over before the board could have loaded them.
    """

    def __init__(
        self,
        display: Display,
        clips: Sequence[Iterable[Timed]],
        *,
        hold_s: float,
        brightness: float,
        least_ms: int,
    ) -> None:
        self._display, self._clips = display, clips
        self._hold_s, self._brightness, self._least_ms = hold_s, brightness, least_ms
        self._dimmer = Dimmer(display)
        self.dropped = 0

    def __iter__(self) -> Iterator[Frame]:
        for part, frames in groupby(self._smoothed(), itemgetter(0)):
            timed = self._in_ms(frame for _, frame in frames)
            dimmed = ((self._dimmed(light), ms) for light, ms in timed)
            for (payload, prescaler), equal in groupby(dimmed, itemgetter(0)):
                ms = sum(ms for _, ms in equal)
                pieces = math.ceil(ms / MAX_MS)
                for piece in range(pieces):
                    yield Frame(part, payload, prescaler, (ms + piece) // pieces)

    def _parts(self) -> Iterator[tuple[Part, Timed]]:
        """Each clip once.

        Smoothed light must pass from the last frame to the first as it does between any two. So
        the beginning, for as long as light takes to settle, comes again at the end of the loop.
        """
        opening: list[Timed] = []
        unsettled_s = -math.log(SETTLED) * self._display.chain.backlight.smoothing_ms / 1e3
        for file, clip in enumerate(self._clips):
            for light, seconds in clip:
                frame, opens = (light, seconds or self._hold_s), file == 0 and unsettled_s > 0
                if opens:
                    opening.append(frame)
                    unsettled_s -= frame[1]
                yield Part(file, opens), frame
        for frame in opening:
            yield Part(0), frame

    def _smoothed(self) -> Iterator[tuple[Part, Timed]]:
        part: Part | None = None

        def frames() -> Iterator[Timed]:
            nonlocal part
            for its_part, frame in self._parts():
                part = its_part
                yield frame
            part = None  # the steps that follow the last frame are for a show that ends

        for step in smooth(frames(), self._display.chain.backlight, self._display.plan.refresh_hz):
            if part is None:
                return
            yield part, step

    def _in_ms(self, frames: Iterable[Timed]) -> Iterator[tuple[Floats, int]]:
        """Times count from the first frame, so neither rounding nor a late frame adds up."""
        end_s, given_ms = 0.0, 0
        for light, seconds in frames:
            end_s += seconds
            left_ms = round(end_s * 1e3) - given_ms
            if left_ms > 0 or not given_ms:
                ms = max(left_ms, self._least_ms)
                given_ms += ms
                yield light, ms
            else:
                self.dropped += 1

    def _dimmed(self, light: Floats) -> tuple[bytes, int]:
        levels, prescaler = self._dimmer.frame(light, self._brightness)
        return frame_payload(self._display.chain, levels), prescaler
