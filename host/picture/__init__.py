"""Turns pictures into the light and levels of a display's LEDs, and light back into a drawing.

A picture passes through the modules in this order:

- `files` reads it, with `formats` to recognise the file and `video` to decode a video.
- `fit` makes it the light of each LED, with `dimming` for the zones of a backlight.
- `pipeline` applies each LED's correction, and `levels` applies brightness and the current budget,
  and rounds.

Apart from those, `pattern` draws the test patterns, and `render` draws a picture of lit LEDs.
"""

__all__: list[str] = []
