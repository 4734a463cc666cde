"""The result of a run of the supply loop."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats

__all__: list[str] = []


@dataclass(frozen=True, kw_only=True, eq=False)
class SupplyRecord:
    """The state of the circuit at every time step of `SupplyLoop.run`.

    Each array but `detected_s` has a row for each time step.

    Parameters
    ----------
    time_s
        The time of each step.
    vled
        The LED supply, in volts.
    fbi_v
        The voltage on the first chip's FBI.
    vout, current_ma, on
        Each output's voltage, its current, and whether its core has it on. They have a column for
        each output, in chain order.
    fbo, junction_c
        Each chip's FBO and the temperature of its die. They have a column for each chip.
    detected_s
        For each chip, when it ran open detection since VDD last came on. NaN if it has not.
    back_fed_s
        For how long the FPGA drove the inputs of chips that had no VDD, which may damage them.
    """

    time_s: Floats
    vled: Floats
    fbi_v: Floats
    vout: Floats
    current_ma: Floats
    on: Bools
    fbo: Bools
    junction_c: Floats
    detected_s: Floats
    back_fed_s: float = 0

    @classmethod
    def blank(cls, time_s: Floats, chips: int, outputs: int) -> "SupplyRecord":
        """Return a record in which nothing has happened yet.

        Parameters
        ----------
        time_s
            The time of each step.
        chips, outputs
            How many chips the chain has, and how many outputs in all.
        """
        steps = len(time_s)
        return cls(
            time_s=time_s,
            vled=np.zeros(steps),
            fbi_v=np.zeros(steps),
            vout=np.zeros((steps, outputs)),
            current_ma=np.zeros((steps, outputs)),
            on=np.zeros((steps, outputs), np.bool_),
            fbo=np.zeros((steps, chips), np.bool_),
            junction_c=np.zeros((steps, chips)),
            detected_s=np.full(chips, np.nan),
        )
