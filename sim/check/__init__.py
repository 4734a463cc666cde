"""Checks a capture of anybody's controller, and measures what its LEDs would show.

A check has four stages. `pins`, with `channel_names`, tells which channel of the capture is which
pin. The chip family's rules judge the whole capture and find its *loads*, the moments at which the
chips take over shifted data. `window` chooses the stretch of time in which light is measured. Last,
that stretch is replayed into the chip cores. `capture_report` runs the stages; start reading there.

The window should hold whole refresh cycles, and a capture does not say how long one is. `cycles`
finds that out, with the help of these modules:

- `repeats` finds where any sequence repeats exactly.
- `rhythm` and `planes` find the cycle in the row order, the timing and the count of lit LEDs.
- `steady` leaves out cycles that a pause or a fade disturbs.
- `doubts` tells the user why a cycle may be wrong.
"""

from .capture_report import CaptureReport, check_capture, check_trace

__all__ = ["CaptureReport", "check_capture", "check_trace"]
