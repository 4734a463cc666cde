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
from .rows import RowDriver, Selection
from .startup import Fm6126a, Waking, always_awake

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
        self._inverted = pin_names({role: chain.outputs[role] for role in chain.invert})
        self._always_awake = always_awake(chain)
        self._rows = RowDriver(chain, from_power_on)
        self._fm6126a = Fm6126a(chain) if chain.startup == "fm6126a" else None

    def feed(self, chunk: Trace) -> Inside:
        """Process the next chunk. One that is already an `Inside` is returned unchanged."""
        if isinstance(chunk, Inside):
            return chunk
        # Undo `Chain.invert`, so that all pins have the polarity in the chips' datasheet.
        if mask := sum(1 << bit for bit, name in enumerate(chunk.names) if name in self._inverted):
            chunk = replace(chunk, values=chunk.values ^ np.uint64(mask))
        waking = self._always_awake
        if self._fm6126a:
            chunk, waking = self._fm6126a.feed(chunk)
        return Inside(**vars(chunk), rows=self._rows.feed(chunk), waking=waking)
