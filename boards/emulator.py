"""Makes an iCEBreaker stand in for one LED driver chip.

The chip's core is wired straight to Pmod pins, and clocked by them as the real chip is. Firmware
can then be tried against it without the part.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from amaranth import Elaboratable, Module, Signal, Value
from amaranth.lib import io

from ..gateware.chips import make_core
from ..gateware.datasheets import Datasheet
from ..gateware.errors import InputError
from ..gateware.pinouts import Pin
from . import toolchain
from .ice40 import Platform, system_clock
from .records.lookup import ICEBREAKER
from .synthesis import Report, sources

__all__ = ["build_emulator", "cached_emulator", "emulator_pin_table"]

CRYSTAL_HZ = ICEBREAKER.clock_mhz * 1e6


class Pad(NamedTuple):
    """One row of the pin table: the chip's name for a pin, its Pmod pin, and how it behaves."""

    label: str
    pmod: str
    kind: str


INPUT = "input"
PULLED_UP = "input, pulled up"
GROUND_IF_UNUSED = "input; ground it if unused"
OUTPUT = "output"
OPEN_DRAIN = "open drain, low when on"
# The roles that clock flip-flops of the core, and must meet the chip's rated clock.
_FAST_CLOCKS = ("clk", "latch", "sync")

# The inputs are where a controller has its outputs by default, so two boards connect pin to pin.
# No chip has two roles that share a pin here. On Pmod 2 the outputs meet LEDs of the snap-off
# board, and the inputs its buttons.
_PMODS = {
    "clk": "1A.1",
    "latch": "1A.2",
    "sel": "1A.2",
    "fbi": "1A.2",
    "oe": "1A.3",
    "data": "1A.4",
    "sync": "1A.7",
    "gclk": "1A.8",
    "clk_out": "1A.9",
    "data_out": "1A.10",
    "sync_out": "2.1",
    "fbo": "2.2",
}
# Two buttons of the snap-off board play the SCT2518's voltage comparators.
_SAG, _BROKEN = "2.9", "2.4"


def _kind(pin: Pin) -> str:
    if pin.feeds:
        return OUTPUT
    # SEL has no effect here, and is pulled up only so that it need not be wired.
    if pin.pulled == 1 or pin.role == "sel":
        return PULLED_UP
    return GROUND_IF_UNUSED if pin.pulled == 0 else INPUT


def emulator_pins(chip: Datasheet) -> dict[str, Pad]:
    """Return every Pmod pin that the emulator uses, by the name of the core's port."""
    order = list(ICEBREAKER.connector_pins)
    logic = sorted(chip.pinout, key=lambda pin: order.index(_PMODS[pin.role]))
    pads = {pin.port: Pad(pin.label, _PMODS[pin.role], _kind(pin)) for pin in logic}
    if chip.is_backlight:
        pads["sag"] = Pad("sag", _SAG, "input: OUT0 is under 1 V")
        pads["broken"] = Pad("broken", _BROKEN, f"input: OUT{chip.outputs - 1} is under 0.3 V")
    used = {pad.pmod for pad in pads.values()}
    free = [pmod for pmod in order if not pmod.startswith("1A") and pmod not in used]
    if chip.outputs > len(free):
        raise InputError(
            f"the {chip.name} has {chip.outputs} outputs and the emulator {len(free)} pins for "
            "them: emulate a smaller chip"
        )
    return pads | {f"out{n}": Pad(f"OUT{n}", free[n], OPEN_DRAIN) for n in range(chip.outputs)}


def emulator_pin_table(chip: Datasheet) -> str:
    """Describe an emulator's wiring as text: each of the chip's pins, its Pmod pin, and its kind.

    Parameters
    ----------
    chip
        The chip to emulate, from `DATASHEETS`.
    """
    pads = emulator_pins(chip)
    rows = [(chip.name, "pin", "kind"), *pads.values(), ("GND", "GND", f"use {ICEBREAKER.ground}")]
    lines = [f"{label:11} {pmod:6} {kind}" for label, pmod, kind in rows]
    lines += [
        "All pins take 3.3 V at most. The outputs limit no current: give each LED a resistor."
    ]
    if any(pad.kind == OPEN_DRAIN and pad.pmod.startswith("2") for pad in pads.values()):
        lines += ["The outputs on Pmod 2 need the snap-off board taken off."]
    if "sag" in pads:
        lines += [
            "sag and broken are the snap-off board's buttons 1 and 2; without it, ground them."
        ]
    if chip.thermal_c:
        lines += ["The board's own button overheats the chip while it is held."]
    return "\n".join(lines)


class Emulator(Elaboratable):
    """A chip's core behind I/O buffers.

    Only an SCT2518 needs the `sync` domain, at 12 MHz, from which its oscillator is divided.

    Parameters
    ----------
    chip
        The chip to emulate.
    ports
        One port for each key of `emulator_pins`, and `button` for a chip with a thermal sensor.
    """

    def __init__(self, chip: Datasheet, ports: Mapping[str, io.PortLike]) -> None:
        self._chip, self._ports = chip, ports

    def elaborate(self, platform: object) -> Module:
        m, chip = Module(), self._chip
        m.submodules.core = core = make_core(chip)

        def pad(name: str, direction: str) -> io.Buffer:
            m.submodules[f"{name}_pad"] = buffer = io.Buffer(direction, self._ports[name])
            return buffer

        for pin in chip.pinout:
            if pin.feeds:
                m.d.comb += pad(pin.port, "o").o.eq(core.pin(pin.role))
            else:
                m.d.comb += core.pin(pin.role).eq(pad(pin.port, "i").i)
        for n, on in enumerate(core.out):
            sink = pad(f"out{n}", "o")
            m.d.comb += [sink.o.eq(0), sink.oe.eq(on)]

        if chip.thermal_c:
            held = pad("button", "i").i
            m.d.comb += [core.hot.eq(held), core.cool.eq(~held)]
        if chip.is_backlight:
            broken = pad("broken", "i").i
            m.d.comb += [
                core.under_1v[0].eq(pad("sag", "i").i),
                core.under_1v[-1].eq(broken),
                core.under_0v3[-1].eq(broken),
                core.osc.eq(_divided(m, chip.timing_3v.oscillator_hz)),  # the Pmods are 3.3 V
            ]
        return m


def _divided(m: Module, hz: float) -> Value:
    """Divide the crystal down to a square wave of about `hz`."""
    half_period = round(CRYSTAL_HZ / hz / 2)
    ticks = Signal(range(half_period))
    wave = Signal()
    m.d.sync += ticks.eq(ticks + 1)
    with m.If(ticks == half_period - 1):
        m.d.sync += [ticks.eq(0), wave.eq(~wave)]
    return wave


class _Top(Elaboratable):
    """Claims the iCEBreaker's pins for an `Emulator`, and constrains its clocks."""

    def __init__(self, chip: Datasheet) -> None:
        self._chip = chip

    def elaborate(self, platform: Platform) -> Module:
        m, chip = Module(), self._chip
        ports = {}
        for name, pad in emulator_pins(chip).items():
            direction = "o" if pad.kind in (OUTPUT, OPEN_DRAIN) else "i"
            pull_up = int(pad.kind == PULLED_UP)
            ports[name] = platform.claim(name, pad.pmod, direction, PULLUP=pull_up)
        # Constraints go on the pads, since nextpnr drops those on a net that Yosys has renamed.
        # The slow clocks keep nextpnr's default of 12 MHz, which is far more than they need.
        for pin in chip.pinout:
            if pin.role in _FAST_CLOCKS:
                platform.add_clock_constraint(ports[pin.port].io, chip.timing_5v.clock_max_hz)
        if chip.thermal_c:
            ports["button"] = platform.claim("button", ICEBREAKER.own_pins["button"], "i")
        if chip.is_backlight:
            system_clock(m, platform, CRYSTAL_HZ)
        m.submodules.emulator = Emulator(chip, ports)
        return m


def build_emulator(chip: Datasheet, directory: str | Path, *, seed: int | None = None) -> Report:
    """Build an emulator, and leave `top.bin`, `report.json` and the tools' files in a folder.

    Parameters
    ----------
    chip
        The chip to emulate, from `DATASHEETS`.
    directory
        The folder for the files. It is created if need be.
    seed
        The placer's seed. By default seeds 1 to 4 are tried until the design meets timing.

    Raises
    ------
    RunError
        If the core does not reach the chip's rated clock.
    """
    return toolchain.build_into(sources(_Top(chip)), directory, seed)


def cached_emulator(chip: Datasheet, *, seed: int | None = None) -> Path:
    """Return the path of an emulator's bitstream in the cache, and build it if it is not there.

    Parameters
    ----------
    chip
        The chip to emulate, from `DATASHEETS`.
    seed
        The placer's seed. By default seeds 1 to 4 are tried until the design meets timing.

    Raises
    ------
    RunError
        If the core does not reach the chip's rated clock.
    """
    return toolchain.cached(sources(_Top(chip)), seed)
