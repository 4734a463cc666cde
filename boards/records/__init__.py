"""The boards that ledchain knows, one TOML file each, and boards from a user's file."""

from .lookup import board_names, find_board

__all__ = ["board_names", "find_board"]
