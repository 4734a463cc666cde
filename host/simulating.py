"""The options, checks and wording that `sim`, `check` and `virtual` share."""

import argparse
import contextlib
import io
from pathlib import Path

from PIL import Image

from ..gateware.errors import InputError
from ..sim.engine.engine import ENGINES
from .display import Display
from .output import whole_file

__all__: list[str] = []

ENGINE_NAMES = {"verilator": "Verilator", "amaranth": "Amaranth's simulator"}


def add_engine_argument(parser: argparse.ArgumentParser) -> None:
    """Add `--engine`, which chooses the simulator."""
    parser.add_argument(
        "--engine",
        choices=ENGINES,
        type=str.lower,
        help="default: LEDCHAIN_ENGINE, or auto, which takes Verilator if it is installed",
    )


def heading(display: Display) -> str:
    """The first line of a summary, such as "sign: 4 x CS8818, 1:8 scan"."""
    chain = display.chain
    lanes = f"{chain.lanes} lanes of " if chain.lanes > 1 else ""
    scan = f", 1:{chain.scan} scan" if chain.scan > 1 else ""
    return f"{display.name}: {lanes}{chain.chips} x {chain.chip.name}{scan}"


def picture_format(path: str) -> str:
    """Pillow's name for the format that a file name asks for; PNG if it has no suffix."""
    suffix = Path(path).suffix.lower() or ".png"
    name = Image.registered_extensions().get(suffix, "")
    try:
        # Some formats that Pillow knows cannot be written, or not in colour.
        Image.new("RGB", (16, 16)).save(io.BytesIO(), name or "unknown")
    except (KeyError, OSError, ValueError):
        raise InputError(f"cannot write a picture as {suffix}: name a .png file") from None
    return name


def check_writable(path: str) -> None:
    """Refuse an unwritable output file before the simulation starts. The file is not changed."""
    # Leaving the block by an exception makes `whole_file` drop its scratch file.
    with contextlib.suppress(InterruptedError), whole_file(path):
        raise InterruptedError
