"""Counts a chain's chips and finds its highest clock, through the return wire from its far end.

The chips are counted at a slow clock, one lane at a time. That also measures the latency: the time
from a clock edge, through the last chip and the return wire, to the FPGA. The same probe is then
repeated ever faster, and must come back with that latency. A delay in the return wire is therefore
no error, while a bit that is lost, added or a whole clock late is one.
"""

from collections.abc import Collection, Sequence

from ...boards.doctor import CLOCK_TOLERANCE, own_period, shortest_period
from ...gateware.doctor.protocol import MAX_PHASE_TICKS
from ...gateware.rounding import round_down
from ...gateware.transmit.plan import Plan
from .diagnosis import Diagnosis
from .families import Echo, fits, probes_for
from .instrument import Instrument
from .pattern import Pattern, PinLog

__all__: list[str] = []

# Chips are counted at 1 MHz, or at the display's clock if that is slower. A divider of 10 and 18
# kilohms on a short return wire still passes that. If it fails, a quarter of it gets one try.
COUNT_PERIOD_NS = 1000
RETRY_SLOWDOWN = 4
# Each clock is at most this many times the one before. The last step, from a period of 3 ticks to
# one of 2, cannot be smaller.
CLOCK_STEP = 1.5
# An output that changes after the next clock edge could not feed a further chip, but the doctor
# sees that delay only together with the return path's. It allows this much for the path: two pads,
# a buffer each way and a few metres of wire. That is a judgement.
RETURN_PATH_NS = 100

_OWN_CLOCK_NOT_TRIED = (
    "The display's clock lies between the last good clock and the first bad one, and this "
    "bitstream cannot make it. To test it, run the doctor without --no-flash."
)


def faster_periods(slowest: int, own: int, shortest: int) -> list[int]:
    """Return the periods to try after `slowest`, in ticks, down to `shortest` by way of `own`.

    Examples
    --------
    >>> faster_periods(20, 5, 2)
    [19, 13, 9, 6, 5, 4, 3, 2]
    """
    periods, period = {own}, shortest
    while period < slowest:
        periods.add(period)
        period = int(period * CLOCK_STEP)
    return sorted((period for period in periods if period < slowest), reverse=True)


class ChainTests:
    """Tests the chain through its return wires, and adds the results to a diagnosis."""

    def __init__(self, instrument: Instrument, plan: Plan, diagnosis: Diagnosis) -> None:
        self._instrument, self._diagnosis = instrument, diagnosis
        self._config = config = instrument.config
        self._plan, self._chain = plan, config.chain
        self._probes = probes_for(instrument)
        self._own = own_period(plan, config.sys_hz)
        self._slow = max(self._own, instrument.ticks(COUNT_PERIOD_NS))
        self._longest = 0  # the most chips that any lane has shown

    def darken(self) -> None:
        """Leave the chips with nothing to light, as far as the wiring lets data reach them."""
        reach = max(self._probes.reaches[0], self._longest + 1)
        self._play(self._probes.darken(reach, self._slow))

    def run(self) -> bool:
        """Count the chips and raise the clock. Returns whether every return wire gave a count."""
        diagnosis, parked = self._diagnosis, self._instrument.parked
        lanes = [lane for lane in range(self._config.echoes) if f"data{lane}" not in parked]
        echoes = {lane: self._count(lane) for lane in lanes}
        sound = {lane: echo for lane, echo in echoes.items() if echo and echo.sound}
        swapped = self._explain_by_swap([lane for lane in lanes if lane not in sound], bool(sound))
        for lane, echo in echoes.items():
            if echo and lane not in swapped:
                self._judge(lane, echo)
                diagnosis.chips_by_lane[lane] = echo.chips
                diagnosis.passes_on = diagnosis.passes_on or echo.remark
        diagnosis.chips_found = diagnosis.chips_by_lane[0]
        if silent := [lane for lane in lanes if not echoes[lane] and lane not in swapped]:
            self._explain_silence(silent)
        if sound:
            self._raise_clock(sound)
        return len(sound) == len(lanes)

    def _play(self, patterns: Sequence[Pattern], swap: Collection[str] = ()) -> PinLog:
        return [self._instrument.play(pattern, swap=swap) for pattern in patterns][-1]

    def _probe(self, lane: int, reach: int, period: int, swap: Collection[str] = ()) -> Echo | None:
        """Send one probe, and read its echo. None means that nothing came back."""
        probes = self._probes
        patterns = [*probes.prepare(reach, period), *probes.probe([lane], reach, period)]
        recording = self._play(patterns, swap)
        if not probes.edges(recording, lane):
            return None
        return probes.read(recording, lane, reach, period)

    def _count(self, lane: int) -> Echo | None:
        """Count a lane's chips. If only a slower clock can do that, all later tests use it."""
        slower = min(RETRY_SLOWDOWN * self._slow, 2 * MAX_PHASE_TICKS)
        tries = [(reach, self._slow) for reach in self._probes.reaches]
        unsound = None
        for reach, period in [*tries, (self._probes.reaches[0], slower)]:
            echo = self._probe(lane, reach, period)
            if echo and echo.sound:
                self._slow, self._longest = period, max(self._longest, echo.chips or 0)
                return echo
            # Keep the first echo that has a count. Failing that, keep the longest probe's echo,
            # which the short retry at the slower clock must not replace.
            if echo and (not unsound or (not unsound.chips and (echo.chips or period != slower))):
                unsound = echo
        return unsound

    def _on_lane(self, lane: int) -> str:
        return f" on lane {lane}" if self._chain.lanes > 1 else ""

    def _judge(self, lane: int, echo: Echo) -> None:
        found, wanted, faults = echo.chips, self._chain.chips, self._diagnosis.faults
        if echo.problem:
            faults.append(f"At {self._instrument.name(f'echo{lane}')}, {echo.problem}")
        elif found and found != wanted:
            cause = "the file is wrong"
            if found < wanted:
                cause += ", or the return wire starts before the last chip"
            faults.append(
                f"{found} {'chip answers' if found == 1 else 'chips answer'}{self._on_lane(lane)}, "
                f"and the file says {wanted}: {cause}. Correct the wiring, or change `chips` or "
                "[panel] to match."
            )

    def _find_swap(self, lane: int, others_answer: bool) -> tuple[str, str] | None:
        """Look for two outputs that bring an echo back when they change places.

        The guards stay out of this, since a pattern on a guard would enable the LEDs.
        """
        config, probes = self._config, self._probes
        needed = ["clk", f"data{lane}" if probes.carrier == "data" else probes.carrier]
        if others_answer:  # Other lanes echo, so the wires that all lanes share are right.
            needed = [wire for wire in needed if wire == f"data{lane}"]
        others = [w for w in config.outputs if w not in (*config.guards, *self._instrument.parked)]
        for wire in needed:
            others.remove(wire)
            for other in others:
                echo = self._probe(lane, probes.reaches[0], self._slow, swap=(wire, other))
                if echo and echo.sound:
                    return wire, other
        return None

    def _explain_by_swap(self, lanes: list[int], others_answer: bool) -> list[int]:
        """Look for two swapped wires that explain why `lanes[0]` has no echo, and report them.

        Returns the lanes whose failure that swap explains.
        """
        swap = self._find_swap(lanes[0], others_answer) if lanes else None
        self._instrument.hold()
        if not swap:
            return []
        first, second = map(self._instrument.name, swap)
        self._diagnosis.faults.append(
            f"{first} and {second} are swapped: the chain answers only when they change places. "
            "Exchange the two wires, or their pins in [pins]."
        )
        shared = swap[0] != f"data{lanes[0]}"
        return [lane for lane in lanes if shared or f"data{lane}" in swap]

    def _explain_silence(self, lanes: list[int]) -> None:
        pins = ", ".join(self._instrument.name(f"echo{lane}") for lane in lanes)
        self._diagnosis.faults.append(
            f"Nothing comes back at {pins}: the return wire is missing, or there is a break in the "
            "chain. Check that the chips have power and that the wires enter the first chip's "
            f"inputs, then move the return wire to {self._probes.output} of a nearer chip to find "
            "the break."
        )

    def _mhz(self, period: int) -> float:
        return round(self._config.sys_hz / period / 1e6, 6)

    def _error_at(self, period: int, echoes: dict[int, Echo]) -> str | None:
        """Probe all lanes at once. Returns what went wrong and its likeliest cause, if anything.

        The text ends in mid-sentence, where the caller adds the advice to lower `clock_mhz`.
        """
        probes, period_ns = self._probes, 1e3 / self._mhz(period)
        reach = max(echo.chips or 0 for echo in echoes.values()) + 1
        recording = self._play(probes.probe([*echoes], reach, period))
        for lane, echo in echoes.items():
            assert echo.chips
            edges = probes.edges(recording, lane)
            ideal = probes.ideal_edges(echo.chips, reach, period)
            if recording.full:
                ideal = ideal[: len(edges)]
            latencies = probes.latencies(edges, echo, self._slow, period)
            fitting = [n for n in latencies if fits(edges, [tick + n for tick in ideal], period)]
            lag_ns = probes.lag_ns(echo.chips, min(fitting or latencies or [0]))
            if lag_ns > period_ns + (RETURN_PATH_NS if fitting else 0):
                return (
                    f"the echo{self._on_lane(lane)} lags {lag_ns:.0f} ns behind the clock. A slow "
                    "divider on the return wire does that to a sound chain, so try a buffer there "
                    "first. Otherwise"
                )
            if not fitting:
                return (
                    f"bits are damaged{self._on_lane(lane)}, most likely by long wires, a missing "
                    "ground wire or a missing level shifter. Mend that, or"
                )
        return None

    def _raise_clock(self, echoes: dict[int, Echo]) -> None:
        """Try ever faster clocks until one gives errors.

        Errors count as a fault only at the display's own clock or a slower one.
        """
        diagnosis = self._diagnosis
        diagnosis.max_clock_mhz = best_mhz = self._mhz(self._slow)
        diagnosis.clocks_tried_mhz.append(best_mhz)
        shortest = shortest_period(self._chain, self._config.sys_hz)
        for period in faster_periods(self._slow, self._own, shortest):
            diagnosis.clocks_tried_mhz.append(self._mhz(period))
            if error := self._error_at(period, echoes):
                if period >= self._own:
                    diagnosis.faults.append(
                        f"The chain makes errors at {self._mhz(period):.3g} MHz, and the display's "
                        f"clock is {self._plan.clock_hz / 1e6:.3g} MHz: {error} set clock_mhz = "
                        f"{round_down(best_mhz, 3):g} or less."
                    )
                elif best_mhz * 1e6 < (1 - CLOCK_TOLERANCE) * self._plan.clock_hz:
                    diagnosis.notes.append(_OWN_CLOCK_NOT_TRIED)
                return
            diagnosis.max_clock_mhz = best_mhz = self._mhz(period)
