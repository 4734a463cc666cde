"""Turns clips into the frames of a stored show, each with a whole number of milliseconds."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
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


class Section(NamedTuple):
    """The stretch of a show that a frame belongs to.

    Parameters
    ----------
    file
        The number of the frame's clip, from 0. The button goes from one file to the next.
    opening
        Whether the frame is in the *opening*, which plays at power-on and is outside the loop. Only
        a backlight with smoothing has an opening.
    """

    file: int
    opening: bool = False


class StoredFrame(NamedTuple):
    """The content of one record.

    Parameters
    ----------
    section
        Where in the show the frame is.
    payload
        The frame's levels, packed as in the wire protocol.
    prescaler
        The SCT2007's prescaler for this frame, or 0 for the board's usual one.
    ms
        How long the frame is shown, in milliseconds.
    """

    section: Section
    payload: bytes
    prescaler: int
    ms: int


@dataclass
class Timeline:
    """An iterable of the frames of a show.

    Each frame is smoothed, timed and dimmed, and equal neighbours are merged. The clips are decoded
    only as far as the iteration goes, so a caller can stop a video that is too long for the flash.

    Parameters
    ----------
    display
        The display that the show is for.
    clips
        The files of the show. Each yields `(light, seconds)`, where 0 seconds marks a still.
    hold_s
        How long a still is shown, in seconds.
    brightness
        A factor on all light, from 0 to 1.
    load_ms
        How long the board takes to load a frame, which is the least that a frame can last.

    Attributes
    ----------
    dropped
        How many frames have been left out so far, because they came faster than the board loads.
    """

    display: Display
    clips: Sequence[Iterable[Timed]]
    hold_s: float
    brightness: float
    load_ms: int
    dropped: int = field(default=0, init=False)

    def __iter__(self) -> Iterator[StoredFrame]:
        dimmer = Dimmer(self.display)

        def encode(light: Floats) -> tuple[bytes, int]:
            """Apply brightness and the current budget. Return the payload and the prescaler."""
            levels, prescaler = dimmer.frame(light, self.brightness)
            return frame_payload(self.display.chain, levels), prescaler

        for section, frames in groupby(self._smoothed(), itemgetter(0)):
            timed = self._in_ms(frame for _, frame in frames)
            dimmed = ((encode(light), ms) for light, ms in timed)
            for (payload, prescaler), equal in groupby(dimmed, itemgetter(0)):
                ms = sum(ms for _, ms in equal)
                # A frame that outlasts a record's longest duration is split into equal pieces.
                pieces = math.ceil(ms / MAX_MS)
                for piece in range(pieces):
                    yield StoredFrame(section, payload, prescaler, (ms + piece) // pieces)

    def _with_sections(self) -> Iterator[tuple[Section, Timed]]:
        """Yield the frames of each clip in turn, and then those of the opening once more.

        With smoothing, a frame's light depends on the frames before it. So the show's first frames
        look different at power-on and when the loop comes round, and both versions are stored. The
        first version is the opening, and lasts as long as the light takes to settle.
        """
        opening: list[Timed] = []
        unsettled_s = -math.log(SETTLED) * self.display.chain.backlight.smoothing_ms / 1e3
        for file, clip in enumerate(self.clips):
            for light, seconds in clip:
                frame, opens = (light, seconds or self.hold_s), file == 0 and unsettled_s > 0
                if opens:
                    opening.append(frame)
                    unsettled_s -= frame[1]
                yield Section(file, opens), frame
        for frame in opening:
            yield Section(0), frame

    def _smoothed(self) -> Iterator[tuple[Section, Timed]]:
        """Pass all frames through the backlight's smoothing, and keep each result with its section.

        `smooth` knows nothing of sections. But it yields all results of one frame before it asks
        for the next, so each result belongs to the section of the frame that it took last.
        """
        section: Section | None = None

        def frames() -> Iterator[Timed]:
            nonlocal section
            for its_section, frame in self._with_sections():
                section = its_section
                yield frame
            section = None  # `smooth` now lets the light settle, which a loop has no time for

        for result in smooth(frames(), self.display.chain.backlight, self.display.plan.refresh_hz):
            if section is None:
                return
            yield section, result

    def _in_ms(self, frames: Iterable[Timed]) -> Iterator[tuple[Floats, int]]:
        """Give each frame whole milliseconds, at least `load_ms`, and drop those that get none.

        Each frame's end is rounded, and not its duration, so errors do not add up. For example,
        frames of 1/30 s end at 33, 67 and 100 ms, and so last 33, 34 and 33 ms.
        """
        end_s, given_ms = 0.0, 0
        for light, seconds in frames:
            end_s += seconds
            left_ms = round(end_s * 1e3) - given_ms
            if left_ms > 0 or not given_ms:
                ms = max(left_ms, self.load_ms)
                given_ms += ms
                yield light, ms
            else:
                self.dropped += 1
