"""Frames that the board makes without a PC."""

__all__: list[str] = []
