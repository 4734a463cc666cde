"""The serial link between the PC and the controller."""

__all__: list[str] = []
