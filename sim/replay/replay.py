"""Feeds a record of the controller's pins into the chip cores, and adds up their light.

The cores have no clock of their own, so only the moments at which a pin changes are simulated,
however far apart those are. The exception is an SCT2518 that has not yet seen a pulse on GCKI, its
input for a PWM clock. Its internal oscillator makes the PWM, so the oscillator's edges are added to
those of the pins. While the pins stand still, that PWM repeats exactly: of a pause of 1,000 PWM
periods, three are simulated, and the light of the third is then counted 997 times more.
"""

import math
import os
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ...gateware.chain import Chain
from ...gateware.errors import InputError, require_instance, require_number
from ..arrays import Bytes, Ints, Words
from ..engine import Engine
from ..families.table import family_of
from ..light import Light, Meter
from ..panel.panel_logic import Inside, PanelLogic
from ..panel.signals import Staircase
from ..trace import Trace
from .lane import BIT, FIRST_BAND_BIT, make_lanes

__all__: list[str] = []

PS_HZ = 1e12
# Each engine runs this many pin changes at a time, and reports its progress in between.
_PIECE = {"verilator": 1 << 15, "amaranth": 1 << 11}
# Below this many pin changes, starting threads for the lanes costs more than it saves.
_THREADED = 1 << 13
# These pins act on their rising edge. One that is high at the start of a trace is treated as low
# until it has really been low, or the cores would see an edge that never happened.
_EDGE_PINS = ("clk", "sync", "gclk")
# With still pins an SCT2518 settles in one PWM period, and two more show every dark stretch.
_PERIODS_RUN = 3


class Replay:
    """Shows what the LEDs of a chain would do, given any `Trace` of the controller's pins.

    The chips power on at the trace's first entry, which is a state and not an edge. Of pins that
    change at one instant, the clock rises last. A pin that the trace lacks is low, except that
    `oe` then enables the outputs and `fbi` is high. The chain's inverters, row driver and start-up
    registers are part of the model. The SCT2518's oscillator runs at its datasheet frequency.

    The light is added up in *windows* of time. The first window begins with the trace. A *cut*
    ends one window, returns its `Light`, and begins the next.

    Parameters
    ----------
    chain
        The chips, and how they are wired.
    engine
        The simulator to use, as an `Engine` or its name. By default it is the fastest installed.
    detail
        Whether to measure each LED's longest dark stretch and count its pulses too.
    tick_hz
        The results count ticks of this frequency, which by default are picoseconds. If the pins
        follow a system clock, give its frequency to get exact whole numbers of its cycles.

    Examples
    --------
    Clock in a 1, latch it, and enable the outputs for the last 400 ns of a microsecond:

    >>> import numpy as np
    >>> from ledchain.gateware import DATASHEETS, Chain
    >>> values = np.array([0b1010, 0b1011, 0b1100, 0b0000], np.uint64)
    >>> times = np.array([0, 200_000, 400_000, 600_000])
    >>> names = ("clk", "data0", "latch", "oe")
    >>> replay = Replay(Chain(chip=DATASHEETS["sct2168"], chips=1), engine="amaranth")
    >>> _ = replay.feed(Trace(names=names, times_ps=times, values=values, end_ps=1_000_000))
    >>> replay.cut().duty.tolist()
    [[0.4, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]]
    """

    def __init__(
        self,
        chain: Chain,
        *,
        engine: Engine | str | None = None,
        detail: bool = False,
        tick_hz: float = PS_HZ,
    ) -> None:
        require_instance("chain", chain, Chain)
        require_number("tick_hz", tick_hz, 1, math.inf)
        self._chain, self._detail, self._tick_hz = chain, detail, tick_hz
        self.engine = Engine.of(engine)
        self._panel, self._ties = PanelLogic(chain), family_of(chain).ties
        self._lanes = make_lanes(chain, self.engine)
        self._meter = self._new_meter(0)
        self._started = False
        self._now = 0
        self._value = 0  # These are the pins at the time `_now`.
        self._not_yet_low = set(_EDGE_PINS)
        oscillator_hz = chain.timing.oscillator_hz
        self._half_period = max(1, round(tick_hz / oscillator_hz / 2)) if oscillator_hz else 0
        self._power_on = 0
        # The first pulse on GCKI turns the oscillator off for good.
        self._gclk_from: int | None = None

        # One word holds all pins: the shared ones as a lane takes them, then each lane's data.
        shared = {role: BIT[role] for role in BIT if role in chain.chip.pins and role != "data"}
        self._masks = shared | {f"data{n}": 1 << len(BIT) + n for n in range(chain.lanes)}
        if (bands := chain.backlight.oe_pins) > 1:
            self._masks |= {f"oe{band}": 1 << FIRST_BAND_BIT + band for band in range(bands)}
            self._ties |= {f"oe{band}": True for band in range(bands)}

    @property
    def fbo(self) -> bool:
        """Whether the last SCT2518 of every lane has FBO high now."""
        return all(lane.fbo for lane in self._lanes)

    def feed(
        self,
        trace: Trace,
        cuts_ps: Iterable[int] = (),
        progress: Callable[[float], None] | None = None,
    ) -> list[Light]:
        """Replay one chunk of a trace, and return the `Light` of each window that ends in it.

        Parameters
        ----------
        trace
            The pins. A further chunk must begin at the `end_ps` of this one.
        cuts_ps
            The times within the chunk at which a window ends, in rising order.
        progress
            A function that is called now and then with the share of the chunk that is done.
        """
        times = self._ticks(trace.times_ps)
        end = int(self._ticks(np.array([trace.end_ps]))[0])
        cuts = deque(self._ticks(np.array(list(cuts_ps), np.int64)).tolist())
        if not self._started:
            self._started = True
            self._now = self._power_on = int(times[0])
            self._meter = self._new_meter(self._now)
        marks = [self._now, *cuts, end]
        if times[0] < self._now or marks != sorted(marks):
            raise InputError("chunks must follow one another, and cuts must rise within them")
        inside = self._panel.feed(trace)
        values = self._pack(inside)
        # `_rows` has the rows with power against time, and `_awake` the chips that are started up.
        self._rows, self._awake = (
            Staircase(self._ticks(steps.times), steps.values)
            for steps in (inside.rows.lit, inside.waking.awake)
        )
        if self._gclk_from is None and (high := values & np.uint64(BIT["gclk"])).any():
            self._gclk_from = int(times[np.argmax(high != 0)])

        windows: list[Light] = []
        first = 0
        while True:
            until = cuts[0] if cuts else end
            # An entry exactly at a cut belongs to the next window. After the last cut, all that
            # remain are run.
            last = int(np.searchsorted(times, until)) if cuts else len(times)
            while True:
                stop = min(last, first + _PIECE[self.engine.name])
                reached = int(times[stop]) if stop < last else until
                self._advance(times[first:stop], values[first:stop], reached)
                first = stop
                if progress:
                    progress(first / len(times))
                if first == last:
                    break
            if not cuts:
                return windows
            cuts.popleft()
            windows.append(self.cut())

    def cut(self) -> Light:
        """End the present window where the last chunk ended, and return it."""
        return self._meter.cut(self._now, self._tick_hz)

    def _new_meter(self, start: int) -> Meter:
        chain = self._chain
        return Meter((chain.lanes, chain.scan, chain.length), start, detail=self._detail)

    def _ticks(self, times_ps: Ints) -> Ints:
        if self._tick_hz == PS_HZ:
            return times_ps
        return np.rint(times_ps * (self._tick_hz / PS_HZ)).astype(np.int64)

    def _pack(self, trace: Inside) -> Words:
        """Rearrange the signals of each entry into the bits that `_masks` gives them."""
        values = np.zeros(len(trace.values), np.uint64)
        for role, mask in self._masks.items():
            name = trace.waking.strobe if role == "latch" else role
            if name not in trace.names:
                values |= np.uint64(mask if self._ties.get(role) else 0)
                continue
            levels = trace.levels(name)
            if name in self._not_yet_low:
                levels = levels & np.logical_or.accumulate(~levels)
                if not trace.levels(name).all():
                    self._not_yet_low.remove(name)
            values |= levels * np.uint64(mask)
        return values

    def _advance(self, times: Ints, values: Words, until: int) -> None:
        """Run to the time `until`, with the oscillator for as long as it is in use."""
        if self._half_period and (self._gclk_from is None or self._now < self._gclk_from):
            period = 2 * self._half_period * self._chain.full_scale
            last = until if self._gclk_from is None else min(until, self._gclk_from)
            bounds = np.minimum(np.concatenate([[self._now], times, [until]]), last)
            done = 0
            for gap in np.flatnonzero(np.diff(bounds) >= (_PERIODS_RUN + 1) * period).tolist():
                begin, finish = int(bounds[gap]), int(bounds[gap + 1])
                self._oscillate(times[done:gap], values[done:gap], begin)
                self._skip_still_periods(finish, period)
                done = gap
            stop = len(times) if last == until else int(np.searchsorted(times, last))
            self._oscillate(times[done:stop], values[done:stop], last)
            times, values = times[stop:], values[stop:]
        self._run(times, values, until)

    def _skip_still_periods(self, until: int, period: int) -> None:
        """Cross a pause of the pins by simulating a few PWM periods and repeating the last."""
        none = np.empty(0, np.int64), np.empty(0, np.uint64)
        self._oscillate(*none, self._now + (_PERIODS_RUN - 1) * period)
        mark = self._meter.totals()
        self._oscillate(*none, self._now + period)
        count = (until - self._now) // period
        self._meter.repeat(mark, period, count)
        self._now += count * period

    def _oscillate(self, times: Ints, values: Words, until: int) -> None:
        """Run to the time `until`, with the oscillator's edges merged among the pins' changes."""
        half, origin = self._half_period, self._power_on
        while True:
            reached = min(until, self._now + half * _PIECE[self.engine.name])
            stop = len(times) if reached == until else int(np.searchsorted(times, reached))
            edges = np.arange(self._now + (origin - self._now) % half, reached, half)
            merged = np.union1d(times[:stop], edges)
            known = np.concatenate([np.array([self._value], np.uint64), values[:stop]])
            pins = Staircase(times[:stop], known).at(merged) & ~np.uint64(BIT["osc"])
            osc = ((merged - origin) // half % 2).astype(np.uint64) * np.uint64(BIT["osc"])
            self._run(merged, pins | osc, reached)
            times, values = times[stop:], values[stop:]
            if reached == until:
                return

    def _working(self, lane: int, positions: slice, times: Ints) -> Bytes:
        """Return, for each time, a bit for each output whose chip has had its start-up writes."""
        outputs = np.repeat(self._awake.values[:, lane], self._chain.chip.outputs, axis=1)
        packed = np.packbits(outputs[:, positions], axis=1, bitorder="little")
        return Staircase(self._awake.times, packed).at(times)

    def _run(self, times: Ints, values: Words, until: int) -> None:
        """Apply the pin changes to every lane, and add the light up to the time `until`."""
        if not len(times) and until == self._now:
            return
        times = np.concatenate([[self._now], times])
        before = np.array([self._value], np.uint64)
        values = np.concatenate([before, values])
        if times[0] == self._power_on and len(times) > 1 and times[1] == times[0]:
            times, values = times[1:], values[1:]  # Nothing came before the first entry.
        # The light also changes when another row gets power, or when a chip wakes up.
        switches = np.concatenate([self._rows.times, self._awake.times])
        switches = np.append(times[0], switches[(switches > times[0]) & (switches < until)])
        data_bits = (1 << FIRST_BAND_BIT) - (1 << len(BIT))
        shared = values & ~np.uint64(data_bits)

        def run_lane(number: int) -> None:
            lane = self._lanes[number]
            data = values >> np.uint64(len(BIT) + number) & np.uint64(1)
            for positions, changes, light in lane.run(shared | data * np.uint64(BIT["data"])):
                starts = np.union1d(switches, times[changes])
                shown = Staircase(times[changes], light).at(starts)
                if not self._awake.values.all():
                    shown &= self._working(number, positions, starts)
                bounds = np.append(starts, until)
                self._meter.add(number, positions, bounds, self._rows.at(starts), shown)

        lanes = range(len(self._lanes))
        if self.engine.name == "verilator" and len(lanes) > 1 and len(values) >= _THREADED:
            with ThreadPoolExecutor(os.cpu_count()) as pool:
                list(pool.map(run_lane, lanes))
        else:
            for number in lanes:
                run_lane(number)
        self._now, self._value = until, int(values[-1])
