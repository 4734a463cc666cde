"""The five chip cores."""

__all__: list[str] = []
