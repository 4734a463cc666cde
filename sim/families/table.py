"""What each chip family demands of a controller's pins. `ChipFamily` is the interface."""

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
    """Raises `InputError` for a family that is not in the table."""
    return for_family(FAMILIES, chain.chip, "checks in sim/families")(chain)


def optional_pins(chain: Chain) -> dict[str, bool]:
    """The pins that need no wire, each with its level as a capture would show it."""
    return {role: level != (role in chain.invert) for role, level in family_of(chain).ties.items()}
