"""Pins that lead to the display but carry no signal are held at a harmless level."""

import re

import pytest

from ledchain.boards.pins import pin_table
from ledchain.boards.spare import spare_pins
from ledchain.boards.synthesis import sources
from ledchain.boards.top import Top
from ledchain.gateware.errors import InputError
from ledchain.host import Display, load_display
from support.schematics import SCHEMATICS

HUB75 = {"base": "hub75-64x64"}
PMOD_PINS = {f"1{half}.{number}" for half in "AB" for number in (1, 2, 3, 4, 7, 8, 9, 10)}
FIVE = ["2.1", "2.2", "2.3", "2.4", "2.7"]
OWN = {"chip": "sct2024", "chips": 1}


def held(keys):
    display = Display.from_dict(keys)
    return {pin: level for pin, _, level in spare_pins(display.chain, display.pins, display.board)}


@pytest.mark.parametrize(
    "keys",
    [
        HUB75,
        {"base": "hub75-64x32"},
        {"base": "hub75-64x32", "rows": "shift"},
        {"base": "hub75-64x32", "invert": ["addr"]},
        {"base": "hub75-64x32", "pins": {"dmx": "1B.10", "echo": "1A.4"}},
        HUB75 | {"scan": 4, "lanes": 3},
        HUB75 | {"scan": 1},
        HUB75 | {"scan": 16, "pins": {"addr": ["1B.1", "1B.2", "1B.3", "1B.10"]}},
        OWN | {"scan": 2, "pins": {"clk": "1B.9", "latch": "1B.8", "oe": "1B.7"}
               | {"data": "1A.1", "addr": "1B.1"}},
    ],
)  # fmt: skip
def test_every_pin_of_the_pmod_has_a_signal_or_is_held_low(keys):
    used = set(Display.from_dict(keys).pins.values())
    assert held(keys) == dict.fromkeys(PMOD_PINS - used, 0)


@pytest.mark.parametrize(
    ("keys", "levels"),
    [
        ({"base": "obegransad"}, {}),
        ({"base": "obegransad", "pins": {"clk": "2.1"}}, {}),
        ({"base": "cs8818-sign", "scan": 4}, {"1A.9": 0}),
        ({"base": "cs8818-sign", "scan": 4, "board": "icestick"}, {"J2.9": 0}),
        ({"base": "sct2518-backlight", "backlight": {"pwm_clock": "oscillator"}}, {"1A.8": 0}),
        ({"base": "hub75-64x32", "board": "icesugar"}, {}),
        (OWN | {"scan": 16, "pins": {"addr": FIVE}}, {"2.7": 0}),
        (OWN | {"pins": {"addr": ["2.1", "1A.1", "no pin"]}}, {"2.1": 0}),
        (
            HUB75
            | {"lanes": 1, "scan": 1, "color": "mono", "color_by": "output"}
            | {"pins": {"clk": "2.1", "latch": "2.2", "oe": "2.3", "data": "2.4"}},
            {},
        ),
    ],
)
def test_only_pins_that_the_preset_or_the_file_wires_are_held(keys, levels):
    assert held(keys) == levels


def test_a_spare_lane_is_held_at_the_level_that_lights_nothing():
    levels = held(HUB75 | {"lanes": 3, "scan": 16, "invert": ["data", "addr"]})
    assert (levels["1A.7"], levels["1B.10"]) == (1, 0)


def test_a_surplus_address_pin_is_kept_from_other_wires():
    display = Display.from_dict(OWN | {"scan": 2, "pins": {"addr": ["2.1", "1A.1"]}})
    assert "1A.1" not in display.pins.values() and "addr1" not in display.pins
    with pytest.raises(InputError, match=r"1A\.1 is used twice"):
        Display.from_dict(OWN | {"scan": 2, "pins": {"addr": ["2.1", "1A.1"], "clk": "1A.1"}})
    with pytest.raises(InputError, match=r"lists 5, but scan = 4 with rows = .direct. needs 4"):
        Display.from_dict(OWN | {"scan": 4, "rows": "direct", "pins": {"addr": FIVE}})


def test_the_table_and_the_bitstream_have_the_spare_pins_even_from_a_plain_dict():
    display = load_display("hub75-64x32")
    pins = dict(display.pins)
    assert "spare   1B.10  row address E, if there is one; held low" in pin_table(
        display.chain, pins
    )
    pcf = sources(Top(display.config, pins, display.board)).files["top.pcf"]
    wanted = set(map(SCHEMATICS["iCEBreaker"].pin, PMOD_PINS))
    assert wanted <= set(re.findall(r"^set_io \S+ (\w+)$", pcf, re.M))
