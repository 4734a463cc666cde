"""Writes pins as a VCD file that logic-analyser software and waveform viewers take as it is."""

from typing import TextIO

import numpy as np
from vcd import VCDWriter
from vcd.writer import Variable

from ..trace import Trace

__all__: list[str] = []

# sigrok makes one sample for each unit of time, so a finer timescale would be very slow to load.
_TIMESCALE, _UNIT_PS = "1 ns", 1000


class VcdRecorder:
    """Writes successive chunks of a trace to one VCD file.

    Each wire becomes a signal of one bit, because sigrok stops reading at the first vector.
    """

    def __init__(self, file: TextIO) -> None:
        # With no date, equal runs give equal files.
        self._writer = VCDWriter(
            file, timescale=_TIMESCALE, date="", version="ledchain", check_values=False
        )
        self._wires: list[Variable] = []
        self._value = 0
        self._end: int | None = None

    def feed(self, chunk: Trace) -> None:
        if not self._wires:
            self._value = int(chunk.values[0])
            self._wires = [
                self._writer.register_var("ledchain", name, "wire", 1, self._value >> bit & 1)
                for bit, name in enumerate(chunk.names)
            ]
        times = (np.append(chunk.times_ps, chunk.end_ps) + _UNIT_PS // 2) // _UNIT_PS
        *starts, self._end = times.tolist()
        change, wires, before = self._writer.change, self._wires, self._value
        for time, value in zip(starts, chunk.values.tolist(), strict=True):
            moved, before = value ^ before, value
            while moved:
                bit = moved.bit_length() - 1
                moved ^= 1 << bit
                change(wires[bit], time, value >> bit & 1)
        self._value = before

    def __enter__(self) -> "VcdRecorder":
        return self

    def __exit__(self, *_: object) -> None:
        self._writer.close(self._end)
