"""Pictures to a board, real or virtual."""

from .board import Board

__all__ = ["Board"]
