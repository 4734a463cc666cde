"""The small interface that both simulation engines offer.

A `Design` is gateware whose ports are packed into a few wide words. An engine turns a design into
a `Machine`, which takes a whole array of input words in one call. Python then runs once for many
thousands of clock cycles, and not once for each.
"""

from dataclasses import dataclass
from typing import Protocol

from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..arrays import Bytes, Ints, Words

__all__: list[str] = []

WORD_BITS = 64


class Design(wiring.Component):
    """Gateware with its ports packed into words, so that an engine need not know their names.

    Parameters
    ----------
    clocked
        Whether the engine gives `tick` one rising edge after each input word. The chip cores are
        not clocked in this way, because their clocks are pins among the `inputs`.
    light_bits
        The width of `light`.
    idle
        The value of `inputs` at power-on.

    Members
    -------
    tick : In(1)
        The system clock of a clocked design.
    inputs : In(64)
        The engine applies one input word after another here.
    outputs : Out(64)
        The engine records this word once for each input word.
    light : Out(light_bits)
        The LED outputs. They can be many, so the engine records them only when they change.
    """

    tick: Signal
    inputs: Signal
    outputs: Signal
    light: Signal

    def __init__(self, *, clocked: bool, light_bits: int = 1, idle: int = 0) -> None:
        self.clocked = clocked
        self.idle = idle
        super().__init__(
            {
                "tick": In(1),
                "inputs": In(WORD_BITS, init=idle),
                "outputs": Out(WORD_BITS),
                "light": Out(light_bits),
            }
        )

    def elaborate(self, platform: object) -> Module:
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class Response:
    """What a design put out during one call of `Machine.run`.

    Parameters
    ----------
    outputs
        One output word for each input word that was applied.
    light_at
        The indexes of the input words after which `light` had a new value. At power-on, `light`
        counts as 0.
    light
        Those new values, as one row of bytes each, with the lowest bit first.
    """

    outputs: Words
    light_at: Ints
    light: Bytes


class Machine(Protocol):
    """One running copy of a design. It keeps its state from one call to the next."""

    def run(self, inputs: Words, stop: int = 0) -> Response:
        """Apply each input word, read the outputs, and give a clocked design one rising edge.

        `stop` is a mask. The run ends early after the first output word that has any of its bits.
        """
