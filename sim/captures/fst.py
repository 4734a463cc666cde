"""Reads FST, the compressed dump that Verilator, Icarus, GHDL and cocotb write.

The library pywellen decodes the file. On a damaged file it may panic, abort or never return, so it
runs in a process of its own, `fst_worker`.
"""

import gzip
import importlib.util
import io
import json
import subprocess
import sys
import zlib
from pathlib import Path

import numpy as np

from ...gateware.errors import InputError
from ..panel.signals import Staircase
from . import fst_worker
from .capture import MAX_CHANGES, MAX_VECTOR, UNKNOWN, Capture, Channel, Recorder, Request

__all__: list[str] = []

PATIENCE_S = 60  # The worker is given this long, and a further second for each 100 kB of the file.
_HEADER = b"\x00" + (329).to_bytes(8, "big")  # Every FST starts with this block type and length.
_WRAPPER_BYTES = 17  # In an FST that is packed as a whole, these come before the gzip stream.
_END_TICK = slice(17, 25)  # Where the header has the end time, which pywellen does not report.


def is_fst(start: bytes) -> bool:
    """Whether a file with these first bytes is an FST, plain or packed as a whole."""
    wrapped = start[:1] == b"\xfe" and start[_WRAPPER_BYTES:].startswith(b"\x1f\x8b")
    return wrapped or start.startswith(_HEADER)


class FstCapture(Capture):
    """An FST file. A channel's source is "VARIABLE:BIT", as `fst_worker` takes it."""

    def __init__(self, path: Path) -> None:
        self.path = path
        if importlib.util.find_spec("pywellen") is None:
            raise InputError(
                f'{path} is an FST file, which needs `pip install "ledchain[fst]"`; '
                "or have the simulator write VCD"
            )
        header = json.loads(self._ask())
        self._tick_fs = header["tick_fs"]
        self.channels = []
        first: dict[str, int] = {}  # For each signal, the first variable that is an alias of it.
        for number, (full_name, name, width, signal) in enumerate(header["variables"]):
            scope = tuple(full_name.removesuffix(name).split(".")[:-1])
            variable = first.setdefault(signal, number)
            self.channels += [
                Channel(f"{name}[{bit}]" if width > 1 else name, f"{variable}:{bit}", scope)
                for bit in range(width if width <= MAX_VECTOR else 0)
            ]
        if not self.channels:
            raise InputError(f"{path} declares no wires; dump the pins of the chain")

    def _damaged(self) -> InputError:
        return InputError(
            f"{self.path} is a damaged or unfinished FST file; "
            "run the simulation again, and let it close the file"
        )

    def _ask(self, *arguments: str) -> bytes:
        """Run `fst_worker` on the file, and return its standard output."""
        # -P keeps this folder's vcd.py and text.py from standing in for other packages.
        command = [sys.executable, "-P", fst_worker.__file__, str(self.path), *arguments]
        patience_s = PATIENCE_S + self.path.stat().st_size / 1e5
        try:
            done = subprocess.run(
                command, stdin=subprocess.DEVNULL, capture_output=True, timeout=patience_s
            )
        except subprocess.TimeoutExpired:
            raise self._damaged() from None
        if done.returncode == fst_worker.TOO_MANY:
            Recorder(self.path).require_room(MAX_CHANGES + 1)
        if done.returncode:
            raise self._damaged()
        return done.stdout

    def _end_tick(self) -> int:
        with self.path.open("rb") as file:
            header = file.read(_END_TICK.stop)
            if not header.startswith(_HEADER):
                file.seek(_WRAPPER_BYTES)
                try:
                    header = gzip.GzipFile(fileobj=file).read(_END_TICK.stop)
                except (OSError, EOFError, zlib.error):
                    raise self._damaged() from None
        return int.from_bytes(header[_END_TICK], "big")

    def _read(self, request: Request, recorder: Recorder) -> tuple[float, str]:
        sources = [str(channel.source) for channel in request.wired.values()]
        answer = io.BytesIO(self._ask(str(MAX_CHANGES), *sources))
        pins = {bit: (np.load(answer), np.load(answer)) for bit in request.wired}
        if any((np.diff(own) < 0).any() for own, _ in pins.values()):
            raise self._damaged()
        end = self._end_tick()
        recorder.require_time(end * self._tick_fs / 1000)
        ticks = np.unique(np.concatenate([[end], *(own for own, _ in pins.values())]))
        if ticks[-1] > end:
            raise self._damaged()
        words = np.zeros(len(ticks), np.uint64)
        masks = np.array([0, 1, 1 << UNKNOWN], np.uint64)
        for bit, (own, levels) in pins.items():
            now = Staircase(own, np.append(fst_worker.X_OR_Z, levels)).at(ticks)
            words |= masks[now] << np.uint64(bit)
        whole_ps, rest_fs = divmod(self._tick_fs, 1000)
        recorder.add(ticks * whole_ps + np.rint(ticks * (rest_fs / 1000)).astype(np.int64), words)
        return 0, "written by a simulator"
