"""The PC side: it reads display files, turns pictures into levels, and sends them to a board.

`display` describes a display, from a file that `files`, `layout` and `presets` help to read.
`picture` and `text` make its levels, and `board` sends them over the serial link. `content`,
`network` and `stored` supply frames over time. `power` and `families` work out what `info`
reports, and `doctor` tests the wiring. `cli` starts the commands in `commands`.
"""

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
