"""Describes the chips that are wired to the controller, and what is asked of them."""

from dataclasses import dataclass
from typing import Literal

from .backlight import Backlight, chip_bands
from .datasheets import Datasheet, Family, Timing, require_figures
from .errors import InputError, require_instance, require_whole
from .pinouts import DRIVEN
from .rounding import round_down
from .settings import check_settings, setting

__all__ = ["Chain"]

MAX_LANES = 16  # one bit of every lane must fit one memory word
MAX_SCAN = 64  # the simulation keeps the lit rows in a word of 64 bits
MAX_DEPTH = 16  # levels are 16-bit numbers on the PC
MAX_LEDS = 65_536  # the test pattern takes a bit of block RAM for each LED
# The next three are far beyond any real use, and only catch mistakes such as a wrong unit.
MIN_CLOCK_HZ = 1e3
MAX_GAP_NS = 100_000
MAX_ROW_VISITS = 1_000_000
DEFAULT_DEPTH = 12
SM5266_ROWS = 8  # the rows that one SM5266P drives
MAX_SM5266_SCAN = 4 * SM5266_ROWS  # pins D and E choose among four of them
FM6126A_OUTPUTS = 16

_SHIFT = (Family.SHIFT,)
_SCT2007 = (Family.SCT2007,)


@dataclass(frozen=True, kw_only=True)
class Chain:
    """One or more chains of LED drivers of one kind, and the settings to drive them with.

    Each chain is a *lane*. Lanes have a data pin each, and share all other pins. An LED's *index*
    on its lane is `row * length + position`, where position 0 is OUT0 of the chip nearest the
    controller. Levels are arrays of shape `(lanes, leds)`.

    A setting that is None is left for the plan to choose.

    Parameters
    ----------
    chip
        The chips' record, an entry of `DATASHEETS`.
    chips
        The number of chips on each lane.
    lanes
        The number of lanes, up to 16.
    scan
        The number of rows that take turns on the outputs of shift-register chips, up to 64.
    vdd
        The chips' supply in volts, which decides the column of the datasheet that applies.
    clock_hz
        An upper bound on the clock that the chips get.
    depth
        The bits of grey on shift-register chips, from 1 to 16; by default 12.
    blank_ns
        How long OE/ stays high on each side of a latch pulse or a row change. By default that is
        100 ns, or 300 ns with `scan`. Between the steps of one visit to a row it is at most 100 ns.
    oe_trim_ns
        What is added to every OE/ pulse, to make up for outputs that switch on more slowly than
        they switch off. It may be negative.
    refresh_hz
        The refresh cycles in a second, or "max" for as many as possible.
    prescaler
        The SCT2007's PS: an output is on for PS x level clocks in each frame.
    backlight
        The SCT2518's modes.
    bit_order
        Whether an SCT2007 takes the most or the least significant bit of each number first.
    invert
        The roles, such as "oe" or "data", whose pins have the opposite level from what the chips'
        datasheet shows.
    rows
        How the `addr` pins select a row: through a decoder ("binary"), with a pin for each row
        ("direct"), through a shift register ("shift"), or through SM5266P chips ("sm5266").
    startup
        "fm6126a" writes the registers that such drivers need before they light.
    row_visits
        How often each row is selected in a refresh cycle, at most; by default there is no limit.
        Fewer visits make fewer ghosts, and leave each LED dark for longer at a stretch.

    Raises
    ------
    InputError
        If a value is out of range, or does not suit the chip.

    Examples
    --------
    >>> from ledchain.gateware import DATASHEETS, Chain
    >>> panel = Chain(chip=DATASHEETS["sct2024"], chips=4, lanes=6, scan=32, depth=10)
    >>> panel.length, panel.leds, panel.full_scale
    (64, 2048, 1023)
    >>> panel.outputs["addr"]
    5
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
        require_instance("chip", self.chip, Datasheet)
        require_whole("chips", self.chips, 1, MAX_LEDS // self.chip.outputs)
        check_settings(self)
        require_figures(self.chip, self.vdd)
        if self.prescaler is not None and self.chip.prescaler_bits:
            require_whole("prescaler", self.prescaler, 1, (1 << self.chip.prescaler_bits) - 1)
        self._check_modes()
        self._check_limits()
        # Sort the roles and drop repeats, so that chains with equal wiring compare as equal.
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
                f'which the {chip.name} here is not: use an unchanged chip = "sct2024"'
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
        if self.lanes * self.leds > MAX_LEDS:
            raise InputError(
                f"{self.lanes * self.leds} LEDs are too large a display for the FPGA: "
                f"the limit is {MAX_LEDS}, so lower chips, lanes or scan"
            )
        rated = self.timing.clock_max_hz
        if self.clock_hz is not None and not MIN_CLOCK_HZ <= self.clock_hz <= rated:
            raise InputError(
                f"a clock of {self.clock_hz / 1e6:g} MHz is outside the {self.chip.name}'s limit "
                f"at {self.vdd:g} V: set clock_mhz from {MIN_CLOCK_HZ / 1e6:g} to "
                f"{round_down(rated / 1e6, 2):g} MHz"
            )

    @property
    def timing(self) -> Timing:
        """The datasheet's limits at this supply."""
        return self.chip.timing(self.vdd)

    @property
    def length(self) -> int:
        """The number of outputs on each lane."""
        return self.chips * self.chip.outputs

    @property
    def leds(self) -> int:
        """The number of LEDs on each lane, over all its rows."""
        return self.length * self.scan

    @property
    def bits(self) -> int:
        """The number of bits in a level."""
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
    """Refuse "lsb" for all chips but the SCT2007, the only one whose bit order is in doubt."""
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


def role_of(wire: str) -> str:
    """Return a wire's role, which is its name without the number: "data" for "data3"."""
    return wire.rstrip("0123456789")
