"""Holds frames between the link and the transmitter."""

__all__: list[str] = []
