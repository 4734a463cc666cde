"""What a run of the supply loop leaves."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats

__all__: list[str] = []


@dataclass(frozen=True, kw_only=True, eq=False)
class SupplyRecord:
    """The state at each step. Arrays have a row for each of `time_s`.

    Attributes
    ----------
    vled, fbi_v: the LED supply, and the voltage on the first FBI.
    vout, current_ma, on: a column for each output, in chain order.
    fbo, junction_c: a column for each chip.
    detected_s: when each chip's FBI first rose since VDD last came; NaN if it has not.
    back_fed_s: how long the FPGA drove chips that had no VDD, which is past their rating.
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
        """A record in which nothing has happened yet."""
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
