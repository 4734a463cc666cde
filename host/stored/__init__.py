"""Prepares stored shows, which a board plays from its SPI flash with no PC.

- `stored_show` is the entry point: it turns clips into the content of the flash.
- `timeline` turns the clips into frames that each last a whole number of milliseconds.
- `records` writes those frames in the format that the board's player reads.
"""

__all__: list[str] = []
