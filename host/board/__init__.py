"""Sends pictures over the serial link to a board, real or virtual.

- `board` has `Board`, the public class. It reconnects when the link is lost.
- `connection` speaks the wire protocol over one open port.
- `ports` finds the board's serial port, and opens a device or a URL.
- `matching` tells whether a board's bitstream was built for a display.
- `dimmer` applies brightness and the current budget, in the way that suits that bitstream.
- `darken` turns a running board's LEDs off before it is flashed.
"""

from .board import Board

__all__ = ["Board"]
