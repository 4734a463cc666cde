"""The register writes that wake an FM6126A, and the way in which it latches.

An FM6126A counts the rising clocks during a latch pulse, and takes their number as a command:
3 latches a row of data, 11 writes register 1, and 12 writes register 2. Its outputs may stay dark
until both registers are written, and it forgets them without power.
"""

from amaranth import Const, Module, Mux
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

__all__: list[str] = []

DATA_LATCH_CLOCKS = 3
# The words are the ones that the common open-source panel libraries send.
FIRST_LATCH_CLOCKS, FIRST_WORD = 11, 0x7FFF
SECOND_LATCH_CLOCKS, SECOND_WORD = 12, 0x0040
DARK_STEPS = 3  # one for each register, and one that shifts in the cycle's first row


class Fm6126aSequence(wiring.Component):
    """Puts three dark steps before every refresh cycle, and says which bits go under the latch.

    Writing the registers in every cycle wakes the panel whenever it gets its power::

        state  LIGHT (last)  | FIRST_REG. | SECOND_REG. | PRIME    | LIGHT        | LIGHT
        clk    xxx           | xxxxxxxxxx | xxxxxxxxxxx | xxxxxxx  | xxxxxxxxxx   | xxxxx
        latch  ---___________|_____------_|____--------_|__________|_---__________|_---__
        oe     -----______---|------------|-------------|----------|------______--|------

    Here x is the running clock, and | is the boundary between two steps.

    A row's last three bits go under the latch pulse, and the LEDs must be dark during that pulse.
    So a step holds these three bits back, and the next step begins by sending them.

    Parameters
    ----------
    length
        The number of bits in a row.

    Members
    -------
    step_ends : In(1)
        High in the last tick of each step.
    ends_cycle : In(1)
        The schedule is at its last step and row. It stays there during the dark steps.
    position : In(range(length))
        How many bits of the row follow the next one to be sent.
    first_step : Out(1)
        This is the first of the dark steps.
    lighting : Out(1)
        This is not one of the dark steps.
    begins_row : Out(1)
        This step shifts all but the last three bits of a row, which the next step lights.
    writing : Out(1)
        The next bit belongs to a register's word.
    value : Out(1)
        The level of that bit. It lags `position` by a tick, and so does `latch`.
    latch : Out(1)
        The latch pin is high during the next bit.
    """

    def __init__(self, length: int) -> None:
        inputs = {"step_ends": In(1), "ends_cycle": In(1), "position": In(range(length))}
        outputs = ("first_step", "lighting", "begins_row", "writing", "value", "latch")
        super().__init__(inputs | dict.fromkeys(outputs, Out(1)))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        with m.FSM() as fsm:
            with m.State("FIRST_REGISTER"), m.If(self.step_ends):
                m.next = "SECOND_REGISTER"
            with m.State("SECOND_REGISTER"), m.If(self.step_ends):
                m.next = "PRIME"
            with m.State("PRIME"), m.If(self.step_ends):
                m.next = "LIGHT"
            with m.State("LIGHT"), m.If(self.step_ends & self.ends_cycle):
                m.next = "FIRST_REGISTER"

        first, second = fsm.ongoing("FIRST_REGISTER"), fsm.ongoing("SECOND_REGISTER")
        word = Mux(first, Const(FIRST_WORD, 16), Const(SECOND_WORD, 16))
        m.d.comb += [self.first_step.eq(first), self.lighting.eq(fsm.ongoing("LIGHT"))]
        m.d.sync += [
            self.begins_row.eq(fsm.ongoing("PRIME") | (self.lighting & ~self.ends_cycle)),
            self.writing.eq(first | second),
            # Every chip of the chain gets the same word, high bit first.
            self.value.eq(word.bit_select(self.position[:4], 1)),
            self.latch.eq(
                (self.position < DATA_LATCH_CLOCKS)
                | (first & (self.position < FIRST_LATCH_CLOCKS))
                | (second & (self.position < SECOND_LATCH_CLOCKS))
            ),
        ]
        return m
