"""Reads value change dumps (VCD), as simulators and logic analysers write them.

After its header, a VCD is a stream of words. "#20" sets the time, and "1!" or "b101 %" gives a new
value to the variable with the code "!" or "%". The library pyvcd parses these changes, but is too
slow to see millions of them. So each distinct change is parsed once into its *effect*: two masks
that turn the word of all wanted pins into the next one, as `word & keep | levels`.
"""

import re
from collections.abc import Iterator
from fractions import Fraction
from itertools import chain

from vcd.reader import VCDParseError

from ...gateware.errors import InputError
from .capture import MAX_VECTOR, UNKNOWN, Capture, OnProgress, Recorder, Request
from .rates import grid_ps, rounded_grid_ps, stated_rate
from .text import Text
from .vcd_header import UNITS_FS, VcdHeader, parse

__all__: list[str] = []

_REMEMBERED = 1 << 16  # At most so many effects are cached, which bounds the memory.
_ROWS = 1 << 16  # Rows are handed to the recorder in batches of this size.

_SECTIONS = {"$dumpvars", "$dumpall", "$dumpon", "$dumpoff", "$end"}
# VHDL simulators write all nine values of std_logic, and pyvcd knows only 0, 1, x and z.
_FOUR_STATE = str.maketrans("LlHhUuWw-", "0011xxxxx")
_SCALAR = frozenset("01xXzZLlHhUuWw-")
_SIMULATORS = re.compile(
    r"ledchain|amaranth|icarus|verilat|ghdl|nvc|modelsim|questa|vcs|xcelium|xmsim|vivado|yosys",
    re.I,
)
_ANALYSERS = re.compile(r"sigrok|saleae|dsview|kingst|digilent|waveforms|analy[sz]er", re.I)


def _flush(recorder: Recorder, tick_fs: Fraction, ticks: list[int], states: list[int]) -> None:
    """Hand the collected rows to the recorder, with times rounded to ps, and empty both lists."""
    above, below = (tick_fs / 1000).as_integer_ratio()
    times = [(tick * above + below // 2) // below for tick in ticks]
    recorder.require_time(max(-times[0], times[-1]))
    recorder.add(times, states)
    ticks.clear()
    states.clear()


class VcdCapture(Capture):
    """A VCD file. A channel's source is its variable's code and its bit in that variable."""

    def __init__(self, text: Text) -> None:
        self.path, self._text = text.path, text
        self._header = VcdHeader(self.path, self._words(lambda _: None))
        self.channels = self._header.channels

    def _words(self, progress: OnProgress) -> Iterator[str]:
        return chain.from_iterable(map(str.split, self._text.blocks(progress, words=True)))

    def _tick(self, request: Request, recorder: Recorder) -> Fraction:
        """The femtoseconds in one unit of the file's time."""
        ila = self._header.is_ila()
        if self._header.tick_fs and not ila:
            return Fraction(self._header.tick_fs)
        if request.finite_hz:
            recorder.notes.append("the file has no real time unit, so --sample-rate sets it")
            return UNITS_FS["s"] / Fraction(request.finite_hz)
        if ila:
            raise InputError(
                f"{self.path} is from Vivado's ILA, which counts samples and calls each 1 ps; "
                "give the ILA's clock as --sample-rate"
            )
        recorder.notes.append(
            "the file has no time unit, as Migen's have none, so the unit is taken as 1 ns; "
            "--sample-rate sets the units per second"
        )
        return Fraction(UNITS_FS["ns"])

    def _effect(self, value: str, code: str, bits: list[tuple[int, int]]) -> tuple[int, int]:
        """The effect of a value. `bits` pairs each wanted bit of the variable with a pin's bit."""
        parsed = parse(f"b{value.translate(_FOUR_STATE)} {code}").vector_change.value
        digits = f"{parsed:b}" if isinstance(parsed, int) else parsed
        digits = digits.rjust(MAX_VECTOR, "0" if digits[0] == "1" else digits[0])
        keep, levels = -1, 0
        for variable_bit, pin_bit in bits:
            keep &= ~((1 | 1 << UNKNOWN) << pin_bit)
            levels |= {"0": 0, "1": 1}.get(digits[-1 - variable_bit], 1 << UNKNOWN) << pin_bit
        return keep, levels

    def _read(self, request: Request, recorder: Recorder) -> tuple[float, str]:
        wired, tick_fs = request.wired, self._tick(request, recorder)
        wanted: dict[str, list[tuple[int, int]]] = {}
        for pin_bit, channel in wired.items():
            assert isinstance(channel.source, tuple)
            wanted.setdefault(channel.source[0], []).append((channel.source[1], pin_bit))
        words = self._words(request.progress)
        for _ in self._header.declarations(words):
            pass  # Skip the header, which has been parsed already.
        effects: dict[str, tuple[int, int]] = {}
        state = sum(1 << (UNKNOWN + bit) for bit in wired)
        now: int | None = None
        ticks: list[int] = []
        states: list[int] = []
        word = ""
        try:
            for word in words:
                if word[0] == "#":
                    time = int(word[1:])
                    if now is not None:
                        if time < now:
                            raise self._header.damaged(f"time runs back from #{now} to #{time}")
                        ticks.append(now)
                        states.append(state)
                        if len(ticks) == _ROWS:
                            _flush(recorder, tick_fs, ticks, states)
                    now = time
                    continue
                if word[0] in "bBrRsS":
                    word = f"{word} {next(words)}"
                effect = effects.get(word)
                if effect is None:
                    if word[0] == "$":
                        if word not in _SECTIONS:
                            self._header.to_end(word, words)
                        continue
                    effect = self._learn(word, wanted)
                    if len(effects) == _REMEMBERED:
                        effects.clear()
                    effects[word] = effect
                state = state & effect[0] | effect[1]
        except InputError:
            raise
        except (VCDParseError, StopIteration, ValueError):
            raise self._header.damaged(f"cannot read {word[:40]!r} after #{now or 0}") from None
        if now is not None:
            _flush(recorder, tick_fs, [*ticks, now], [*states, state])
        # A file may end on a change and not on a time. A simulation has really ended there, but an
        # analyser may have gone on recording pins that stood still.
        simulated = _SIMULATORS.search(self._header.about["$version"]) and not self._header.is_ila()
        recorder.unclosed = not word.startswith("#") and not simulated
        return self._resolution(recorder)

    def _learn(self, change: str, wanted: dict[str, list[tuple[int, int]]]) -> tuple[int, int]:
        """The effect of a change that is not cached. For an unwanted variable it does nothing."""
        value, code = (change[0], change[1:]) if change[0] in _SCALAR else change[1:].split(" ")
        if code not in self._header.codes:
            raise ValueError(code)
        return self._effect(value, code, wanted[code]) if code in wanted else (-1, 0)

    def _resolution(self, recorder: Recorder) -> tuple[float, str]:
        """The sample period in ps, or 0 for exact times, and how it is known."""
        about = "".join(self._header.about.values())
        tick_ps = self._header.tick_fs / 1000
        if rate := stated_rate(about):
            return max(1e12 / rate, tick_ps), "stated in the file"
        edges = recorder.arrays()[0][1:]
        # An analyser may not name itself in the header, but its default channel names tell.
        numbered = any(re.fullmatch(r"Channel[_ ]\d+", channel.name) for channel in self.channels)
        if _SIMULATORS.search(about):
            return 0, "written by a simulator"
        if numbered or _ANALYSERS.search(about):
            return max(grid_ps(edges), tick_ps), "the grid that the edges lie on"
        if period := rounded_grid_ps(edges):
            return period, "the grid that the edges lie on"
        if tick_ps > 1000:
            return tick_ps, "the file's time unit"
        return 0, "the file states no sample rate"
