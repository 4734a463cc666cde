"""Pins in, light out: a record of the controller's pins drives the real chip cores.

`replay` takes a trace and adds up the light. `lane` simulates the cores of one lane for it.
"""

from .replay import Replay

__all__ = ["Replay"]
