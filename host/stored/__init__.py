"""Shows that a board plays from its flash, with no PC."""

__all__: list[str] = []
