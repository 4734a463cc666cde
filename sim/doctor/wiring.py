"""All that lies beyond the doctor's pads: wires that may have a fault, and chains of cores."""

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...gateware.chain import role_of
from ...gateware.chips import make_core
from ...gateware.doctor.config import DoctorConfig
from ...gateware.logic import registered
from .faults import FAULT, FaultKind

__all__: list[str] = []


class FaultyDisplay(wiring.Component):
    """A display as the doctor's pads see it. The wires to the chips take one tick.

    Parameters
    ----------
    config
        The doctor, whose `chain` gives the kind of chip and the wires.
    chips
        The cores on each lane, which is the most that `fault.chips` may be.

    Members
    -------
    fault : In(FAULT)
        The planted fault.
    levels : In(len(config.outputs))
        What the pads drive.
    released : In(len(config.outputs))
        The pads that do not drive. A wire that nothing drives is pulled high.
    pads : Out(len(config.wires))
        What the pads read.
    lit : Out(1)
        Some output of some chip is on.
    shorted : Out(1)
        A pad is driving against the fault.
    """

    def __init__(self, config: DoctorConfig, chips: int) -> None:
        self._config, self._chips = config, chips
        super().__init__(
            {
                "fault": In(FAULT),
                "levels": In(len(config.outputs), init=config.rest),
                "released": In(len(config.outputs)),
                "pads": Out(len(config.wires)),
                "lit": Out(1),
                "shorted": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        config, chain = self._config, self._config.chain
        arriving = self._wires(m)
        # The cores get the levels that their datasheet shows, whatever `invert` says.
        inputs = {
            wire: arriving[bit] ^ (role_of(wire) in chain.invert)
            for bit, wire in enumerate(config.outputs)
        }
        inputs["clk"] = self._slowed(m, inputs["clk"])
        if chain.chip.is_backlight:
            # Any band's OEI pin enables all chips here. That can only overstate `lit`, so a test
            # that the LEDs stay dark misses nothing.
            inputs["oe"] = Cat(inputs[wire] for wire in inputs if role_of(wire) == "oe").any()
            inputs = {"gclk": Const(0), "fbi": Const(1), "osc": self._oscillator(m)} | inputs
        lanes = [self._lane(m, lane, inputs) for lane in range(chain.lanes)]
        m.d.comb += self.lit.eq(Cat(lit for _, lit in lanes).any())
        echoes = Cat(echo for echo, _ in lanes)
        missing = self.fault.kind == FaultKind.NO_ECHO
        m.d.comb += self.pads[len(config.outputs) :].eq(Mux(missing, -1, echoes))
        return m

    def _wires(self, m: Module) -> Signal:
        """Drive the outputs' pads, and return the levels that arrive at the chips."""
        fault, width = self.fault, len(self.levels)
        first = Cat(fault.first == bit for bit in range(width))
        pair = first | Cat(fault.second == bit for bit in range(width))
        wires = Signal(width, init=self._config.rest)
        pulled_up = self.levels | self.released
        m.d.comb += wires.eq(pulled_up)
        with m.If((fault.kind == FaultKind.SHORT) & (pulled_up & pair != pair)):
            m.d.comb += wires.eq(pulled_up & ~pair)
        with m.If(fault.kind == FaultKind.STUCK):
            m.d.comb += wires.eq(Mux(fault.second, pulled_up | first, pulled_up & ~first))
        m.d.comb += [
            self.pads[:width].eq(wires),
            self.shorted.eq(((wires ^ self.levels) & ~self.released).any()),
        ]
        differ = (fault.kind == FaultKind.SWAP) & (wires & pair).xor()
        return registered(m, Mux(differ, wires ^ pair, wires), init=self._config.rest)

    def _slowed(self, m: Module, clock: Value) -> Value:
        """Return the clock behind a slow wire, which drops phases that are too short."""
        passed = Signal()
        lasted = Signal.like(self.fault.first)
        m.d.sync += lasted.eq(0)
        with m.If(clock != passed):
            m.d.sync += lasted.eq(lasted + 1)
            with m.If(lasted + 1 >= self.fault.first):
                m.d.sync += [passed.eq(clock), lasted.eq(0)]
        return Mux(self.fault.kind == FaultKind.SLOW, passed, clock)

    def _oscillator(self, m: Module) -> Signal:
        half_period = round(self._config.sys_hz / self._config.chain.timing.oscillator_hz / 2)
        oscillator, age = Signal(), Signal(range(half_period))
        m.d.sync += age.eq(age + 1)
        with m.If(age == half_period - 1):
            m.d.sync += [age.eq(0), oscillator.eq(~oscillator)]
        return oscillator

    def _lane(self, m: Module, lane: int, inputs: dict[str, Value]) -> tuple[Value, Value]:
        """Add one lane's cores. Returns its far end, and whether any of its outputs is on."""
        chain, fault = self._config.chain, self.fault
        cores = [make_core(chain.chip, bit_order=chain.bit_order) for _ in range(self._chips)]
        m.submodules[f"lane{lane}"] = body = Module()
        body.submodules += cores
        carrier = "sync" if "sync" in chain.chip.pins else "data"
        ports = inputs | {"data": inputs[f"data{lane}"], "fbo": Signal()}
        for name, wires in cores[0].nets(ports, cores):
            body.submodules[f"{name}_wires"] = net = Module()
            for chip, (sink, source) in enumerate(wires):
                broken = (fault.kind == FaultKind.BREAK) & (fault.first == chip)
                net.d.comb += sink.eq(source & ~broken if name == carrier else source)
        ends, lit = Signal(self._chips + 1), Signal(self._chips)
        for chip, core in enumerate(cores):
            body.d.comb += [
                ends[chip + 1].eq(core.pin(f"{carrier}_out")),
                lit[chip].eq(core.out.any() & (chip < fault.chips)),
            ]
        return ends.bit_select(fault.chips, 1), lit.any()
