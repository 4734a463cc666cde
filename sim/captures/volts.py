"""Turns the voltages of an oscilloscope into the levels that a chip's input would read."""

from collections.abc import Iterator

__all__: list[str] = []

# A CMOS input is sure to be high from 0.7 VDD, and switches near half of VDD.
_SWITCHES_AT = 0.5 / 0.7
# The next two values are judgements. Noise on a slow edge must make no pulses, so a level changes
# only when the voltage is beyond the switching point by this share.
_HYSTERESIS = 0.1
_DRIVEN_V = 0.25  # A pin that always stays below this is tied low, and has no weak high.


class Comparator:
    """An input with hysteresis. `high_v` is the datasheet's lowest voltage for a sure high."""

    def __init__(self, high_v: float) -> None:
        self._high_v, self._middle_v = high_v, _SWITCHES_AT * high_v
        self._peaks: dict[str, float] = {}

    def level(self, channel: str, volts: float) -> int | None:
        """The level for a voltage, or None if it is so near the threshold that the level stays."""
        self._peaks[channel] = max(volts, self._peaks.get(channel, volts))
        if abs(volts - self._middle_v) <= _HYSTERESIS * self._middle_v:
            return None
        return int(volts > self._middle_v)

    def notes(self) -> Iterator[str]:
        """Tell the user the threshold, and which channels never reached a sure high."""
        if self._peaks:
            yield f"volts are read through the chip's input threshold, at {self._middle_v:.3g} V"
        weak = {name: v for name, v in self._peaks.items() if _DRIVEN_V < v < self._high_v}
        if weak:
            yield (
                f"the highs of channel {', '.join(weak)} reach only {max(weak.values()):.3g} V, "
                f"and the datasheet asks for {self._high_v:.3g} V; "
                "check vdd and the probe's attenuation, or add a level shifter"
            )
