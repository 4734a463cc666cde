"""The chips' logic pins: the one table that cores, boards, checks and exports all read.

Each datasheet has its own names for the same pins, so the rest of the project refers to a pin by
its *role*, a word for what it does. "data" is SDI on an SCT2024 and DI on an SCT2007.
"""

from dataclasses import KW_ONLY, dataclass

from .errors import InputError, require_choice, require_instance

__all__ = ["Pin"]

# The roles that a controller drives, in the order of its ports.
DRIVEN = ("clk", "data", "latch", "oe", "sync", "gclk", "fbi")
# These roles keep the LEDs dark and their supply low.
GUARD_ROLES = ("oe", "fbi")


@dataclass(frozen=True)
class Pin:
    """One logic pin of a chip.

    Parameters
    ----------
    role
        What the pin does, in a word that is the same for every chip. The controller's port that
        drives the pin has the same role.
    label
        The pin's name in the datasheet.
    port
        The name of the pin's port on the chip's core.
    active_low
        Whether a low level turns the outputs on.
    pulled
        The level at which the chip's own resistor holds the pin, or None if it has no resistor.
    feeds
        For an output, the role of the next chip's input that it is wired to. None for an input.

    Examples
    --------
    >>> from ledchain.gateware import DATASHEETS
    >>> DATASHEETS["sct2024"].pin("oe")
    Pin(role='oe', label='OE/', port='oe_n', active_low=True, pulled=1, feeds=None)
    """

    role: str
    label: str
    port: str
    _: KW_ONLY
    active_low: bool = False
    pulled: int | None = None
    feeds: str | None = None

    def __post_init__(self) -> None:
        for name in ("role", "label", "port"):
            require_instance(name, getattr(self, name), str)
        if not self.port.isidentifier():
            raise InputError(f"port must be a Python name, such as oe_n, not {self.port!r}")
        require_choice("pulled", self.pulled, (None, 0, 1))


SCT2024_PINS = (
    Pin("data", "SDI", "sdi"),
    Pin("clk", "CLK", "clk"),
    Pin("latch", "LA/", "la", pulled=0),
    Pin("oe", "OE/", "oe_n", active_low=True, pulled=1),
    Pin("data_out", "SDO", "sdo", feeds="data"),
)
CS8818_PINS = (
    Pin("data", "SERIAL-IN", "serial_in"),
    Pin("clk", "CLOCK", "clock"),
    Pin("latch", "LATCH", "latch", pulled=0),
    Pin("oe", "ENABLE", "enable", active_low=True, pulled=1),
    Pin("data_out", "SERIAL-OUT", "serial_out", feeds="data"),
)
SCT2007_PINS = (
    Pin("data", "DI", "di"),
    Pin("clk", "CKI", "cki"),
    Pin("sel", "SEL", "sel"),
    Pin("data_out", "DO", "do", feeds="data"),
    Pin("clk_out", "CKO", "cko", feeds="clk"),
)
SCT2518_PINS = (
    Pin("data", "DI", "di"),
    Pin("clk", "CKI", "cki"),
    Pin("sync", "SYI", "syi"),
    Pin("fbi", "FBI", "fbi", pulled=1),
    Pin("oe", "OEI", "oei", pulled=1),
    Pin("gclk", "GCKI", "gcki", pulled=0),
    Pin("data_out", "DO", "do", feeds="data"),
    Pin("clk_out", "CKO", "cko", feeds="clk"),
    Pin("sync_out", "SYO", "syo", feeds="sync"),
    Pin("fbo", "FBO", "fbo", feeds="fbi"),
)
