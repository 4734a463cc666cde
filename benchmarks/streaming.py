"""`ledchain show -` against a stand-in that paces bytes at the baud rate and holds replies 16 ms.

The figure is the rate of refresh cycles that begin with a new frame, as a share of what the baud
rate or the refresh allows, from the first frame to the last.
"""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ledchain.gateware.link.codec import best_frames_per_s
from ledchain.gateware.link.protocol import link_frames_per_s
from ledchain.host.display import load_display

from ._displays import SCT2024, SIXTEEN_LANES
from ._stand_in import StandIn

SECONDS = 3
DISPLAYS = {
    "16 SCT2024, 12 bits, 12 MBd": SCT2024 + "chips = 16\nbaud = 12_000_000",
    "16 SCT2024, 12 bits, 3 MBd": SCT2024 + "chips = 16\nbaud = 3_000_000",
    "16,384 LEDs, 16 bits, 12 MBd": SIXTEEN_LANES,
}
LEDCHAIN = [sys.executable, "-c", "import sys, ledchain.host.cli as cli; sys.exit(cli.main())"]


def measure(keys: str, folder: Path, device: bool, *, video: bool = False) -> str:
    """`video` is grey, so it has 256 levels on a white display too. Other noise has more."""
    path, raw = folder / "display.toml", folder / "frames.rgb"
    path.write_text(keys)
    display = load_display(path)
    refresh_hz, link_hz = display.plan.refresh_hz, link_frames_per_s(display.chain, display.baud)
    if video:
        link_hz = best_frames_per_s(display.chain, display.config.details, display.baud)
    pixels = int(SECONDS * link_hz) * display.width * display.height
    noise = np.random.default_rng(1).integers(0, 256, (pixels, 1 if video else 3), np.uint8)
    raw.write_bytes(np.broadcast_to(noise, (pixels, 3)).tobytes())
    with StandIn(display, paced=True, device=device) as board, raw.open("rb") as stdin:
        command = [*LEDCHAIN, "show", str(path), "-", "--port", board.port]
        subprocess.run(command, stdin=stdin, check=True, timeout=120)
    arrivals = np.array(board.arrivals) - board.arrivals[0]
    rate = (len(np.unique(np.floor(arrivals * refresh_hz))) - 1) / arrivals[-1]
    allowed, bound = min((refresh_hz, "refresh"), (link_hz, "baud"))
    return f"{rate:.1f} frames/s, {rate / allowed:.1%} of the {allowed:.1f} that the {bound} allows"


def run() -> Iterator[tuple[str, str]]:
    with tempfile.TemporaryDirectory() as folder:
        for name, keys in DISPLAYS.items():
            for kind in "device", "URL":
                yield (
                    f"streaming to a {kind}, {name}",
                    measure(keys, Path(folder), kind == "device"),
                )
