"""The keys at the top of a display file, apart from those that are fields of `Chain`."""

from dataclasses import dataclass
from typing import Any, Literal

from ...gateware.config import ControllerConfig
from ...gateware.settings import setting
from ..picture.fit import Fit

__all__: list[str] = []


@dataclass(frozen=True, kw_only=True, eq=False)
class Settings:
    """The keys that a `Display` keeps as attributes of the same name.

    Parameters
    ----------
    name
        What reports and the board call the display.
    note
        A remark that `ledchain info` prints.
    rext_ohm
        The resistor that sets the LEDs' current. An SCT2007 may have one for each output.
    baud
        The serial link's rate, in bits per second.
    gamma
        The power to which a picture's values, from 0 to 1, are raised to give light.
    budget_ma
        A limit for the average current of all LEDs together. Brighter frames are dimmed.
    color
        "mono", or a letter for each output of a pixel, such as "grb".
    fit
        How a picture of another size is fitted to the display.
    start
        What the board shows until its first frame arrives.
    loopback
        Whether the bitstream also holds a chip core, which drives the board's own LEDs.
    """

    name: str = "display"
    note: str = ""
    rext_ohm: float | tuple[float, ...] = setting(900.0, low=1, high=1e6)
    baud: int = ControllerConfig.baud  # the board decides which rates are allowed
    gamma: float = setting(2.2, low=0.1, high=10)
    budget_ma: float | None = setting(None, low=0.001, high=1e7)
    color: str = "mono"
    fit: Fit = "cover"
    start: Literal["pattern", "dark"] = ControllerConfig.start
    loopback: bool = False


@dataclass(frozen=True, kw_only=True)
class LoadingKeys:
    """The keys that a `Display` does not keep as written. `board`, say, becomes a `BoardSpec`."""

    base: str | None = None
    chip: str
    board: str = "icebreaker"
    clock_mhz: float | None = None  # the chip decides which rates are allowed
    color_by: Literal["output", "lane"] = "output"
    correction: Any = None
    white_balance: tuple[float, ...] | None = None
