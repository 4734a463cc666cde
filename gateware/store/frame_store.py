"""The frame store: one single-port memory, shared by a source of frames and the transmitter."""

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..chain import Chain
from ..logic import delayed, is_power_of_two, registered, rom
from ..ram import DEFAULT_WORDS, Ram
from ..transmit.interface import FetchSignature
from .buffers import Buffers, linear
from .interface import FrameSignature, StartPattern
from .packing import Packing, check_fits
from .writer import WordWriter

__all__: list[str] = []


class FrameStore(wiring.Component):
    """Takes frames from a source, and answers all fetches of a refresh cycle from one of them.

    Until the first frame is committed, the store reads as the test pattern or as zeros. It never
    shows raw memory, which holds garbage at power-on.

    A *fetch* asks for one *column*: bit `plane` of the level of LED `index`, on each of the
    parallel chains (*lanes*). A memory word holds one column or several.

    The transmitter fetches at most every other tick, and writes take the ticks between, so one
    memory port is enough. A fetch passes through this pipeline, in which each `|` is a register.
    The register `[|]` exists only if finding the column's number takes an adder::

        plane, index --[|]--> number --+--|--> ram --|--> part of ---|--> column --+--> data
                                       |        ^         the word                 |
        bits -> WordWriter -> offset --+        |                                  |
                     +-------- word ------------+                                  |
        index --> pattern ROM --|-------[|]---------> lit? ----------|-------------+

    Parameters
    ----------
    chain
        The chain whose frames are stored.
    pattern
        The test pattern, which must suit the chain. Without one, zeros take its place.
    start_dark
        Whether to show zeros, and not the pattern, until the first frame.
    ram
        The class of the memory.
    memory_words, groups
        The parameters of `Packing` that have these names.
    prescaler
        The plan's value of the SCT2007's prescaler, which is also the largest that a frame may
        have. It is 0 for other chips.

    Members
    -------
    frame : In(FrameSignature)
        From the source of frames.
    fetch : In(FetchSignature)
        From the transmitter.
    recall : In(1)
        A pulse shows the pattern from the next refresh cycle on, until another frame is committed.
    clear : In(1)
        Like `recall`, but with `start_dark` it shows zeros, unless `recall` has ever pulsed.
    swapped : Out(1)
        High with `fetch.start` if that refresh cycle is the first to show a new frame.
    has_frame : Out(1)
        High from a commit until the next `recall` or `clear`.
    prescaler : Out(range(prescaler + 1))
        The prescaler of the shown frame, from the tick after `fetch.start`.

    Attributes
    ----------
    latency
        The ticks from `fetch.en` to `fetch.data`: 3, or 4 with the adder.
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
        """Decide at the start of each refresh cycle what it shows, and with which prescaler.

        Returns `(show_frame, show_pattern)`. If neither is high, the cycle shows zeros.
        """
        show_frame = Signal()
        show_pattern = Signal()
        want_pattern = Signal(init=not self._start_dark)  # whenever there is no frame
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
        """Return the number of the fetched column within the shown frame, `_add_ticks` later.

        Its low `_select_bits` are the column's place in a word, and the rest is the word's offset.
        """
        chain, fetch, low = self._chain, self.fetch, self._select_bits
        padding = Const(0, low)  # keeps the slices below in range for a very small frame
        place = Cat(linear(fetch.plane, chain.bits, chain.leds, fetch.index), padding)
        by_plane = delayed(m, place, self._add_ticks)
        if not self._packing.groups:
            return by_plane

        # Either order may be in either buffer, so a flag follows each frame through the swap.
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
        """Drive `fetch.data` with column `select` of the memory's `word`, or with the pattern."""
        fetch, lanes, wait = self.fetch, self._chain.lanes, self.latency - 1
        # The memory answers late in the tick, and picking a column at once would set the design's
        # top speed. So the high half of `select` picks a part of the word, and the low half picks
        # the column from that part in the next tick.
        late_bits = (self._select_bits + 1) // 2
        # The last fetch of the old cycle may still be in the pipeline when `show_frame` changes,
        # so the flag is delayed as much as the data.
        from_memory = delayed(m, show_frame, wait)
        early_choice = word.word_select(select[late_bits:], lanes << late_bits)
        part = registered(m, Mux(from_memory, early_choice, 0))
        late_select = registered(m, select[:late_bits])
        column = part.word_select(late_select, lanes)
        if self._pattern:
            table = rom(m, "pattern", lanes, self._pattern.columns)
            # With `en`, the ROM holds its answer until the next fetch, which saves a register.
            m.d.comb += [table.addr.eq(fetch.index), table.en.eq(fetch.en)]
            lit = delayed(m, show_pattern & (fetch.plane == self._pattern.plane), wait)
            pattern_column = registered(m, Mux(lit, delayed(m, table.data, self._add_ticks), 0))
            column |= pattern_column
        m.d.comb += fetch.data.eq(column)


def _times(value: Value, number: int, *, plus: Value) -> Value:
    """Compute `value * number + plus`, where `plus < number`, as a sum of shifted copies."""
    if is_power_of_two(number):
        return linear(value, 0, number, plus)  # such a stride needs no table, and so no count
    return sum((value << bit for bit in range(number.bit_length()) if number >> bit & 1), plus)
