"""Builds the controller's bitstream."""

from collections.abc import Mapping
from pathlib import Path

from ..gateware.config import ControllerConfig
from . import toolchain
from .toolchain import Report
from .top import Top

__all__ = ["Report", "build", "cached_bitstream"]


def build(
    config: ControllerConfig,
    pins: Mapping[str, str],
    directory: str | Path,
    *,
    seed: int | None = None,
    loopback: bool = False,
) -> Report:
    """Leave `top.bin`, `report.json` and the tools' files in a folder.

    With no seed, a few are tried. Raises `RunError` if timing is not met.
    """
    return toolchain.build_into(
        toolchain.sources(Top(config, pins, loopback=loopback)), directory, seed
    )


def cached_bitstream(
    config: ControllerConfig, pins: Mapping[str, str], *, loopback: bool = False
) -> Path:
    """The path of the bitstream, which is built only when its content would be new."""
    return toolchain.cached(toolchain.sources(Top(config, pins, loopback=loopback)))
