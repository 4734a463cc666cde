"""Holds frames between the link and the transmitter."""

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..chain import Chain
from ..errors import InputError
from ..logic import delayed, is_power_of_two, registered, rom
from ..ram import DEFAULT_WORDS, Ram
from ..transmit.interface import FetchSignature
from .buffers import Buffers, linear
from .interface import FrameSignature as FrameSignature
from .interface import StartPattern as StartPattern
from .packing import Packing as Packing
from .packing import check_fits as check_fits
from .writer import WordWriter

__all__: list[str] = []


class FrameStore(wiring.Component):
    """Answers every fetch of a refresh cycle from one and the same frame.

    Until the first frame it reads as the pattern, or as zeros; never as raw memory.

    Reads come at most every other tick, and writes take the ticks between. Each `|` is a register;
    the first is there only if finding the column takes an adder.

        tick  0            (1)          1           2                    3
        plane, index --[|]--> column --+--|--> ram --|--> a quarter --+--|--> lanes -> data
                                       |        ^         of the word |
        bits -> WordWriter -> offset --+        |                     |
                     +-------- word ------------+                     |
        index --> pattern ROM --|-------[|]---------> lit? -----------+

    Parameters
    ----------
    pattern: what `recall` shows.
    start_dark: show zeros rather than the pattern until the first frame.
    ram: the class of the memory.
    memory_words, groups: see `Packing`.
    prescaler: the plan's PS, which is also the largest. 0 for chips that have none.

    Members
    -------
    recall: show the pattern from the next cycle, until the next frame.
    clear: likewise, for whatever was shown before the first frame.
    swapped: high with `fetch.start` when the cycle is the first of a new frame.
    has_frame: a frame has been committed, and not recalled since.
    prescaler: of the frame on show, from the tick after `fetch.start`.

    Attributes
    ----------
    latency: of `fetch`.
    """

    def __init__(
        self,
        chain: Chain,
        *,
        pattern: StartPattern | None = None,
        start_dark: bool = False,
        ram: type[Ram] = Ram,
        memory_words: int = DEFAULT_WORDS,
        groups: bool = False,
        prescaler: int = 0,
    ) -> None:
        check_fits(chain, memory_words)
        if pattern and (len(pattern.columns) != chain.leds or pattern.plane >= chain.bits):
            raise InputError(
                f"the pattern must have {chain.leds} columns and a plane under {chain.bits}"
            )
        self._chain, self._packing = chain, Packing(chain, memory_words, groups)
        self._pattern, self._start_dark, self._ram = pattern, start_dark, ram
        self._add_ticks = 0 if is_power_of_two(chain.leds) and not groups else 1
        self._select_bits = self._packing.columns_per_word.bit_length() - 1
        self.latency = 3 + self._add_ticks
        super().__init__(
            {
                "frame": In(FrameSignature()),
                "fetch": In(FetchSignature(chain)),
                "recall": In(1),
                "clear": In(1),
                "swapped": Out(1),
                "has_frame": Out(1),
                "prescaler": Out(range(prescaler + 1), init=prescaler),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        packing, fetch = self._packing, self.fetch
        m.submodules.ram = ram = self._ram(packing.ram_words)
        m.submodules.buffers = buffers = Buffers(packing)
        m.submodules.writer = writer = WordWriter(packing)
        wiring.connect(m, wiring.flipped(self.frame), writer.frame)

        show_frame, show_pattern = self._choose_picture(m)
        reading = delayed(m, fetch.en, self._add_ticks)
        column = self._find_column(m)
        m.d.comb += [
            buffers.start.eq(fetch.start),
            buffers.commit.eq(self.frame.commit),
            buffers.reading.eq(reading),
            buffers.offset.eq(Mux(reading, column[self._select_bits :], writer.offset)),
            writer.may_write.eq(~reading),
            writer.crowded.eq(buffers.crowded),
            ram.write.eq(writer.write),
            ram.write_data.eq(writer.word),
            self.swapped.eq(buffers.swapped),
        ]
        m.d.sync += ram.addr.eq(buffers.addr)
        select = delayed(m, column[: self._select_bits], 2)
        self._answer(m, ram.read_data[: packing.word_bits], select, show_frame, show_pattern)
        return m

    def _choose_picture(self, m: Module) -> tuple[Signal, Signal]:
        """Returns whether this cycle shows a frame, and whether the pattern."""
        show_frame = Signal()
        show_pattern = Signal()
        want_pattern = Signal(init=not self._start_dark)
        newest_prescaler = Signal.like(self.prescaler)
        asked, usual = self.frame.form.prescaler[: len(self.prescaler)], self.prescaler.init
        with m.If(self.fetch.start):
            m.d.sync += [
                show_frame.eq(self.has_frame),
                show_pattern.eq(want_pattern & ~self.has_frame),
                self.prescaler.eq(Mux(self.has_frame, newest_prescaler, usual)),
            ]
        with m.If(self.frame.commit):
            m.d.sync += [self.has_frame.eq(1), newest_prescaler.eq(Mux(asked, asked, usual))]
        with m.If(self.clear):
            m.d.sync += self.has_frame.eq(0)
        with m.If(self.recall):
            m.d.sync += [self.has_frame.eq(0), want_pattern.eq(1)]
        return show_frame, show_pattern

    def _find_column(self, m: Module) -> Value:
        """The place in the shown frame of the column that is fetched, after the adder's tick."""
        chain, fetch, low = self._chain, self.fetch, self._select_bits
        padding = Const(0, low)
        place = Cat(linear(fetch.plane, chain.bits, chain.leds, fetch.index), padding)
        by_plane = delayed(m, place, self._add_ticks)
        if not self._packing.groups:
            return by_plane

        newest_grouped = Signal()
        shown_grouped = Signal()
        with m.If(self.frame.commit):
            m.d.sync += newest_grouped.eq(self.frame.form.grouped)
        with m.If(fetch.start):
            m.d.sync += shown_grouped.eq(newest_grouped)
        index = Cat(fetch.index, padding)
        word = _times(index[low:], chain.bits, plus=fetch.plane)
        by_group = registered(m, Cat(index[:low], word)[: len(place)])
        return Mux(shown_grouped, by_group, by_plane)

    def _answer(
        self, m: Module, word: Value, select: Value, show_frame: Value, show_pattern: Value
    ) -> None:
        """Pick column `select` from the memory's `word`, or take the pattern's in its place."""
        fetch, lanes, wait = self.fetch, self._chain.lanes, self.latency - 1
        # Picking one of 16 columns takes too long for one tick, so the low bits choose later.
        late_bits = max(self._select_bits - 2, 0)
        # What is shown changes only between two cycles' reads, and must wait for the last of them.
        from_memory = delayed(m, show_frame, wait)
        chosen = Mux(from_memory, word.word_select(select[late_bits:], lanes << late_bits), 0)
        if self._pattern:
            table = rom(m, "pattern", lanes, self._pattern.columns)
            # The table holds its answer until the next fetch, which saves a register.
            m.d.comb += [table.addr.eq(fetch.index), table.en.eq(fetch.en)]
            lit = delayed(m, show_pattern & (fetch.plane == self._pattern.plane), wait)
            pattern_column = delayed(m, table.data, self._add_ticks)
            chosen |= Mux(lit, pattern_column.replicate(1 << late_bits), 0)
        quarter = registered(m, chosen)
        late_select = registered(m, select[:late_bits])
        m.d.comb += fetch.data.eq(quarter.word_select(late_select, lanes))


def _times(value: Value, number: int, *, plus: Value) -> Value:
    """`value * number + plus`, for a `plus` under `number`, as a sum of shifted copies."""
    if is_power_of_two(number):
        return linear(value, 0, number, plus)
    return sum((value << bit for bit in range(number.bit_length()) if number >> bit & 1), plus)
