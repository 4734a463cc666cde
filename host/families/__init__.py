"""What the commands say that is particular to a family of chips: one module for each."""

__all__: list[str] = []
