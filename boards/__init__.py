"""The iCEBreaker: pins, clocks, memory, building and flashing."""

__all__: list[str] = []
