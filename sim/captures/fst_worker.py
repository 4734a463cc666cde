"""Reads an FST file with pywellen. It is run as a script, and answers on standard output.

`fst_worker.py FILE` lists the variables as JSON. `fst_worker.py FILE LIMIT VARIABLE:BIT...` writes
two NumPy arrays for each bit: its ticks, and its levels, in which 2 stands for x and z.
"""

import io
import json
import sys
from typing import Any

__all__: list[str] = []

TOO_MANY = 3  # The exit status for a signal with more changes than LIMIT.
X_OR_Z = 2
_LEVELS = {"0": 0, "l": 0, "1": 1, "h": 1}


def _header(waveform: Any) -> bytes:
    scale = waveform.timescale
    variables = [
        [var.full_name, var.name, var.bitwidth or 0, str(var.signal_id)]
        for var in waveform.all_vars()
    ]
    tick_fs = scale.factor * 10 ** (15 + scale.unit.to_exponent())
    return json.dumps({"tick_fs": tick_fs, "variables": variables}).encode()


def _level(value: int | str, bit: int) -> int:
    if isinstance(value, int):
        return value >> bit & 1
    return _LEVELS.get(value[-1 - bit].lower(), X_OR_Z)


def _changes(waveform: Any, limit: int, wanted: list[str]) -> bytes:
    import numpy as np  # Imported here, so that a run for the header alone starts sooner.

    variables, answer = list(waveform.all_vars()), io.BytesIO()
    for each in wanted:
        number, bit = map(int, each.split(":"))
        signal = variables[number].signal
        if len(signal) > limit:
            sys.exit(TOO_MANY)
        pairs = ((tick, _level(value, bit)) for tick, value in signal)
        changes = np.fromiter(pairs, "i8,u1", len(signal))
        np.save(answer, changes["f0"])
        np.save(answer, changes["f1"])
    return answer.getvalue()


def _main(path: str, limit: str = "0", *wanted: str) -> None:
    import pywellen

    waveform = pywellen.Waveform(path, multi_threaded=False)
    with open(sys.stdout.fileno(), "wb", closefd=False) as answer:
        answer.write(_changes(waveform, int(limit), list(wanted)) if wanted else _header(waveform))


if __name__ == "__main__":
    _main(*sys.argv[1:])
