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
    """How the channels of Art-Net, sACN and DDP fill the picture.

    Parameters
    ----------
    artnet_universe
        The Art-Net universe that holds the first channel.
    sacn_universe
        The sACN universe that holds the first channel.
    universe_size
        How many slots of each universe are used. "auto" tells 510 from 512 by the packets.
    white_data
        What a white display is sent: "grey" is one channel for each LED, and "rgb" is three. "auto"
        means grey, unless the length or the data type of a DDP frame shows it to be RGB.

    Examples
    --------
    >>> Network(artnet_universe=1).universe_size
    'auto'
    """

    artnet_universe: int = setting(0, low=0, high=LAST_ARTNET_UNIVERSE)
    sacn_universe: int = setting(1, low=1, high=LAST_SACN_UNIVERSE)
    universe_size: int | Literal["auto"] = setting("auto", low=1, high=SLOTS)
    white_data: WhiteData = "auto"

    def __post_init__(self) -> None:
        check_settings(self)
