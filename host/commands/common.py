"""What the commands share: opening the DISPLAY argument, and printing a warning."""

import logging
import sys
from dataclasses import fields
from typing import Any

from ..display import Display, load_display
from ..display.settings import Settings

__all__: list[str] = []

_log = logging.getLogger(__name__)


def open_display(name: str, *, planned: bool = True) -> Display:
    """Load a preset or a display file, and print its warnings.

    With `planned`, the timing plan is made too and its warnings follow. That refuses a display
    which is too much for its board, so a command that needs no board turns it off.
    """
    display = load_display(name)
    _log_display(display)
    for warning in display.warnings:
        warn(f"{display.name}: {warning}")
    if planned:
        for warning in display.plan.warnings:
            warn(f"{display.name}: {warning}")
    return display


def warn(warning: str) -> None:
    """Print a warning on standard error."""
    print(f"ledchain: warning: {warning}", file=sys.stderr, flush=True)


def _log_display(display: Display) -> None:
    """Log the display as it was understood, with its base and the defaults filled in."""
    chain = display.chain
    for role, path in display.files.items():
        _log.debug("%s: %s", role, path)
    size = f"{display.width}x{display.height}"
    _log.debug("display: %s on the %s, %s", size, display.board.name, _values(display, Settings))
    _log.debug("chain: %s, %s", chain.chip.name, _values(chain, type(chain)))
    _log.debug("pins: %r", display.pins)


def _values(record: object, kind: Any) -> str:
    names = [field.name for field in fields(kind) if field.name not in ("chip", "note")]
    return ", ".join(f"{name}={getattr(record, name)!r}" for name in names)
