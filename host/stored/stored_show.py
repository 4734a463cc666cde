"""Shows that a board plays from its flash, with no PC."""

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
from .timeline import Frame, Timeline

__all__: list[str] = []

DEFAULT_HOLD_S = 5.0
_BLANK = b"\xff"


@dataclass(frozen=True, kw_only=True)
class StoredShow:
    """A controller, and what it is to play. With no `config.show` that is nothing.

    Attributes
    ----------
    config: the same for every show of a display, so that its bitstream is built only once.
    content: the records, from `config.show.address` on.
    summary: one line for the user.
    """

    config: ControllerConfig
    content: bytes = b""
    summary: str = ""
    warnings: tuple[str, ...] = ()

    def image(self, bitstream: bytes = b"") -> bytes:
        """The flash from address 0."""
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
    """The show of some clips of (light, seconds). Raises `InputError` as soon as it does not fit.

    `progress` is called with the share of the flash that is filled.
    """
    if not clips:
        return StoredShow(config=display.config)
    board, room = display.board, display.board.free_flash
    if not room:
        raise InputError(
            f"the {board.name} has no flash for a show: give flash_pins and flash_mb in its file"
        )
    config = replace(display.config, show=ShowConfig(address=room.start))
    least_ms = math.ceil(load_ticks(config) / config.plan.sys_hz * 1e3)
    timeline = Timeline(display, clips, hold_s=hold_s, brightness=brightness, least_ms=least_ms)
    capacity = len(room) // record_bytes(config)

    frames: list[Frame] = []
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
    dropped = f"{timeline.dropped} frames are left out: the board takes {least_ms} ms to load one"
    return StoredShow(
        config=config,
        content=b"".join(records(config, frames, room.start)),
        summary=f"the show has {count} in {_loop_s(frames):g} s, "
        f"and fills {math.ceil(100 * len(frames) / capacity)}% of the free flash",
        warnings=(dropped,) if timeline.dropped else (),
    )


def _loop_s(frames: Sequence[Frame]) -> float:
    return sum(frame.ms for frame in frames if not frame.part.opening) / 1e3
