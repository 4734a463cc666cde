"""The real controller and the real chip cores on a bench, joined only by their pins."""

from .bench import Bench
from .measurement import Measurement

__all__ = ["Bench", "Measurement"]
