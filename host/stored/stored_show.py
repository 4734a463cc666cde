"""Turns clips into a stored show: the controller that plays it, and the content of the flash."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

from ...gateware.config import ControllerConfig, ShowConfig
from ...gateware.errors import InputError, RunError
from ...gateware.local.show import load_ticks
from ...gateware.local.show_format import record_bytes
from ...gateware.rounding import round_down
from ..content.clips import Timed
from ..display import Display
from .records import records
from .timeline import StoredFrame, Timeline

__all__: list[str] = []

DEFAULT_HOLD_S = 5.0
_BLANK = b"\xff"  # what erased flash holds


@dataclass(frozen=True, kw_only=True)
class StoredShow:
    """A controller's configuration, and the show that it plays if `config.show` is set.

    Parameters
    ----------
    config
        The configuration. It is the same for every show of a display, so that the bitstream is
        synthesized only once.
    content
        The records, which belong in the flash from `config.show.address` on.
    summary
        One line for the user about the show's length and size.
    warnings
        Messages for the user about frames that were left out.
    """

    config: ControllerConfig
    content: bytes = b""
    summary: str = ""
    warnings: tuple[str, ...] = ()

    def image(self, bitstream: bytes = b"") -> bytes:
        """Return the content of the flash from address 0: the bitstream, and then the show."""
        if self.config.show is None:
            return bitstream
        if len(bitstream) > self.config.show.address:
            raise RunError(f"a bitstream of {len(bitstream)} bytes reaches into the stored show")
        return bitstream.ljust(self.config.show.address, _BLANK) + self.content


def store_show(
    display: Display,
    clips: Sequence[Iterable[Timed]],
    *,
    hold_s: float = DEFAULT_HOLD_S,
    brightness: float = 1.0,
    progress: Callable[[float], object] = lambda share: None,
) -> StoredShow:
    """Make the stored show that plays some clips in turn, for ever.

    Parameters
    ----------
    display
        The display that the show is for.
    clips
        The files of the show. Each yields `(light, seconds)`, where 0 seconds marks a still. With
        no clips, the result has the display's plain controller and no show.
    hold_s
        How long a still is shown, in seconds.
    brightness
        A factor on all light, from 0 to 1.
    progress
        Called after each frame with the share of the free flash that is filled.

    Raises
    ------
    InputError
        As soon as the show turns out not to fit, or if the board has no flash for one.
    """
    if not clips:
        return StoredShow(config=display.config)
    board, room = display.board, display.board.free_flash
    if not room:
        raise InputError(
            f"the {board.name} has no flash for a show: give flash_pins and flash_mb in its file"
        )
    config = replace(display.config, show=ShowConfig(address=room.start))
    load_ms = math.ceil(load_ticks(config) / config.plan.sys_hz * 1e3)
    timeline = Timeline(display, clips, hold_s=hold_s, brightness=brightness, load_ms=load_ms)
    capacity = len(room) // record_bytes(config)

    frames: list[StoredFrame] = []
    for frame in timeline:
        if len(frames) == capacity:
            raise InputError(
                f"the show does not fit the {board.name}'s flash: only its first "
                f"{round_down(_loop_s(frames)):g} seconds would ({capacity} frames); "
                "shorten it, or lower its frame rate"
            )
        frames.append(frame)
        progress(len(frames) / capacity)

    count = f"{len(frames)} frame{'s' * (len(frames) > 1)}"
    dropped = f"{timeline.dropped} frames are left out: the board takes {load_ms} ms to load one"
    return StoredShow(
        config=config,
        content=b"".join(records(config, frames, room.start)),
        summary=f"the show has {count} in {_loop_s(frames):g} s, "
        f"and fills {math.ceil(100 * len(frames) / capacity)}% of the free flash",
        warnings=(dropped,) if timeline.dropped else (),
    )


def _loop_s(frames: Sequence[StoredFrame]) -> float:
    """The duration of one round of the show's loop, in seconds."""
    return sum(frame.ms for frame in frames if not frame.section.opening) / 1e3
