"""The `[network]` table of a display file."""

from dataclasses import dataclass
from typing import Literal, get_args

from ...gateware.dmx import SLOTS
from ...gateware.errors import InputError, require_whole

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
        grey, except for a DDP frame of exactly three bytes per LED.
    """

    artnet_universe: int = 0
    sacn_universe: int = 1
    universe_size: int | Literal["auto"] = "auto"
    white_data: WhiteData = "auto"

    def __post_init__(self) -> None:
        require_whole("artnet_universe", self.artnet_universe, 0, LAST_ARTNET_UNIVERSE)
        require_whole("sacn_universe", self.sacn_universe, 1, LAST_SACN_UNIVERSE)
        if self.universe_size != "auto":
            require_whole("universe_size", self.universe_size, 1, SLOTS)
        if self.white_data not in get_args(WhiteData):
            raise InputError(f'white_data must be "auto", "grey" or "rgb", not {self.white_data!r}')
