"""Joins the network to a display: describes it to the receivers, and sends it their frames."""

import numpy as np

from ..board import Board
from ..display import Display
from ..display.network import Network
from ..layout.layout import leds_per_pixel
from ..picture.fit import gamma_curve, separate
from .receiver import NetworkDisplay

__all__: list[str] = []


def panel_of(display: Display, network: Network) -> NetworkDisplay:
    """Describe a display for the receivers, with `network` in place of its own `[network]`."""
    leds, per_pixel = len(display.channel_leds), leds_per_pixel(display.color)
    return NetworkDisplay(name=display.name, leds=leds, leds_per_pixel=per_pixel, network=network)


def send_channels(board: Board, channels: np.ndarray, brightness: float) -> None:
    """Send a frame from the network to the board.

    The frame has one channel for each LED, or three if RGB was sent to a white panel. RGB is shown
    as its luminance, just as a colour picture would be.
    """
    display = board.display
    if len(channels) == len(display.channel_leds):
        board.send_channels(channels, brightness)
        return
    planes = gamma_curve(display.gamma, 255).take(channels.reshape(-1, 3).T)
    light = np.zeros((display.chain.lanes, display.chain.leds))
    light.reshape(-1)[display.channel_leds] = separate(planes, "mono")[-1]
    board.send_light(light, brightness)
