"""Draws timing diagrams. `pins` draws any trace, and `findings` what a check has found."""

from .findings import draw_findings
from .pins import Mark, draw_pins

__all__ = ["Mark", "draw_findings", "draw_pins"]
