"""How long `ledchain check` takes over a million edges, from the file to the report."""

import tempfile
import time
import zipfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ledchain.gateware.chain import Chain
from ledchain.gateware.datasheets import DATASHEETS
from ledchain.sim.check import check_capture
from ledchain.sim.engine import Engine

EDGES = 1_000_000
STEP_NS = 100
PANEL = Chain(chip=DATASHEETS["sct2024"], chips=16)
BACKLIGHT = Chain(chip=DATASHEETS["sct2518"], chips=4)

Rows = tuple[NDArray[np.int64], NDArray[np.int64]]


def _firmware(loads: NDArray[np.int64], periods_ns: NDArray[np.int64], *, sync: bool) -> Rows:
    """Clock, data and a strobe in bits 0 to 2, until a million edges have passed."""
    bits = np.repeat(loads, 2, axis=1) << 1 | np.arange(2 * loads.shape[1]) % 2
    strobe = np.tile([0, 4, 0], (len(loads), 1))
    words = np.hstack([strobe, bits] if sync else [bits, strobe])
    starts = np.cumsum(periods_ns) - periods_ns
    times = (starts[:, None] + STEP_NS * np.arange(words.shape[1])).ravel()
    words = words.ravel()
    moved = words[1:] ^ words[:-1]
    edges = np.cumsum((moved & 1) + (moved >> 1 & 1) + (moved >> 2))
    assert edges[-1] >= EDGES
    stop = int(np.searchsorted(edges, EDGES)) + 2
    return times[:stop], words[:stop]


def _write(path: Path, rows: Rows, names: tuple[str, ...]) -> Path:
    times, words = rows
    if path.suffix == ".sr":
        probes = "".join(f"probe{n}={name}\n" for n, name in enumerate(names, 1))
        samples = np.repeat(words.astype(np.uint8), np.diff(times, append=times[-1] + 10) // 10)
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("metadata", f"[device 1]\nsamplerate=100 MHz\nunitsize=1\n{probes}")
            archive.writestr("logic-1-1", samples.tobytes())
        return path
    pairs = zip(times.tolist(), words.tolist(), strict=True)
    if path.suffix == ".csv":
        lines = ["Time [s]," + ",".join(names)]
        lines += [f"{t / 1e9:.9f},{w & 1},{w >> 1 & 1},{w >> 2}" for t, w in pairs]
    else:
        wires = [f"$var wire 1 {'abc'[n]} {name} $end" for n, name in enumerate(names)]
        lines, before = ["$timescale 1 ns $end", *wires, "$enddefinitions $end"], 7
        for time_ns, word in pairs:
            lines.append(f"#{time_ns}")
            lines += [f"{word >> n & 1}{'abc'[n]}" for n in range(3) if (word ^ before) >> n & 1]
            before = word
    path.write_text("\n".join([*lines, ""]))
    return path


def run() -> Iterator[tuple[str, str]]:
    rng, count = np.random.default_rng(1), 2000
    planes = np.tile(rng.integers(0, 2, (4, 256)), (count // 4, 1))
    bcm = _firmware(planes, 60_000 << np.arange(count) % 4, sync=False)
    noise = _firmware(
        rng.integers(0, 2, (count, 256)), 1000 * rng.integers(60, 600, count), sync=False
    )
    zones = np.tile(rng.integers(0, 2, 256), (count, 1))
    slow = _firmware(zones, np.full(count, 10**9), sync=True)
    panel, backlight = ("CLK", "SDI", "LA"), ("CKI", "DI", "SYI")
    cases = [
        ("16 SCT2024, bit planes, VCD", PANEL, "a.vcd", bcm, panel),
        ("16 SCT2024, bit planes, CSV", PANEL, "a.csv", bcm, panel),
        ("16 SCT2024, bit planes, .sr", PANEL, "a.sr", bcm, panel),
        ("16 SCT2024, nothing repeats, VCD", PANEL, "b.vcd", noise, panel),
        ("4 SCT2518 on their oscillator for 26 minutes, VCD", BACKLIGHT, "c.vcd", slow, backlight),
    ]
    with tempfile.TemporaryDirectory() as folder:
        for what, chain, name, rows, names in cases:
            path = _write(Path(folder, name), rows, names)
            pins = {"oe": "low"} if chain is PANEL else {}
            for engine in dict.fromkeys([Engine("auto").name, "amaranth"]):
                if engine == "verilator":
                    check_capture(chain, path, pins, engine=engine)  # compiles the cores once
                start = time.perf_counter()
                report = check_capture(chain, path, pins, engine=engine)
                seconds = time.perf_counter() - start
                assert report.duty.any() and not report.violations
                yield f"check of a million edges: {what}, {engine}", f"{seconds:.1f} s"
