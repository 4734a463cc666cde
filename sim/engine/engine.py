"""Chooses between Verilator and Amaranth's simulator."""

import logging
import os
from collections.abc import Callable

from ...gateware.errors import InputError, RunError
from . import verilator
from .machine import Design, Machine
from .pysim import AmaranthMachine
from .tools import GET_FAST, missing_tool

__all__: list[str] = []

ENGINES = ("auto", "verilator", "amaranth")

_log = logging.getLogger("ledchain.sim")


class Engine:
    """What runs the gateware. Both engines give identical results.

    Parameters
    ----------
    choice: one of `ENGINES`. None reads `LEDCHAIN_ENGINE`, and is "auto" without it: Verilator
        if the system or the extra `fast` has one that works, and otherwise Amaranth's simulator.

    Attributes
    ----------
    name: "verilator" or "amaranth".
    """

    def __init__(self, choice: str | None = None) -> None:
        source = "the engine" if choice else "LEDCHAIN_ENGINE"
        choice = (choice or os.environ.get("LEDCHAIN_ENGINE", "")).strip().lower() or "auto"
        if choice not in ENGINES:
            raise InputError(f"{source} must be auto, verilator or amaranth, not {choice!r}")
        missing = missing_tool()
        if choice == "verilator" and missing:
            raise RunError(f"{missing} is not installed: {GET_FAST}, or use the engine amaranth")
        self._automatic = choice == "auto"
        self.name = "amaranth" if choice == "amaranth" or missing else "verilator"

    @classmethod
    def of(cls, engine: "Engine | str | None") -> "Engine":
        """`engine` itself, or the one that it names."""
        return engine if isinstance(engine, Engine) else cls(engine)

    def load(self, build: Callable[[], Design]) -> Callable[[], Machine]:
        """A function that starts a copy of the design that `build` returns."""
        if self.name == "verilator":
            try:
                return verilator.compile_design(build)
            except (RunError, OSError) as error:
                if not self._automatic:
                    raise RunError(f"{error}; the engine amaranth needs no compiler") from None
                _log.warning("%s; using Amaranth's slower simulator", error)
                self.name = "amaranth"
        return lambda: AmaranthMachine(build())
