"""The transmitter for SCT2518 chains, which plays the segments of an `Sct2518Plan`.

Three nested counters keep the time: the tick in the beat, the beats left in the segment, and the
segment in the frame. A *beat* is half a period of GCKI. Every pin changes at a fixed tick of the
beat, so every pulse is as long as the plan says.
"""

from collections.abc import Sequence
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import memory

from ..backlight import led_bands
from ..logic import delayed, registered
from .interface import Transmitter
from .sct2518_plan import SPARE_BEATS, Sct2518Plan
from .serializer import Serializer
from .vsync import Vsync

__all__ = ["Sct2518Transmitter"]

FIRST_BEAT_AT = 3  # the ticks from reset to the first beat, in which the registered flags fill
# Two PWM clocks, in beats: long enough for a load's last byte, or for OEI, to reach the outputs.
HALF_SPARE = SPARE_BEATS // 2


class _Timeline:
    """The counters that walk through a plan's segments, and the strobes that follow from them.

    Reset counts as the last beat of a frame, so the first frame begins like any other.

    Parameters
    ----------
    m
        The module that gets the logic.
    plan
        The beat and the segments.
    vsync_pin
        The Vsync input, or None if the frames run free.

    Attributes
    ----------
    segment
        The index of the present segment.
    beats_left
        How many beats of the segment follow the present one.
    beat_ends
        High in the last tick of each beat.
    segment_ends, frame_ends
        High with `beat_ends`, if the segment or the frame ends with this beat.
    """

    def __init__(self, m: Module, plan: Sct2518Plan, vsync_pin: Value | None) -> None:
        self._m, self._plan = m, plan
        segments = plan.segments

        # `phase` counts the ticks of a beat, but is `FIRST_BEAT_AT` ahead so that it can start at
        # 0. Any other start costs an iCE40 inverters, which break up the carry chain.
        self._phase = phase = Signal(range(plan.beat_ticks), name="phase")
        self.beat_ends = self.at(-1, "beat_ends")
        m.d.sync += phase.eq(phase + 1)
        with m.If(self.at(-1 - FIRST_BEAT_AT, "phase_ends")):
            m.d.sync += phase.eq(0)

        self.segment = segment = Signal(
            range(len(segments)), init=len(segments) - 1, name="segment"
        )
        self.beats_left = beats_left = Signal(
            range(max(s.beats for s in segments)), name="beats_left"
        )
        next_beats_left = self.look_up([each.beats - 1 for each in segments], "next_left", ahead=1)
        last_segment = registered(m, segment == len(segments) - 1, init=1)
        last_beat = registered(m, beats_left == 0, init=1)
        moves_on = last_beat
        if vsync_pin is not None:
            moves_on = self._follow_vsync(vsync_pin, last_segment, last_beat)
        self.segment_ends = self.beat_ends & moves_on
        self.frame_ends = self.segment_ends & last_segment

        with m.If(self.segment_ends):
            m.d.sync += (
                beats_left.eq(next_beats_left),
                segment.eq(Mux(last_segment, 0, segment + 1)),
            )
        with m.Elif(self.beat_ends & ~last_beat):
            m.d.sync += beats_left.eq(beats_left - 1)

    def at(self, tick: int, name: str) -> Signal:
        """Return a strobe that is high in one tick of every beat. The tick wraps round the beat."""
        phase_before = (FIRST_BEAT_AT + tick - 1) % self._plan.beat_ticks
        return registered(self._m, self._phase == phase_before, name=name)

    def look_up(self, table: Sequence[int], name: str, *, ahead: int = 0) -> Signal:
        """Return the table's entry for the present segment, or for the one so many `ahead`.

        The result is registered, so it changes one tick after `segment` does.
        """
        m, entries = self._m, [*table[ahead:], *table[:ahead]]
        entry = Signal(range(max(*entries, 1) + 1), name=name, init=entries[-1])
        with m.Switch(self.segment):
            for index, value in enumerate(entries):
                with m.Case(index):
                    m.d.sync += entry.eq(value)
        return entry

    def _follow_vsync(self, pin: Value, last_segment: Signal, last_beat: Signal) -> Signal:
        """Return whether the segment ends with this beat. Vsync decides that for the last one."""
        m = self._m
        m.submodules.vsync = vsync = Vsync(self._plan)
        m.d.comb += vsync.pin.eq(pin), vsync.tick.eq(self.beat_ends)
        edge_seen = Signal()
        m.d.sync += edge_seen.eq(last_segment & (edge_seen | vsync.edge))
        waits_for_edge = last_segment & vsync.alive
        ends = (last_segment & edge_seen) | (last_beat & ~waits_for_edge)
        return registered(m, ends, init=1, name="moves_on")


class Sct2518Transmitter(Transmitter):
    """Drives a chain of SCT2518: its loads, its PWM clock, its OEI pins and its FBI.

    `make_transmitter` makes one from a plan. A load looks like this::

        gclk   ___-------_______-------_______---    one edge a beat, between the bursts
        sync   _---------________________________    SYI, for a beat and the first bit
        clk    _________||||___||||___||||_______    OUT0 of the nearest chip first, MSB first
        oe     ____________________________------    low until the first load is done

    The first frame begins within a few ticks of reset. With Vsync, an edge in the frame's last
    segment starts the next frame at the next beat. An edge at any other time only shows that Vsync
    is there, and makes the last segment wait for the next edge. The controller reads `pins.fbo`
    itself.

    The parameters and members are those of `Transmitter`.
    """

    _plan: Sct2518Plan

    def elaborate(self, platform: object) -> Module:
        m = Module()
        plan, pins, backlight = self._plan, self._chip_pins(m), self._plan.chain.backlight
        time = _Timeline(m, plan, pins.vsync if backlight.vsync else None)
        m.d.sync += self.fetch.start.eq(time.frame_ends)
        self._send_loads(m, pins, time)

        first_rise = self.latency + 1 + plan.low  # the tick of a burst's first rising CKI
        gclk_tick = first_rise + plan.gclk_delay_ticks - 1  # the pin changes a tick later
        if "gclk" in plan.chain.outputs:
            with m.If(time.at(gclk_tick, "gclk_due")):
                m.d.sync += pins.gclk.eq(~pins.gclk)

        # OEI changes midway between two edges of GCKI, since either of them may sample it.
        enable = time.look_up([each.enable for each in plan.segments], "enable")
        wanted = self._open_detection(m, pins, time, enable) if backlight.fbi else enable
        loaded = self._first_load_done(m, time)
        with m.If(time.at(gclk_tick + plan.beat_ticks // 2, "oe_due")):
            m.d.sync += pins.oe.eq(Mux(loaded, wanted, 0))
        return m

    def _first_load_done(self, m: Module, time: _Timeline) -> Signal:
        """Return a flag that rises once the chips hold our levels, and not their power-on 255."""
        plan, loaded = self._plan, Signal(name="loaded")
        if plan.first_frame_dark:  # the load may take a whole frame, so wait for the second one
            started = Signal()
            with m.If(self.fetch.start):
                m.d.sync += started.eq(1), loaded.eq(started)
        else:  # wait until the middle of the pause that ends the first load
            with m.If(time.beats_left == plan.segments[0].beats - plan.load_beats + HALF_SPARE):
                m.d.sync += loaded.eq(1)
        return loaded

    def _send_loads(self, m: Module, pins: Any, time: _Timeline) -> None:
        """Send a load at the start of each segment that has one: a beat of SYI, then the bursts.

        The states `arming` and `sending` are flags and not an `m.FSM`, because this transmitter's
        formal proof states an invariant about each of them.
        """
        plan, fetch = self._plan, self.fetch
        m.submodules.serializer = serializer = Serializer(plan, self.latency)
        m.d.comb += [
            fetch.en.eq(serializer.bit_starts),
            serializer.fetched.eq(fetch.data & self._lanes_with_levels(m, time)),
            pins.clk.eq(serializer.clk),
            pins.data.eq(serializer.data),
        ]
        arming = Signal()  # high in the beat of SYI
        sending = Signal()  # high from the next beat until the last bit has been fetched

        loads = [each.load is not None for each in plan.segments]
        load_begins = time.segment_ends & time.look_up(loads, "next_loads", ahead=1)
        with m.If(time.beat_ends):
            m.d.sync += arming.eq(load_begins)
        # SYI stays high for exactly one rising CKI, in case a chip samples its level.
        with m.If(load_begins):
            m.d.sync += pins.sync.eq(1)
        with m.Elif(serializer.falls):
            m.d.sync += pins.sync.eq(0)

        # Bits are at least two ticks apart, so these flags have time to pass a register.
        bit = Signal(3)  # counts from the most significant bit
        m.d.comb += fetch.plane.eq(~bit)  # which bit of the level to fetch: 7 down to 0
        byte_ends = registered(m, bit.all())
        last_led = registered(m, fetch.index == plan.chain.leds - 1)
        load_ends = registered(m, bit.all() & last_led)
        with m.If(serializer.bit_starts):
            m.d.sync += bit.eq(bit + 1)
        with m.If(arming):
            m.d.sync += fetch.index.eq(0)
        with m.Elif(serializer.bit_starts & byte_ends):
            m.d.sync += fetch.index.eq(fetch.index + 1)

        # The serializer runs from the start of each beat until the burst's last bit has begun.
        burst_ends = time.at((plan.burst - 1) * (plan.low + plan.high), "burst_ends")
        with m.If(serializer.bit_starts & load_ends):
            m.d.sync += sending.eq(0), serializer.run.eq(0)
        with m.Elif(time.beat_ends & (arming | sending)):
            m.d.sync += sending.eq(1), serializer.run.eq(1)
        with m.Elif(burst_ends):
            m.d.sync += serializer.run.eq(0)

    def _lanes_with_levels(self, m: Module, time: _Timeline) -> Value:
        """Return a mask for `fetch.data`, which is 0 for each lane whose LED is sent a zero."""
        chain, backlight = self._plan.chain, self._plan.chain.backlight
        if backlight.bands_by == "oe":
            return Const(-1, chain.lanes)
        sent_bands = time.look_up([each.load or 0 for each in self._plan.segments], "sent_bands")
        if backlight.bands == 1:
            return sent_bands.replicate(chain.lanes)

        # A table has a word for each LED index, with that LED's band on every lane.
        width = (backlight.bands - 1).bit_length()
        words = [
            sum(band << lane * width for lane, band in enumerate(bands))
            for bands in zip(*led_bands(backlight, chain.lanes, chain.leds), strict=True)
        ]
        m.submodules.bands = table = memory.Memory(
            shape=width * chain.lanes, depth=chain.leds, init=words
        )
        port = table.read_port()
        m.d.comb += port.addr.eq(self.fetch.index)
        # The index is set a tick before `fetch.en`, so the word is there together with `fetch.en`.
        bands = (port.data.word_select(lane, width) for lane in range(chain.lanes))
        mask = Cat(sent_bands.bit_select(band, 1) for band in bands)
        return delayed(m, mask, self.latency, name="lanes_with_levels")

    def _open_detection(self, m: Module, pins: Any, time: _Timeline, enable: Signal) -> Value:
        """Raise FBI once the LED supply has had its time. Returns the levels for the OEI pins.

        A chip tests its strings for open circuits when its FBI rises. The datasheet says that its
        outputs are forced on until then, but not whether that overrides OEI. So every OEI is high
        when FBI rises.
        """
        plan = self._plan
        beats_waited = Signal(range(plan.fbi_beats + 2))
        supply_ready = Signal()
        enabled_beats = Signal(HALF_SPARE)  # a bit for each recent beat: was every OEI high?
        with m.If(time.beat_ends):
            m.d.sync += beats_waited.eq(beats_waited + 1)
            m.d.sync += enabled_beats.eq(Cat(pins.oe.all(), enabled_beats))
        with m.If(beats_waited == plan.fbi_beats + 1):  # the strobe just after reset ends no beat
            m.d.sync += supply_ready.eq(1)
        may_rise = supply_ready & enabled_beats.all() & pins.oe.all()
        if len(pins.oe) == 1:
            with m.If(may_rise):
                m.d.sync += pins.fbi.eq(1)
            return enable

        # Scanning would hold some OEI low, so all bands light together until the frame after FBI's
        # rise. FBI rises in a frame's first lit segment, so that detection has the rest of that
        # frame to pass down the chain.
        first_lit = next(index for index, each in enumerate(plan.segments) if each.enable)
        with m.If(may_rise & registered(m, time.segment == first_lit, name="in_first_lit")):
            m.d.sync += pins.fbi.eq(1)
        scanning = Signal()
        with m.If(self.fetch.start):
            m.d.sync += scanning.eq(pins.fbi)
        return Mux(scanning, enable, enable.any().replicate(len(pins.oe)))
