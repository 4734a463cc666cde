"""The display files that come with the package."""

__all__: list[str] = []
