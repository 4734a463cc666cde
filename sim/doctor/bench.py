"""Runs the doctor and a faulty display behind a serial line."""

import numpy as np
from amaranth import Cat, ClockDomain, Module
from amaranth.lib import data

from ...gateware.doctor.config import DoctorConfig
from ...gateware.doctor.doctor import Doctor
from ...gateware.logic import registered
from ..bench.lines import Line, Listener
from ..engine import Engine
from ..engine.machine import Design, Machine
from .wiring import FaultyDisplay

__all__: list[str] = []

TX, LIT, SHORTED = 1, 2, 4  # the bits of the output word
# Each call of the engine simulates this many ticks. That is enough to make Python's overhead small,
# and few enough that the doctor's answer does not wait long for the call to return.
BATCH_TICKS = {"verilator": 4096, "amaranth": 256}


class DoctorDesign(Design):
    """A doctor wired to a `FaultyDisplay`. The input word is `rx` and then the fault."""

    def __init__(self, config: DoctorConfig, chips: int) -> None:
        self._config, self._chips = config, chips
        super().__init__(clocked=True, idle=1)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.domains.sync = sync = ClockDomain(reset_less=True)
        m.submodules.doctor = doctor = Doctor(self._config)
        m.submodules.display = display = FaultyDisplay(self._config, self._chips)
        pad_flip_flops = registered(m, doctor.levels, init=self._config.rest)
        m.d.comb += [
            Cat(doctor.rx, display.fault).eq(self.inputs),
            display.levels.eq(pad_flip_flops),
            display.released.eq(doctor.released),
            doctor.pads.eq(display.pads),
            self.outputs.eq(Cat(doctor.tx, display.lit, display.shorted)),
        ]
        # The clock gets a module of its own. Otherwise Amaranth's simulator would evaluate all the
        # assignments above again at each clock edge.
        m.submodules.clock = clock = Module()
        clock.d.comb += sync.clk.eq(self.tick)
        return m


class DoctorBench:
    """The PC's end of the serial line to a simulated doctor.

    Parameters
    ----------
    machine
        A running design with the input and output words of a `DoctorDesign`.
    config
        The doctor in that design.
    fault
        What `parse_fault` returned.
    batch_ticks
        How far `run` advances.

    Attributes
    ----------
    now
        The ticks since power-on.
    lit_ticks, shorted_ticks
        The ticks in which an LED was on, and those in which a pad drove against a short.
    """

    def __init__(
        self, machine: Machine, config: DoctorConfig, fault: data.Const, batch_ticks: int
    ) -> None:
        self._machine, self._batch_ticks = machine, batch_ticks
        self._fault = np.uint64(fault.as_bits() << 1)
        self._bit_ticks = config.sys_hz / config.baud
        self._rx, self._tx = Line(True), Listener(self._bit_ticks)
        self.now = self.lit_ticks = self.shorted_ticks = 0

    @classmethod
    def simulate(cls, config: DoctorConfig, fault: data.Const, engine: Engine) -> "DoctorBench":
        """Start a doctor on cores. The first time, Verilator compiles it for some seconds."""
        chips = max(config.chain.chips, fault.chips)
        start = engine.load(lambda: DoctorDesign(config, chips))
        return cls(start(), config, fault, BATCH_TICKS[engine.name])

    @property
    def sending(self) -> bool:
        """Whether bytes are still on their way to the doctor."""
        return self._rx.busy_until > self.now

    def send(self, message: bytes) -> None:
        """Queue bytes for the doctor."""
        self._rx.queue_bytes(self.now, message, self._bit_ticks)

    def run(self) -> bytes:
        """Advance by one batch of ticks, and return what the doctor has sent meanwhile."""
        rx = self._rx.levels(self.now, self._batch_ticks).astype(np.uint64)
        outputs = self._machine.run(rx | self._fault).outputs
        self.now += self._batch_ticks
        self.lit_ticks += int(np.count_nonzero(outputs & np.uint64(LIT)))
        self.shorted_ticks += int(np.count_nonzero(outputs & np.uint64(SHORTED)))
        return self._tx.feed(outputs & np.uint64(TX) != 0)
