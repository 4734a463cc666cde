"""Reads the files that describe a display, in the forms in which people type and save them.

- `folder` reads text files in any common encoding, and keeps a list of those that it has read.
- `toml` repairs and parses TOML.
- `table` checks the keys and the types of a parsed table.
- `numbers` reads tables of numbers, such as a spreadsheet's CSV.
- `maps` reads the pixel maps of other programs, and `grid` turns their coordinates into pixels.
"""

__all__: list[str] = []
