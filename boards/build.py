"""Builds the controller's bitstream for a board."""

from collections.abc import Callable, Mapping
from pathlib import Path

from ..gateware.config import ControllerConfig
from . import toolchain
from .records.lookup import ICEBREAKER
from .spec import BoardSpec
from .synthesis import Report, sources
from .top import Top

__all__ = ["Report", "build", "cached_bitstream"]


def build(
    config: ControllerConfig,
    pins: Mapping[str, str],
    directory: str | Path,
    *,
    seed: int | None = None,
    loopback: bool = False,
    board: BoardSpec = ICEBREAKER,
    image: Callable[[bytes], bytes] = bytes,
) -> Report:
    """Build the controller, and leave `top.bin`, `report.json` and the tools' files in a folder.

    The tools run only if the same design is not in the cache already.

    Parameters
    ----------
    config
        What the controller is built from, such as `Display.config`. Its plan must be for a clock
        that the board can make, and its `baud` a rate that the board's serial port can carry.
    pins
        The connector pin of each wire, such as `Display.pins`.
    directory
        The folder for the files. It is created if need be.
    seed
        The placer's seed. By default seeds 1 to 4 are tried until the design meets timing.
    loopback
        Whether to add a chip's core behind the pins, with its outputs on the board's LEDs.
    board
        The board to build for, such as `Display.board`.
    image
        Turns the bitstream into the content of `top.bin`, for instance by adding a stored show.

    Returns
    -------
    Report
        What the design uses of the FPGA, and how fast it could run.

    Raises
    ------
    InputError
        If the pins are wrong or the design is too large for the FPGA.
    RunError
        If timing is not met or a tool fails.
    """
    design = sources(Top(config, pins, board, loopback=loopback), board)
    return toolchain.build_into(design, directory, seed, image)


def cached_bitstream(
    config: ControllerConfig,
    pins: Mapping[str, str],
    *,
    seed: int | None = None,
    loopback: bool = False,
    board: BoardSpec = ICEBREAKER,
) -> Path:
    """Return the path of the controller's bitstream in the cache, and build it if it is not there.

    It raises what `build` raises.

    Parameters
    ----------
    config
        What the controller is built from, such as `Display.config`. Its plan must be for a clock
        that the board can make, and its `baud` a rate that the board's serial port can carry.
    pins
        The connector pin of each wire, such as `Display.pins`.
    seed
        The placer's seed. By default seeds 1 to 4 are tried until the design meets timing.
    loopback
        Whether to add a chip's core behind the pins, with its outputs on the board's LEDs.
    board
        The board to build for, such as `Display.board`.
    """
    design = sources(Top(config, pins, board, loopback=loopback), board)
    return toolchain.cached(design, seed)
