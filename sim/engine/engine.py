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
    """The choice of simulator that runs the gateware.

    Amaranth's simulator needs nothing installed. Verilator is hundreds of times as fast, but needs
    a C++ compiler, and first compiles each new design. Both give identical results.

    Parameters
    ----------
    choice
        "verilator", "amaranth" or "auto". The last takes Verilator if a working one is installed,
        by the system or with `ledchain[fast]`, and otherwise Amaranth's simulator. None reads the
        choice from the environment variable `LEDCHAIN_ENGINE`, and is "auto" if that is not set.

    Attributes
    ----------
    name
        The simulator in use, "verilator" or "amaranth". An automatic choice changes to "amaranth"
        if a compile fails.

    Examples
    --------
    >>> Engine("amaranth").name
    'amaranth'
    """

    def __init__(self, choice: str | None = None) -> None:
        source = "the engine" if choice else "LEDCHAIN_ENGINE"
        choice = str(choice or os.environ.get("LEDCHAIN_ENGINE", "")).strip().lower() or "auto"
        if choice not in ENGINES:
            raise InputError(f"{source} must be auto, verilator or amaranth, not {choice!r}")
        missing = missing_tool()
        if choice == "verilator" and missing:
            raise RunError(f"{missing} is not installed: {GET_FAST}, or use the engine amaranth")
        self._automatic = choice == "auto"
        self.name = "amaranth" if choice == "amaranth" or missing else "verilator"

    @classmethod
    def of(cls, engine: "Engine | str | None") -> "Engine":
        """Return an `Engine` as it is, or make one from its name.

        Parameters
        ----------
        engine
            An `Engine`, or the `choice` for a new one.
        """
        return engine if isinstance(engine, Engine) else cls(engine)

    def load(self, build: Callable[[], Design]) -> Callable[[], Machine]:
        """Prepare a design, and return a function that starts a new running copy of it.

        Parameters
        ----------
        build
            Returns a new instance of the design each time that it is called.
        """
        if self.name == "verilator":
            try:
                return verilator.compile_design(build)
            except (RunError, OSError) as error:
                if not self._automatic:
                    raise RunError(f"{error}; the engine amaranth needs no compiler") from None
                _log.warning("%s; using Amaranth's slower simulator", error)
                self.name = "amaranth"
        return lambda: AmaranthMachine(build())
