"""Chooses between Verilator and Amaranth's simulator."""

from .engine import Engine

__all__ = ["Engine"]
