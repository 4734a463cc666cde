"""Works out what a panel's inverters, row driver and start-up registers make of the pins.

The chip cores model only the LED drivers. A panel has more around them::

    pins -> inverters -+-> chips' inputs ---> cores --+
                       +-> start-up registers --------+-> LEDs
                       +-> row driver ----------------+

The timing rules, the protocol checks and the replay all look at the pins through a `PanelLogic`,
so they agree on what the chips see.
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
    """A trace as it is inside the panel, behind the inverters.

    Parameters
    ----------
    rows
        The rows that have power during the trace.
    waking
        What the chips' start-up logic did during the trace.
    """

    rows: Selection
    waking: Waking


class PanelLogic:
    """Follows a controller's pins through a panel, one chunk of a trace after another.

    Parameters
    ----------
    chain
        Says which inverters, row driver and start-up the panel has.
    from_power_on
        The first chunk begins at power-on. Otherwise the panel may have been running before.
    """

    def __init__(self, chain: Chain, *, from_power_on: bool = True) -> None:
        self._chain = chain
        self._rows = ROW_DRIVERS[chain.rows](chain, from_power_on)
        self._startup = STARTUPS[chain.startup](chain)

    def feed(self, chunk: Trace) -> Inside:
        """Process the next chunk. One that is already an `Inside` is returned unchanged."""
        if isinstance(chunk, Inside):
            return chunk
        chunk, waking = self._startup.feed(undo_inversion(self._chain, chunk))
        return Inside(**vars(chunk), rows=self._rows.feed(chunk), waking=waking)


def undo_inversion(chain: Chain, trace: Trace) -> Trace:
    """Flip the pins in `chain.invert`, so that all have the polarity in the chips' datasheet."""
    inverted = pin_names({role: chain.outputs[role] for role in chain.invert})
    mask = sum(1 << bit for bit, name in enumerate(trace.names) if name in inverted)
    return replace(trace, values=trace.values ^ np.uint64(mask)) if mask else trace
