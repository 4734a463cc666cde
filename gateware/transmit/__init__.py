"""One transmitter, and its timing plan, for each protocol."""

__all__: list[str] = []
