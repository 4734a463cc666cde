"""A display: its chips, its geometry, and how a picture becomes its LEDs' levels.

`load_display` reads a preset or a display file, and returns a `Display`. On the way:

- `keys` checks the file's keys and their types, and adds those of the preset that `base` names.
  `origin` remembers which keys were added, so that an error can say so.
- `fields` turns the keys into the parts of the `Display`, with the help of `chips`, `geometry`,
  `correction` and `pins`.
- `settings`, `dmx`, `network` and `power` declare the keys of the file's top and of three tables.

`walk` lights a display's outputs one at a time, and `starter` writes the file of `ledchain init`.
"""

from ..presets.lookup import preset_names
from .display import Display, load_display

__all__ = ["Display", "load_display", "preset_names"]
