"""Art-Net, sACN and DDP input."""

__all__: list[str] = []
