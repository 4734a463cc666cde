"""The boards that ship with ledchain, one TOML file each, and boards from a user's file.

`lookup` finds a board by its name or its file, and `keys` turns a file's keys into a `BoardSpec`.
"""

from .lookup import board_names, find_board

__all__ = ["board_names", "find_board"]
