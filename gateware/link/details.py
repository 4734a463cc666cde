"""What a board tells of its bitstream when it is asked: all that the PC cannot take on trust."""

import dataclasses
import math
import zlib
from dataclasses import dataclass, field
from typing import Any, Self

from ..chain import Chain
from ..datasheets import DATASHEETS
from ..transmit.plan import Plan
from .protocol import FIELD_BITS, FIELD_MARK

__all__: list[str] = []

DUTY_ONE = 1 << 27
MAX_GAP = (1 << 3 * FIELD_BITS) - 1
_CHECKSUMS = (1 << 2 * FIELD_BITS) - 1


def _fields(count: int) -> Any:
    return field(default=0, metadata={"fields": count})


@dataclass(frozen=True, kw_only=True)
class Details:
    """The numbers of the details record, in its order. A checksum of 0 stands for nothing.

    Attributes
    ----------
    table: 1 if the board takes 8-bit frames.
    duty: `Plan.full_duty` in units of `1 / DUTY_ONE`, rounded up.
    min_prescaler, prescaler: the PS that a frame may ask for. The second is the usual one.
    gap: the zero bytes after a frame that leave the next one sure of room.
    signals, bands, timing: the checksums of those names below.
    pins: a checksum of where the pins are.
    own_pictures: a checksum of the start picture and the DMX512 settings.
    """

    table: int = _fields(1)
    duty: int = _fields(4)
    min_prescaler: int = _fields(2)
    prescaler: int = _fields(2)
    gap: int = _fields(3)
    signals: int = _fields(2)
    bands: int = _fields(2)
    timing: int = _fields(2)
    pins: int = _fields(2)
    own_pictures: int = _fields(2)

    def fields(self) -> list[int]:
        """As on the wire, each with its high part first."""
        return [
            getattr(self, part.name) >> FIELD_BITS * place & FIELD_MARK - 1
            for part in dataclasses.fields(self)
            for place in reversed(range(part.metadata["fields"]))
        ]

    @classmethod
    def from_fields(cls, fields: list[int]) -> Self:
        """The reverse of `fields`. Any that follow are left for later versions."""
        values, rest = {}, iter(fields)
        for part in dataclasses.fields(cls):
            places = reversed(range(part.metadata["fields"]))
            values[part.name] = sum(next(rest) << FIELD_BITS * place for place in places)
        return cls(**values)


def checksum(*parts: object) -> int:
    """Two fields' worth of plain values; 0 only if all of them are empty."""
    return zlib.crc32(repr(parts).encode()) % _CHECKSUMS + 1 if any(parts) else 0


def duty_units(duty: float) -> int:
    return math.ceil(duty * DUTY_ONE)


def signals_checksum(chain: Chain) -> int:
    """What the pins mean. It is 0 for all that a board without the extension can be built for."""
    chip = chain.chip
    outputs = chip.outputs if chip.outputs != DATASHEETS[chip.model.lower()].outputs else 0
    return checksum(outputs, *_changed(chain, "bit_order", "invert", "rows", "startup"))


def bands_checksum(chain: Chain) -> int:
    """Which LEDs light together in a scanning backlight."""
    return checksum(*_changed(chain.backlight, "bands", "bands_by", "band_map"))


def timing_checksum(plan: Plan) -> int:
    """When the pins change. Settings that lead to the same ticks make no difference."""
    names = [part.name for part in dataclasses.fields(plan)]
    ticks = [getattr(plan, name) for name in names if name not in ("chain", "max_refresh_hz")]
    wires = _changed(plan.chain.backlight, "pwm_clock", "vsync", "vsync_edge", "fbi", "fbo")
    return checksum(plan.ready_ticks, *ticks, *wires)


def _changed(record: Any, *names: str) -> list[tuple[str, object]]:
    """Those of these fields that are not at their default, so a new field changes no checksum."""
    defaults = {part.name: part.default for part in dataclasses.fields(record)}
    return [(name, value) for name in names if (value := getattr(record, name)) != defaults[name]]
