"""Which pixel, and which of its colours, each LED of a chain shows.

Outputs are first gathered into pixels, lane by lane and scan row by scan row. That sequence is
then laid along a path through the picture, which `paths` or `panel` makes.
"""

__all__: list[str] = []
