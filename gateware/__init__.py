"""Synthesizable Amaranth: the controller and its parts. The chip cores are in `chips`."""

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
