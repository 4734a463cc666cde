"""A display: its chips, its geometry, and how a picture becomes its levels.

`Display` is the public face. `keys` and `fields` read a file, `planner` makes the controller, and
`picture/` has the arithmetic.
"""

from ..presets.lookup import preset_names
from .display import Display, load_display

__all__ = ["Display", "load_display", "preset_names"]
