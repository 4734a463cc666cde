"""What lies between a controller's pins and the chips: inverters, row drivers and a start-up.

    pins -> inverters -+-> chips' inputs ---> cores --+
                       +-> start-up registers --------+-> LEDs
                       +-> row driver ----------------+

The timing rules, the protocol checks and the replay all look at the pins through a `PanelLogic`.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...gateware.chain import Chain, pin_names
from ..trace import Trace
from .rows import ROW_DRIVERS, Selection
from .startup import STARTUPS, Waking

__all__: list[str] = []


@dataclass(frozen=True, kw_only=True, eq=False)
class Inside(Trace):
    """A trace behind the inverters, with what the panel's own logic made of it."""

    rows: Selection
    waking: Waking


class PanelLogic:
    """Takes successive chunks of a controller's pins.

    Without `from_power_on`, the pins may have been at work before the first chunk.
    """

    def __init__(self, chain: Chain, *, from_power_on: bool = True) -> None:
        self._chain = chain
        self._rows = ROW_DRIVERS[chain.rows](chain, from_power_on)
        self._startup = STARTUPS[chain.startup](chain)

    def feed(self, chunk: Trace) -> Inside:
        """A chunk that has been through a panel already is returned as it is."""
        if isinstance(chunk, Inside):
            return chunk
        chunk, waking = self._startup.feed(undo_inversion(self._chain, chunk))
        return Inside(**vars(chunk), rows=self._rows.feed(chunk), waking=waking)


def undo_inversion(chain: Chain, trace: Trace) -> Trace:
    """The levels that the chips' datasheet shows."""
    inverted = pin_names({role: chain.outputs[role] for role in chain.invert})
    mask = sum(1 << bit for bit, name in enumerate(trace.names) if name in inverted)
    return replace(trace, values=trace.values ^ np.uint64(mask)) if mask else trace
