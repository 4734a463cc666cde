"""What the commands play on a display: files, text and the clock, as light over time."""

__all__: list[str] = []
