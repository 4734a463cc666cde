"""What all capture formats share: channels, the limits on size, and the way to a `Trace`.

Each format subclasses `Capture`. Its `_read` goes through the file and hands a `Recorder` rows of a
time and a 64-bit *word*. Bit n of a word is the level of the n-th wanted pin. Bit `UNKNOWN + n` is
set instead if that level is unknown, as a simulator's x and z are. `Capture.read` then fills in the
unknown levels and builds the trace.
"""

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
from ..panel.signals import Staircase
from ..trace import Trace

__all__: list[str] = []

OnProgress = Callable[[float], None]

MAX_CHANGES = 10_000_000  # This bounds the memory, at 16 bytes for each change.
MAX_VECTOR = 64  # A wider vector is taken for a memory or a data bus, and is skipped.
MAX_DAYS = 10  # 64 bits hold 106 days of picoseconds, and the checks need room to add and subtract.
MAX_PS = MAX_DAYS * 86_400 * 10**12
UNKNOWN = 32  # A word's bits from this one up mark unknown levels. So a word holds this many pins.
MAX_PINS = 64  # A trace has one bit of a 64-bit value for each pin.
CMOS_HIGH_V = 3.5  # 0.7 VDD at 5 V, from which a CMOS input is sure to read high.
_LAST_STATE_PS = 1000  # A final state of unknown length lasts one sample, and at least this long.


@dataclass(frozen=True)
class Channel:
    """One wire of a capture.

    Parameters
    ----------
    name
        The name that the file gives it. A bit of a vector is named like "bus[0]".
    source
        Where the format's reader finds it. Channels with the same source are aliases of one wire.
    scope
        The modules of a simulation that contain it, the outermost first.
    """

    name: str
    source: object
    scope: tuple[str, ...] = ()

    @property
    def path(self) -> str:
        """The name with its scopes, such as "top.dut.clk"."""
        return ".".join([*self.scope, self.name])


def bit_names(name: str, left: int, right: int) -> list[str]:
    """The channel names for the vector `name[left:right]`, starting with its rightmost bit.

    >>> bit_names("bus", 2, 0), bit_names("bus", 0, 1)
    (['bus[0]', 'bus[1]', 'bus[2]'], ['bus[1]', 'bus[0]'])
    """
    direction = 1 if left >= right else -1
    return [f"{name}[{index}]" for index in range(right, left + direction, direction)]


@dataclass(frozen=True, kw_only=True, eq=False)
class Recording:
    """The wanted channels of a capture, as `Capture.read` returns them.

    Parameters
    ----------
    trace
        The levels against time.
    resolution_from
        How `trace.resolution_ps` is known, in words.
    open_ended
        Whether the file stops at a change without saying how long the final state lasted. The trace
        then ends one sample after that change.
    notes
        What the user should know about how the file was read.
    """

    trace: Trace
    resolution_from: str
    open_ended: bool
    notes: list[str]


@dataclass(frozen=True)
class Request:
    """What a format's reader is asked for.

    `wired` maps bits of the word to channels. The other fields are the options of `Capture.read`.
    """

    wired: dict[int, Channel]
    sample_hz: float | None
    threshold_v: float
    progress: OnProgress

    @property
    def finite_hz(self) -> float | None:
        """`sample_hz`, unless it is infinite. A file that only counts samples needs this rate."""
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
        """Read the wanted channels from the file.

        Parameters
        ----------
        pins
            For each signal of the trace, its channel or a fixed level.
        sample_hz
            Overrides what the file says about its sample rate. Infinity means that times are exact.
        threshold_v
            For a file of voltages, the lowest that the chip is sure to read as high.
        progress
            Is called now and then with the share of the file that has been read.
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
        """Go through the file once, for at most the 32 pins that a word holds."""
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
        """Fill `recorder`. Returns the sample period in ps (0 if exact), and how it is known."""


def _joined(first: Recording, second: Recording) -> Recording:
    """Merge two passes through a file. The first has the clock, so its resolution is kept."""
    low, high = first.trace, second.trace
    times = np.union1d(low.times_ps, high.times_ps)
    below, above = (Staircase(part.times_ps[1:], part.values).at(times) for part in (low, high))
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
    """Replace each unknown level in `words` with the pin's last known level.

    A pin that is unknown at the start takes its first known level. Returns, for each bit that
    became unknown after it had been known, the time at which that first happened.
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
    """Collects the rows that a reader finds, keeps those that change a pin, and enforces limits.

    Attributes
    ----------
    end_ps
        When the capture ends. It is the last row's time, unless the reader sets a later one.
    unclosed
        Whether the file lists only changes, and has nothing after the last one to mark its end.
    analog
        The bits that are read from voltages. They are unknown during every slow edge, which is
        normal and gets no note.
    notes
        What the user should know about how the file was read.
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
        """Refuse a time that lies more than `MAX_DAYS` from zero."""
        if not abs(ps) <= MAX_PS:
            raise InputError(
                f"{self._path} has a time beyond the limit of {MAX_DAYS} days; "
                "check its time unit, or export a shorter part"
            )

    def require_room(self, changes: int) -> None:
        """Refuse the file if so many more changes would exceed `MAX_CHANGES`."""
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
        """The times and the words of all changes so far."""
        if not self._times or self.end_ps == self._times[0][0]:
            raise InputError(f"{self._path} holds no samples over time; capture or export it again")
        times, words = np.concatenate(self._times), np.concatenate(self._words)
        keep = np.append(times[1:] != times[:-1], True)
        return times[keep], words[keep]
