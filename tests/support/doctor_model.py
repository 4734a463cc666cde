"""A doctor's board in plain Python, on chips that share no code with the cores.

It is quick, and it can do what the cores cannot: other readings of the datasheets, delays, and
shorts of every kind.
"""

import json
from functools import cache

from ledchain.boards.doctor import doctor_config
from ledchain.gateware.doctor.protocol import LATENCY_TICKS, MAX_ENTRIES, MAX_EVENTS, Hello
from ledchain.host import Display
from ledchain.host.doctor.examination import examine
from ledchain.host.doctor.instrument import Instrument


class ShiftChain:
    """It starts as a running display leaves it: full of ones."""

    def __init__(self, bits, *, falling=False, slips_under=0):
        self.register = self.latched = self._all = (1 << bits) - 1
        self._bits, self._falling, self._slips_under = bits, falling, slips_under
        self.out, self.lit = 1, False

    def step(self, pins, rose, period):
        if "clk" in rose:
            late = self.register >> self._bits - 1
            self.register = (self.register << 1 | pins["data"]) & self._all
            if not self._falling:
                self.out = late if period < self._slips_under else self.register >> self._bits - 1
        if self._falling and not pins["clk"]:
            self.out = self.register >> self._bits - 1
        if pins["latch"]:
            self.latched = self.register
        self.lit |= bool(self.latched and not pins["oe"])


class Fm6126aChain(ShiftChain):
    """The clocks under a latch pulse are a command: 3 take the data, 11 or 12 write a register."""

    def __init__(self, bits):
        super().__init__(bits)
        self._clocks, self.commands = 0, set()

    def step(self, pins, rose, period):
        if pins["latch"]:
            self._clocks += "clk" in rose
        elif self._clocks:
            self.commands.add(self._clocks)
            self.latched = self.register if self._clocks == 3 else self.latched
            self._clocks = 0
        super().step(pins | {"latch": 0}, rose, period)


class Sct2007Chain:
    """Passes on the header, and blanks the chips' words. With `removes`, the rest move up."""

    def __init__(self, chips, *, removes=False):
        self._own, self._removes = 48 * chips, removes
        self._recent, self._place, self.out, self.lit = "", None, 0, False

    def step(self, pins, rose, period):
        if "clk" in rose:
            self._recent = self._recent[-17:] + str(pins["data"])
            if self._place is not None:
                self._place += 1
            if self._recent == "1" * 16 + "01":
                self._place = -13
            if self._place is None:
                self.out = pins["data"] and not self._removes
                return
            own, lead = 0 <= self._place < self._own, self._place % 12 == 1
            self.lit |= own and pins["data"] and not lead
            self.out = pins["data"] and not own
            if self._removes:  # the header waits until the chips' words have gone
                header = ("1" * 16 + "01" + "0" * 11 + "1").rjust(self._own + 13, "0")
                later = lead and self._recent.endswith("01")
                self.out = int(header[self._place + 13]) if self._place < self._own else later


class Sct2518Chain:
    def __init__(self, clocks):
        self._clocks, self._left, self.out, self.lit, self._bright = clocks, None, 0, False, True

    def step(self, pins, rose, period):
        if "sync" in rose:
            self._left = self._clocks
        elif "clk" in rose and self._left:
            self._left -= 1
            self._bright = (self._bright and self._left > 0) or bool(pins["data"])
            self.out = int(not self._left)
        if "gclk" in rose:
            self.out = 0
        self.lit |= self._bright and any(map(pins.get, ("oe", "oe0", "oe1")))


@cache
def _planned(keys):
    display = Display.from_dict(json.loads(keys))
    return display, doctor_config(display.plan, display.baud, display.pins, display.board)


class ModelBoard:
    """Stands in for a `DoctorLink`.

    `wires` turns the driven levels, with None for a released pad, into what the pads read and
    what the chips get. `shorted_ticks` counts the ticks in which a pad read other than it drove.
    """

    port = "model"

    def __init__(self, keys, lanes, *, wires=None, delay_ticks=0, config=None):
        self.display, planned = _planned(json.dumps(keys))
        self.config = config or planned
        self._settled = cache(self._settle)
        self.lanes, self._wires, self._delay = lanes, wires or sound, delay_ticks
        self._high, self.shorted_ticks = set(self.config.outputs), 0
        self._drive(self.config.rest, 0, 0, 1)

    def examine(self):
        self.instrument = Instrument(self, self.config, self.display.pins)
        return examine(self.instrument, self.display.plan)

    @property
    def lit(self):
        return any(lane.lit for lane in self.lanes)

    def greet(self):
        return Hello(self.config.checksum, round(self.config.sys_hz), 0)

    def close(self):
        pass

    def _settle(self, levels, released):
        config = self.config
        driven = {
            wire: None if released >> bit & 1 else levels >> bit & 1
            for bit, wire in enumerate(config.outputs)
        }
        pads, chips = self._wires(driven)
        chips = {w: v ^ (w.rstrip("0123456789") in config.chain.invert) for w, v in chips.items()}
        return (
            driven,
            sum(level << bit for bit, level in enumerate(pads.values())),
            any(level not in (None, pads[wire]) for wire, level in driven.items()),
            {wire for wire, level in chips.items() if level},
            [chips | {"data": chips[f"data{lane}"]} for lane in range(len(self.lanes))],
        )

    def _drive(self, levels, released, ticks, period):
        self.driven, self._pads, shorted, high, lane_pins = self._settled(levels, released)
        self.shorted_ticks += ticks * shorted
        rose, self._high = high - self._high, high
        for number, lane in enumerate(self.lanes):
            lane.step(lane_pins[number], rose, period)
            if number < self.config.echoes:
                self._pads |= lane.out << len(self.driven) + number

    def play(self, config, entries, settings, ticks):
        assert len(entries) < MAX_ENTRIES - 16
        phases = settings["first_ticks"] + 2, settings["second_ticks"] + 2
        released, period = settings["released"], sum(phases)
        loop_end = next((n + 1 for n, entry in enumerate(entries) if entry.get("loop_end")), 0)
        again = entries[settings["loop_start"] : loop_end] * (settings["repeats"] + 1)
        now, events = LATENCY_TICKS, [(0, self._pads)]
        delay = self._delay if settings["watched"] >> len(config.outputs) else 0
        for entry in [*entries[:loop_end], *again, *entries[loop_end:]]:
            clock = settings["clock"] * entry.get("clocked", 0)
            for _ in range(entry["periods"] + 2):
                for length, inverted in zip(phases, (0, clock), strict=True):
                    before = self._pads
                    self._drive(entry["levels"] ^ inverted, released, length, period)
                    if (before ^ self._pads) & settings["watched"]:
                        events.append((now + delay, self._pads))
                    now += length
        return [event for event in events if event[0] < now - LATENCY_TICKS][:MAX_EVENTS]


def sound(driven):
    levels = {wire: 1 if level is None else level for wire, level in driven.items()}
    return levels, levels


def stuck(wire, level):
    return lambda driven: sound(driven | {wire: level})


def swapped(first, second):
    def wires(driven):
        pads, _ = sound(driven)
        return pads, pads | {first: pads[second], second: pads[first]}

    return wires


def bridged(first, second, winner, *, resistors=False):
    """`winner` picks from the two driven levels. Behind `resistors`, a driven pad keeps its own."""

    def wires(driven):
        level = winner(v for v in (driven[first], driven[second]) if v is not None)
        chips, _ = sound(driven | {first: level, second: level})
        own = {wire: v for wire, v in driven.items() if v is not None and resistors}
        return chips | own, chips

    return wires
