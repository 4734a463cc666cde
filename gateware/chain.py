"""What is wired to the controller, and what is asked of it."""

import math
from dataclasses import dataclass, field
from typing import Literal

from .backlight import Backlight
from .datasheets import Datasheet, Family, Timing
from .errors import InputError, require_number, require_whole

__all__ = ["Chain"]

MAX_LANES = 16  # one bit of every lane must fit one memory word
MAX_SCAN = 64
MAX_DEPTH = 16
MAX_LEDS = 65_536
MIN_CLOCK_HZ = 1e3
MAX_GAP_NS = 100_000
DEFAULT_DEPTH = 12


@dataclass(frozen=True, kw_only=True)
class Chain:
    """Parallel chains of one kind of chip. None leaves a choice to the plan.

    An LED's *index* on its lane is `row * length + position`, where position 0 is OUT0 of the
    chip nearest the controller. Levels are arrays of shape `(lanes, leds)`.

    Parameters
    ----------
    chip: an entry of `DATASHEETS`.
    chips: chips per lane.
    lanes: how many chains there are; each has a data pin, and the other pins are common.
    scan: multiplexed rows (shift-register chips).
    vdd: supply voltage; it decides which column of the datasheet applies.
    clock_hz: upper bound on the wire clock.
    depth: bits of grey (shift-register chips).
    blank_ns: how long OE/ stays high on each side of a latch or row change.
    oe_trim_ns: added to every OE/ pulse.
    refresh_hz: frame rate (SCT2007, SCT2518), or "max".
    prescaler: the SCT2007's PS.
    backlight: the SCT2518's modes.
    """

    chip: Datasheet
    chips: int
    lanes: int = 1
    scan: int = 1
    vdd: float = 5.0
    clock_hz: float | None = None
    depth: int | None = None
    blank_ns: float | None = None
    oe_trim_ns: float = 0
    refresh_hz: float | Literal["max"] | None = None
    prescaler: int | None = None
    backlight: Backlight = field(default_factory=Backlight)

    def __post_init__(self) -> None:
        name = self.chip.name
        require_whole("chips", self.chips, 1, MAX_LEDS // self.chip.outputs)
        require_whole("lanes", self.lanes, 1, MAX_LANES)
        require_whole("scan", self.scan, 1, MAX_SCAN)
        require_number("oe_trim_ns", self.oe_trim_ns, -MAX_GAP_NS, MAX_GAP_NS)
        if self.depth is not None:
            require_whole("depth", self.depth, 1, MAX_DEPTH)
        if self.blank_ns is not None:
            require_number("blank_ns", self.blank_ns, 0, MAX_GAP_NS)
        if self.refresh_hz is not None and self.refresh_hz != "max":
            require_number("refresh_hz", self.refresh_hz, 1, 1e6)
        if self.prescaler is not None and self.chip.prescaler_bits:
            require_whole("prescaler", self.prescaler, 1, (1 << self.chip.prescaler_bits) - 1)
        if self.scan > 1 and self.chip.family is not Family.SHIFT:
            raise InputError(f"scan = {self.scan} needs a shift-register chip, not the {name}")
        if self.lanes * self.leds > MAX_LEDS:
            raise InputError(
                f"{self.lanes * self.leds} LEDs are too large a display for the FPGA: "
                f"the limit is {MAX_LEDS}, so lower chips, lanes or scan"
            )
        rated = self.timing.clock_max_hz
        if self.clock_hz is not None and not (
            math.isfinite(self.clock_hz) and MIN_CLOCK_HZ <= self.clock_hz <= rated
        ):
            raise InputError(
                f"a clock of {self.clock_hz / 1e6:g} MHz is outside the {name}'s limit at "
                f"{self.vdd:g} V: set clock_mhz from {MIN_CLOCK_HZ / 1e6:g} to "
                f"{math.floor(rated / 1e4) / 100:g} MHz"
            )

    @property
    def timing(self) -> Timing:
        """The datasheet's limits at this supply."""
        return self.chip.timing(self.vdd)

    @property
    def length(self) -> int:
        """Outputs per lane."""
        return self.chips * self.chip.outputs

    @property
    def leds(self) -> int:
        """LEDs per lane."""
        return self.length * self.scan

    @property
    def bits(self) -> int:
        """Bits in a level."""
        return self.chip.pwm_bits or self.depth or DEFAULT_DEPTH

    @property
    def full_scale(self) -> int:
        """The highest level."""
        return (1 << self.bits) - 1

    @property
    def outputs(self) -> dict[str, int]:
        """The controller's output ports, by role, with their widths."""
        ports = {"clk": 1, "data": self.lanes}
        if self.chip.family is Family.SHIFT:
            ports |= {"latch": 1, "oe": 1}
        if self.scan > 1:
            ports["addr"] = (self.scan - 1).bit_length()
        if self.chip.family is Family.SCT2518:
            ports |= {"oe": 1, "sync": 1} | self.backlight.outputs
        return ports

    @property
    def inputs(self) -> dict[str, int]:
        """The controller's input ports from the display, by role, with their widths."""
        return self.backlight.inputs if self.chip.family is Family.SCT2518 else {}


def pin_names(ports: dict[str, int]) -> list[str]:
    """One name for each wire: `data0`, `data1`, `addr0` and so on, and the role for the rest."""
    return [
        f"{role}{bit}" if role in ("data", "addr") else role
        for role, width in ports.items()
        for bit in range(width)
    ]
