"""The real controller and the real chip cores on a bench, joined only by their pins.

`bench` runs them and returns a `measurement`. `design` wraps the controller for a simulation
engine. `lines` and `flash` stand in for the PC and the board's SPI flash, and `waveform` writes
the pins to a VCD file.
"""

from .bench import Bench
from .measurement import Measurement

__all__ = ["Bench", "Measurement"]
