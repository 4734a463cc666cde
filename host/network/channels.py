"""From a display to the network's view of it, and from channels to the board."""

import numpy as np

from ..board import Board
from ..display import Display
from ..display.network import Network
from ..layout.layout import leds_per_pixel
from ..picture.fit import gamma_curve, separate
from .receiver import NetworkDisplay

__all__: list[str] = []


def panel_of(display: Display, network: Network) -> NetworkDisplay:
    leds, per_pixel = len(display.channel_leds), leds_per_pixel(display.color)
    return NetworkDisplay(name=display.name, leds=leds, leds_per_pixel=per_pixel, network=network)


def send_channels(board: Board, channels: np.ndarray, brightness: float) -> None:
    """One channel for each LED, or three, which become grey as a colour picture does."""
    display = board.display
    if len(channels) == len(display.channel_leds):
        board.send_channels(channels, brightness)
        return
    planes = gamma_curve(display.gamma, 255).take(channels.reshape(-1, 3).T)
    light = np.zeros((display.chain.lanes, display.chain.leds))
    light.reshape(-1)[display.channel_leds] = separate(planes, "mono")[-1]
    board.send_light(light, brightness)
