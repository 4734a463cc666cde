"""Compares a board's bitstream with a display.

A *mismatch* is a difference that would make the board show frames wrongly, so the board is refused.
A *remark* is about a difference with which the board still works.
"""

from dataclasses import replace

from ...gateware.link.details import Details, duty_units
from ...gateware.link.protocol import Identity
from ..display import Display

__all__: list[str] = []

_REFLASH = "run `ledchain flash`"


def describe(identity: Identity) -> str:
    """Describe in words the display that a bitstream was built for."""
    lanes = f"{identity.lanes} lanes of " if identity.lanes > 1 else ""
    scan = f", 1:{identity.scan} scan" if identity.scan > 1 else ""
    build = f"{lanes}{identity.chips} {identity.chip}{scan}, {identity.bits} bits"
    return f"{identity.name or 'an unnamed display'} ({build})"


def assumed_details(display: Display) -> Details:
    """Return safe details for a board of protocol version 1, which cannot be asked for them.

    They claim no extra features, and the longest on-time that any timing can give, so that the
    current budget holds whatever the board's timing is.
    """
    return Details(duty=duty_units(1 / display.chain.scan), bands=display.config.details.bands)


def mismatch(found: Identity, details: Details | None, display: Display) -> str | None:
    """Say why a board would show the display's frames wrongly, or return None if it would not."""
    wanted, wanted_details = display.config.identity, display.config.details
    details = details or assumed_details(display)
    if replace(found, name=wanted.name, wiring=wanted.wiring) != wanted:
        what = ""
    elif details.signals != wanted_details.signals:
        what = ", which differs in invert, rows, startup, bit_order or the driver's outputs"
    elif found.wiring != wanted.wiring:
        what = ", which has another layout"
    elif details.bands != wanted_details.bands:
        what = ", which has its LEDs in other bands, or differs in bands_by"
    else:
        return None
    return f"built for {describe(found)}, not {describe(replace(wanted, name=display.name))}{what}"


def remarks(details: Details | None, display: Display) -> list[str]:
    """List the lesser differences between a display and a board that can show its frames."""
    if details is None:
        return _version_1_remarks(display)
    wanted, found = display.config.details, []
    if details.timing != wanted.timing:
        budget = ", and budget_ma follows the board's" if display.budget_ma is not None else ""
        found.append(f"the board has other timing than the file{budget}: {_REFLASH} to change it")
    if details.pins and wanted.pins and details.pins != wanted.pins:
        found.append(f"the board drives other pins than the file names: {_REFLASH} to move them")
    return found


def _version_1_remarks(display: Display) -> list[str]:
    old, found = "the board's bitstream is too old to tell its", []
    if display.budget_ma is not None:
        found.append(f"{old} timing, so budget_ma allows for the brightest: {_REFLASH}")
    if display.config.details.bands:
        found.append(f"{old} bands: {_REFLASH} if they or the layout have changed")
    if display.chain.chip.given:
        found.append(f"the board's bitstream is older than [driver], and ignores it: {_REFLASH}")
    return found
