"""What each chip family demands of a controller's pins. `ChipFamily` is the interface."""

__all__: list[str] = []
