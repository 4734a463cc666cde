"""The presets: display files that come with the package, and are named without a path.

Each `.toml` file here is one preset, and `lookup` finds and reads them. A preset's file opens with
a comment, whose first sentence is what `ledchain presets` prints about it.
"""

__all__: list[str] = []
