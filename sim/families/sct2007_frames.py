"""Splits the bits on an SCT2007's DI into frames.

1111111111111111 01 PS[12]  01 D[10] ... 01 D[10]  00...
start mark       body                              at least two zeros
"""

import math
from dataclasses import dataclass

import numpy as np

from ...gateware.chain import Chain
from ..arrays import Bools, Ints

__all__: list[str] = []

MARK_BITS = 16
LEAD_BITS = 2
TRAILING_BITS = 2
_PULSE_CLOCKS = 16  # the decoder times output pulses up to this long at least


@dataclass(frozen=True)
class FrameFormat:
    """The sizes in a frame's body, lead bits included."""

    head: int
    field: int
    size: int
    msb_first: bool

    @classmethod
    def of(cls, chain: Chain) -> "FrameFormat":
        head, field = LEAD_BITS + (chain.chip.prescaler_bits or 0), LEAD_BITS + chain.bits
        return cls(head, field, head + chain.length * field, chain.bit_order == "msb")

    def numbers(self, bits: Bools) -> Ints:
        weights = 1 << np.arange(bits.shape[-1], dtype=np.int64)
        return bits @ (weights[::-1] if self.msb_first else weights)


@dataclass(frozen=True, eq=False)
class SerialFrame:
    """The bits that follow a start mark, as far as the chain takes them."""

    bits: Bools
    format: FrameFormat

    @property
    def prescaler(self) -> int | None:
        if len(self.bits) < self.format.head:
            return None
        return int(self.format.numbers(self.bits[LEAD_BITS : self.format.head]))

    @property
    def fields(self) -> Bools:
        """One row for each output whose field is whole, lead bits included."""
        data, field = self.bits[self.format.head :], self.format.field
        return data[: len(data) - len(data) % field].reshape(-1, field)

    @property
    def levels(self) -> Ints:
        return self.format.numbers(self.fields[:, LEAD_BITS:])

    @property
    def pulses(self) -> Ints:
        """For how many clocks each output is on."""
        return self.levels * (self.prescaler or 0)


def body_starts(bits: Bools) -> Ints:
    """Where a zero follows sixteen ones or more."""
    zeros = np.flatnonzero(~bits)
    return zeros[np.diff(zeros, prepend=-1) > MARK_BITS]


class FrameDecoder:
    """Takes one lane's sampled bits in pieces of any size, in bounded memory."""

    def __init__(self, chain: Chain) -> None:
        self._format, limits = FrameFormat.of(chain), chain.timing
        self._timed = max(math.ceil(limits.out_pulse_ns * limits.clock_max_hz / 1e9), _PULSE_CLOCKS)
        self._bits = self._body = np.zeros(0, bool)
        self._times = np.zeros(0, np.int64)
        self._done = 0  # how many of the bits are kept only to recognise a start mark
        self._clocks: int | None = None  # since the open frame's body began

    def feed(self, bits: Bools, times_ps: Ints) -> list[tuple[SerialFrame, Ints]]:
        """The frames whose output has begun, each with the first rising clocks of that output."""
        bits = self._bits = np.concatenate([self._bits, bits])
        times = np.concatenate([self._times, times_ps])
        stop = max(len(bits) - self._timed, self._done)
        frames = []
        for start in body_starts(bits[:stop]).tolist():
            if start < self._done:
                continue
            self._take(start)
            if self._clocks is not None:
                frame = SerialFrame(self._body[: self._clocks - MARK_BITS], self._format)
                frames.append((frame, times[start + 1 : start + 1 + self._timed]))
            self._clocks, self._body = 0, bits[:0]
        self._take(stop)
        drop = max(stop - MARK_BITS, 0)
        self._bits, self._times, self._done = bits[drop:], times[drop:], stop - drop
        return frames

    def _take(self, stop: int) -> None:
        if self._clocks is not None:
            self._clocks += stop - self._done
            wanted = self._bits[self._done : stop][: self._format.size - len(self._body)]
            self._body = np.concatenate([self._body, wanted])
        self._done = stop
