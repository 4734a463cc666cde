"""Text and the time of day, as pictures of a display's size."""

from .lettering import Lettering

__all__ = ["Lettering"]
