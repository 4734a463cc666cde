"""The SCT2024, SCT2168 and CS8818 against their datasheets."""

import random

import pytest

from ledchain.gateware.chips import CS8818, SCT2024, SCT2168, Cascade
from ledchain.gateware.datasheets import DATASHEETS
from support.pins import bench

NAMES = {
    SCT2024: ("sdi", "clk", "la", "oe_n", "sdo"),
    SCT2168: ("sdi", "clk", "la", "oe_n", "sdo"),
    CS8818: ("serial_in", "clock", "latch", "enable", "serial_out"),
}
each_core = pytest.mark.parametrize(("core", "width"), [(SCT2024, 16), (SCT2168, 8), (CS8818, 8)])
each_chip = pytest.mark.parametrize("chip", ["sct2024", "sct2168", "cs8818"])


@each_core
@pytest.mark.parametrize("x", [0, 1])
def test_every_row_of_the_truth_table(core, width, x):
    """A single 1 takes every place in turn, so each cell of the table is told from all others.

    For the SCT2168 this is the table's pattern, and not its misprint "Dn-6 Dn-5".
    """
    sdi, clk, la, oe, sdo = NAMES[core]
    n, last = width - 1, width - 1

    @bench(core())
    def _(pins):
        for place in range(n + 4):
            d = [int(k == place) for k in range(n + 4)]
            for bit in d[:n]:
                pins.clock(clk, **{sdi: bit})
            # Clock after the edge, LA/, OE/, SDI; then the index of OUT0's and of SDO's bit.
            for level, latch, enable, bit, newest, oldest in [
                (1, 1, 0, n, n, n - last),
                (1, 0, 0, n + 1, n, n + 1 - last),
                (1, 1, 0, n + 2, n + 2, n + 2 - last),
                (0, x, 0, n + 3, n + 2, n + 2 - last),
                (0, x, 1, n + 3, None, n + 2 - last),
            ]:
                if level:
                    pins.set(**{clk: 0})
                pins.set(**{la: latch, oe: enable, sdi: d[bit]})
                pins.set(**{clk: level})
                lit = [0] * width if newest is None else [d[newest - k] for k in range(width)]
                assert pins.bits("out") == lit
                assert pins.get(sdo) == d[oldest]


@each_core
def test_all_is_off_at_power_on_and_the_pull_resistors_keep_it_so(core, width):
    sdi, clk, la, oe, sdo = NAMES[core]

    @bench(core())
    def _(pins):
        assert [pins.get(name) for name in ("out", sdo, la, oe)] == [0, 0, 0, 1]
        pins.set(**{oe: 0})
        for _ in range(width):
            pins.clock(clk, **{sdi: 1})
        assert pins.get("out") == 0
        pins.clock(la)
        assert pins.get("out") == 2**width - 1


@each_chip
def test_the_latch_is_a_level_latch_that_closes_without_a_glitch(chip):
    @bench(Cascade(DATASHEETS[chip], 1), watch="out")
    def _(pins):
        pins.set(oe=0, latch=1)
        for bit in (1, 0, 1):
            pins.clock("clk", data=bit)
        pins.set(latch=0)
        pins.clock("clk", data=1)
        assert pins.seen == [0b1, 0b10, 0b101]


def shift(pins, bits, *, idle=0):
    for bit in bits:
        pins.set(clk=0, data=bit)
        pins.set(clk=1)
    pins.set(clk=idle)


def clock_idles_low(pins, bits):
    pins.set(oe=1)
    shift(pins, bits)
    pins.clock("latch")
    pins.set(oe=0)


def clock_idles_high_and_is_high_during_the_latch(pins, bits):
    pins.set(clk=1, oe=1)
    shift(pins, bits, idle=1)
    pins.clock("latch")
    pins.set(oe=0)


def latch_is_low_only_while_shifting(pins, bits):
    pins.set(latch=1, oe=0)
    before = pins.get("out")
    pins.set(latch=0)
    shift(pins, bits)
    assert pins.get("out") == before
    pins.set(latch=1)


def latch_pulse_after_every_16_bits(pins, bits):
    pins.set(oe=1)
    for start in range(0, len(bits), 16):
        shift(pins, bits[start : start + 16])
        pins.clock("latch")
        assert pins.get("out") == 0
    pins.set(oe=0)


def oe_is_tied_low_from_before_any_data(pins, bits):
    pins.set(oe=0)
    before = pins.get("out")
    shift(pins, bits)
    assert pins.get("out") == before
    pins.clock("latch")


def oe_is_an_unrelated_pwm(pins, bits):
    pins.set(oe=0)
    before = pins.get("out")
    for k, bit in enumerate(bits):
        pins.clock("clk", data=bit, oe=k % 5 < 2)
        assert pins.get("out") == (0 if k % 5 < 2 else before)
    pins.clock("latch", oe=1)
    pins.set(oe=0)


def data_changes_with_the_rising_clock(pins, bits):
    """It breaks the setup time. The cores take the new bit, as its author meant."""
    for bit in bits:
        pins.set(clk=1, data=bit)
        pins.set(clk=0)
    pins.clock("latch", oe=0)


@each_chip
@pytest.mark.parametrize(
    "habit",
    [
        clock_idles_low,
        clock_idles_high_and_is_high_during_the_latch,
        latch_is_low_only_while_shifting,
        latch_pulse_after_every_16_bits,
        oe_is_tied_low_from_before_any_data,
        oe_is_an_unrelated_pwm,
        data_changes_with_the_rising_clock,
    ],
)
def test_a_chain_takes_every_firmware_habit(chip, habit):
    rng = random.Random(1)
    chain = Cascade(DATASHEETS[chip], 4)

    @bench(chain)
    def _(pins):
        for _ in range(3):
            bits = [rng.getrandbits(1) for _ in range(len(chain.out))]
            habit(pins, bits)
            assert pins.bits("out") == bits[::-1]
