"""Drivers that stay dark until their registers are written."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...gateware.chain import Chain, pin_names
from ..arrays import Bools, Ints, Words
from ..trace import Trace
from .signals import Steps, Wire, word_of

__all__: list[str] = []

# The FM6126A counts the rising clocks in a latch pulse.
DATA_CLOCKS = 3  # at most
REGISTERS = {11: 1, 12: 2}
USUAL_WORDS = {1: 0x7FFF, 2: 0x0040}  # a chip needs one of these bits in each register


class Command(NamedTuple):
    """A latch pulse that loads no data. `words` is what the chips hold, by lane and chip."""

    start_ps: int
    end_ps: int
    clocks: int
    words: Ints


@dataclass(frozen=True, kw_only=True, eq=False)
class Waking:
    """What the start-up logic did in one chunk.

    Attributes
    ----------
    awake: whether the outputs work, by lane and chip.
    strobe: the signal that is high while the chips' data latches are open.
    """

    awake: Steps
    commands: list[Command]
    strobe: str


class Startup:
    """Chips that need none."""

    def __init__(self, chain: Chain) -> None:
        self._chain = chain

    def feed(self, chunk: Trace) -> tuple[Trace, Waking]:
        """The next chunk, with its strobe."""
        awake = np.ones((1, self._chain.lanes, self._chain.chips), bool)
        return chunk, Waking(awake=Steps(chunk.times_ps[:0], awake), commands=[], strobe="latch")


class Fm6126a(Startup):
    """A latch pulse acts when it ends, since only then are its clocks known.

    clk     _-_-_-_-_-_-_-_-_-_-_-_-_-_-_-_-___   each chip's word, high bit first
    latch   __________-----------------------__   for the last 11 clocks: register 1
    """

    def __init__(self, chain: Chain) -> None:
        super().__init__(chain)
        self._clock, self._latch = Wire("clk"), Wire("latch")
        self._lanes = pin_names({"data": chain.lanes})
        self._shifted = np.zeros(chain.length, np.uint64)  # the oldest first, a bit for each lane
        self._registers = {n: np.zeros((chain.lanes, chain.chips), np.int64) for n in USUAL_WORDS}
        self._open: tuple[int, int] | None = None  # when, and at which of the next chunk's clocks

    def _awake(self) -> Bools:
        return np.logical_and.reduce([self._registers[n] & w != 0 for n, w in USUAL_WORDS.items()])

    def _words(self, shifted: Words) -> Ints:
        chain = self._chain
        bits = shifted[::-1].astype(np.int64) >> np.arange(chain.lanes)[:, None] & 1
        return bits.reshape(chain.lanes, chain.chips, -1) @ (1 << np.arange(chain.chip.outputs))

    def feed(self, chunk: Trace) -> tuple[Trace, Waking]:
        self._clock.advance(chunk)
        self._latch.advance(chunk)
        times, rising, length = chunk.times_ps, self._clock.rising, self._chain.length
        shifted = np.concatenate([self._shifted, word_of(chunk, self._lanes)[rising]])
        # Of pins that change at one instant, the clock rises last.
        clocks: Ints = np.cumsum(rising) - rising
        opens, closes = np.flatnonzero(self._latch.rising), np.flatnonzero(self._latch.falling)
        starts, firsts = times[opens], clocks[opens]
        if self._latch.before[0]:
            start, first = self._open or (int(times[0]), 0)
            starts, firsts = np.append(start, starts), np.append(first, firsts)
        counts = clocks[closes] - firsts[: len(closes)]

        commands, awake = [], [self._awake()]
        for index in np.flatnonzero(counts > DATA_CLOCKS).tolist():
            entry, count = closes[index], int(counts[index])
            words = self._words(shifted[clocks[entry] :][:length])
            if count in REGISTERS:
                self._registers[REGISTERS[count]] = words
            commands.append(Command(int(starts[index]), int(times[entry]), count, words))
            awake.append(self._awake())
        self._shifted = shifted[-length:]
        if self._latch.levels[-1]:
            self._open = int(starts[-1]), int(firsts[-1] - rising.sum())

        values = chunk.values & np.uint64((1 << len(chunk.names)) - 1)
        values[closes[counts <= DATA_CLOCKS]] |= np.uint64(1 << len(chunk.names))
        ends = np.array([command.end_ps for command in commands], np.int64)
        return (
            replace(chunk, names=(*chunk.names, "strobe"), values=values),
            Waking(awake=Steps(ends, np.array(awake)), commands=commands, strobe="strobe"),
        )


STARTUPS: dict[str, type[Startup]] = {"none": Startup, "fm6126a": Fm6126a}
