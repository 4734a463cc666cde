"""Finds the chip that the `chip` key names, and gives advice on chips that have no record."""

from ...gateware.datasheets import DATASHEETS, Datasheet
from ...gateware.driver import SIBLINGS
from ...gateware.errors import InputError
from ..files.table import nearest, plain, shown

__all__: list[str] = []

# The keys of [driver] that the user is asked to look up for a sibling chip.
_FIGURES = (
    *("outputs", "current_ma_ohm", "clock_max_hz", "clock_pulse_ns", "data_setup_ns"),
    *("data_hold_ns", "latch_pulse_ns", "oe_pulse_ns"),
)
_NEED_STARTUP = ("FM6124", "FM6126", "FM6127", "ICN2038")  # these need register writes
_REMARKS = {
    "74HC595": "; it has no REXT, so match current_ma_ohm to what an LED draws, and add "
    'invert = ["data"] if a low output lights it'
}
_OWN_PWM = ("ICN2053", "FM6353", "FM6363", "MBI5153")


def _part_number(text: str) -> str:
    """The form in which part numbers are compared: "sct-2024" becomes "SCT2024"."""
    return plain(text).replace("_", "").upper()


def refuse_unsupported(text: str) -> None:
    """Raise `InputError` with advice if the text names a well-known chip that has no record here.

    Such a chip either cannot be driven at all, or is a *sibling*: it works like the SCT2024, and a
    `[driver]` table supplies the figures in which it differs.
    """
    word = _part_number(text)
    if name := next((name for name in _OWN_PWM if name in word), None):
        raise InputError(
            f"the {name} has a PWM and a protocol of its own, which ledchain cannot send: "
            "use a panel with plain shift-register drivers"
        )
    # A letter at the end is a revision, which people leave out.
    if name := next((name for name in SIBLINGS if name.rstrip("AS") in word), None):
        startup = ', startup = "fm6126a"' if name.startswith(_NEED_STARTUP) else ""
        raise InputError(
            f'the {name} is a sibling of the SCT2024: write chip = "sct2024"{startup} and fill in '
            f'this table from its datasheet: [driver] name = "{name}", '
            + ", ".join(f"{figure} = ?" for figure in _FIGURES)
            + _REMARKS.get(name, "")
        )


def find_chip(text: str) -> tuple[Datasheet, str | None]:
    """Return the chip that a name or an order code means, and the full order code.

    The code is None unless the text is the start of exactly one. "SCT2007T" gives "SCT2007TSSG".
    """
    word = _part_number(text)
    # One chip's name may begin with another's, so the longest name that fits is tried first.
    named = [chip for chip in DATASHEETS.values() if word.startswith(_part_number(chip.name))]
    named.sort(key=lambda chip: -len(chip.name))
    for chip in named:
        if word == _part_number(chip.name):
            return chip, None
        if codes := [p.code for p in chip.packages if _part_number(p.code).startswith(word)]:
            return chip, codes[0] if len(codes) == 1 else None
    if named:
        chip = named[0]
        raise InputError(
            f"chip = {shown(text)} is no order code of the {chip.name}; "
            f"write {', '.join(package.code for package in chip.packages)} or just {chip.name}"
        )
    refuse_unsupported(text)
    close = nearest(word.lower(), DATASHEETS)
    guess = f"did you mean {close}? " if close else ""
    raise InputError(
        f"chip = {shown(text)} is unknown; {guess}the chips are {', '.join(DATASHEETS)}, "
        "and a [driver] table describes a sibling of one"
    )
