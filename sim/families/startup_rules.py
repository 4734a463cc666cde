"""Checks the register writes of an FM6126A, and explains why one stays dark."""

import numpy as np

from ..arrays import Bools, Ints
from ..panel.startup import DATA_CLOCKS, REGISTERS, USUAL_WORDS, Command
from .bus import Bus, Verdicts, report

__all__: list[str] = []


def check_startup(bus: Bus, verdicts: Verdicts) -> int:
    """Judge the start-up commands, and return the last time that a chip woke or went dark."""
    waking = bus.trace.waking
    for command in waking.commands:
        _check_command(bus, command, verdicts)
    awake = waking.awake.values
    changes = np.flatnonzero((awake[1:] != awake[:-1]).any(axis=(1, 2)))
    if not awake[-1].all():
        verdicts.notes.append(_why_dark(waking.commands, awake[-1]))
    return int(waking.awake.times[changes[-1]]) if len(changes) else bus.start_ps


def suggest_startup(clocks: Ints, verdicts: Verdicts) -> None:
    """Point to the `startup` key if plain chips are sent what looks like register writes.

    `clocks` has the number of rising clocks within each latch pulse.
    """
    if np.isin(list(REGISTERS), clocks).all():
        verdicts.notes.append(
            "latch pulses of 11 and 12 clocks are an FM6126A's register writes, and are taken as "
            'data here; for such chips set startup = "fm6126a"'
        )


def _check_command(bus: Bus, command: Command, verdicts: Verdicts) -> None:
    """Warn of a command that the chip does not know, or that is sent while LEDs are on."""
    start, end, clocks, _ = command
    if clocks not in REGISTERS and start > bus.start_ps:
        detail = "an FM6126A loads no data here; 11 and 12 clocks write its registers"
        finding = "unknown command", "latch", clocks, DATA_CLOCKS, "clocks"
        report(verdicts.warnings, end, *finding, detail, since_ps=start)
    elif clocks in REGISTERS and not bus.trace.between(start, end - 1).levels("oe").all():
        detail = "write the registers with OE/ high"
        report(verdicts.warnings, end, "command while lit", "oe", 0, 1, "", detail, since_ps=start)


def _why_dark(commands: list[Command], awake: Bools) -> str:
    """Say what is missing for the chips that are not `awake` at the end of the trace."""
    written = {REGISTERS[c.clocks]: c.words for c in commands if c.clocks in REGISTERS}
    missing = [(clocks, n) for clocks, n in REGISTERS.items() if n not in written]
    if len(missing) == len(REGISTERS):
        return (
            "the FM6126A stays dark, since no latch pulse of 11 or 12 clocks writes its registers; "
            "if the firmware did that before the capture, remove startup from the display file"
        )
    if missing:
        clocks, number = missing[0]
        return (
            f"the FM6126A stays dark, since no latch pulse of {clocks} clocks writes its "
            f"register {number}"
        )
    lane, chip = np.argwhere(~awake)[0].tolist()
    number = next(n for n, word in USUAL_WORDS.items() if not written[n][lane, chip] & word)
    return (
        f"{np.count_nonzero(~awake)} of {awake.size} FM6126A stay dark: chip {chip} on data{lane} "
        f"has 0x{written[number][lane, chip]:04X} in register {number}; send "
        f"0x{USUAL_WORDS[number]:04X} once for every chip, on every data pin"
    )
