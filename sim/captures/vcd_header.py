"""Reads the header of a value change dump: its variables, its time unit and who wrote it.

Real files bend the standard in many ways. Each declaration is therefore tidied up here before the
library pyvcd parses it.
"""

import io
import re
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path

from vcd.reader import Token, VCDParseError, tokenize

from ...gateware.errors import InputError
from .capture import MAX_VECTOR, Channel, bit_names

__all__: list[str] = []

MAX_DECLARATION = 100_000  # A declaration with more words than this has lost its $end.
MAX_CHANNELS = 1_000_000
UNITS_FS = {"s": 10**15, "ms": 10**12, "us": 10**9, "ns": 10**6, "ps": 1000, "fs": 1}

_NOT_LOGIC = {"real", "realtime", "shortreal", "real_parameter", "string", "event"}
_ILA = re.compile(r"Vivado v\d|ChipScoPy")


def parse(text: str) -> Token:
    """Parse one declaration or value change with pyvcd."""
    return next(tokenize(io.BytesIO(f"{text}\n".encode("ascii")), len(text) + 1))


class VcdHeader:
    """The header of a VCD, which is read from an iterator over the file's words.

    Attributes
    ----------
    channels
        One channel for each bit of each logic variable.
    codes
        The identifier codes of all variables, including those that give no channel.
    about
        The text of `$version` and of `$comment`.
    tick_fs
        The time unit in femtoseconds, or 0 if the file has none.
    """

    def __init__(self, path: Path, words: Iterator[str]) -> None:
        self.path = path
        self.channels: list[Channel] = []
        self.codes: set[str] = set()
        self.about = {"$version": "", "$comment": ""}
        self.tick_fs = 0
        scope: list[str] = []
        for keyword, arguments in self.declarations(words):
            try:
                if keyword == "$scope":
                    scope.append(" ".join(arguments[1:]))
                elif keyword == "$upscope":
                    del scope[-1:]
                elif keyword == "$var":
                    self._declare(arguments, tuple(scope))
                elif keyword == "$timescale":
                    self._set_timescale("".join(arguments))
                elif keyword in self.about:
                    self.about[keyword] += " ".join(arguments)[:1000] + "\n"
            except (VCDParseError, StopIteration, ValueError, ZeroDivisionError):
                raise self.damaged(f"bad {keyword} {' '.join(arguments)[:40]!r}") from None
            if len(self.channels) > MAX_CHANNELS:
                raise InputError(
                    f"{self.path} has more than the limit of {MAX_CHANNELS:,} wires; dump fewer"
                )
        if not self.channels:
            raise InputError(f"{self.path} declares no wires; dump the pins of the chain")

    def damaged(self, cause: str) -> InputError:
        return InputError(f"{self.path} is a damaged VCD: {cause}; export it again")

    def to_end(self, keyword: str, words: Iterator[str]) -> list[str]:
        """Take the words up to the `$end` that closes `keyword`."""
        taken: list[str] = []
        for word in words:
            if word == "$end":
                return taken
            if len(taken) == MAX_DECLARATION:
                break
            taken.append(word)
        raise self.damaged(f"{keyword[:20]!r} has no $end")

    def declarations(self, words: Iterator[str]) -> Iterator[tuple[str, list[str]]]:
        """Yield each keyword of the header with its arguments, and stop at the first value."""
        stray = 0
        for word in words:
            if word in ("$enddefinitions", "$dumpvars"):  # Migen writes no $enddefinitions.
                return
            if word.startswith("$"):
                yield word, self.to_end(word, words)
            # sigrok-cli puts a line of its own before the header.
            elif (stray := stray + 1) > MAX_DECLARATION:
                break
        raise self.damaged("its header has no $enddefinitions")

    def _set_timescale(self, text: str) -> None:
        # Analysers write any magnitude, where the standard and pyvcd allow 1, 10 and 100.
        magnitude = re.match(r"[\d.]*", text)
        assert magnitude
        name = text[magnitude.end() :].lower().replace("\u00b5", "u")
        unit = parse(f"$timescale 1 {name} $end").timescale.unit
        self.tick_fs = round(Fraction(magnitude[0]) * UNITS_FS[unit.value])
        if not self.tick_fs:
            raise ValueError(text)

    def is_ila(self) -> bool:
        """Whether Vivado's logic analyser (ILA) wrote the file, whose "1 ps" is then one sample.

        Unlike Vivado's simulator, the ILA puts all variables into one scope called dut.
        """
        if self.tick_fs != UNITS_FS["ps"] or any(c.scope != ("dut",) for c in self.channels):
            return False
        triggered = any(channel.name == "_TRIGGER" for channel in self.channels)
        return triggered or bool(_ILA.search(self.about["$version"]))

    def _declare(self, words: list[str], scope: tuple[str, ...]) -> None:
        kind, size, code, *reference = words
        # pyvcd knows neither SystemVerilog's types nor the free text that analysers have as names.
        name, index = " ".join(reference), ""
        if match := re.fullmatch(r"(.+?) ?(\[[\d: ]+\])", name):
            name, index = match.groups()
        var = parse(f"$var wire {size} {code} name {index} $end").var
        self.codes.add(var.id_code)
        if kind in _NOT_LOGIC or var.size > MAX_VECTOR:
            return
        match var.bit_index:
            case (left, right) if abs(left - right) + 1 == var.size:
                names = bit_names(name, left, right)
            case _ if var.size == 1:
                names = [name + index]
            case _:
                names = bit_names(name + index, var.size - 1, 0) if var.size else []
        self.channels += [
            Channel(name.removeprefix("\\"), (code, bit), scope) for bit, name in enumerate(names)
        ]
