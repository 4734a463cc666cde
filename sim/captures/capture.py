"""What the capture formats have in common."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import reduce
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ...gateware.errors import InputError
from ..arrays import Ints, Words
from ..findings import format_time
from ..trace import Trace

__all__: list[str] = []

OnProgress = Callable[[float], None]

MAX_CHANGES = 10_000_000
MAX_VECTOR = 64  # anything wider is a memory or a bus, and is passed over
MAX_DAYS = 10  # picoseconds in 64 bits, with room to subtract
MAX_PS = MAX_DAYS * 86_400 * 10**12
# A reader's word has the levels in its low half, and marks x and z in its high half.
UNKNOWN = 32
MAX_PINS = 64  # in a trace
CMOS_HIGH_V = 3.5  # at 5 V
_LAST_STATE_PS = 1000  # the least that a state of unknown length is given


@dataclass(frozen=True)
class Channel:
    """One wire of a capture. Channels with the same `source` are aliases of one another."""

    name: str
    source: object
    scope: tuple[str, ...] = ()

    @property
    def path(self) -> str:
        """The name with its scopes."""
        return ".".join([*self.scope, self.name])


@dataclass(frozen=True, kw_only=True, eq=False)
class Recording:
    """The chosen channels of a capture.

    Attributes
    ----------
    resolution_from: in words, how `trace.resolution_ps` is known.
    open_ended: the file stops at a change, so the trace ends one sample after it.
    notes: what the user should know about how the file was read.
    """

    trace: Trace
    resolution_from: str
    open_ended: bool
    notes: list[str]


@dataclass(frozen=True)
class Request:
    """What a reader is asked for: each channel at its bit, and the options of `Capture.read`."""

    wired: dict[int, Channel]
    sample_hz: float | None
    threshold_v: float
    progress: OnProgress

    @property
    def finite_hz(self) -> float | None:
        """The rate that can set the time of a file that only counts samples."""
        return None if self.sample_hz == np.inf else self.sample_hz


class Capture(ABC):
    """A capture file whose header has been read."""

    path: Path
    channels: list[Channel]

    def read(
        self,
        pins: Mapping[str, Channel | bool],
        *,
        sample_hz: float | None = None,
        threshold_v: float = CMOS_HIGH_V,
        progress: OnProgress | None = None,
    ) -> Recording:
        """Read each pin from its channel, or tie it to a level.

        `sample_hz` overrides what the file tells of its sample rate; infinity means exact times.
        `threshold_v` is the least that the chip is sure to take as high, for a file of volts.
        """
        if len(pins) > MAX_PINS:
            raise InputError(f"at most {MAX_PINS} pins can be read at once, not {len(pins)}")
        if sample_hz is not None and not sample_hz >= 1:
            raise InputError(f"the sample rate must be at least 1 Hz, not {sample_hz:g}")
        items = list(pins.items())
        passes = [dict(items[first : first + UNKNOWN]) for first in range(0, len(items), UNKNOWN)]
        request = Request({}, sample_hz, threshold_v, progress or (lambda _: None))
        return reduce(_joined, (self._record(some, request) for some in passes or [{}]))

    def _record(self, pins: Mapping[str, Channel | bool], request: Request) -> Recording:
        """One pass through the file, for as many pins as a reader's word holds."""
        wired = {bit: pin for bit, pin in enumerate(pins.values()) if isinstance(pin, Channel)}
        recorder = Recorder(self.path)
        resolution, origin = self._read(replace(request, wired=wired), recorder)
        if request.sample_hz is not None:
            resolution, origin = 1e12 / request.sample_hz, "as given"
        times, words = recorder.arrays()
        words |= np.uint64(sum(1 << bit for bit, pin in enumerate(pins.values()) if pin is True))
        names = tuple(pins)
        notes = recorder.notes + [
            f"{names[bit]} is x or z from {format_time(time)}, and is taken to keep its last level"
            for bit, time in _hold_through_unknowns(times, words).items()
            if bit not in recorder.analog
        ]
        keep = np.append(True, words[1:] != words[:-1])
        open_ended = recorder.unclosed and int(times[keep][-1]) == recorder.end_ps
        if open_ended:
            recorder.end_ps += max(round(resolution), _LAST_STATE_PS)
            notes.append(
                "the file ends on a change and does not state its length, "
                "so the final state is taken to stay"
            )
        trace = Trace(
            names=names,
            times_ps=times[keep],
            values=words[keep],
            end_ps=recorder.end_ps,
            resolution_ps=resolution,
        )
        return Recording(trace=trace, resolution_from=origin, open_ended=open_ended, notes=notes)

    @abstractmethod
    def _read(self, request: Request, recorder: "Recorder") -> tuple[float, str]:
        """Record each channel at its bit. Returns the sample period in ps, and how it is known."""


def _joined(first: Recording, second: Recording) -> Recording:
    """Two passes through one file as one. The first has the clock, which tells the resolution."""
    low, high = first.trace, second.trace
    times = np.union1d(low.times_ps, high.times_ps)
    below, above = (t.values[np.searchsorted(t.times_ps, times, "right") - 1] for t in (low, high))
    trace = replace(
        low,
        names=low.names + high.names,
        times_ps=times,
        values=below | above << np.uint64(len(low.names)),
        end_ps=max(low.end_ps, high.end_ps),
    )
    notes = list(dict.fromkeys(first.notes + second.notes))
    return replace(
        first, trace=trace, open_ended=first.open_ended or second.open_ended, notes=notes
    )


def _hold_through_unknowns(times: Ints, words: Words) -> dict[int, int]:
    """A pin keeps its last level while it is unknown; at the start it takes its first one.

    Returns when each bit first lost its level.
    """
    lost = {}
    seen = int(np.bitwise_or.reduce(words))
    for bit in range(UNKNOWN):
        if seen >> (UNKNOWN + bit) & 1:
            known = words & np.uint64(1 << (UNKNOWN + bit)) == 0
            first, mask = int(known.argmax()), np.uint64(1 << bit)
            if not known[first:].all():
                lost[bit] = int(times[first + known[first:].argmin()])
            source = np.maximum.accumulate(np.where(known, np.arange(len(known)), first))
            words[:] = (words & ~mask) | (words[source] & mask)
    words &= np.uint64((1 << UNKNOWN) - 1)
    return lost


class Recorder:
    """Collects a reader's rows, keeps the changes, and enforces the limits.

    Attributes
    ----------
    unclosed: the file lists only changes, and has nothing after the last that marks its end.
    analog: the bits that are "unknown" whenever a voltage is between two levels.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self._times: list[Ints] = []
        self._words: list[Words] = []
        self._count = 0
        self.end_ps = 0
        self.unclosed = False
        self.analog: set[int] = set()
        self.notes: list[str] = []

    def require_time(self, ps: float) -> None:
        if not abs(ps) <= MAX_PS:
            raise InputError(
                f"{self._path} has a time beyond the limit of {MAX_DAYS} days; "
                "check its time unit, or export a shorter part"
            )

    def require_room(self, changes: int) -> None:
        if self._count + changes > MAX_CHANGES:
            raise InputError(
                f"{self._path} has more than the limit of {MAX_CHANGES:,} changes; "
                "a few refresh cycles are enough, so export a shorter part"
            )

    def add(self, times_ps: ArrayLike, words: ArrayLike) -> None:
        """Add rows in order of time. Of rows with the same time, the last counts."""
        times, values = np.asarray(times_ps, np.int64), np.asarray(words, np.uint64)
        if not len(times):
            return
        self.end_ps = int(times[-1])
        first = not self._words or values[0] != self._words[-1][-1]
        keep = np.flatnonzero(np.append(first, values[1:] != values[:-1]))
        if len(keep):
            self.require_room(len(keep))
            self._count += len(keep)
            self._times.append(times[keep])
            self._words.append(values[keep])

    def arrays(self) -> tuple[Ints, Words]:
        if not self._times or self.end_ps == self._times[0][0]:
            raise InputError(f"{self._path} holds no samples over time; capture or export it again")
        times, words = np.concatenate(self._times), np.concatenate(self._words)
        keep = np.append(times[1:] != times[:-1], True)
        return times[keep], words[keep]
