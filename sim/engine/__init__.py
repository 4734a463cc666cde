"""Runs gateware in one of two simulators, behind one interface.

`engine` chooses between them, and `machine` defines the interface. `pysim` implements it with
Amaranth's simulator and `verilator` with compiled C++, whose tools `tools` finds.
"""

from .engine import Engine

__all__ = ["Engine"]
