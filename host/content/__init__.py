"""What the commands play on a display, as frames of light over time.

- `clips` makes files and texts into timed frames.
- `player` sends timed frames to a board, each when it is due.
- `raw` reads raw frames from standard input.
- `live` shows text that changes: lines from standard input, and the clock.
"""

__all__: list[str] = []
