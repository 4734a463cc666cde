"""One lane of real chip cores, simulated a few chips at a time.

A *lane* is the string of chips on one data pin. A *segment* is up to 16 neighbouring chips in one
simulated machine. Signals only travel away from the controller, so the first segment can run
through a whole chunk of pin changes, and its recorded outputs then become the second segment's
inputs. A lane of 40 chips is thus three runs, of 16, 16 and 8 chips. The time grows only in
proportion to the lane's length, and displays with the same chip share their compiled segments.
"""

import functools
from collections.abc import Callable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np
from amaranth import Cat, Module

from ...gateware.chain import MAX_LANES, Chain
from ...gateware.chips import Cascade
from ...gateware.datasheets import Datasheet
from ...gateware.pinouts import DRIVEN
from ..arrays import Bytes, Ints, Words
from ..engine import Engine
from ..engine.machine import Design, Machine

__all__: list[str] = []

# This is the number of chips in a segment. It is even, because each SCT2007 inverts the clock, and
# the clock must leave a segment as it came in.
SEGMENT = 16
# A lane of up to this many chips, such as a HUB75 panel's, gets a smaller segment, which is faster.
_SHORT_LANE = 4

# These are the bits of a segment's input word. Its output word has the same bits for the next
# segment, and above them the FBO pin of each of its chips.
ROLES = (*DRIVEN, "osc")
BIT = {role: 1 << bit for bit, role in enumerate(ROLES)}
_ALL = (1 << len(ROLES)) - 1
# A backlight may have an OEI pin for each band. A lane's input word then has those pins from this
# bit up, which leaves room below for `Replay` to keep every lane's data pin.
FIRST_BAND_BIT = len(ROLES) + MAX_LANES
_PWM_CLOCKS = BIT["gclk"] | BIT["osc"]
_CLOCKS = _PWM_CLOCKS | BIT["clk"]


def _idle(chip: Datasheet) -> int:
    """Return the input word at power-on, in which only the active-low pins are high."""
    return sum(BIT[pin.role] for pin in chip.pinout if pin.active_low and pin.role in BIT)


class _Segment(Design):
    """A `Cascade` of chips. Its pins are the bits of `ROLES`, and its outputs are `light`."""

    def __init__(self, chain: Chain, chips: int) -> None:
        self._chain, self._chips, chip = chain, chips, chain.chip
        super().__init__(clocked=False, light_bits=chips * chip.outputs, idle=_idle(chip))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        chip, order = self._chain.chip, self._chain.bit_order
        m.submodules.cascade = cascade = Cascade(chip, self._chips, bit_order=order)
        pins = {role: self.inputs[bit] for bit, role in enumerate(ROLES)}
        for role, pin in pins.items():
            if role in cascade.signature.members:
                m.d.comb += getattr(cascade, role).eq(pin)
        pins |= {pin.feeds: cascade.cores[-1].pin(pin.role) for pin in chip.pinout if pin.feeds}
        fbo = [core.pin("fbo") for core in cascade.cores if "fbo" in chip.pins]
        m.d.comb += [self.outputs.eq(Cat(*pins.values(), *fbo)), self.light.eq(cascade.out)]
        return m


def _staged(words: Words, before: int, edge: int, late: int) -> tuple[Words, Ints]:
    """Split words in which several pins change at once, so that no pin races against a clock.

    Where a bit of the mask `edge` rises, the bits of the mask `late` change in a word of their own,
    after the other bits. For example, with the clock as both masks, the words (clk 0, data 0) and
    (clk 1, data 1) get (clk 0, data 1) between them. `before` is the word that precedes `words`.

    Returns the longer array, and the index in it of each of the original words.
    """
    old = np.concatenate([np.array([before], np.uint64), words[:-1]])
    moved, mask = words ^ old, np.uint64(late)
    split = (moved & words & np.uint64(edge) != 0) & (moved & mask != 0) & (moved & ~mask != 0)
    places = np.arange(len(words))
    if not split.any():
        return words, places
    places += np.cumsum(split)
    result = np.empty(places[-1] + 1, np.uint64)
    result[places] = words
    result[places[split] - 1] = words[split] ^ (moved[split] & mask)
    return result, places


class _Span(NamedTuple):
    """The chips of a lane that one segment simulates. `band` is None with a single enable pin."""

    first: int
    chips: int
    band: int | None


def _spans(chain: Chain, oe_of_chips: Sequence[int]) -> Iterator[_Span]:
    """Cut a lane into segments. Each has one enable input, so it ends where its band ends."""
    for band, run in groupby(range(chain.chips), oe_of_chips.__getitem__):
        chips = list(run)
        for first in chips[::SEGMENT]:
            size = min(SEGMENT, chips[-1] + 1 - first)
            yield _Span(first, size, band if chain.backlight.oe_pins > 1 else None)


class Lane:
    """The cores of one lane, from power-on."""

    def __init__(self, chip: Datasheet, segments: list[tuple[_Span, Machine]]) -> None:
        self._chip, self._segments = chip, segments
        self._inputs = [_idle(chip)] * len(segments)
        self._last_word = _idle(chip)
        self._light = [np.zeros(-(-SEGMENT * chip.outputs // 8), np.uint8) for _ in segments]
        self.fbo = False

    def run(self, words: Words) -> Iterator[tuple[slice, Ints, Bytes]]:
        """Apply input words to the lane, and yield the light of one segment after another.

        Each result has the positions of the segment's outputs on the lane, the indexes of the words
        at which those outputs changed, and the outputs as packed bits. The last has one row for
        the state before the first word, and then one for each change.
        """
        # Pins that change at one instant are applied in a fixed order: first the data and control
        # pins, then the PWM clock, and last the shift clock. `given` tracks the original words.
        before, self._last_word = self._last_word, int(words[-1])
        words, given = _staged(words, before, BIT["clk"], late=BIT["clk"])
        if "gclk" in self._chip.pins:
            words, places = _staged(words, before, _PWM_CLOCKS, late=_PWM_CLOCKS)
            given = places[given]

        lane_words = words
        for number, ((first_chip, chips, band), machine) in enumerate(self._segments):
            if band is not None:
                enabled = lane_words >> np.uint64(FIRST_BAND_BIT + band) & np.uint64(1)
                words = words & np.uint64(_ALL ^ BIT["oe"]) | enabled * np.uint64(BIT["oe"])
            before, self._inputs[number] = self._inputs[number], int(words[-1])
            # What a chip passes on changes after the clock edge that caused it.
            staged, places = _staged(words, before, _CLOCKS, late=_ALL ^ _CLOCKS)
            response = machine.run(staged)
            outputs = response.outputs[places]
            words = outputs & np.uint64(_ALL)
            changes = np.searchsorted(given, np.searchsorted(places, response.light_at))

            self.fbo = bool(int(outputs[-1]) >> (len(ROLES) + chips - 1) & 1)
            first, width = first_chip * self._chip.outputs, chips * self._chip.outputs
            size = -(-width // 8)
            light = np.vstack([self._light[number][:size], response.light[:, :size]])
            self._light[number] = light[-1].copy()
            yield slice(first, first + width), changes, light


def make_lanes(chain: Chain, engine: Engine) -> list[Lane]:
    """Start the cores of each of a chain's lanes."""
    full_size = SEGMENT if chain.chips > _SHORT_LANE else _SHORT_LANE

    @functools.cache
    def model(size: int) -> Callable[[], Machine]:
        return engine.load(lambda: _Segment(chain, size))

    def machine(span: _Span) -> Machine:
        # A lane's last segment is compiled at full size. The spare chips past the lane's end change
        # nothing, and two compiled models then serve every length.
        at_end = span.first + span.chips == chain.chips
        if engine.name == "verilator":
            model(full_size)  # A failed compile changes `engine.name`.
        return model(full_size if at_end and engine.name == "verilator" else span.chips)()

    return [
        Lane(chain.chip, [(span, machine(span)) for span in _spans(chain, oe_of_chips)])
        for oe_of_chips in chain.oe_of_chips
    ]
