"""A display file that has changed since the board was flashed, and boards of the first release."""

import dataclasses
import json

import numpy as np
import pytest

from ledchain.gateware import Backlight, Chain
from ledchain.gateware.errors import RunError
from ledchain.host import Board, Display
from ledchain.host.board import board as board_module
from ledchain.host.cli import main
from support.fake_board import FakeBoard, damage_frames, linear, linear_file, until

# 80 outputs of 16.5 mA. At 4 MHz and 100 Hz a frame has 40,000 clocks, so PS is 39.
STRING = {"chip": "sct2007", "chips": 20, "clock_mhz": 4, "rext_ohm": 900, "budget_ma": 300}
PANEL = {"chip": "sct2024", "chips": 2, "scan": 4}
BACKLIGHT = {"chip": "sct2518", "chips": 2, "backlight": {"bands": 2}}
SQUARE = {"width": 4, "height": 4}
WHITE = np.ones((1, 1))


def display(keys, **changes):
    return Display.from_dict(keys | changes)


def drawn_ma(fake, built):
    """From the datasheet: an output is on for PS x level clocks of each frame."""
    on_ma = built.chain.chip.current_ma_ohm / 900
    return on_ma * fake.prescalers[-1] * fake.frames[-1].sum() / built.plan.frame_clocks


@pytest.mark.parametrize("extended", [True, False], ids=["asked", "too old to ask"])
@pytest.mark.parametrize(("flashed", "now"), [({}, {"prescaler": 10}), ({"prescaler": 10}, {})])
def test_the_budget_holds_with_the_board_s_timing(flashed, now, extended):
    built, told = display(STRING, **flashed), []
    with FakeBoard(built, extended=extended) as fake:
        with Board(display(STRING, **now), fake.port, notify=told.append) as board:
            board.show(np.ones((1, 80)))
        fake.prescalers[-1] = fake.prescalers[-1] or built.plan.prescaler
        assert (298 if extended else 70) < drawn_ma(fake, built) <= 300
        assert fake.bad == 0
    [note] = told
    assert "timing" in note and "budget_ma" in note and "ledchain flash" in note


@pytest.mark.parametrize(
    ("keys", "change", "message"),
    [
        (PANEL, {"invert": ["oe"]}, "invert"),
        (PANEL, {"rows": "direct"}, "rows"),
        (PANEL, {"startup": "fm6126a"}, "startup"),
        (PANEL, {"driver": {"outputs": 8}}, "outputs"),
        (STRING, {"bit_order": "lsb"}, "bit_order"),
        (BACKLIGHT | {"layout": SQUARE}, {"layout": SQUARE | {"rotate": 90}}, "other bands"),
        (BACKLIGHT | {"chips": 2}, {"backlight": {"bands": 2, "bands_by": "oe"}}, "bands_by"),
    ],
)
def test_a_board_that_would_show_it_wrongly_is_refused(keys, change, message):
    old, new = display(keys), display(keys, **change)
    for built, wanted in (old, new), (new, old):
        with FakeBoard(built) as fake, pytest.raises(RunError, match=f"(?s){message}.*flash"):
            Board(wanted, fake.port)


def test_an_old_board_cannot_have_inverted_pins():
    with FakeBoard(display(PANEL), extended=False) as fake, pytest.raises(RunError, match="invert"):
        Board(display(PANEL, invert=["oe"]), fake.port)


@pytest.mark.parametrize(
    ("keys", "change", "extended", "note"),
    [
        (PANEL, {}, True, None),
        (PANEL, {}, False, None),
        (PANEL, {"gamma": 1, "rext_ohm": 2000, "budget_ma": 50, "start": "dark"}, True, None),
        (PANEL, {"layout": {"rotate": 180}}, True, None),
        (STRING, {"prescaler": 39, "refresh_hz": 100}, True, None),  # what it was anyway
        (BACKLIGHT, {"backlight": {"bands": 2, "dimming": "maximum"}}, True, None),
        (PANEL, {"blank_ns": 2000}, True, "other timing"),
        (PANEL, {"driver": {"oe_pulse_ns": 400}}, True, "other timing"),
        (PANEL, {"driver": {"oe_pulse_ns": 400}}, False, "older than [driver]"),
        (PANEL, {"pins": {"clk": "2.1"}}, True, "other pins"),
        (BACKLIGHT, {}, False, "too old to tell its bands"),
    ],
)
def test_other_changes_need_no_flashing(keys, change, extended, note):
    told = []
    with FakeBoard(display(keys), extended=extended) as fake:
        with Board(display(keys, **change), fake.port, notify=told.append) as board:
            board.show(WHITE)
        assert (len(fake.frames), fake.bad) == (1, 0)
    assert len(told) == bool(note) and all(note in each for each in told)


def test_every_setting_of_a_chain_has_been_given_a_place():
    """A new one goes into a checksum of gateware/link/details.py, and then into this list."""
    identity = "chip chips lanes scan depth"
    own_checksums = "bit_order invert rows startup backlight bands bands_by band_map"
    through_the_plan = "vdd clock_hz blank_ns oe_trim_ns refresh_hz prescaler pwm_hz vsync_margin "
    through_the_plan += "black black_by bands_lit band_delay fbi_ms row_visits"
    beside_the_plan = "pwm_clock vsync vsync_edge fbi fbo"
    only_on_the_pc = "dimming blend smoothing_ms"
    placed = f"{identity} {own_checksums} {through_the_plan} {beside_the_plan} {only_on_the_pc}"
    fields = {field.name for record in (Chain, Backlight) for field in dataclasses.fields(record)}
    assert fields == set(placed.split())


def test_a_board_that_is_flashed_under_a_running_sender_is_asked_again(monkeypatch):
    monkeypatch.setattr(board_module, "RETRY_S", 0.01)
    slow, bright, told = display(STRING, refresh_hz=50, prescaler=39), display(STRING), []
    with FakeBoard(slow) as fake, Board(slow, fake.port, notify=told.append) as board:
        board.show(np.ones((1, 80)))
        fake.asked = False  # a restart with the same bitstream goes by without a word
        board.show(np.ones((1, 80)))
        until(lambda: board.wait() or fake.asked)
        assert not told
        fake.details, fake.asked = bright.config.details, False
        board.show(np.ones((1, 80)))
        until(lambda: board.wait() or told)
        board.flush()
        assert 298 < drawn_ma(fake, bright) <= 300
    assert "flashed anew" in told[0]


@pytest.mark.parametrize("damaged", [3, 1000])
def test_damaged_details_are_asked_for_again(damaged):
    def damage(reply):
        nonlocal damaged
        if reply[1] != 2 or not damaged:
            return reply
        damaged -= 1
        return reply[:5] + bytes([reply[5] ^ 1]) + reply[6:]

    with FakeBoard(linear()) as fake:
        fake.on_reply = damage
        if damaged > 100:
            with pytest.raises(RunError, match="keep being damaged"):
                Board(linear(), fake.port)
        else:
            Board(linear(), fake.port, notify=pytest.fail).close()
            assert not damaged


def test_8_bit_video_goes_as_bytes_and_anything_else_in_full():
    wall = display({"chip": "sct2024", "chips": 64, "lanes": 16, "depth": 16, "budget_ma": 9000})
    rng = np.random.default_rng(1)
    video, deep = (rng.integers(0, 1 << n, (16, 1024)).astype(f"uint{n}") for n in (8, 16))
    with FakeBoard(wall) as fake, Board(wall, fake.port) as board:
        fake.on_packet = damage_frames(1)
        board.show(video, brightness=0.7)
        board.show(deep)
        board.send_channels(video.ravel(), 0.01)
        board.flush()
    expected = [wall.levels(video, 0.7), wall.levels(deep), wall.levels(video, 0.01)]
    assert np.array_equal(fake.frames, expected)
    assert fake.sizes == [6 + 512 + 16_384 + 32, 1 + 32_768, 6 + 512 + 16_384 + 32]


@pytest.mark.parametrize(
    ("flags", "state", "showing"),
    [
        (0, "none", "its start picture"),
        (1 | 4 | 8, "playing", "its stored show"),
        (16, "damaged", "its start picture"),
        (1 | 24, "paused", "a frame from the serial link"),
    ],
)
def test_status_tells_of_the_stored_show(tmp_path, capsys, flags, state, showing):
    with FakeBoard(linear()) as fake:
        fake.flags = flags
        command = ["status", linear_file(tmp_path, extra='start = "dark"'), "--port", fake.port]
        assert main(command) == 0
        text = capsys.readouterr().out
        assert main([*command, "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert f"stored show  {state}" in text and f"showing      {showing}" in text
    assert (report["show"], report["matches"]) == (state, True)
    assert ["start picture" in note for note in report["notes"]] == [True]
