"""Walks through the steps, rows and LEDs of a shift-register chain's refresh cycle.

A *visit* is a run of steps that a row shows while it stays selected. Each visit is played on every
row before the next visit begins. With two rows, and steps a, b and c in the visits (a, b) and (c),
a cycle is::

    lit        a1  b1  a0  b0  c1  c0      a1 is step a on row 1
    shifted    b1  a0  b0  c1  c0  a1

`StepSequencer` follows the upper line. After the last step of a visit it goes back to that visit's
first step, unless it is on the last row. `LedCounter` follows the lower line, one step ahead.
"""

from typing import Any

from amaranth import Const, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..chain import Chain
from ..logic import is_power_of_two, one_less, reached, registered, rom
from .shift_plan import ShiftPlan

__all__: list[str] = []


class StepSequencer(wiring.Component):
    """Keeps the present step and row, and looks the step up in a table.

    It starts at the cycle's last step and row, because the bits of the first step have to be
    shifted in during the step before. `row` changes in the tick after `advance`, and the outputs
    that describe the step follow one tick later.

    Parameters
    ----------
    plan
        The schedule.

    Members
    -------
    advance : In(1)
        A pulse moves on to the next step.
    look_ahead : In(1)
        A pulse updates `next_plane` and `next_keeps_row`. Give it once in each step, before the
        first bit of the next step is fetched.
    row : Out(range(scan))
        Counts the rows down. It is the selected row, except behind a shift register, which starts
        at the panel's row 0 and moves up.
    last_row : Out(1)
        `row` is 0.
    ends_visit : Out(1)
        The row changes after this step.
    ends_cycle : Out(1)
        This is the last step on the last row.
    before_on, before_off, before_end : Out(range(longest step + 1))
        The ticks from the start of the step until OE/ falls, until it rises, and until the step
        ends. Each is one less than in the plan, because the user compares it with a timer and
        registers the result, which takes a tick.
    next_plane : Out(range(bits))
        The plane that the next step lights.
    next_keeps_row : Out(1)
        The row does not change after the next step.
    """

    def __init__(self, plan: ShiftPlan) -> None:
        self._plan = plan
        time = range(max(step.length for step in plan.steps) + 1)
        super().__init__(
            {
                "advance": In(1),
                "look_ahead": In(1),
                "row": Out(range(plan.chain.scan)),
                "last_row": Out(1),
                "ends_visit": Out(1, init=1),
                "ends_cycle": Out(1),
                "before_on": Out(time, init=plan.on_at - 1),
                "before_off": Out(time),
                "before_end": Out(time),
                "next_plane": Out(range(plan.chain.bits)),
                "next_keeps_row": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        plan = self._plan
        address = Signal(range(len(plan.steps)))
        entry = self._look_up(m, address)
        m.d.sync += self.last_row.eq(self.row == 0)
        m.d.comb += [
            self.before_off.eq(entry.before_off),
            self.before_end.eq(entry.before_end),
            self.ends_cycle.eq(entry.is_last & self.last_row),
        ]

        with m.If(self.advance & self.ends_visit):
            m.d.sync += self.row.eq(one_less(self.row, plan.chain.scan, self.last_row))

        visit_repeats = self.ends_visit & ~self.last_row
        with m.If(self.advance & ~visit_repeats):
            m.d.sync += address.eq(address + 1)
            with m.If(reached(address, len(plan.steps) - 1)):
                m.d.sync += address.eq(0)
        with m.If(self.look_ahead & ~visit_repeats):
            m.d.sync += self.next_plane.eq(entry.next_plane)

        # A visit of one step repeats by standing still, so only longer ones need what follows.
        # Without them, `ends_visit`, `before_on` and `next_keeps_row` keep their initial values.
        if plan.visit_steps:
            m.d.comb += self.ends_visit.eq(entry.ends_visit)
            with m.If(~entry.begins_visit):
                m.d.comb += self.before_on.eq(plan.same_row_on_at - 1)
            with m.If(self.advance & visit_repeats):
                m.d.sync += address.eq(entry.first_address)
            with m.If(self.look_ahead):
                m.d.sync += self.next_keeps_row.eq(
                    Mux(visit_repeats, ~entry.begins_visit, entry.next_keeps_row)
                )
                with m.If(visit_repeats):
                    m.d.sync += self.next_plane.eq(entry.first_plane)
        return m

    def _look_up(self, m: Module, address: Signal) -> Any:
        """Add the table of steps in block RAM, and return the entry at `address`."""
        time, plane = len(self.before_end), len(self.next_plane)
        columns = {"before_off": time, "before_end": time, "next_plane": plane, "is_last": 1}
        if self._plan.visit_steps:
            columns |= {"begins_visit": 1, "ends_visit": 1, "next_keeps_row": 1}
            columns |= {"first_address": len(address), "first_plane": plane}
        contents = ({name: entry[name] for name in columns} for entry in _entries(self._plan))
        table = rom(m, "schedule", data.StructLayout(columns), contents)
        m.d.comb += table.addr.eq(address)
        return table.data


def _entries(plan: ShiftPlan) -> list[dict[str, int]]:
    """Describe each step, in the order of the table's addresses.

    The sequencer must start at the last step, and its address wakes up as 0. So the table is
    rotated: the last step is at address 0, and step n is at address n + 1.

    `next_...` describes the step at the next address, and `first_...` the first step of the visit.
    """
    entries: list[dict[str, int]] = []
    for visit in plan.visits:
        first_address = (len(entries) + 1) % len(plan.steps)
        for place, step in enumerate(visit):
            on_at = plan.same_row_on_at if place else plan.on_at
            entries.append(
                {
                    "plane": step.plane,
                    "before_off": on_at + step.pulse - 1,
                    "before_end": step.length - 1,
                    "is_last": len(entries) == len(plan.steps) - 1,
                    "begins_visit": place == 0,
                    "ends_visit": place == len(visit) - 1,
                    "first_address": first_address,
                    "first_plane": visit[0].plane,
                }
            )
    return [
        entry | {"next_plane": following["plane"], "next_keeps_row": not following["ends_visit"]}
        for entry, following in zip(entries[-1:] + entries[:-1], entries, strict=True)
    ]


class LedCounter(wiring.Component):
    """Counts through the LEDs behind one data pin, in the order in which their bits are shifted.

    The first bit shifted ends up farthest away, so each row runs from its last position down to 0.
    Rows run from the highest down, or upwards if a shift register selects them.

    Parameters
    ----------
    chain
        The chain whose LEDs are counted.

    Members
    -------
    sent : In(1)
        A bit has been sent, so `position` moves on. It is never high in two ticks running.
    fetched : In(1)
        That bit was an LED's and not a start-up register's, so `index` moves on too.
    keep_row : In(1)
        When this row is done, it is shifted again, for another plane.
    index : Out(range(leds))
        The LED whose bit is sent next.
    position : Out(range(length))
        That bit's place in its row, which is also the number of bits that follow it.
    row_ends : Out(1)
        `position` is 0. The flag lags by a tick, so it is right whenever `sent` is high.
    """

    def __init__(self, chain: Chain) -> None:
        self._chain = chain
        super().__init__(
            {
                "sent": In(1),
                "fetched": In(1),
                "keep_row": In(1),
                "index": Out(range(chain.leds)),
                "position": Out(range(chain.length)),
                "row_ends": Out(1, init=1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        chain, length = self._chain, self._chain.length
        # Flip-flops wake up at 0, where the counters end. One extra count in the first tick takes
        # them to their start, which costs less logic than an initial value.
        awake = registered(m, Const(1))
        # These counters have no reset, because it would split their carry chains on an iCE40.
        index = Signal(range(chain.leds), reset_less=not is_power_of_two(chain.leds))
        m.d.comb += self.index.eq(index)
        m.d.sync += self.row_ends.eq(self.position == 0)

        if chain.startup == "none" and (is_power_of_two(length) or chain.scan == 1):
            m.d.comb += self.position.eq(index)  # its low bits
        else:
            bits_left = Signal(range(length), reset_less=True)
            m.d.comb += self.position.eq(bits_left)
            with m.If(self.sent | ~awake):
                m.d.sync += bits_left.eq(one_less(bits_left, length, self.row_ends))

        upwards = chain.rows == "shift"
        # The last LED to be shifted is position 0 of the last row.
        last_led = registered(m, index == (chain.leds - length if upwards else 0), init=1)
        with m.If(self.fetched | ~awake):
            with m.If(self.row_ends & self.keep_row):
                m.d.sync += index.eq(index + (length - 1))
            with m.Else():
                if upwards:
                    # From position 0, the next row's last position is almost two rows ahead.
                    stride = Mux(self.row_ends, 2 * length - 1, -1)
                    m.d.sync += index.eq(Mux(last_led, length - 1, index + stride))
                else:
                    m.d.sync += index.eq(one_less(index, chain.leds, last_led))
        return m
