"""What ledchain knows of a board."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from ..gateware.config import ControllerConfig
from ..gateware.errors import InputError
from ..gateware.settings import check_settings, setting
from .fpgas import FPGAS, MAX_SYS_HZ, Fpga
from .programmers import PROGRAMMERS

__all__ = ["BoardSpec"]

FT2232H = "0403:6010"
MIN_BAUD, MAX_BAUD = 9600, 12_000_000
NO_PIN = "-"
SECTOR_BYTES = 65_536
FLASH_WIRES = ("cs", "clk", "copi", "cipo")


def package_pin(pin: str) -> str:
    """A pin without the `~` that marks it as active low."""
    return pin.removeprefix("~")


@dataclass(frozen=True, kw_only=True)
class BoardSpec:
    """One board. The attributes are the keys of a board file.

    Pins are those of the FPGA's package, such as "35" or "B2". An LED or a button that is active
    low has a `~` in front.

    Attributes
    ----------
    fpga, package: such as "iCE40UP5K" and "sg48".
    clock_pin, clock_mhz: the oscillator.
    pll: "pad" if `clock_pin` is the PLL's own pad, "core" if it is another, or "none".
    connectors: for each, its pins from number 1 on, with "-" for power and ground. Default pins
        are dealt in this order.
    ground, note: where the connectors have ground, and what else the pin table should say.
    shared: connector pins that the board also uses, and for what. None of them is a default.
    rx, tx: the serial link, as the FPGA sees it.
    usb, usb_name: the vendor and product of the USB serial port, and a part of its name.
    max_baud: the rate above which that port is not known to work.
    green, red, button: the LEDs for good packets and for faults, and the button.
    loopback_leds: the LEDs that show the loopback's outputs.
    flash_pins, flash_mb: the configuration flash's CS, CLK, data in and data out, and its size.
    programmers: the tools that can write the flash, in order of preference.
    file: the user's file that this came from.
    """

    name: str
    fpga: str
    package: str
    clock_pin: str
    clock_mhz: float = setting(low=10, high=133)
    pll: Literal["pad", "core", "none"] = "core"
    connectors: Mapping[str, tuple[str, ...]]
    ground: str = "any ground pin of the board"
    note: str = ""
    shared: Mapping[str, str] = field(default_factory=dict)
    rx: str | None = None
    tx: str | None = None
    usb: str | None = None
    usb_name: str = ""
    baud: int = setting(ControllerConfig.baud, low=MIN_BAUD, high=MAX_BAUD)
    max_baud: int = setting(MAX_BAUD, low=MIN_BAUD, high=MAX_BAUD)
    baud_clock_mhz: float | None = setting(None, low=0.1, high=1000)
    green: str | None = None
    red: str | None = None
    button: str | None = None
    loopback_leds: tuple[str, ...] = ()
    flash_pins: tuple[str, ...] = ()
    flash_mb: float = setting(1, low=0.125, high=16)  # as far as three address bytes reach
    programmers: tuple[str, ...] = ()
    file: Path | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        check_settings(self)
        _require_one_of(FPGAS, "fpga", self.fpga)
        for programmer in self.programmers:
            _require_one_of(PROGRAMMERS, "programmers", programmer)
        if not self.connector_pins:
            raise InputError('[connectors] has no pins: add a line such as J1 = "4 2 47 45"')
        if len(self.flash_pins) not in (0, len(FLASH_WIRES)):
            raise InputError("flash_pins must list four pins: CS, CLK, data in and data out")
        if (self.rx is None) != (self.tx is None):
            raise InputError("rx and tx go together: give both, or neither")
        if self.pll == "none" and self.clock_mhz > MAX_SYS_HZ / 1e6:
            raise InputError(f"with no PLL, clock_mhz must be {MAX_SYS_HZ / 1e6:g} or less")
        # These go into the tools' files and command lines.
        _require(r"[a-z]+\d+[a-z]?", "package", self.package, "sg48")
        _require(r"[0-9a-f]{4}:[0-9a-f]{4}", "usb", self.usb or FT2232H, FT2232H)
        for connector in self.connectors:
            _require(r"[0-9A-Z_]+", "a connector's name", connector, "J1")
        for name, pin in self.connector_pins.items():
            _require(r"[A-Z]?\d+", f"connector pin {name}", pin, "35")
        self._check_own_pins()
        for name in self.shared:
            if name not in self.connector_pins:
                raise InputError(f"[shared] names {name!r}, which is no pin of a connector")

    def _check_own_pins(self) -> None:
        users: dict[str, str] = {}
        leds = [("loopback_leds", pin) for pin in self.loopback_leds]
        for key, pin in [*self.own_pins.items(), *leds]:
            low = "~?" if key in ("green", "red", "button", "loopback_leds") else ""
            _require(rf"{low}[A-Z]?\d+", key, pin, "35")
            if first := users.get(package_pin(pin)):
                raise InputError(f"pin {package_pin(pin)} is both {first} and {key}: correct one")
            users[package_pin(pin)] = key

    def default_baud(self, *, usb: bool = True) -> int:
        """The serial link's rate for a display that names none.

        Parameters
        ----------
        usb
            Whether the link goes through the board's USB serial port. A link on connector pins
            has the same default on every board.
        """
        return self.baud if usb else ControllerConfig.baud

    @property
    def device(self) -> Fpga:
        """The FPGA's resources."""
        return FPGAS[self.fpga]

    @property
    def memory_words(self) -> int:
        """The 16-bit words that frames may take."""
        return self.device.memory_words

    @property
    def flash_bytes(self) -> int:
        """The size of the flash."""
        return int(self.flash_mb * 2**20)

    @property
    def free_flash(self) -> range:
        """The addresses of the flash behind the bitstream, from a whole sector on."""
        start = -(-self.device.bitstream_bytes // SECTOR_BYTES) * SECTOR_BYTES
        return range(start, max(start, self.flash_bytes) if self.flash_pins else start)

    @property
    def connector_pins(self) -> dict[str, str]:
        """The package pin of every connector pin, such as `{"1A.1": "4"}`."""
        return {
            f"{connector}.{number}": pin
            for connector, pins in self.connectors.items()
            for number, pin in enumerate(pins, 1)
            if pin != NO_PIN
        }

    @property
    def own_pins(self) -> dict[str, str]:
        """The pins of what is on the board itself, by key."""
        keys = ("clock_pin", "rx", "tx", "green", "red", "button")
        flash = zip(FLASH_WIRES, self.flash_pins, strict=False)
        pins = {key: getattr(self, key) for key in keys} | {f"flash_{w}": pin for w, pin in flash}
        return {key: pin for key, pin in pins.items() if pin is not None}

    @property
    def own_package_pins(self) -> set[str]:
        """The package pins in `own_pins`, without their marks for active low."""
        return {package_pin(pin) for pin in self.own_pins.values()}


def _require_one_of(known: Collection[str], key: str, text: str) -> None:
    if text not in known:
        raise InputError(f"{key} must be one of {', '.join(known)}, not {text[:40]!r}")


def _require(form: str, key: str, text: str, example: str) -> None:
    if not re.fullmatch(form, text, re.ASCII):
        raise InputError(f'{key} must look like "{example}", not {text[:40]!r}')
