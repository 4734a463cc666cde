"""Reads text files as users really save them, for captures and for the files of a display.

`encoding` turns bytes in any usual encoding into text, and `cells` splits the lines of a table.
"""

__all__: list[str] = []
