"""Plots the supply loop of four SCT2518 in three cases. Needs matplotlib.

python examples/supply_loop.py [OUT.png]
"""

import argparse
from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from ledchain.sim.supply import Converter, LedString, SupplyLoop, SupplyRecord

# 11.3 V with FBO high, 14.4 V with FBO low.
CONVERTER = Converter(vref=1.25, r1_ohm=100e3, r2_ohm=12.4e3, r3_ohm=40.2e3)
# Four white LEDs in each string, from 11.6 to 12.4 V in all.
STRINGS = [LedString(vf=float(vf)) for vf in np.random.default_rng(1).uniform(11.6, 12.4, 32)]


def start_up() -> SupplyRecord:
    return SupplyLoop(strings=STRINGS, converter=CONVERTER).run(0.3)


def open_strings() -> SupplyRecord:
    """One string is missing from the start, and another breaks after 0.3 s."""
    strings = list(STRINGS)
    strings[10] = replace(strings[10], opens_at_s=0)
    strings[20] = replace(strings[20], opens_at_s=0.3)
    return SupplyLoop(strings=strings, converter=CONVERTER).run(0.6)


def overload() -> SupplyRecord:
    """Each string of the second chip has two LEDs shorted, so the chip takes 6 V more."""
    strings = list(STRINGS)
    strings[8:16] = [replace(each, shorts_at_s=0, shorted_v=6) for each in strings[8:16]]
    return SupplyLoop(strings=strings, converter=CONVERTER).run(2.5, step_s=5e-4)


CASES = {
    "Start-up": start_up,
    "Open at power-on, and a break at 0.3 s": open_strings,
    "Chip 2 overloaded": overload,
}


def plot(records: dict[str, SupplyRecord]) -> Figure:
    figure = Figure(figsize=(13, 7.5), layout="constrained")
    columns = figure.subplots(3, len(records), sharex="col", sharey="row", squeeze=False).T
    for (title, record), (supply, fbo, heat) in zip(records.items(), columns, strict=True):
        time_s, chips = record.time_s, np.arange(record.fbo.shape[1])
        names = [f"chip {chip + 1}" for chip in chips]
        lowest = np.where(record.current_ma > 0, record.vout, np.inf).min(axis=1)

        supply.set_title(title)
        supply.plot(time_s, record.vled, "k", label="LED supply")
        supply.plot(time_s, lowest, "C4", label="lowest lit output")
        supply.plot(time_s, record.fbi_v, "C5:", label="first FBI")
        for level in (1, CONVERTER.vled_min, CONVERTER.vled_max):
            supply.axhline(level, color="grey", linestyle="--", linewidth=0.6)

        fbo.plot(time_s, 0.7 * record.fbo - chips, drawstyle="steps-post", linewidth=0.6)
        fbo.set_yticks(0.35 - chips, names)

        heat.plot(time_s, record.junction_c, label=names)
        for threshold in (120, 180):
            heat.axhline(threshold, color="grey", linestyle="--", linewidth=0.6)
        heat.set_xlabel("time (s)")

    for axes, label in zip(columns[0], ("voltage (V)", "FBO", "die (°C)"), strict=True):
        axes.set_ylabel(label)
    columns[0][0].legend(loc="center right", bbox_to_anchor=(1, 0.56), fontsize="small")
    detected_s = next(iter(records.values())).detected_s
    for chip, time_s in enumerate(detected_s):
        after_ns = (time_s - detected_s[0]) * 1e9
        note = f"+{after_ns:.0f} ns" if chip else f"detects at {time_s * 1e3:.0f} ms"
        columns[0][1].text(time_s - 0.004, 0.3 - chip, note, ha="right", fontsize="small")
    columns[0][2].legend(loc="upper left", ncols=2)
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("output", nargs="?", default="supply_loop.png")
    output = parser.parse_args().output
    plot({title: case() for title, case in CASES.items()}).savefig(output, dpi=90)
    print(f"wrote {output}")


if __name__ == "__main__":
    main()
