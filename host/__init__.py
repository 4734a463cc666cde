"""The PC side."""

__all__: list[str] = []
