"""The doctor on a board: its system clock, its pads, and its bitstream."""

import zlib
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

from amaranth import ClockSignal, Const, Elaboratable, Instance, Module, Value
from amaranth.lib import io

from ..gateware.chain import Chain
from ..gateware.datasheets import Family
from ..gateware.doctor.config import DoctorConfig
from ..gateware.doctor.doctor import Doctor
from ..gateware.doctor.protocol import REVISION
from ..gateware.errors import InputError
from ..gateware.logic import registered
from ..gateware.transmit.plan import Plan, ticks
from .clocks import usable_clocks_hz
from .ice40 import Pads, Platform, system_clock
from .pins import echo_wires
from .spare import spare_pins
from .spec import BoardSpec
from .synthesis import BuildFiles, sources
from .top import hold_spare_pins

__all__: list[str] = []

# How much slower than the display's own clock a test may be and still stand for it, and how much
# shorter its phases. Both are judgements. They let the PLL's coarse steps serve most displays.
CLOCK_TOLERANCE = 0.02
PHASE_TOLERANCE = 0.2
# If the fastest test stays below this share of the chip's rating, a second bitstream goes on from
# there. The share is a judgement, which spares every preset the second flashing.
NEAR_RATING = 0.85
# The PIN_TYPE of an SB_IO that has an output enable, drives from its own flip-flop and reads its
# pad directly. The second type also inverts the flip-flop's output.
_BIDIRECTIONAL, _BIDIRECTIONAL_INVERTED = 0b1001_01, 0b1011_01


def shortest_period(chain: Chain, sys_hz: float) -> int:
    """Return the ticks of the fastest wire clock that is within the chip's ratings.

    The doctor gives the high phase half of a period's ticks, rounded down.
    """
    timing = chain.timing
    high = ticks(max(timing.clock_pulse_ns, timing.data_hold_ns, 1), sys_hz)
    low = ticks(max(timing.clock_pulse_ns, timing.data_setup_ns), sys_hz)
    return max(2 * high, 2 * low - 1, ticks(1e9 / timing.clock_max_hz, sys_hz))


def own_period(plan: Plan, sys_hz: float) -> int:
    """Return the ticks of the fastest wire clock that is no faster than the display's own."""
    return max(ticks(1e9 / plan.clock_hz, sys_hz), shortest_period(plan.chain, sys_hz))


def choose_clock_hz(plan: Plan, baud: int, board: BoardSpec) -> float:
    """Choose the system clock that gets nearest to the chip's rating.

    A wire clock is a whole number of ticks, so only some system clocks can also make the display's
    own clock, and the choice is among those. For a display at 9.94 MHz, 49.5 MHz gives 9.9 MHz in
    five ticks and 24.75 MHz in two. A display at 22.125 MHz leaves only its own 44.25 MHz.
    """

    def makes_own_clock(sys_hz: float) -> bool:
        period = own_period(plan, sys_hz)
        own_phase_s = min(plan.low, plan.high) / plan.sys_hz
        # Shift registers pass data on from one rising edge to the next. The other chips also
        # depend on the falling edge, so a much shorter phase would be a harder test for them.
        phase_fits = period // 2 / sys_hz >= (1 - PHASE_TOLERANCE) * own_phase_s
        rate_fits = sys_hz / period >= (1 - CLOCK_TOLERANCE) * plan.clock_hz
        return rate_fits and (phase_fits or plan.chain.chip.family is Family.SHIFT)

    candidates = [*filter(makes_own_clock, usable_clocks_hz(baud, board))] or [plan.sys_hz]
    return max(candidates, key=partial(_highest_clock_hz, plan.chain))


def faster_doctor(config: DoctorConfig, board: BoardSpec) -> DoctorConfig | None:
    """Return a doctor that gets nearer to the chip's rating, if `config` stops well short of it.

    No system clock of 50 MHz or less makes both 17 MHz and 25 MHz in whole ticks, for example.
    The faster doctor therefore gives up the display's own clock.
    """
    highest_hz = partial(_highest_clock_hz, config.chain)
    if highest_hz(config.sys_hz) >= NEAR_RATING * config.chain.timing.clock_max_hz:
        return None
    best = max([config.sys_hz, *usable_clocks_hz(config.baud, board)], key=highest_hz)
    return None if best == config.sys_hz else replace(config, sys_hz=best)


def _highest_clock_hz(chain: Chain, sys_hz: float) -> float:
    return sys_hz / shortest_period(chain, sys_hz)


def doctor_config(plan: Plan, baud: int, pins: Mapping[str, str], board: BoardSpec) -> DoctorConfig:
    """Describe the doctor for a display, given the display's plan, link rate and pins."""
    if "rx" in pins and "tx" not in pins:
        raise InputError("the doctor has to answer the PC, and [pins] has rx only: name tx too")
    chain = plan.chain
    # The number of chips and the clock stay out of the checksum, so that the user can correct
    # them and test again without flashing.
    wiring = (REVISION, sorted(pins.items()), sorted(chain.idle.items()))
    return DoctorConfig(
        chain=chain,
        echoes=sum(wire in pins for wire in echo_wires(chain)),
        sys_hz=choose_clock_hz(plan, baud, board),
        baud=baud,
        checksum=zlib.crc32(repr(wiring).encode()),
    )


class DoctorTop(Elaboratable):
    """The doctor with a clock and pads. Every wire has the FPGA's weak pull-up."""

    def __init__(self, config: DoctorConfig, pins: Mapping[str, str], board: BoardSpec) -> None:
        self._config = config
        self._pins = board.own_pins | dict(pins)  # a display's rx and tx replace the board's
        self._spare = spare_pins(config.chain, pins, board)

    def elaborate(self, platform: Platform) -> Module:
        m = Module()
        config, pads = self._config, Pads(m, platform, self._pins)
        system_clock(m, platform, config.sys_hz)
        m.submodules.doctor = doctor = Doctor(config)
        m.d.comb += doctor.rx.eq(pads.input("rx", pull_up=True))
        pads.output("tx", doctor.tx)
        hold_spare_pins(m, platform, self._spare)
        for bit, wire in enumerate(config.wires):
            if wire in config.outputs:
                self._connect_output(m, platform, doctor, bit)
            else:
                m.d.comb += doctor.pads[bit].eq(pads.input(wire, pull_up=True))
        return m

    def _connect_output(self, m: Module, platform: Platform, doctor: Doctor, bit: int) -> None:
        wire, rest = self._config.outputs[bit], self._config.rest >> bit & 1
        level: Value = doctor.levels[bit]
        port = platform.claim(wire, self._pins[wire], "io", PULLUP=1)
        if wire in self._config.guards:
            # As in the controller, the LEDs' darkness must not rely on how a pad wakes up.
            m.submodules[f"{wire}_pad"] = pad = io.Buffer("io", port)
            m.d.comb += [
                pad.o.eq(registered(m, level, init=rest, name=wire)),
                pad.oe.eq(~doctor.released[bit]),
                doctor.pads[bit].eq(pad.i),
            ]
            return
        # The pad's own flip-flop gives the pins the same skew as they have in the controller. It
        # wakes up at 0, so a pin that rests high is inverted on both sides of it.
        m.submodules[f"{wire}_pad"] = Instance(
            "SB_IO",
            p_PIN_TYPE=Const(_BIDIRECTIONAL_INVERTED if rest else _BIDIRECTIONAL, 6),
            p_PULLUP=Const(1),
            io_PACKAGE_PIN=port.io,
            i_OUTPUT_CLK=ClockSignal(),
            i_OUTPUT_ENABLE=~doctor.released[bit],
            i_D_OUT_0=~level if rest else level,
            o_D_IN_0=doctor.pads[bit],
        )


def doctor_sources(config: DoctorConfig, pins: Mapping[str, str], board: BoardSpec) -> BuildFiles:
    """Elaborate the doctor for a board. `toolchain` turns the result into a bitstream."""
    return sources(DoctorTop(config, pins, board), board)
