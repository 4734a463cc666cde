"""Finds outputs that are stuck or bridged, by reading the FPGA's own pads.

All tests are a *walk*: from rest, one wire after another is made active for a moment, and the pads
are read before, during and after. A pad that differs from what it drives is *suspect*. It is
bridged to another wire if it follows that wire both ways, and otherwise it is stuck. For example,
with `clk` and `data0` bridged so that low wins::

    driven   clk     0 1 0 0 0        then with clk held high    clk     1 1 1
             data0   0 0 0 1 0                                   data0   0 1 0
    read     clk     0 0 0 0 0  (suspect)                        clk     0 1 0  (follows data0)

A resistor in series with each pin, as on the iCEBreaker's Pmods, lets both pads of a bridge keep
their own levels. So each output is also released in turn, to see whether it then follows another.
"""

from collections.abc import Sequence

from ...gateware.chain import role_of
from .diagnosis import Diagnosis
from .instrument import Instrument
from .pattern import Pattern

__all__: list[str] = []

# Each step of a walk lasts this long, and so does the current through a short. That is ten times
# what a few metres of cable need to settle. It also meets a row register's shortest clock pulse.
STEP_NS = 500
# A released wire can be dragged along by its neighbour in a cable, until the FPGA's pull-up brings
# it back. This is about ten time constants of a weak pull-up of 100 kilohms with 100 pF.
FLOAT_NS = 100_000
# Neither the chips nor the wiring guide put a pull-down resistor on wires of these roles.
_NEVER_PULLED_DOWN = ("clk", "data", "sync")
_LEVELS = ("low", "high")


class PinTests:
    """Tests the outputs, adds their faults to a diagnosis, and parks the faulty ones.

    The guards are the wires that keep the LEDs dark. `test_signals` tests all other wires, and
    `test_guards` is for later, when the chips are known to hold nothing that could light.
    """

    def __init__(self, instrument: Instrument, diagnosis: Diagnosis) -> None:
        self._instrument, self._diagnosis = instrument, diagnosis
        config = instrument.config
        self._outputs, self._guards = config.outputs, config.guards
        self._signals = [wire for wire in config.outputs if wire not in config.guards]
        self._step_ns = max(STEP_NS, config.chain.timing.gclk_pulse_ns)
        self._misread: dict[str, int] = {}  # the wrong level that each suspect showed first
        self._bridges: list[set[str]] = []

    def test_signals(self) -> None:
        """Test every output that is not a guard, and that the guards are at their rest level."""
        # A data pin that is wrong even at rest would fill the chips with light in a walk. So such
        # pins are compared with the guards first, while the chips still hold no light.
        self._find_suspects([])
        wrong_at_rest = [*self._misread]
        for wire in wrong_at_rest:
            self._compare_with_guards(wire)

        self._find_suspects(self._signals)
        for wire in self._misread:
            self._compare(wire, self._signals)
            if wire in self._signals:
                self._compare(wire, self._signals, active=True)
        for wire in self._stuck():
            if wire not in wrong_at_rest:
                self._compare_with_guards(wire)

        if not self._misread:
            self._release_each(self._signals, self._step_ns)
            self._note_pulled_down()
        self._conclude()

    def test_guards(self) -> None:
        """Test the guards, which enables the LEDs for moments. Call it only on sound wiring."""
        self._find_suspects(self._guards)
        for wire in self._misread:
            self._compare(wire, self._guards)
            self._compare(wire, self._guards, active=True)
        if not self._misread:
            self._release_each(self._guards, STEP_NS)
        self._conclude()

    def _walk(
        self,
        wires: Sequence[str],
        watched: Sequence[str],
        step_ns: float | None = None,
        *,
        active: Sequence[str] = (),
        released: Sequence[str] = (),
    ) -> dict[str, list[int]]:
        """Return each watched wire's level at rest, with `wires[0]` active, at rest, and so on."""
        if step_ns is None:
            step_ns = STEP_NS if set(wires) <= set(self._guards) else self._step_ns
        pattern = Pattern(self._instrument.ticks(step_ns), watched=watched, released=released)
        pattern.hold(1, active)
        for wire in wires:
            pattern.hold(1, [*active, wire])
            pattern.hold(1, active)
        recording = self._instrument.play(pattern)
        step_ends = range(pattern.period - 1, pattern.ticks, pattern.period)
        return {wire: [recording.level(wire, tick) for tick in step_ends] for wire in watched}

    def _find_suspects(self, wires: Sequence[str]) -> None:
        for wire, levels in self._walk(wires, self._outputs).items():
            driven = [self._instrument.rest_level(wire)] * len(levels)
            if wire in wires:
                driven[2 * wires.index(wire) + 1] ^= 1
            for level, wanted in zip(levels, driven, strict=True):
                if level != wanted:
                    self._misread.setdefault(wire, level)

    def _leaders(self, levels: list[int], wires: Sequence[str]) -> list[str]:
        """Return those wires of a walk that a pad with these `levels` followed both ways."""
        rests = map(self._instrument.rest_level, wires)
        return [
            wire
            for number, (wire, rest) in enumerate(zip(wires, rests, strict=True))
            if levels[2 * number : 2 * number + 3] == [rest, 1 - rest, rest]
        ]

    def _compare(self, suspect: str, wires: Sequence[str], *, active: bool = False) -> None:
        """Look for a bridge from a suspect to any of `wires`.

        The suspect is driven throughout: at its active level with `active`, and otherwise at rest.
        """
        if others := [wire for wire in wires if wire != suspect]:
            levels = self._walk(others, [suspect], active=[suspect] if active else [])[suspect]
            self._join(suspect, self._leaders(levels, others))

    def _compare_with_guards(self, suspect: str) -> None:
        """Look for a bridge to those guards that rest at the level at which a suspect sticks."""
        rest_level, level = self._instrument.rest_level, self._misread[suspect]
        if suspect in self._signals:
            guards = [wire for wire in self._guards if rest_level(wire) == level]
            # Drive the suspect against the level at which it sticks, so that it can follow.
            self._compare(suspect, guards, active=rest_level(suspect) == level)

    def _release_each(self, wires: Sequence[str], step_ns: float) -> None:
        """Look for bridges to `wires` from each signal in turn, while that one is not driven."""
        for signal in self._signals:
            leaders = [wire for wire in wires if wire != signal]
            # The slow walk repeats only what the quick one found, to tell a bridge from crosstalk.
            for ns in (step_ns, FLOAT_NS):
                if leaders:
                    levels = self._walk(leaders, [signal], ns, released=[signal])[signal]
                    leaders = self._leaders(levels, leaders)
            self._join(signal, leaders)

    def _note_pulled_down(self) -> None:
        """A series resistor can hide a short to ground, which a released pin still shows."""
        if self._bridges:
            return
        wires = [wire for wire in self._signals if role_of(wire) in _NEVER_PULLED_DOWN]
        low = [w for w in wires if self._walk([], [w], FLOAT_NS, released=[w])[w] == [0]]
        if low:
            self._diagnosis.notes.append(
                f"Something pulls {self._listed(low)} low when the FPGA lets go. That is a "
                "pull-down resistor, a chip without power, or a short to ground behind a series "
                "resistor: `--meter` tells which."
            )

    def _join(self, wire: str, others: Sequence[str]) -> None:
        """Record that wires are bridged, and merge the bridges that share a wire."""
        if others:
            new = {wire, *others}
            merged = new.union(*(bridge for bridge in self._bridges if bridge & new))
            self._bridges = [*(bridge for bridge in self._bridges if not bridge & new), merged]

    def _stuck(self) -> list[str]:
        return [wire for wire in self._misread if not any(wire in each for each in self._bridges)]

    def _listed(self, wires: Sequence[str]) -> str:
        *others, last = map(self._instrument.name, wires)
        return f"{', '.join(others)} and {last}" if others else last

    def _conclude(self) -> None:
        """Report each fault, and park its wires at a level at which no current flows."""
        instrument, faults = self._instrument, self._diagnosis.faults
        for bridge in self._bridges:
            wires = [wire for wire in self._outputs if wire in bridge]
            faults.append(
                f"{self._listed(wires)} are bridged to each other: look for a solder bridge or a "
                "stray strand that shorts them, or for two wires on one pin."
            )
            leader = next((wire for wire in wires if wire in self._guards), wires[0])
            instrument.parked |= dict.fromkeys(wires, instrument.rest_level(leader))
        for wire in self._stuck():
            level = self._misread[wire]
            faults.append(
                f"{instrument.name(wire)} is stuck {_LEVELS[level]}: it is shorted to "
                f"{'the supply' if level else 'ground'}, or wired to something that drives it. "
                "Check that its wire is on the right pin, and goes to an input."
            )
            instrument.parked[wire] = level
