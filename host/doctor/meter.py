"""Holds one pin at a time, and says what a multimeter should read where."""

from collections.abc import Callable, Sequence

from ...boards.pins import far_end
from .instrument import Instrument

__all__: list[str] = []

_VOLTS = ("0 V", "3.3 V")


def _instructions(instrument: Instrument, wire: str) -> str:
    config = instrument.config
    chain, level = config.chain, 1 - instrument.rest_level(wire)
    at_chip = f"over {0.7 * chain.vdd:.1f} V" if level else "under 0.4 V"
    lines = [
        f"{instrument.name(wire)} is now {'high' if level else 'low'}. Against ground, measure:",
        f"  {_VOLTS[level]} at the board's pin, where it was {_VOLTS[1 - level]}",
        f"  {at_chip} at {far_end(chain, wire)}, on the first chip or the panel's input",
    ]
    for rest, volts in enumerate(_VOLTS):
        if others := [w for w in config.outputs if w != wire and instrument.rest_level(w) == rest]:
            lines.append(f"  still {volts} at {', '.join(map(instrument.name, others))}")
    return "\n".join(lines)


def hold_each(instrument: Instrument, wires: Sequence[str], ask: Callable[[str], bool]) -> None:
    """Hold each of `wires` active in turn, with all other outputs at rest.

    `ask` shows the instructions, waits for the user, and returns whether to go on.
    """
    try:
        for wire in wires:
            instrument.hold([wire])
            if not ask(_instructions(instrument, wire)):
                break
    finally:
        instrument.hold()
