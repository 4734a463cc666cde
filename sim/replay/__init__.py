"""Pins in, light out: a record of the controller's pins drives the real chip cores."""

from .replay import Replay

__all__ = ["Replay"]
