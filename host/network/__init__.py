"""Receives frames from lighting software over Art-Net, sACN and DDP, for `ledchain serve`.

A packet passes through the modules in this order:

- `server` listens on a thread of its own, with the help of `sockets` and `multicast`.
- `artnet`, `sacn` and `ddp` parse it. Their base class is in `receiver`, and `universes` has what
  the first two share. `sequence` tells whether it is late, or follows lost packets.
- `assembly` gathers packets into a frame, and `habits` helps it to tell where a frame ends.
- `report` prints the status line, while the command itself sends the frame to the board.
"""

__all__: list[str] = []
