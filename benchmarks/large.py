"""Large panels and 8-bit video on one iCEBreaker, measured at the chip cores' outputs."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ledchain.gateware.link.codec import best_packet
from ledchain.host import Display
from ledchain.host.board.dimmer import Dimmer
from ledchain.sim import Bench, simulate

from . import bitstreams, streaming
from ._displays import SIXTEEN_LANES, SQUARE, WIDE_20_NS, WIDE_40_NS, display_of, faults, noise

FRAMES = 4
PANELS = {
    "128x64, 1:32, 12 bits, oe_pulse_ns = 20": WIDE_20_NS,
    "128x64, 1:32, 12 bits, oe_pulse_ns = 40": WIDE_40_NS,
    "128x128 as one chain of four 64x64, 8 bits": SQUARE,
}
VIDEO = {
    "16 lanes of 64 SCT2024, 16 bits": SIXTEEN_LANES,
    "128x64 at 12 bits, oe_pulse_ns = 20": WIDE_20_NS,
}
SMARTMATRIX = "240 Hz (its own published figure, on a Teensy 4; not measured here)"


def refresh(display: Display) -> str:
    """A random picture, with one LED at full scale."""
    levels = noise(display)
    levels[0, 0] = display.chain.full_scale
    result = simulate(display.config, levels)
    return f"{result.refresh_hz:.1f} Hz, lit {result.lit:.1%}; {faults(result, levels)}"


def video(display: Display) -> str:
    """Frames of 8-bit noise, back to back into the gateware. The last one's light is measured."""
    bench, rng = Bench(display.config), np.random.default_rng(1)
    for tag in range(FRAMES):
        channels = rng.integers(0, 256, len(display.channel_leds), np.uint8)
        levels = display.levels_from_channels(channels)
        bench.send(best_packet(display.chain, display.config.details, levels, tag))
    seconds = bench.queued_ticks / display.plan.sys_hz
    bench.drain()
    bench.run_until("cycle")
    shown = bench.counts["swapped"]
    verdict = faults(bench.measure(), levels)
    return f"{shown / seconds:.1f} frames/s, {shown} of {FRAMES} shown; {verdict}"


def greys() -> str:
    """How many of 256 greys still differ, by PS x level."""
    display = Display.from_dict({"base": "sct2007-string"})
    ramp = np.resize(np.arange(256, dtype=np.uint8), len(display.channel_leds))
    frame = Dimmer(display).from_channels(ramp, 0.1)
    full, fixed = (len(np.unique(display.levels_from_channels(ramp, b))) for b in (1, 0.1))
    return (
        f"{len(np.unique(frame.levels))} with PS {frame.prescaler}, {fixed} with a fixed PS, "
        f"{full} at full brightness"
    )


def run() -> Iterator[tuple[str, str]]:
    for name, text in PANELS.items():
        display = display_of(text)
        yield name, f"{refresh(display)}; {bitstreams.figures(display)}"
    yield "SmartMatrix, 128x64, 12 bits", SMARTMATRIX
    for name, text in VIDEO.items():
        display = display_of(text)
        yield f"8-bit video at 12 MBd, {name}", f"{video(display)}; {bitstreams.figures(display)}"
        with tempfile.TemporaryDirectory() as folder:
            for kind in "device", "URL":
                rate = streaming.measure(text, Path(folder), kind == "device", video=True)
                yield f"the same from `show -` to a {kind}", rate
    yield "greys of sct2007-string at a tenth of its brightness", greys()
