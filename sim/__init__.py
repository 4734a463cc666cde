"""Test benches as a library: the real controller and cores, their light, and their timing."""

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
