"""What to send into a chain of each family, and how to read what comes out of its far end.

A *probe* is a pattern whose *echo*, at the far end, tells the number of chips. No probe lights an
LED: the enable stays off, and every level that a probe loads is zero.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from ...gateware.datasheets import Family, for_family
from .instrument import Instrument
from .pattern import Pattern, PinLog, rising_tick

__all__: list[str] = []

# The doctor can count four times as many chips as the file names, and at least 16, in case the file
# names far too few. A probe serves one chip more than that.
COUNT_FACTOR, LEAST_REACH = 4, 16
# A probe waits this long for its echo, beside the chips' own delays. It covers any return wire.
ECHO_WAIT_NS = 2000


@dataclass(frozen=True)
class Echo:
    """What came back from one lane.

    Parameters
    ----------
    chips
        The number of chips that the echo points to, if any.
    latency
        The ticks by which the echo lagged behind that of chips and wires without delay.
    problem
        Why the echo is not that of a sound chain, with the likeliest cause and the remedy.
    remark
        How the chain passed its data on, where the cores rest on assumptions.
    """

    chips: int | None = None
    latency: int = 0
    problem: str | None = None
    remark: str | None = None

    @property
    def sound(self) -> bool:
        """Whether the echo is that of a working chain, whatever its length."""
        return not self.problem


GARBLED = (
    "what comes back is not what was sent. Check that the return wire starts at {output} of the "
    "last chip and that the grounds are joined, and fit a level shifter if the chips run on 5 V."
)
UNLIKE_THE_CORES = (
    "the chain does not pass data on as the cores assume. If the wiring is sound and `chips` is "
    "about right, please report this result."
)


def changes(bits: str) -> list[int]:
    """Return the places at which some bits, with zeros before and after them, change."""
    return [place for place, (old, new) in enumerate(pairwise(f"0{bits}0")) if old != new]


def fits(edges: Sequence[int], wanted: Sequence[int], period: int) -> bool:
    """Whether a receiver that samples once a period would read the wanted bits from some edges.

    That is so if no edge is off by a whole period, and all are off by about the same time. With
    a period of 4 ticks, edges at 9 and 19 fit 8 and 16, but edges at 6 and 19 do not.
    """
    if len(edges) != len(wanted):
        return False
    errors = [0, *(edge - tick for edge, tick in zip(edges, wanted, strict=True))]
    return max(errors) - min(errors) < period


class FamilyProbes:
    """The patterns for one family of chips.

    In all methods, `reach` is the number of chips that a pattern serves, `period` is the clock's
    period in ticks, and `lanes` lists the lanes that a probe tests.

    Attributes
    ----------
    reaches
        The reaches to try in turn, until an echo gives a count.
    output
        The name of the chip's pin that the return wire starts at.
    """

    # The role of the input that `output` repeats, which a probe needs besides the clock.
    carrier = "data"

    def __init__(self, instrument: Instrument) -> None:
        self._instrument = instrument
        self._chain = chain = instrument.config.chain
        self.reaches = [max(COUNT_FACTOR * chain.chips, LEAST_REACH) + 1]
        self.output = chain.chip.pins[f"{self.carrier}_out"]
        self._garbled = GARBLED.format(output=self.output)

    def darken(self, reach: int, period: int) -> list[Pattern]:
        """Return the patterns that leave every chip with nothing to light."""
        raise NotImplementedError

    def prepare(self, reach: int, period: int) -> list[Pattern]:
        """Return the patterns that bring a chain in any state to where a probe can follow."""
        return self.darken(reach, period)

    def probe(self, lanes: Sequence[int], reach: int, period: int) -> list[Pattern]:
        """Return the patterns of a probe. The last one records the echo."""
        raise NotImplementedError

    def edges(self, recording: PinLog, lane: int) -> list[int]:
        """Return the ticks of those edges of a lane's echo that the probe's clock decides."""
        return recording.edges(f"echo{lane}")

    def read(self, recording: PinLog, lane: int, reach: int, period: int) -> Echo:
        """Count the chips from an echo that has edges, and was recorded at a slow clock."""
        raise NotImplementedError

    def ideal_edges(self, chips: int, reach: int, period: int) -> list[int]:
        """Return the `edges` that chips and wires without any delay would give."""
        raise NotImplementedError

    def latencies(self, edges: Sequence[int], echo: Echo, slow: int, period: int) -> list[int]:
        """Return the latencies that `edges` may have, if `echo` was read at the period `slow`."""
        return [echo.latency]

    def lag_ns(self, chips: int, latency: int) -> float:
        """Return how much of a latency is the last chip's output delay and the return wire's."""
        # The latency is rounded up to whole ticks, and clock buffers delay clock and data alike.
        tick_ns = 1e9 / self._instrument.config.sys_hz
        return (latency - 1) * tick_ns - chips * self._chain.timing.clock_buffer_ns

    def _pattern(self, lanes: Sequence[int], period: int) -> Pattern:
        return Pattern(period, watched=[f"echo{lane}" for lane in lanes])

    def _echo_periods(self, reach: int, period: int) -> int:
        """Return how many periods a probe must wait for its echo after its last clock."""
        ns = ECHO_WAIT_NS + reach * self._chain.timing.clock_buffer_ns
        return self._instrument.ticks(ns) // period + 1


class ShiftProbes(FamilyProbes):
    """Shifts a marker through an empty chain, and counts the clocks until it comes out.

    The marker's first bit reaches SDO of two 16-bit chips with the 32nd rising edge.
    """

    # The marker has runs of one, two and three equal bits, since slow wires lose short runs first.
    MARKER = "1011001110001"
    # An FM6126A takes its data only if the latch is high for three clocks.
    LATCH_CLOCKS = 3

    def darken(self, reach: int, period: int) -> list[Pattern]:
        pattern = Pattern(period)
        pattern.hold(reach * self._chain.chip.outputs, clocked=True)
        pattern.hold(self.LATCH_CLOCKS, ["latch"], clocked=self._chain.startup == "fm6126a")
        return [pattern]

    def probe(self, lanes: Sequence[int], reach: int, period: int) -> list[Pattern]:
        pattern = self._pattern(lanes, period)
        pattern.shift(self.MARKER, [f"data{lane}" for lane in lanes])
        pattern.hold(reach * self._chain.chip.outputs, clocked=True)
        pattern.hold(self._echo_periods(reach, pattern.period))
        return [pattern]

    def read(self, recording: PinLog, lane: int, reach: int, period: int) -> Echo:
        edges, chip = self.edges(recording, lane), self._chain.chip
        if not fits(edges, [edges[0] + place * period for place in changes(self.MARKER)], period):
            return Echo(problem=self._garbled)
        clocks, latency = divmod(edges[0] - rising_tick(period), period)
        chips, odd_bits = divmod(clocks + 1, chip.outputs)
        if clocks < 0 or odd_bits:
            problem = (
                f"the chain is {clocks + 1} bits long, which is no whole number of {chip.name} "
                f"with {chip.outputs} each. Check `chip` in the file, and keep the clock wire "
                "short and beside a ground wire, since ringing adds clocks."
            )
            return Echo(round((clocks + 1) / chip.outputs) or None, problem=problem)
        return Echo(chips, latency)

    def ideal_edges(self, chips: int, reach: int, period: int) -> list[int]:
        first = (chips * self._chain.chip.outputs - 1) * period + rising_tick(period)
        return [first + place * period for place in changes(self.MARKER)]

    def latencies(self, edges: Sequence[int], echo: Echo, slow: int, period: int) -> list[int]:
        # A sibling chip may change SDO as the clock falls. That half period shrinks with the clock.
        after_fall = echo.latency - slow // 2
        return [echo.latency, *([after_fall + period // 2] if after_fall >= 0 else [])]


class Sct2007Probes(FamilyProbes):
    """Sends a dark frame for more chips than there are, and looks at the words that are left.

    Each chip puts zeros in place of its own four words. So if a chain of two chips gets a frame for
    three, its far end gives the header, 96 zeros, and the third chip's words.
    """

    # Zeros go before each frame, because the chips look for a start mark only after zeros. There
    # are enough of them to complete any word that an earlier pattern cut short.
    LEAD_ZEROS = 64

    def __init__(self, instrument: Instrument) -> None:
        super().__init__(instrument)
        chain, chip = self._chain, self._chain.chip
        # A frame for four times the chips is long, so it is sent only if a short one has failed.
        self.reaches.insert(0, chain.chips + 1)
        # A prescaler of 1 keeps the pulse short if a clock that is too fast damages a level.
        prescaler = f"{1:0{chip.prescaler_bits}b}"
        self._header = "1" * 16 + "01" + prescaler[:: 1 if chain.bit_order == "msb" else -1]
        self._word = "01" + "0" * chain.bits
        self._chip_clocks = chip.outputs * len(self._word)

    def _frame(self, pattern: Pattern, lanes: Sequence[int], reach: int) -> Pattern:
        wires = [f"data{lane}" for lane in lanes]
        pattern.shift("0" * self.LEAD_ZEROS + self._header, wires)
        with pattern.repeated(reach * self._chain.chip.outputs):
            pattern.shift(self._word, wires)
        # The cores delay the frame by half a clock each. This allows for a whole one.
        zeros = reach + 2 + self._echo_periods(reach, pattern.period)
        # A chip that got no words would take a start mark for its first word, if the mark began
        # where a chip's words do. So the next mark is put half way between two such places.
        zeros += (self._chip_clocks // 2 - zeros - self.LEAD_ZEROS) % self._chip_clocks
        pattern.hold(zeros, clocked=True)
        return pattern

    def darken(self, reach: int, period: int) -> list[Pattern]:
        # A chip shows a frame during the next one.
        return [self._frame(Pattern(period), range(self._chain.lanes), reach)] * 2

    def prepare(self, reach: int, period: int) -> list[Pattern]:
        if reach == self.reaches[0]:
            return []
        # The short frame may have left far chips waiting for words, which the datasheet forbids.
        pattern = Pattern(period)
        pattern.hold(reach * self._chip_clocks, clocked=True)
        return [pattern]

    def probe(self, lanes: Sequence[int], reach: int, period: int) -> list[Pattern]:
        return [self._frame(self._pattern(lanes, period), lanes, reach)]

    def read(self, recording: PinLog, lane: int, reach: int, period: int) -> Echo:
        edges, header = self.edges(recording, lane), changes(self._header)
        places = [round((edge - edges[0]) / period) for edge in edges]
        if places[: len(header)] != header:
            runs = " ".join(str(end - start) for start, end in pairwise(places[:13]))
            remark = f"the header does not come back; the echo begins with runs of [{runs}] clocks"
            return Echo(problem=self._garbled, remark=remark)
        if not (words := places[len(header) :: 2]):
            too_long = (
                f"the frame's header comes back, but no word of a frame for {reach} chips. The "
                "chain is at least that long, so raise `chips` in the file and test again."
            )
            return Echo(problem=too_long, remark=f"only the header of {reach} chips' frame returns")

        outputs = self._chain.chip.outputs
        zeros = words[0] - len(self._header) - 1
        chips = round(zeros / self._chip_clocks)
        wanted = changes(self._echo_bits(chips, reach)) if 0 < chips < reach else []
        as_assumed = places == (wanted[: len(places)] if recording.full else wanted)
        if not as_assumed and not recording.full:
            chips = reach - round(len(words) / outputs)
        delay = (edges[0] - self.LEAD_ZEROS * period - rising_tick(period)) / period
        remark = (
            f"of {reach * outputs} words, {'at least ' * recording.full}{len(words)} come back, "
            f"after the header and {zeros} zeros (cores: {(reach - chips) * outputs} words and "
            f"{chips * self._chip_clocks} zeros). The header is {delay:.1f} clocks late "
            f"(cores: {(chips - 1) / 2:.1f}, plus the chips' delays)"
        )
        problem = None if as_assumed else UNLIKE_THE_CORES
        return Echo(chips if chips > 0 else None, problem=problem, remark=remark)

    def _echo_bits(self, chips: int, reach: int) -> str:
        left = (reach - chips) * self._chain.chip.outputs
        return self._header + "0" * (chips * self._chip_clocks) + self._word * left

    def ideal_edges(self, chips: int, reach: int, period: int) -> list[int]:
        return [place * period for place in changes(self._echo_bits(chips, reach))]

    def latencies(self, edges: Sequence[int], echo: Echo, slow: int, period: int) -> list[int]:
        # The frame marks its own start, so it may come at any time.
        return list(edges[:1])

    def lag_ns(self, chips: int, latency: int) -> float:
        return 0


class Sct2518Probes(FamilyProbes):
    """Gives the first chip the token, and counts the clocks until the last one passes it on.

    Each chip keeps the token for its 64 bits, so SYO of two chips rises with the 128th rising edge.
    """

    carrier = "sync"
    # SYO falls, and OEI takes effect, after two periods of the PWM clock in the cores. A chip's own
    # oscillator may be slower than its typical rate, so the doctor waits four times as long.
    PWM_PERIODS = 8

    def __init__(self, instrument: Instrument) -> None:
        super().__init__(instrument)
        self._chip_clocks = self._chain.chip.outputs * self._chain.bits

    def _pwm_clocks(self) -> Pattern:
        """Run the PWM clock on GCKI, or only wait if the chips use their oscillators."""
        period = self._instrument.ticks(1e9 / self._chain.timing.oscillator_hz)
        pattern = Pattern(period, clock=["gclk"] if "gclk" in self._chain.outputs else [])
        pattern.hold(self.PWM_PERIODS, clocked=True)
        return pattern

    def _load_zeros(self, pattern: Pattern, reach: int) -> Pattern:
        # SYI stays high through the first rising CKI, as the controller has it.
        pattern.hold(1, ["sync"])
        pattern.hold(1, ["sync"], clocked=True)
        # In a chain that is longer than the reach, the token stays behind. The extra half chip
        # leaves it in mid-load, so that it cannot later pass for the token of a shorter chain.
        pattern.hold(reach * self._chip_clocks + self._chip_clocks // 2, clocked=True)
        pattern.hold(self._echo_periods(reach, pattern.period))
        return pattern

    def darken(self, reach: int, period: int) -> list[Pattern]:
        return [*self.probe([], reach, period), self._pwm_clocks()]

    def probe(self, lanes: Sequence[int], reach: int, period: int) -> list[Pattern]:
        return [self._pwm_clocks(), self._load_zeros(self._pattern(lanes, period), reach)]

    def edges(self, recording: PinLog, lane: int) -> list[int]:
        # SYO falls with the PWM clock, which the probe's clock does not decide.
        wire = f"echo{lane}"
        return [tick for tick in recording.edges(wire) if recording.level(wire, tick)]

    def read(self, recording: PinLog, lane: int, reach: int, period: int) -> Echo:
        edges = self.edges(recording, lane)
        if len(edges) > 1:
            return Echo(problem=self._garbled, remark=f"SYO rises {len(edges)} times for one token")
        clocks = (edges[0] - rising_tick(period)) // period
        chips = round(clocks / self._chip_clocks)
        latency = edges[0] - self.ideal_edges(chips, reach, period)[0]
        period_ns = period * 1e9 / self._instrument.config.sys_hz
        as_assumed = chips > 0 and latency >= 0 and self.lag_ns(chips, latency) < period_ns
        before = "high" if recording.level(f"echo{lane}", 0) else "low"
        remark = (
            f"SYO rises after {clocks} clocks (cores: {chips * self._chip_clocks}), and is "
            f"{before} {self.PWM_PERIODS} PWM clocks after the previous token (cores: low)"
        )
        return Echo(chips or None, latency, None if as_assumed else UNLIKE_THE_CORES, remark)

    def ideal_edges(self, chips: int, reach: int, period: int) -> list[int]:
        return [chips * self._chip_clocks * period + rising_tick(period)]


_FAMILY_PROBES = {
    Family.SHIFT: ShiftProbes,
    Family.SCT2007: Sct2007Probes,
    Family.SCT2518: Sct2518Probes,
}


def probes_for(instrument: Instrument) -> FamilyProbes:
    """Return the probes for the family of an instrument's chips."""
    return for_family(_FAMILY_PROBES, instrument.config.chain.chip, "doctor's probe")(instrument)
