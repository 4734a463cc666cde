"""What `info` advises for the LED panel Pmod, and what it says of a clock that stops."""

import json

import pytest

from ledchain.host.cli import main
from ledchain.sim.supply import FpgaWiring

SIGN = 'chip = "sct2168"\nchips = 1\nscan = 4\ndepth = 4\n'
HUB75 = 'base = "hub75-64x32"\ndepth = 4\n'


@pytest.fixture
def info(tmp_path, capsys):
    def info(text, *options):
        (tmp_path / "d.toml").write_text(text)
        assert main(["info", str(tmp_path / "d.toml"), *options]) == 0
        out = capsys.readouterr().out
        return json.loads(out) if options else " ".join(out.split())

    return info


@pytest.mark.parametrize("more", ["", 'rows = "shift"', 'pins.dmx = "2.1"'])
def test_the_pmod_gets_its_jumper_and_no_shifter_or_divider(more, info):
    text = info(HUB75 + more)
    assert "jumper J5 to 5 V" in text
    assert "shifter" not in text and "ohm to" not in text


@pytest.mark.parametrize("more", ['board = "icesugar"', 'pins.oe = "2.1"'])
def test_other_pins_and_boards_get_the_general_advice(more, info):
    text = info(HUB75 + more)
    assert "74AHCT125" in text and "18,000 ohm to ground" in text and "J5" not in text


def test_following_the_advice_ends_the_warning(info):
    assert any("logic" in each for each in info(HUB75, "--json")["warnings"])
    assert not any("logic" in e for e in info(HUB75 + "power.logic_v = 5", "--json")["warnings"])


@pytest.mark.parametrize(("more", "off_level"), [("", True), ('invert = ["oe"]', False)])
def test_the_advised_resistors_keep_the_pmods_enable_off_while_the_fpga_loads(
    more, off_level, info
):
    pulls = {pull["role"]: pull["to_ground_ohm"] for pull in info(HUB75 + more, "--json")["pulls"]}
    wiring = FpgaWiring(buffered=True, pull_down_ohm=pulls)
    assert wiring.level("oe", wiring.load_s / 2, vdd=5, chips=1) == off_level


@pytest.mark.parametrize(
    ("text", "says"),
    [
        (SIGN, "go dark within 1 ms"),
        (SIGN + 'board = "icestick"', "has no oscillator"),
        ('chip = "sct2007"\nchips = 1', "stay on at full duty"),
        ('chip = "sct2518"\nchips = 1', "stay on at full duty"),
        ('chip = "sct2518"\nchips = 1\nbacklight.pwm_clock = "oscillator"', "go dark within"),
    ],
)
def test_info_says_what_a_stopped_clock_does(text, says, info):
    assert says in info(text).partition("if clock stops")[2]


@pytest.mark.parametrize(
    ("board", "warns"),
    [
        ('amaranth = "icestick"\npll = "none"', True),
        ('amaranth = "icestick"\npackage = "vq100"', True),
        ('amaranth = "icestick"', False),
        ('amaranth = "icebreaker"\npll = "none"', False),
    ],
)
def test_a_part_that_cannot_notice_gets_a_warning(board, warns, info, tmp_path):
    (tmp_path / "mine.toml").write_text(f'{board}\nconnectors.P = "pmod_0"')
    warnings = info(SIGN + 'board = "mine.toml"', "--json")["warnings"]
    assert any("if the clock stops" in warning for warning in warnings) == warns
