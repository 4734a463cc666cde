"""The `chip` key: a chip, an order code, or the name of a chip that needs a `[driver]` table."""

from ...gateware.datasheets import DATASHEETS, Datasheet
from ...gateware.driver import SIBLINGS
from ...gateware.errors import InputError
from ..files.table import nearest, plain, shown

__all__: list[str] = []

_FIGURES = (
    *("outputs", "current_ma_ohm", "clock_max_hz", "clock_pulse_ns", "data_setup_ns"),
    *("data_hold_ns", "latch_pulse_ns", "oe_pulse_ns"),
)
_NEED_STARTUP = ("FM6124", "FM6126", "FM6127", "ICN2038")
_REMARKS = {
    "74HC595": "; it has no REXT, so match current_ma_ohm to what an LED draws, and add "
    'invert = ["data"] if a low output lights it'
}
_OWN_PWM = ("ICN2053", "FM6353", "FM6363", "MBI5153")


def _part_number(text: str) -> str:
    return plain(text).replace("_", "").upper()


def refuse_relative(text: str) -> None:
    """Say what to do with a chip that is known by name but has no record."""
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
    """A chip by its name or an order code, and the code if the text picks exactly one."""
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
    refuse_relative(text)
    close = nearest(word.lower(), DATASHEETS)
    guess = f"did you mean {close}? " if close else ""
    raise InputError(
        f"chip = {shown(text)} is unknown; {guess}the chips are {', '.join(DATASHEETS)}, "
        "and a [driver] table describes a sibling of one"
    )
