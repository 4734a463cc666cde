"""The PC side: display files, pictures, the serial client, network input and the commands."""

from ..gateware.errors import InputError, RunError
from .board import Board
from .display import Display, load_display

__all__ = ["Board", "Display", "InputError", "RunError", "load_display"]
