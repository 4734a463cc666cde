"""The record of a board: its FPGA, clock, connectors, serial link and flash."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from ..gateware.config import ControllerConfig
from ..gateware.errors import InputError, require_choice
from ..gateware.settings import check_settings, setting
from .fpgas import FPGAS, MAX_SYS_HZ, Fpga
from .programmers import PROGRAMMERS

__all__ = ["BoardSpec"]

FT2232H = "0403:6010"  # the USB vendor and product of the serial chip on most iCE40 boards
MIN_BAUD, MAX_BAUD = 9600, 12_000_000
NO_PIN = "-"
SECTOR_BYTES = 65_536  # the unit in which programmers erase the flash
FLASH_WIRES = ("cs", "clk", "copi", "cipo")


def package_pin(pin: str) -> str:
    """Remove the `~` that marks a pin as active low."""
    return pin.removeprefix("~")


@dataclass(frozen=True, kw_only=True)
class BoardSpec:
    """Everything that ledchain needs to know of a board. `find_board` returns one.

    The parameters are also the keys of a board file. Pins are those of the FPGA's package, such as
    "35" or "B2". An LED or a button that is active low has a `~` in front.

    Parameters
    ----------
    name
        The board's name in messages.
    fpga, package
        The device and its package, such as "iCE40UP5K" and "sg48".
    clock_pin, clock_mhz
        The pin and the frequency of the board's oscillator.
    pll
        How the oscillator reaches the PLL: "pad" if `clock_pin` is the PLL's own pad, "core" if it
        is any other pin, or "none" if the FPGA has no PLL.
    connectors
        Each connector's pins from number 1 on, with "-" for power and ground. Default pins are
        taken in this order.
    ground
        Where the connectors have ground, in words for the pin table.
    note
        Anything else that the pin table should say.
    shared
        Connector pins that the board also uses, each with what for. None becomes a default.
    rx, tx
        The pins on which the FPGA receives from and sends to the board's USB serial port.
    usb, usb_name
        That port's vendor and product, such as "0403:6010", and a part of its product name. The
        commands search for the port by them.
    baud
        The rate of a display that names none and uses that port.
    max_baud
        The highest rate that the port is known to carry. A higher one gets a warning.
    baud_clock_mhz
        The clock that the port divides by a whole number to make its rates, if that is how it
        works. A rate that is not near one of them gets a warning.
    green, red
        The LEDs that blink for good packets and for faults.
    button
        The button that brings the test pattern back.
    loopback_leds
        The LEDs that show the outputs of the `loopback` preset's core.
    flash_pins
        The configuration flash's CS, CLK, data in and data out. A stored show needs them.
    flash_mb
        The size of that flash, in MiB.
    programmers
        The tools that can write the flash, in order of preference.
    file
        The user's file from which the record was read, if any.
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
    file: Path | None = field(default=None, compare=False, metadata={"key": False})

    def __post_init__(self) -> None:
        check_settings(self)
        require_choice("fpga", self.fpga[:40], FPGAS)
        for programmer in self.programmers:
            require_choice("programmers", programmer[:40], PROGRAMMERS)
        if not self.connector_pins:
            raise InputError('[connectors] has no pins: add a line such as J1 = "4 2 47 45"')
        if len(self.flash_pins) not in (0, len(FLASH_WIRES)):
            raise InputError("flash_pins must list four pins: CS, CLK, data in and data out")
        if (self.rx is None) != (self.tx is None):
            raise InputError("rx and tx go together: give both, or neither")
        if self.pll == "none" and self.clock_mhz > MAX_SYS_HZ / 1e6:
            raise InputError(f"with no PLL, clock_mhz must be {MAX_SYS_HZ / 1e6:g} or less")
        # These texts go into the tools' files and command lines, so only plain ones may pass.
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
        """What the board's FPGA has in the way of cells and memories."""
        return FPGAS[self.fpga]

    @property
    def memory_words(self) -> int:
        """How many 16-bit words of the FPGA's memory the frames may take."""
        return self.device.memory_words

    @property
    def flash_bytes(self) -> int:
        """The size of the flash, in bytes."""
        return int(self.flash_mb * 2**20)

    @property
    def free_flash(self) -> range:
        """The flash addresses that a stored show may use: whole sectors after the bitstream."""
        start = -(-self.device.bitstream_bytes // SECTOR_BYTES) * SECTOR_BYTES
        return range(start, max(start, self.flash_bytes) if self.flash_pins else start)

    @property
    def connector_pins(self) -> dict[str, str]:
        """The package pin of every connector pin. On an iCEBreaker, "1A.1" maps to "4"."""
        return {
            f"{connector}.{number}": pin
            for connector, pins in self.connectors.items()
            for number, pin in enumerate(pins, 1)
            if pin != NO_PIN
        }

    @property
    def own_pins(self) -> dict[str, str]:
        """The package pins of the parts on the board itself, by their key, such as `rx`."""
        keys = ("clock_pin", "rx", "tx", "green", "red", "button")
        flash = zip(FLASH_WIRES, self.flash_pins, strict=False)
        pins = {key: getattr(self, key) for key in keys} | {f"flash_{w}": pin for w, pin in flash}
        return {key: pin for key, pin in pins.items() if pin is not None}


def _require(form: str, key: str, text: str, example: str) -> None:
    if not re.fullmatch(form, text, re.ASCII):
        raise InputError(f'{key} must look like "{example}", not {text[:40]!r}')
