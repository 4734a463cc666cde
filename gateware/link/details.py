"""The details record, in which a board describes its bitstream when the PC asks.

The PC computes the same record from its display file and compares the two, to learn whether the
board was flashed for that display.

**The checksums here hash the** `repr()` **of Python values, and flashed boards hold the results.**
A harmless-looking change would make every such board look foreign. So keep:

- the names of the `Chain` and `Backlight` fields that this file quotes, their defaults, and the
  types of their values (1 is not 1.0, and a list is not a tuple);
- the number, order and types of the fields of every `Plan` class, and the class and field names
  of any record that such a field holds;
- the class names, field names and field order of `StartPattern` and `DmxConfig`.

tests/released pins the checksums of the released versions.
"""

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

DUTY_ONE = 1 << 27  # a duty of 100%: the largest power of two that fits in four fields
MAX_GAP = (1 << 3 * FIELD_BITS) - 1
_MAX_CHECKSUM = (1 << 2 * FIELD_BITS) - 1


def _fields(count: int) -> Any:
    """Declare a number of `Details` that takes `count` 7-bit fields on the wire."""
    return field(default=0, metadata={"fields": count})


@dataclass(frozen=True, kw_only=True)
class Details:
    """The numbers of the details record, in their order on the wire.

    A checksum of 0 means that everything it covers is absent or at its default.

    Parameters
    ----------
    table
        1 if the board accepts 8-bit frames, and otherwise 0.
    duty
        The share of time for which an LED at full scale is on (`Plan.full_duty`), in units of
        `1 / DUTY_ONE`, rounded up. The PC needs it to keep within a current budget.
    min_prescaler, prescaler
        The smallest and the largest SCT2007 prescaler that a frame may ask for. A frame that asks
        for none gets the largest. Both are 0 for other chips.
    gap
        How many zero bytes the PC must send after a frame, for the next frame to be sure of room.
    signals, bands, timing
        The results of `signals_checksum`, `bands_checksum` and `timing_checksum`.
    pins
        A checksum of which pin of the board has which role.
    own_pictures
        A checksum of what the board shows without a PC: the start picture, the DMX512 settings and
        the fade.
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
        """Split the numbers into 7-bit fields, each number with its high part first."""
        return [
            getattr(self, part.name) >> FIELD_BITS * place & FIELD_MARK - 1
            for part in dataclasses.fields(self)
            for place in reversed(range(part.metadata["fields"]))
        ]

    @classmethod
    def from_fields(cls, fields: list[int]) -> Self:
        """Join 7-bit fields into the numbers. Further fields, from a later version, are ignored."""
        values, rest = {}, iter(fields)
        for part in dataclasses.fields(cls):
            places = reversed(range(part.metadata["fields"]))
            values[part.name] = sum(next(rest) << FIELD_BITS * place for place in places)
        return cls(**values)


def checksum(*parts: object) -> int:
    """Hash the `repr()` of `parts` into 1 to 16,383, or return 0 if they are all empty or zero.

    Whatever appears in that `repr()` is part of the wire protocol: see the top of this file.
    """
    return zlib.crc32(repr(parts).encode()) % _MAX_CHECKSUM + 1 if any(parts) else 0


def duty_units(duty: float) -> int:
    """Convert a duty from 0 to 1 into the units of `Details.duty`."""
    return math.ceil(duty * DUTY_ONE)


def signals_checksum(chain: Chain) -> int:
    """A checksum of what the pins mean: their polarity, the bit order, the row addressing etc.

    A board without the protocol's extension sends no details. None of these settings existed for
    such a board, so the checksum is 0 for every chain that it can have been built for.
    """
    chip = chain.chip
    outputs = chip.outputs if chip.outputs != DATASHEETS[chip.model.lower()].outputs else 0
    return checksum(outputs, *_changed(chain, "bit_order", "invert", "rows", "startup"))


def bands_checksum(chain: Chain) -> int:
    """A checksum of which LEDs light together in a scanning backlight."""
    return checksum(*_changed(chain.backlight, "bands", "bands_by", "band_map"))


def timing_checksum(plan: Plan) -> int:
    """A checksum of when the pins change. Settings that lead to the same ticks give the same one.

    It covers the plan's fields in their order, so a new field of a plan changes it, unless it is
    declared with `added_field` and has its default.
    """
    names = [
        part.name
        for part in dataclasses.fields(plan)
        if not (part.metadata.get("added") and getattr(plan, part.name) == part.default)
    ]
    ticks = [getattr(plan, name) for name in names if name not in ("chain", "max_refresh_hz")]
    wires = _changed(plan.chain.backlight, "pwm_clock", "vsync", "vsync_edge", "fbi", "fbo")
    return checksum(plan.ready_ticks, *ticks, *wires)


def _changed(record: Any, *names: str) -> list[tuple[str, object]]:
    """Return `(name, value)` for those of the named fields that are not at their default.

    Leaving out the defaults lets a new setting join a checksum without changing it for the
    displays that do not use the setting. The names are hashed too, so the fields must keep them.
    """
    defaults = {part.name: part.default for part in dataclasses.fields(record)}
    return [(name, value) for name in names if (value := getattr(record, name)) != defaults[name]]
