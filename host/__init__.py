"""The PC side: display files, pictures, the serial client, network input and the commands."""

from typing import TYPE_CHECKING

import lazy_loader

from ..gateware import released_paths
from ..gateware.errors import InputError, RunError

if TYPE_CHECKING:
    from .board import Board
    from .display import Display, load_display

__all__ = ["Board", "Display", "InputError", "RunError", "load_display"]

# A name is imported when it is first used, so that `ledchain --help` loads next to nothing.
__getattr__, __dir__, _ = lazy_loader.attach(
    __name__, ["board", "display"], {"board": ["Board"], "display": ["Display", "load_display"]}
)
released_paths.install()
