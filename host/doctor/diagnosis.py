"""The doctor's results."""

from dataclasses import dataclass, field

__all__: list[str] = []


@dataclass
class Diagnosis:
    """What the tests found. The fields are the keys of `ledchain doctor --json`.

    Parameters
    ----------
    chips_found
        The chips that answer on lane 0, or None if no count came back.
    max_clock_mhz
        The highest clock tried that gave no error, or None if no clock could be tried.
    faults
        One sentence or two for each fault, with its likeliest cause and the remedy.
    notes
        What was not tested and why, and what is odd without being a fault.
    chips_by_lane
        The same as `chips_found`, for every lane that has a return wire.
    clocks_tried_mhz
        The clocks in the order in which they were tried. Only the last can have given errors.
    passes_on
        How an SCT2007 or SCT2518 chain passed its data on, beside what the cores assume.
    """

    chips_found: int | None = None
    max_clock_mhz: float | None = None
    faults: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    chips_by_lane: list[int | None] = field(default_factory=list)
    clocks_tried_mhz: list[float] = field(default_factory=list)
    passes_on: str | None = None

    @property
    def passed_every_clock(self) -> bool:
        """Whether there is no fault, and the clock was raised to the end without an error."""
        return not self.faults and self.clocks_tried_mhz[-1:] == [self.max_clock_mhz]

    def extend(self, faster: "Diagnosis") -> None:
        """Add what a second examination found, which went on to faster clocks."""
        reached = self.max_clock_mhz or 0
        self.clocks_tried_mhz += [mhz for mhz in faster.clocks_tried_mhz if mhz > reached]
        self.max_clock_mhz = max(reached, faster.max_clock_mhz or 0)
        self.faults += faster.faults
