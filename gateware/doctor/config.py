"""What a doctor's bitstream is built from."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from ..chain import Chain, pin_names, role_of
from ..pinouts import GUARD_ROLES

__all__: list[str] = []


@dataclass(frozen=True, kw_only=True)
class DoctorConfig:
    """The wires and rates of a doctor.

    A set of wires travels as a mask, in which bit n stands for `wires[n]`.

    Parameters
    ----------
    chain
        The display's chips. Only their wires matter to the gateware, and not their number.
    echoes
        How many lanes, from lane 0 on, have a return wire from their far end.
    sys_hz
        The system clock.
    baud
        The serial link's rate, in bits per second.
    checksum
        The PC's checksum of the pins. The board only repeats it when asked who it is.
    virtual
        The board is a simulation, so the PC must not flash it.
    """

    chain: Chain
    echoes: int
    sys_hz: float
    baud: int
    checksum: int = 0
    virtual: bool = False

    @cached_property
    def outputs(self) -> list[str]:
        """The wires that the FPGA drives."""
        return pin_names(self.chain.outputs)

    @cached_property
    def wires(self) -> list[str]:
        """The wires that the FPGA reads: its own outputs, and then the return wires."""
        return [*self.outputs, *(f"echo{lane}" for lane in range(self.echoes))]

    @cached_property
    def guards(self) -> list[str]:
        """The outputs that keep the LEDs dark."""
        return [wire for wire in self.outputs if role_of(wire) in GUARD_ROLES]

    @cached_property
    def rest(self) -> int:
        """The mask of the outputs that are high while nothing is being tested.

        These are the controller's idle levels, except for FBI. An SCT2518 forces its outputs on
        until FBI has been high, so the doctor raises it from the start.
        """
        idle = self.chain.idle
        return self.mask(wire for wire in self.outputs if idle[role_of(wire)] != (wire == "fbi"))

    def mask(self, wires: Iterable[str]) -> int:
        """Return the mask of some wires."""
        return sum(1 << self.wires.index(wire) for wire in set(wires))
