"""What is wired to the controller, and what is asked of it."""

import math
from dataclasses import dataclass
from typing import Literal

from .backlight import Backlight, chip_bands
from .datasheets import Datasheet, Family, Timing, require_figures
from .errors import InputError, require_whole
from .pinouts import DRIVEN
from .rounding import round_down
from .settings import check_settings, setting

__all__ = ["Chain"]

MAX_LANES = 16  # one bit of every lane must fit one memory word
MAX_SCAN = 64
MAX_DEPTH = 16
MAX_LEDS = 65_536
MIN_CLOCK_HZ = 1e3
MAX_GAP_NS = 100_000
MAX_ROW_VISITS = 1_000_000  # far more than any schedule makes, so it only catches nonsense
DEFAULT_DEPTH = 12
SM5266_ROWS = 8  # on each of them
MAX_SM5266_SCAN = 4 * SM5266_ROWS
FM6126A_OUTPUTS = 16

_SHIFT = (Family.SHIFT,)
_SCT2007 = (Family.SCT2007,)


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
    refresh_hz: refresh cycles a second, or "max".
    prescaler: the SCT2007's PS.
    backlight: the SCT2518's modes.
    bit_order: which end of PS and of each level the SCT2007 takes first.
    invert: the roles whose pins have the opposite level from what the chips' datasheet shows.
    rows: what turns `addr` into one lit row: a decoder, nothing, a shift register or SM5266Ps.
    startup: the register writes that the drivers need.
    row_visits: how often a row is selected in a refresh cycle, at most. None sets no limit.
    """

    chip: Datasheet
    chips: int = setting(low=1, high=MAX_LEDS)
    lanes: int = setting(1, low=1, high=MAX_LANES)
    scan: int = setting(1, low=1, high=MAX_SCAN)
    vdd: float = 5.0
    clock_hz: float | None = None
    depth: int | None = setting(None, low=1, high=MAX_DEPTH, families=_SHIFT)
    blank_ns: float | None = setting(None, low=0, high=MAX_GAP_NS, families=_SHIFT)
    oe_trim_ns: float = setting(0, low=-MAX_GAP_NS, high=MAX_GAP_NS, families=_SHIFT)
    refresh_hz: float | Literal["max"] | None = setting(None, low=1, high=1e6)
    prescaler: int | None = setting(None, families=_SCT2007)
    backlight: Backlight = setting(Backlight(), families=[Family.SCT2518])  # noqa: RUF009
    bit_order: Literal["msb", "lsb"] = setting("msb", families=_SCT2007)
    invert: tuple[str, ...] = ()
    rows: Literal["binary", "direct", "shift", "sm5266"] = setting("binary", families=_SHIFT)
    startup: Literal["none", "fm6126a"] = setting("none", families=_SHIFT)
    row_visits: int | None = setting(None, low=1, high=MAX_ROW_VISITS, families=_SHIFT)

    def __post_init__(self) -> None:
        require_whole("chips", self.chips, 1, MAX_LEDS // self.chip.outputs)
        check_settings(self)
        require_figures(self.chip, self.vdd)
        if self.prescaler is not None and self.chip.prescaler_bits:
            require_whole("prescaler", self.prescaler, 1, (1 << self.chip.prescaler_bits) - 1)
        self._check_modes()
        self._check_limits()
        # One spelling, so that equal wiring gives equal chains.
        object.__setattr__(self, "invert", self._inverted_roles())

    def _check_modes(self) -> None:
        chip = self.chip
        if self.scan > 1 and not chip.can_scan:
            raise InputError(f"scan = {self.scan} needs a shift-register chip, not the {chip.name}")
        if self.rows != "binary" and self.scan == 1:
            raise InputError(f'rows = "{self.rows}" has no rows to select: set scan to 2 or more')
        if self.rows == "sm5266" and self.scan > MAX_SM5266_SCAN:
            raise InputError(
                f'rows = "sm5266" selects at most {MAX_SM5266_SCAN} rows, but scan = {self.scan}: '
                "lower scan"
            )
        if self.startup == "fm6126a" and not (chip.can_scan and chip.outputs == FM6126A_OUTPUTS):
            raise InputError(
                f'startup = "fm6126a" needs shift-register chips of {FM6126A_OUTPUTS} outputs, '
                f'which the {chip.name} here is not: use chip = "sct2024" as it is'
            )
        check_bit_order(chip, self.bit_order)

    def _inverted_roles(self) -> tuple[str, ...]:
        roles = [self.invert] if isinstance(self.invert, str) else self.invert
        for role in roles:
            if role not in self.outputs:
                raise InputError(
                    f"invert names {role!r}, which this display has no output for: "
                    f"choose from {', '.join(self.outputs)}"
                )
        return tuple(role for role in self.outputs if role in roles)

    def _check_limits(self) -> None:
        name = self.chip.name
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
                f"{round_down(rated / 1e6, 2):g} MHz"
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
    def addr_pins(self) -> int:
        """How many pins select a row."""
        return {
            "binary": (self.scan - 1).bit_length(),
            "direct": self.scan,
            "shift": 3,
            "sm5266": 3 + ((self.scan - 1) // SM5266_ROWS).bit_length(),
        }[self.rows]

    @property
    def outputs(self) -> dict[str, int]:
        """The controller's output ports, by role, with their widths."""
        wired = self.chip.pins.keys() - self.backlight.unwired
        widths = {"data": self.lanes, "oe": self.backlight.oe_pins}
        ports = {role: widths.get(role, 1) for role in DRIVEN if role in wired}
        return ports | ({"addr": self.addr_pins} if self.scan > 1 else {})

    @property
    def oe_of_chips(self) -> tuple[tuple[int, ...], ...]:
        """For each lane, the bit of the `oe` port that each chip is wired to, nearest chip first.

        All are 0 unless a backlight has `bands_by = "oe"`, where the bit is the chip's band.
        Raises `InputError` if a band then splits a chip.
        """
        if self.backlight.oe_pins == 1:
            return ((0,) * self.chips,) * self.lanes
        return chip_bands(self.backlight, self.lanes, self.chips, self.chip.outputs)

    @property
    def inputs(self) -> dict[str, int]:
        """The controller's input ports from the display, by role, with their widths."""
        return self.backlight.inputs if self.chip.is_backlight else {}

    @property
    def idle(self) -> dict[str, int]:
        """The electrical level, 0 or 1, of each output's pins in reset, where nothing is lit."""
        high = {pin.role for pin in self.chip.pinout if pin.active_low}
        return {role: int((role in high) != (role in self.invert)) for role in self.outputs}


def check_bit_order(chip: Datasheet, bit_order: str) -> None:
    """Refuse another order for a chip whose datasheet leaves no doubt."""
    if bit_order != "msb" and not chip.prescaler_bits:
        raise InputError(f"the {chip.name}'s bit order is fixed: remove bit_order")


def pin_names(ports: dict[str, int]) -> list[str]:
    """Return one name for each wire of some ports, which are given as widths by role.

    The wires of `data` and `addr` are always numbered: `data0`, `data1`, `addr0`. Those of another
    role are numbered only if there are several, as in `oe0` and `oe1`.
    """
    return [
        f"{role}{bit}" if width > 1 or role in ("data", "addr") else role
        for role, width in ports.items()
        for bit in range(width)
    ]
