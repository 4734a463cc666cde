"""The controller with its wires packed into the two words that an engine exchanges."""

from amaranth import Cat, ClockDomain, Module

from ...gateware.chain import pin_names
from ...gateware.config import ControllerConfig
from ...gateware.controller import Controller
from ...gateware.errors import InputError
from ..engine.machine import WORD_BITS, Design

__all__: list[str] = []

# These are the bits of the input word, with their levels at rest. The next bit is the flash's data.
IDLE = {"rx": True, "button": False, "dmx": True, "vsync": False, "fbo": False}
EVENTS = ("cycle", "swapped", "activity", "error")
# A run can stop only on a high bit, so the chip select is there in both polarities.
_FLASH = ("flash_cs_n", "flash_cs", "flash_clk", "flash_copi")


def output_names(config: ControllerConfig) -> list[str]:
    """Name the bits of the output word, from bit 0 up. The chips' pins come first."""
    pins = pin_names(config.plan.chain.outputs)
    others = ["rx", "tx", *EVENTS, *(_FLASH if config.show else ())]
    if len(pins) + len(others) > WORD_BITS:
        raise InputError(
            f"a simulation takes {WORD_BITS - len(others)} pins, and this display has "
            f"{len(pins)}: use fewer lanes or rows"
        )
    return pins + others


class ControllerDesign(Design):
    """A controller as a `Design`. `IDLE` names its input bits, and `output_names` its outputs."""

    def __init__(self, config: ControllerConfig) -> None:
        self._config = config
        super().__init__(clocked=True, idle=sum(v << bit for bit, v in enumerate(IDLE.values())))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.domains.sync = sync = ClockDomain(reset_less=True)
        m.submodules.controller = controller = Controller(self._config)
        for bit, name in enumerate(IDLE):
            for owner in controller, controller.pins:
                if name in owner.signature.members:
                    m.d.comb += getattr(owner, name).eq(self.inputs[bit])
        outputs = [getattr(controller.pins, role) for role in self._config.plan.chain.outputs]
        outputs += [getattr(controller, name) for name in ("rx", "tx", *EVENTS)]
        if self._config.show:
            flash = controller.flash
            m.d.comb += flash.cipo.eq(self.inputs[len(IDLE)])
            outputs += [~flash.cs, flash.cs, flash.clk, flash.copi]
        m.d.comb += self.outputs.eq(Cat(*outputs))
        # The clock has a module of its own. Otherwise Amaranth's simulator would evaluate all the
        # assignments above at every clock edge.
        m.submodules.clock = clock = Module()
        clock.d.comb += sync.clk.eq(self.tick)
        return m
