"""The doctor's reasoning, on a model of the board and of tiny chains."""

from itertools import combinations, pairwise

import pytest

from ledchain.boards.synthesis import sources
from ledchain.boards.top import Top
from ledchain.host import Display
from ledchain.host.doctor.families import probes_for
from ledchain.host.doctor.instrument import Instrument
from support.doctor_model import (
    Fm6126aChain,
    ModelBoard,
    Sct2007Chain,
    Sct2518Chain,
    ShiftChain,
    bridged,
    stuck,
    swapped,
)

ECHO = {"pins": {"echo": "1B.9"}}
SHIFT = {"chip": "sct2168", "chips": 2, "scan": 2, "depth": 2, "clock_mhz": 10}
SIGN = SHIFT | {"invert": ["data", "oe"]}
STRING = {"chip": "sct2007", "chips": 2, "clock_mhz": 5} | ECHO
BACKLIGHT = {"chip": "sct2518", "chips": 2, "clock_mhz": 5} | ECHO
WIRES = ("clk", "data0", "latch", "oe", "addr0")


def dark_chain(bits=16):
    """A chain as the black frame before flashing leaves it."""
    chain = ShiftChain(bits)
    chain.register = chain.latched = chain.out = 0
    return chain


def named(fault):
    return {wire for wire in (*WIRES, "data1", "sync", "oe0", "oe1") if f"{wire} (" in fault}


@pytest.mark.parametrize(
    ("keys", "chain", "rated_mhz"),
    [
        (SHIFT | ECHO, lambda: ShiftChain(16), 25),
        (SIGN | ECHO, lambda: ShiftChain(16), 25),
        (SHIFT | ECHO, lambda: ShiftChain(16, falling=True), 25),
        (SHIFT | ECHO | {"rows": "shift"}, lambda: ShiftChain(16), 25),
        (STRING, lambda: Sct2007Chain(2), 20),
        (STRING | {"bit_order": "lsb"}, lambda: Sct2007Chain(2), 20),
        (BACKLIGHT, lambda: Sct2518Chain(128), 20),
    ],
)
def test_a_sound_chain_stays_dark_and_is_clocked_up_to_its_rating(keys, chain, rated_mhz):
    board = ModelBoard(keys, [chain()], delay_ticks=3)
    found = board.examine()
    assert (found.chips_found, found.faults, found.notes, board.lit) == (2, [], [], False)
    tried = found.clocks_tried_mhz
    assert 0.95 * rated_mhz < found.max_clock_mhz == tried[-1] <= rated_mhz
    assert all(1 < fast / slow <= 1.5 + 1e-6 for slow, fast in pairwise(tried))
    assert any(0.98 <= mhz * 1e6 / board.display.plan.clock_hz <= 1 for mhz in tried)
    assert board.instrument.board_s < 10e-3  # for all tests together


def test_a_hub75_panel_of_fm6126a_is_counted_on_six_lanes_and_stays_dark():
    echoes = ["2.1", "2.2", "2.3", "2.4", "2.7", "2.8"]
    keys = {"base": "hub75-64x32", "startup": "fm6126a", "pins": {"echo": echoes}}
    board = ModelBoard(keys, [Fm6126aChain(64) for _ in echoes])
    found = board.examine()
    assert (found.chips_by_lane, found.faults, found.notes, board.lit) == ([4] * 6, [], [], False)
    # A released latch is pulled high while the clock pin is tested, which makes the single clock.
    assert [lane.commands for lane in board.lanes] == [{1, 3}] * 6


def test_without_a_return_wire_only_the_pins_are_tested():
    board = ModelBoard(SHIFT, [ShiftChain(16)])
    found = board.examine()
    assert (found.chips_found, found.max_clock_mhz, found.faults) == (None, None, [])
    assert "`echo`" in found.notes[0] and not board.lit


@pytest.mark.parametrize("keys", [SHIFT, SIGN])
@pytest.mark.parametrize("level", [0, 1])
def test_every_stuck_pin_is_named_alone(keys, level):
    for wire in WIRES:
        board = ModelBoard(keys, [dark_chain()], wires=stuck(wire, level))
        [fault] = board.examine().faults
        assert named(fault) == {wire} and f"stuck {('low', 'high')[level]}" in fault
        assert not board.lit, wire
        assert board.shorted_ticks / board.config.sys_hz < 50e-6


@pytest.mark.parametrize("keys", [SHIFT, SIGN])
@pytest.mark.parametrize(
    ("winner", "resistors"), [(min, False), (max, False), (next, False), (min, True)]
)
def test_every_bridge_is_named(keys, winner, resistors):
    for pair in combinations(WIRES, 2):
        board = ModelBoard(keys, [dark_chain()], wires=bridged(*pair, winner, resistors=resistors))
        [fault] = board.examine().faults
        assert named(fault) == set(pair) and "bridged" in fault
        assert not board.lit or "oe" in pair, pair  # a bridge to the enable can hold it on
        assert board.shorted_ticks / board.config.sys_hz < 50e-6


def test_a_faulty_row_pin_does_not_keep_the_chips_from_being_counted():
    found = ModelBoard(SHIFT | ECHO, [ShiftChain(16)], wires=stuck("addr0", 1)).examine()
    assert (found.chips_found, len(found.faults)) == (2, 1)


def test_a_pull_down_is_a_note_and_no_fault():
    def wires(driven):
        levels = {wire: level or 0 for wire, level in driven.items()}
        return levels, levels

    found = ModelBoard(SHIFT | ECHO, [ShiftChain(16)], wires=wires).examine()
    assert not found.faults and named(found.notes[0]) == {"clk", "data0"}


def test_the_enables_of_a_backlight_s_bands_are_tested_against_each_other():
    keys = BACKLIGHT | {"backlight": {"bands": 2, "bands_by": "oe"}}
    board = ModelBoard(keys, [Sct2518Chain(128)], wires=bridged("oe0", "oe1", min))
    [fault] = board.examine().faults
    assert named(fault) == {"oe0", "oe1"} and not board.lit


@pytest.mark.parametrize("keys", [SHIFT, SIGN])
@pytest.mark.parametrize("pair", [("clk", "data0"), ("clk", "latch"), ("data0", "latch")])
def test_swapped_wires_are_named(keys, pair):
    board = ModelBoard(keys | ECHO, [dark_chain()], wires=swapped(*pair))
    [fault] = board.examine().faults
    assert named(fault) == set(pair) and "swapped" in fault and not board.lit


def test_lanes_are_counted_one_by_one():
    keys = SHIFT | {"lanes": 2, "pins": {"echo": ["1B.9", "1B.10"]}}
    found = ModelBoard(keys, [ShiftChain(16), ShiftChain(8)]).examine()
    assert (found.chips_found, found.chips_by_lane, found.max_clock_mhz) == (2, [2, 1], 24.75)
    [fault] = found.faults
    assert fault.startswith("1 chip answers on lane 1, and the file says 2")
    board = ModelBoard(keys, [ShiftChain(16), ShiftChain(16)], wires=swapped("data0", "data1"))
    [fault] = board.examine().faults
    assert named(fault) == {"data0", "data1"} and "swapped" in fault


@pytest.mark.parametrize(
    ("keys", "chain"),
    [(SHIFT | ECHO, ShiftChain(64)), (STRING, Sct2007Chain(8)), (BACKLIGHT, Sct2518Chain(512))],
)
def test_four_times_the_chips_are_counted(keys, chain):
    found = ModelBoard(keys, [chain]).examine()
    assert found.chips_found == 8 and not chain.lit
    assert [fault[:36] for fault in found.faults] == ["8 chips answer, and the file says 2:"]


def test_a_length_that_is_no_whole_number_of_chips():
    [fault] = ModelBoard(SHIFT | ECHO, [ShiftChain(20)]).examine().faults
    assert "20 bits long" in fault


@pytest.mark.parametrize(("slips_under", "best_mhz", "faults"), [(5, 9.9, 0), (6, 8.25, 1)])
def test_a_slipped_bit_is_a_fault_only_at_the_display_s_own_clock(slips_under, best_mhz, faults):
    found = ModelBoard(SHIFT | ECHO, [ShiftChain(16, slips_under=slips_under)]).examine()
    assert (found.max_clock_mhz, len(found.faults)) == (best_mhz, faults)
    assert all("clock_mhz = 8.25 " in fault for fault in found.faults)


def test_a_slow_return_wire_is_named_as_the_likeliest_cause():
    found = ModelBoard(SHIFT | ECHO, [ShiftChain(16)], delay_ticks=20).examine()
    [fault] = found.faults
    assert found.chips_found == 2 and "divider" in fault


@pytest.mark.parametrize(
    ("keys", "chain", "result"),
    [
        (STRING, Sct2007Chain(2, removes=True), "4 come back, after the header and 0 zeros"),
        (BACKLIGHT, Sct2518Chain(130), "after 130 clocks (cores: 128)"),
    ],
)
def test_chips_that_differ_from_the_cores_are_counted_and_described(keys, chain, result):
    found = ModelBoard(keys, [chain]).examine()
    [fault] = found.faults
    assert found.chips_found == 2 and result in found.passes_on and "as the cores assume" in fault


def test_the_largest_chains_fit_the_player():
    class SilentBoard(ModelBoard):
        def play(self, config, entries, settings, ticks):
            most["entries"] = max(most["entries"], len(entries))
            most["repeats"] = max(most["repeats"], settings["repeats"] + 2)
            return [(0, 0)]

    for keys, repeats in (STRING | {"chips": 8000}, 4 * 32_001), (BACKLIGHT | {"chips": 4000}, 1):
        most = {"entries": 0, "repeats": 0}
        board = SilentBoard(keys | {"refresh_hz": "max"}, [])
        instrument = Instrument(board, board.config, board.display.pins)
        probes = probes_for(instrument)
        instrument.play(probes.probe([0], probes.reaches[-1], 40)[-1])
        assert most["entries"] < 100 and most["repeats"] == repeats


@pytest.mark.slow
def test_naming_echo_changes_nothing_in_the_display_s_own_bitstream():
    plain, wired = (Display.from_dict(SHIFT | pins) for pins in ({}, ECHO))
    assert wired.config.details == plain.config.details and plain.config.details.pins
    first, second = (sources(Top(d.config, d.pins, d.board)).files for d in (plain, wired))
    assert first == second
