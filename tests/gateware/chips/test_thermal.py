# amaranth: UnusedElaboratable=no
"""Thermal shutdown: off above the upper threshold, on again only below the lower one."""

import pytest

from ledchain.gateware.chips import CORES, SCT2007, SCT2168, SCT2518
from support.pins import bench


def light_sct2168(pins):
    pins.clock("clk", sdi=1, la=1, oe_n=0)
    return 0b1


def light_sct2007(pins):
    for bit in ("1" * 16 + "01" + f"{1:012b}" + f"01{100:010b}" * 4 + "00") + "1" * 16 + "01":
        pins.clock("cki", di=int(bit))
    return 0b1111


def light_sct2518(pins):
    return 0xFF  # it wakes up lit, and the heat overrides even that


each_chip = pytest.mark.parametrize(
    ("core", "light"),
    [(SCT2168, light_sct2168), (SCT2007, light_sct2007), (SCT2518, light_sct2518)],
)


@each_chip
def test_hysteresis_needs_no_clock(core, light):
    upper, lower = {SCT2168: (160, 110), SCT2007: (160, 110), SCT2518: (180, 120)}[core]
    assert core.chip.thermal_c == (upper, lower)
    between = (upper + lower) / 2
    story = [(between, 1), (190, 0), (between, 0), (190, 0), (between, 0), (25, 1), (between, 1)]
    story += [(25, 1), (190, 0), (between, 0), (25, 1), (190, 0), (25, 1)]

    @bench(core(), watch="out")
    def _(pins):
        lit = light(pins)
        assert pins.get("out") == lit
        pins.seen.clear()
        for celsius, on in story:
            pins.set(hot=celsius > upper, cool=celsius < lower)
            assert pins.get("out") == (lit if on else 0)
        assert pins.seen == [0, lit] * 3


@each_chip
def test_data_is_taken_during_a_shutdown(core, light):
    @bench(core())
    def _(pins):
        pins.set(hot=1, cool=0)
        lit = light(pins)
        assert pins.get("out") == 0
        pins.set(hot=0, cool=1)
        assert pins.get("out") == lit


def test_only_three_chips_have_a_sensor():
    sensing = {name for name, core in CORES.items() if hasattr(core(), "hot")}
    assert sensing == {"sct2168", "sct2007", "sct2518"}


@each_chip
def test_a_sensor_that_nothing_drives_reads_as_a_cool_die(core, light):
    @bench(core())
    def _(pins):
        assert (pins.get("hot"), pins.get("cool")) == (0, 1)
