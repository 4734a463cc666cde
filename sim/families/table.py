"""Picks the `ChipFamily` that has the rules for a chain's chips."""

from ...gateware.chain import Chain
from ...gateware.datasheets import Family, for_family
from .base import ChipFamily
from .sct2007 import Sct2007Family
from .sct2518 import Sct2518Family
from .shift import ShiftFamily

__all__: list[str] = []

FAMILIES: dict[Family, type[ChipFamily]] = {
    Family.SHIFT: ShiftFamily,
    Family.SCT2007: Sct2007Family,
    Family.SCT2518: Sct2518Family,
}


def family_of(chain: Chain) -> ChipFamily:
    """Make the rules for a chain. Raises `InputError` if its family is not in the table."""
    return for_family(FAMILIES, chain.chip, "checks in sim/families")(chain)


def optional_pins(chain: Chain) -> dict[str, bool]:
    """The pins that may be left unwired, each with the level that a capture would show for it.

    A capture is taken before any inverter, so an inverted pin's level is the opposite of the
    chip's.
    """
    return {role: level != (role in chain.invert) for role, level in family_of(chain).ties.items()}
