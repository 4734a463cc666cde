"""Builds the controller's bitstream."""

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
    """Leave `top.bin`, `report.json` and the tools' files in a folder.

    With no seed, a few are tried. Raises `RunError` if timing is not met. `image` turns the
    bitstream into the content of `top.bin`. Only a design that is not in the cache is synthesized.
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
    """The path of the bitstream, which is built only when its content would be new."""
    design = sources(Top(config, pins, board, loopback=loopback), board)
    return toolchain.cached(design, seed)
