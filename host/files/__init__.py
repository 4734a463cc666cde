"""Reads the files that describe a display, in the forms in which people type and save them.

- `text` reads a text file in any common encoding, and `toml` parses it as TOML.
- `table` checks the keys and the types of a parsed table.
- `folder` opens the further files that a display file names.
- `numbers` reads tables of numbers, such as a spreadsheet's CSV.
- `maps` reads the pixel maps of other programs, and `grid` turns their coordinates into pixels.
"""

__all__: list[str] = []
