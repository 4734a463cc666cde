"""Synthesizable Amaranth: the five chip cores, and a controller that drives chains of them.

The cores are in `chips`, which is the place to start. `datasheets` holds the figures from which
both the cores and the controller are built.

A `Controller` receives frames through `link`, keeps them in `store`, and sends them to the chips
with one of the transmitters in `transmit`. `local` has the sources of frames that need no PC.
`chain` describes the wiring, and `config` everything else that a controller is built from.
"""

import lazy_loader

__all__ = [
    "DATASHEETS",
    "Backlight",
    "Chain",
    "Controller",
    "ControllerConfig",
    "DmxReceiver",
    "Driver",
    "InputError",
    "Plan",
    "RunError",
    "Transmitter",
    "make_plan",
    "make_transmitter",
]

# A name is imported when it is first used, so that a command loads only what it needs.
__getattr__, __dir__, _ = lazy_loader.attach_stub(__name__, __file__)
