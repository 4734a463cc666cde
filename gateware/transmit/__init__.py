"""The transmitters, which drive the chips' pins, and the plans that time them.

Each family of chips has a plan and a transmitter. The plan does all the arithmetic on datasheet
figures, and the transmitter only counts the ticks that the plan gives it.

`families`
    `make_plan` and `make_transmitter`, which choose by the chip's family.
`plan`, `interface`, `serializer`
    What all families share: the base classes, and the clock and data pins.
`shift`, `shift_plan`, `shift_schedule`, `shift_sequencer`
    Shift-register chips, whose grey scale the transmitter has to make.
`rows`, `fm6126a`
    The row drivers and the start-up sequence of scanned panels.
`sct2007`, `sct2007_plan`
    The SCT2007.
`sct2518` and the modules named after it, `vsync`
    The SCT2518.
"""

from .families import make_plan, make_transmitter
from .interface import FetchSignature, PinSignature, Transmitter
from .plan import Margin, Plan
from .sct2007_plan import Sct2007Plan
from .sct2518_plan import Sct2518Plan
from .shift_plan import ShiftPlan

__all__ = [
    "FetchSignature",
    "Margin",
    "PinSignature",
    "Plan",
    "Sct2007Plan",
    "Sct2518Plan",
    "ShiftPlan",
    "Transmitter",
    "make_plan",
    "make_transmitter",
]
