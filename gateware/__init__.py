"""Synthesizable Amaranth: the chip cores and their controller."""

__all__: list[str] = []
