"""Works out which pixel of the picture, and which of its colours, each LED of a display shows.

This takes two stages. First the chips' outputs are gathered into pixels, which gives a sequence of
pixels in wiring order. Then that sequence is laid along a *path*: a list of places `(x, y)` in the
picture, one for each pixel.

- `layout` has both stages, and their result, the `Layout`.
- `places` has the path itself, and turns, mirrors and moves it.
- `paths` makes a path from a display file's `[layout]` table, and `panel` from its `[panel]` table.
- `maps` makes a path from the `map` key of either table, which lists the places one by one.
"""

__all__: list[str] = []
