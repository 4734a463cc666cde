"""The small interface that both simulation engines offer."""

from dataclasses import dataclass
from typing import Protocol

from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..arrays import Bytes, Ints, Words

__all__: list[str] = []


class Design(wiring.Component):
    """Gateware with its ports packed into words, so that an engine need not know them.

    Members
    -------
    tick: the system clock of a clocked design.
    inputs, outputs: up to 64 bits each, exchanged at every step.
    light: any number of bits, of which only the changes are reported.
    """

    tick: Signal
    inputs: Signal
    outputs: Signal
    light: Signal

    def __init__(self, *, clocked: bool, light_bits: int = 1, idle: int = 0) -> None:
        self.clocked = clocked
        self.idle = idle  # the inputs at power-on
        super().__init__(
            {
                "tick": In(1),
                "inputs": In(64, init=idle),
                "outputs": Out(64),
                "light": Out(light_bits),
            }
        )

    def elaborate(self, platform: object) -> Module:
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class Steps:
    """What a design did.

    Attributes
    ----------
    outputs: one word for each step that was run.
    light_at: the steps after which `light` had a new value. Before the first step it counts as 0.
    light: those values, one row of bytes each, lowest bit first.
    """

    outputs: Words
    light_at: Ints
    light: Bytes


class Machine(Protocol):
    """One running copy of a design."""

    def run(self, inputs: Words, stop: int = 0) -> Steps:
        """For each word: apply it, read the outputs, and give a clocked design one rising edge.

        Ends early after a step whose outputs have any bit of `stop`.
        """
