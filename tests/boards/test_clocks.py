from dataclasses import replace

import pytest

from ledchain.boards.baud import baud_warnings
from ledchain.boards.clocks import choose_plan, pll_settings
from ledchain.boards.records import find_board
from ledchain.boards.records.lookup import ICEBREAKER
from ledchain.gateware.errors import InputError
from ledchain.host import Display
from support.controller import chain_of


# As Project IceStorm's icepll gives them for a 12 MHz input.
@pytest.mark.parametrize("mhz, divf, divq", [(48, 63, 4), (50.25, 66, 4), (30, 79, 5), (24, 63, 5)])
def test_pll_dividers(mhz, divf, divq):
    assert pll_settings(12e6)[mhz * 1e6] == (0, divf, divq, 1)


@pytest.mark.parametrize(
    "chip, vdd, mhz",
    [
        ("sct2024", 5, 25),
        ("cs8818", 5, 25),
        ("cs8818", 3.3, 20),
        ("sct2007", 5, 20),
        ("sct2518", 5, 20),
    ],
)
def test_the_rated_clock_is_nearly_reached(chip, vdd, mhz):
    plan = choose_plan(chain_of(chip, 16, vdd=vdd, clock_hz=mhz * 1e6))
    assert 0.95 * mhz <= plan.clock_hz / 1e6 <= mhz


def test_a_fast_link_raises_the_system_clock():
    assert choose_plan(chain_of("sct2007", clock_hz=1e6), 12_000_000).sys_hz == 48e6


@pytest.mark.parametrize("baud", [9600, 115_200, 921_600, 2_000_000, 6_000_000, 8_000_000])
def test_common_baud_rates(baud):
    assert choose_plan(chain_of("sct2007"), baud).sys_hz >= 4 * baud


@pytest.mark.parametrize(
    "baud, message", [(11_000_000, "nearest is 12000000"), (13_000_000, "9600 to 12000000")]
)
def test_a_rate_that_the_usb_chip_cannot_make_is_refused(baud, message):
    with pytest.raises(InputError, match=message):
        choose_plan(chain_of(), baud)


def test_a_refusal_names_the_limit_of_the_best_clock():
    # One period of 255 GCKI clocks, each 2 us low and 2 us high.
    with pytest.raises(InputError, match=r"980\.3"):
        choose_plan(chain_of("sct2518", refresh_hz=2000))


@pytest.mark.parametrize("crystal_mhz", [10, 16, 19.2, 25, 27, 48, 100, 133])
def test_the_pll_stays_within_its_datasheet_on_any_crystal(crystal_mhz):
    settings = pll_settings(crystal_mhz * 1e6)
    assert max(settings) > 49e6
    for hz, pll in settings.items():
        detector_mhz = crystal_mhz / (pll.divr + 1)
        assert 10 <= detector_mhz < 26 and pll.divr < 16 and pll.divf < 128
        assert pll.filter_range == (1 if detector_mhz < 17 else 2)
        assert 533 <= detector_mhz * (pll.divf + 1) <= 1066
        assert hz == pytest.approx(detector_mhz * 1e6 * (pll.divf + 1) / 2**pll.divq)


def test_a_board_with_no_pll_runs_on_its_crystal():
    board = replace(ICEBREAKER, pll="none", clock_mhz=25)
    assert choose_plan(chain_of(), board=board).sys_hz == 25e6
    with pytest.raises(InputError, match="set baud = 6250000 or less"):
        choose_plan(chain_of(), 12_000_000, board=board)


def test_the_ftdis_rule_holds_only_for_an_ftdi_on_usb():
    assert choose_plan(chain_of("sct2007"), 10_000_000, usb=False).sys_hz >= 40e6
    assert choose_plan(chain_of("sct2007"), 10_000_000, board=find_board("icesugar"))
    with pytest.raises(InputError, match="FT2232H"):
        choose_plan(chain_of("sct2007"), 10_000_000, board=find_board("icestick"))


@pytest.mark.parametrize(
    ("baud", "remedy"),
    [
        (115_200, None),
        (1_000_000, None),  # 36 MHz / 36
        (2_000_000, None),  # 36 MHz / 18
        (2_250_000, None),  # 36 MHz / 16
        (2_060_000, "set baud = 2117647"),  # between 36 MHz / 17 and / 18
        (3_000_000, "set baud = 2250000 or less"),
    ],
)
def test_a_rate_that_the_icesugars_bridge_cannot_make_loads_with_a_warning(baud, remedy):
    display = Display.from_dict({"chip": "sct2168", "chips": 1, "board": "icesugar", "baud": baud})
    assert display.baud == baud
    assert [text.rpartition(": ")[2] for text in display.warnings] == [remedy] * bool(remedy)


@pytest.mark.parametrize(
    ("keys", "baud"),
    [
        ({}, 3_000_000),
        ({"board": "icestick"}, 3_000_000),
        ({"board": "icesugar"}, 1_000_000),
        ({"board": "icesugar", "pins": {"rx": "3.1"}}, 3_000_000),
    ],
)
def test_the_default_rate_is_the_boards_unless_the_link_is_on_pins(keys, baud):
    display = Display.from_dict({"base": "sct2168-matrix"} | keys)
    assert (display.config.baud, display.warnings) == (baud, ())


def test_choose_plan_takes_the_boards_rate_by_default():
    board, chain = replace(ICEBREAKER, baud=12_000_000), chain_of("sct2007", clock_hz=1e6)
    assert choose_plan(chain, board=board).sys_hz == 48e6
    assert choose_plan(chain, board=board, usb=False).sys_hz == 12e6


def test_a_board_with_only_a_highest_rate_warns_above_it():
    board = replace(ICEBREAKER, usb="1234:5678", max_baud=2_000_000)
    assert baud_warnings(1_234_567, board) == baud_warnings(12_000_000, ICEBREAKER) == []
    assert "set baud = 2000000 or less" in baud_warnings(board.baud, board)[0]


def test_a_frame_too_large_for_block_ram_is_refused_with_the_limit():
    chain = chain_of(chips=4, lanes=6, scan=32, depth=10)
    with pytest.raises(InputError, match=r"too large.*limit is \d{3,4}\b"):
        choose_plan(chain, board=find_board("icestick"))
