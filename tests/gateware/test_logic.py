"""The small pieces of logic that components share."""

import pytest
from amaranth import Const, Module, Signal

from ledchain.gateware.logic import delayed, expired, one_less, reached, registered, rom
from support.blocks import run


def outputs(make, inputs, width=1):
    """The value of `make(m, input)` in each tick."""
    m, signal = Module(), Signal(width)
    output = make(m, signal)
    m.d.sync += Signal().eq(0)  # a clock domain, even if `make` needs none

    async def bench(ctx):
        found = []
        for value in inputs:
            ctx.set(signal, value)
            found.append(ctx.get(output))
            await ctx.tick()
        return found

    return run(m, bench)


def test_delays():
    assert outputs(lambda m, x: registered(m, x, init=1), [0, 1, 0, 0]) == [1, 0, 1, 0]
    assert outputs(lambda m, x: delayed(m, x, 0), [1, 0]) == [1, 0]
    assert outputs(lambda m, x: delayed(m, x, 3), [1, 0, 0, 0, 0]) == [0, 0, 0, 1, 0]


@pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")
def test_registers_are_named_for_a_waveform():
    m = Module()
    count = Signal(2)
    is_zero = registered(m, count == 0)
    assert is_zero.name == "is_zero"
    names = [registered(m, value).name for value in (count[0] & 1, Const(1))]
    assert names == ["count_late", "constant_late"]


@pytest.mark.parametrize("number", [0, 1, 6, 9, 15])
def test_a_counter_reaches_its_number_no_sooner(number):
    assert outputs(lambda m, x: reached(x, number), range(number + 1), 4) == [0] * number + [1]


@pytest.mark.parametrize("modulus", [3, 4])
def test_counting_down_wraps(modulus):
    found = outputs(lambda m, x: one_less(x, modulus, x == 0)[:2], range(modulus), 2)
    assert found == [modulus - 1, *range(modulus - 1)]


@pytest.mark.parametrize("at_first", [False, True])
def test_a_timeout_counts_from_the_last_restart(at_first):
    restarts = [0, 1, 0, 0, 1, 0, 0, 0, 0, 1, 0]
    found = outputs(lambda m, x: expired(m, 3, x, at_first=at_first), restarts)
    assert found == [at_first, at_first, 0, 0, 0, 0, 0, 0, 1, 1, 0]


def test_a_table_answers_a_tick_later():
    def table(m, address):
        port = rom(m, "table", 4, [7, 8, 9])
        m.d.comb += port.addr.eq(address)
        return port.data

    assert outputs(table, [2, 0, 1, 0], 2)[1:] == [9, 7, 8]
