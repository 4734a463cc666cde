"""The `[network]` table of a display file."""

from dataclasses import dataclass
from typing import Literal

from ...gateware.dmx import SLOTS
from ...gateware.settings import check_settings, setting

__all__ = ["Network"]

LAST_ARTNET_UNIVERSE = 0x7FFF
LAST_SACN_UNIVERSE = 63_999

WhiteData = Literal["auto", "grey", "rgb"]


@dataclass(frozen=True, kw_only=True)
class Network:
    """How network channels fill the picture.

    Parameters
    ----------
    artnet_universe, sacn_universe: the universe that holds the first channel.
    universe_size: channels used of each universe. "auto" tells 510 from 512 by the packets.
    white_data: what a one-colour display is sent: one channel per LED, or three. "auto" is
        grey, unless DDP's length or data type says RGB.
    """

    artnet_universe: int = setting(0, low=0, high=LAST_ARTNET_UNIVERSE)
    sacn_universe: int = setting(1, low=1, high=LAST_SACN_UNIVERSE)
    universe_size: int | Literal["auto"] = setting("auto", low=1, high=SLOTS)
    white_data: WhiteData = "auto"

    def __post_init__(self) -> None:
        check_settings(self)
