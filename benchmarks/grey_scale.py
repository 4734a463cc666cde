"""Refresh, lit share and dark stretches, measured at the chip cores' outputs."""

from collections.abc import Iterator

import numpy as np

from ledchain.host import Display
from ledchain.sim import Bench, Measurement, Trace, simulate

from ._displays import HUB75, SCT2024, SIXTEEN_LANES, display_of, faults, noise

GREYS = (0.01, 0.1)
SHIFT = {
    "16 SCT2024, 12 bits": SCT2024 + "baud = 12_000_000\nchips = 16\ndepth = 12",
    "16 SCT2024, 16 bits": SCT2024 + "baud = 12_000_000\nchips = 16\ndepth = 16",
    "16 lanes of 64 SCT2024, 16 bits": SIXTEEN_LANES,
    "hub75-64x64": 'base = "hub75-64x64"',
    "obegransad": 'base = "obegransad"',
    "hub75-64x64, 8 bits, locked to 300 Hz": HUB75 + "depth = 8\nrefresh_hz = 300",
}
FASTEST = {"lanes": 8, "clock_mhz": 20, "refresh_hz": "max"}
PWM = {
    "8 lanes of 100 SCT2007": FASTEST | {"chip": "sct2007", "chips": 100},
    "8 lanes of 32 SCT2518": FASTEST | {"chip": "sct2518", "chips": 32},
}


def _measure(display: Display) -> tuple[Measurement, str]:
    """Simulate a random picture that has the greys and white at the start of every row."""
    chain, levels = display.chain, noise(display)
    for place, grey in enumerate((*GREYS, 1)):
        levels[:, place :: chain.length] = round(grey * chain.full_scale)
    result = simulate(display.config, levels, detail=True)
    return result, faults(result, levels)


def _limit_hz(display: Display) -> float:
    """Return the refresh that plain bit planes could reach if blanking took no time.

    The lowest plane lasts the chip's shortest OE/ pulse, and no plane is shorter than the time to
    shift one row at `clock_mhz`.
    """
    chain = display.chain
    assert chain.clock_hz
    shift_s = chain.length / chain.clock_hz
    pulse_s = chain.timing.oe_pulse_ns / 1e9
    return 1 / chain.scan / sum(max(pulse_s * 2**k, shift_s) for k in range(chain.bits))


def _wire_clock_hz(display: Display) -> float:
    traces: list[Trace] = []
    Bench(display.config, on_trace=traces.append).run(4000)
    return 1e12 / float(np.median(np.diff(traces[0].edges("clk", True))))


def run() -> Iterator[tuple[str, str]]:
    for name, text in SHIFT.items():
        display = display_of(text)
        result, verdict = _measure(display)
        assert result.light.dark is not None
        dark_ms = result.light.dark / result.light.tick_hz * 1e3
        dark = ", ".join(
            f"{dark_ms[:, place :: display.chain.length].max():.3f} ms at {grey:.0%}"
            for place, grey in enumerate(GREYS)
        )
        yield (
            name,
            f"{result.refresh_hz:.1f} Hz (limit {_limit_hz(display):.1f}), lit {result.lit:.1%}, "
            f"dark {dark}; {verdict}",
        )
    for name, keys in PWM.items():
        display = Display.from_dict(keys)
        result, verdict = _measure(display)
        clock_hz = _wire_clock_hz(display)
        yield (
            name,
            f"clock {clock_hz / 1e6:.3f} MHz, {result.refresh_hz:.1f} Hz, "
            f"{clock_hz / result.refresh_hz:.0f} clock periods a frame; {verdict}",
        )
