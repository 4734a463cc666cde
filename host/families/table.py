"""Finds the `FamilyReport` for a chip."""

from typing import Any

from ...gateware.datasheets import Datasheet, Family, for_family
from .interface import FamilyReport
from .sct2007 import Sct2007Report
from .sct2518 import Sct2518Report
from .shift import ShiftReport

__all__: list[str] = []

REPORTS: dict[Family, FamilyReport[Any]] = {
    Family.SHIFT: ShiftReport(),
    Family.SCT2007: Sct2007Report(),
    Family.SCT2518: Sct2518Report(),
}


def family_report(chip: Datasheet) -> FamilyReport[Any]:
    """The report of a chip's family."""
    return for_family(REPORTS, chip, "report")
