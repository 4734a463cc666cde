"""The keys at the top of a display file that do not belong to `Chain`."""

from dataclasses import dataclass
from typing import Any, Literal

from ...gateware.config import ControllerConfig
from ...gateware.settings import setting
from ..picture.fit import Fit

__all__: list[str] = []


@dataclass(frozen=True, kw_only=True, eq=False)
class Settings:
    """The keys that a `Display` keeps as attributes."""

    name: str = "display"
    note: str = ""
    rext_ohm: float | tuple[float, ...] = setting(900.0, low=1, high=1e6)
    baud: int = ControllerConfig.baud  # its range is the board's
    gamma: float = setting(2.2, low=0.1, high=10)
    budget_ma: float | None = setting(None, low=0.001, high=1e7)
    color: str = "mono"
    fit: Fit = "cover"
    start: Literal["pattern", "dark"] = ControllerConfig.start
    loopback: bool = False


@dataclass(frozen=True, kw_only=True)
class LoadingKeys:
    """The keys from which loading makes a part of the display."""

    base: str | None = None
    chip: str
    board: str = "icebreaker"
    clock_mhz: float | None = None  # its range is the chip's
    color_by: Literal["output", "lane"] = "output"
    correction: Any = None
    white_balance: tuple[float, ...] | None = None
