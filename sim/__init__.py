"""Test benches as a library: they find out what the LEDs would show, and what the pins do wrong.

Everything here works on a `Trace`, which records pin levels against time. A trace comes from this
project's controller (`bench`), from the user's own design (`probe`) or from a logic analyser
(`captures`). `replay` feeds it into the chip cores and adds up their light, and `timing` compares
it with the datasheet. `check` does both for a trace whose refresh cycle is not known beforehand.
"""

import lazy_loader

from ..gateware import released_paths

__all__ = [
    "Bench",
    "Measurement",
    "Probe",
    "Replay",
    "TimingChecker",
    "Trace",
    "Violation",
    "check_capture",
    "check_trace",
    "simulate",
]

# A name is imported when it is first used, so that a command loads only what it needs.
__getattr__, __dir__, _ = lazy_loader.attach_stub(__name__, __file__)
released_paths.install()
