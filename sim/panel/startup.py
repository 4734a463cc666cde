"""Models LED drivers that stay dark until their registers are written."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...gateware.chain import Chain, pin_names
from ..arrays import Bools, Ints, Words
from ..trace import Trace
from .signals import Staircase, Wire, word_of

__all__: list[str] = []

# An FM6126A takes the number of rising clocks in a latch pulse as a command. Its datasheet loads
# data with 3. Libraries that send fewer are reported to work, so the model accepts those too.
DATA_CLOCKS = 3
REGISTERS = {11: 1, 12: 2}  # the register that each number of clocks writes
# What the common libraries write to each register. The model wakes a chip once each of its
# registers has at least one of these bits set.
USUAL_WORDS = {1: 0x7FFF, 2: 0x0040}


class Command(NamedTuple):
    """A latch pulse with too many clocks to load data.

    Parameters
    ----------
    start_ps, end_ps
        When the latch pin rises and falls.
    clocks
        The rising clocks in between.
    words
        What each chip's shift register holds at the end, by lane and chip.
    """

    start_ps: int
    end_ps: int
    clocks: int
    words: Ints


class Waking(NamedTuple):
    """What the start-up logic did in one chunk.

    Parameters
    ----------
    awake
        Against time, whether each chip's outputs work, by lane and chip.
    commands
        The commands that ended in the chunk.
    strobe
        The name of the signal that is high while the chips' data latches are open.
    """

    awake: Staircase
    commands: list[Command]
    strobe: str


def always_awake(chain: Chain) -> Waking:
    """The `Waking` of chips that need no start-up, which is the same for every chunk."""
    awake = np.ones((1, chain.lanes, chain.chips), bool)
    return Waking(Staircase(np.zeros(0, np.int64), awake), commands=[], strobe="latch")


class Fm6126a:
    """The FM6126A, whose latch pulses either load data or write a register.

    This writes register 1, since the latch is high for the word's last 11 clocks::

        clk     _-_-_-_-_-_-_-_-_-_-_-_-_-_-_-_-___   each chip's word, high bit first
        latch   __________-----------------------__

    A pulse can only act as it ends, when its clocks have been counted. The chip cores know nothing
    of this, so they get a new signal, `strobe`, that pulses at the end of each data latch.
    """

    def __init__(self, chain: Chain) -> None:
        self._chain = chain
        self._clock, self._latch = Wire("clk"), Wire("latch")
        self._lanes = pin_names({"data": chain.lanes})
        # The shift registers' contents, the oldest first. Each word has a bit for every lane.
        self._shifted = np.zeros(chain.length, np.uint64)
        self._registers = {n: np.zeros((chain.lanes, chain.chips), np.int64) for n in USUAL_WORDS}
        # A latch pulse that outlasts a chunk: its start time, and the number of its first clock.
        # Clocks are numbered from the start of the next chunk, so that number is 0 or less.
        self._open: tuple[int, int] | None = None

    def _awake(self) -> Bools:
        return np.logical_and.reduce([self._registers[n] & w != 0 for n, w in USUAL_WORDS.items()])

    def _words(self, shifted: Words) -> Ints:
        """Split the shift registers' contents into each chip's word, by lane and chip."""
        chain = self._chain
        bits = shifted[::-1].astype(np.int64) >> np.arange(chain.lanes)[:, None] & 1
        return bits.reshape(chain.lanes, chain.chips, -1) @ (1 << np.arange(chain.chip.outputs))

    def feed(self, chunk: Trace) -> tuple[Trace, Waking]:
        """Process the next chunk. Returns it with the strobe added, and what happened in it."""
        self._clock.advance(chunk)
        self._latch.advance(chunk)
        times, rising, length = chunk.times_ps, self._clock.rising, self._chain.length
        shifted = np.concatenate([self._shifted, word_of(chunk, self._lanes)[rising]])
        # Count the clocks before each entry. A clock that rises with the latch comes after it.
        clocks: Ints = np.cumsum(rising) - rising
        opens = np.flatnonzero(self._latch.rising)
        closes = np.flatnonzero(self._latch.before & ~self._latch.levels)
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

        # Add the strobe as the highest bit of the trace's words.
        values = chunk.values & np.uint64((1 << len(chunk.names)) - 1)
        values[closes[counts <= DATA_CLOCKS]] |= np.uint64(1 << len(chunk.names))
        ends = np.array([command.end_ps for command in commands], np.int64)
        waking = Waking(Staircase(ends, np.array(awake)), commands, strobe="strobe")
        return replace(chunk, names=(*chunk.names, "strobe"), values=values), waking
