"""`ledchain serve`: receives Art-Net, sACN and DDP, and sends whole frames to a board."""

import argparse
import math
import signal
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import fields, replace
from typing import get_args

import numpy as np

from ...gateware.errors import require_number, require_whole
from ..board import Board
from ..board.connection import FramesDamaged
from ..board.ports import add_board_arguments, is_url
from ..display import Display
from ..display.network import Network, WhiteData
from ..layout.layout import leds_per_pixel
from ..network.receiver import NetworkDisplay
from ..network.report import StatusLine, ready_line
from ..network.server import PROTOCOLS, Server
from ..picture.fit import gamma_curve, separate
from .common import open_display

__all__: list[str] = []

EXAMPLES = """\
ledchain serve obegransad                      # for lighting software on this computer
ledchain serve obegransad --bind 0.0.0.0       # for any computer on the LAN
ledchain serve obegransad --artnet-universe 1  # for a program that starts at universe 1
"""

IDLE_S = 0.1  # the longest wait for a frame, after which the link to the board gets its turn
# After this long with no frame the board is asked for its status, so that its loss is noticed. The
# value is a judgement: soon enough for a person who is watching, and no load on the link.
CHECK_S = 2
# A board behind a URL may be a slow simulation, which each question keeps busy for seconds.
URL_CHECK_S = 60


def size(text: str) -> int | str:
    """Parse `--universe-size`. argparse puts this function's name into its error."""
    return text if text == "auto" else int(text)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_board_arguments(parser, brightness=True)
    parser.add_argument(
        "--bind",
        default="127.0.0.1",
        metavar="ADDRESS",
        help="the IPv4 address to listen on; 0.0.0.0 opens it to the LAN (default: %(default)s)",
    )
    for key, protocol in PROTOCOLS.items():
        parser.add_argument(
            f"--{key}-port",
            type=int,
            default=protocol.port,
            metavar="N",
            help=f"the UDP port for {protocol.name}; 0 picks a free one (default: %(default)s)",
        )
    table = parser.add_argument_group("in place of the display file's [network] keys")
    for option, parse, meaning in (
        ("--artnet-universe", int, "the display's first Art-Net universe (default: 0)"),
        ("--sacn-universe", int, "the display's first sACN universe (default: 1)"),
        ("--universe-size", size, "the slots used of each universe, such as 510 (default: auto)"),
    ):
        table.add_argument(option, type=parse, metavar="N", help=meaning)
    table.add_argument(
        "--white-data",
        choices=get_args(WhiteData),
        help="whether a white panel is sent one channel for each LED or three (default: auto)",
    )


@contextmanager
def _until_signal() -> Iterator[None]:
    """Let SIGINT or SIGTERM end the `with` block quietly, wherever it is waiting."""
    stopping = False

    def stop(*_: object) -> None:
        nonlocal stopping
        if not stopping:
            stopping = True
            raise KeyboardInterrupt

    with ExitStack() as restore, suppress(KeyboardInterrupt):
        # A shell starts background jobs with SIGINT ignored, so Python's own handler will not do.
        for number in (signal.SIGINT, signal.SIGTERM):
            restore.callback(signal.signal, number, signal.signal(number, stop))
        yield


def run(args: argparse.Namespace) -> int:
    require_number("--brightness", args.brightness, 0, 1)
    ports = {key: getattr(args, f"{key}_port") for key in PROTOCOLS}
    for key, port in ports.items():
        require_whole(f"--{key}-port", port, 0, 65_535)
    given = {field.name: getattr(args, field.name) for field in fields(Network)}
    with _until_signal():
        display = open_display(args.display)
        network = replace(display.network, **{k: v for k, v in given.items() if v is not None})
        status = StatusLine()
        with (
            Server(panel_of(display, network), args.bind, ports, status.notify) as server,
            Board(display, args.port, reconnect_s=math.inf, notify=status.notify) as board,
            status.following(server),
        ):
            print(ready_line(server, display.name, board.port), flush=True)
            _forward(server, board, args.brightness, status)
    return 0


def _forward(server: Server, board: Board, brightness: float, status: StatusLine) -> None:
    """Send the server's newest frame to the board, for ever."""
    check_s = URL_CHECK_S if is_url(board.port) else CHECK_S
    used_at = time.monotonic()
    while True:
        try:
            # Wait for room on the link before taking a frame, so that the frame is the newest.
            board.wait()
        except FramesDamaged as error:
            status.notify(str(error))
        if frame := server.take(IDLE_S):
            send_channels(board, frame.channels, brightness)
            status.frames_out += 1
        elif time.monotonic() - used_at >= check_s:
            board.status()
        else:
            continue
        used_at = time.monotonic()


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
