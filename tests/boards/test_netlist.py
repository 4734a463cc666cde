"""The real `ledchain show` feeds the synthesized netlist, whose package pins drive the cores."""

import socket
import subprocess
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from ledchain.boards.build import build
from ledchain.gateware.datasheets import Family
from ledchain.gateware.link.codec import frame_packet
from ledchain.host.display import Display, load_display
from support.controller import random_levels
from support.dmx import in_ticks, packet
from support.netlist import NetlistBoard
from support.schematics import Schematic
from support.tools import LEDCHAIN, needs

pytestmark = [pytest.mark.slow, needs("verilator")]

WAKE_S = 100e-6  # allowed for the PLL, the memories and the reset


def start_levels(display):
    levels = np.zeros((display.chain.lanes, display.chain.leds), int)
    if display.start == "pattern":
        pattern = display.config.pattern
        levels[:] = np.array(pattern.columns) >> np.arange(len(levels))[:, None] & 1
        levels <<= pattern.plane
        assert levels.any()
    return levels


def levels_at_the_chips(board, display, words):
    """Each wire's level in each tick, as the chips' datasheet would draw it."""
    return {
        wire: (words >> bit & 1 != 0) ^ (wire.rstrip("0123456789") in display.chain.invert)
        for bit, wire in enumerate(board.names)
    }


def edges(levels, to=None):
    at = np.flatnonzero(levels[1:] != levels[:-1]) + 1
    return at if to is None else at[levels[at] == to]


def check_power_on(board, display):
    """From the first instant, no LED has more light than the start picture gives it."""
    plan, chain = display.plan, display.chain
    words = board.run(int(WAKE_S * board.sys_hz) + plan.settle_ticks)
    for wire, levels in levels_at_the_chips(
        board, display, words[: int(10e-6 * board.sys_hz)]
    ).items():
        # All is low but OE/, for as long as the memories sleep. No pin floats.
        assert (levels == (wire == "oe" and chain.chip.family is Family.SHIFT)).all(), wire
    if chain.chip.family is Family.SCT2518:
        board.chips.cut()  # these wake up lit, until the frame that must have come by now
    words = np.concatenate([words, board.run(2 * plan.cycle_ticks)])
    assert (board.chips.cut().on <= 3 * plan.step_ticks * start_levels(display)).all()

    if chain.chip.family is Family.SHIFT:
        # Real chips may hold anything, unlike the cores: a whole row must be latched first.
        pins = levels_at_the_chips(board, display, words)
        first_light = edges(pins["oe"], False)[0]
        last_latch = np.flatnonzero(pins["latch"][:first_light])[-1]
        assert len(edges(pins["clk"][:last_latch], True)) >= chain.length
        if chain.rows == "shift":
            assert len(edges(pins["addr0"][:first_light], True)) >= chain.scan

    board.run(plan.cycle_ticks)
    assert (board.chips.cut().on == plan.step_ticks * start_levels(display)).all()
    assert not board.green_lit


def nearest(times, marks):
    """The least distance from any of `times` to any of `marks`."""
    after = np.searchsorted(marks, times).clip(1, len(marks) - 1)
    return np.minimum(abs(times - marks[after - 1]), abs(times - marks[after])).min()


def clocks_during(pulses, clocks):
    """For each whole pulse, the clocks that rise while it is high."""
    starts, ends = edges(pulses, True), edges(pulses, False)
    ends = ends[ends > starts[0]]
    return np.searchsorted(clocks, ends) - np.searchsorted(clocks, starts[: len(ends)])


def shortest_high(levels):
    at = edges(levels)
    return np.diff(at)[levels[at[:-1]]].min()


def check_margins(pins, sys_hz):
    """Nothing comes within 40% of a period of the rising clock, and the latch lasts 60 ns."""
    clocks = edges(pins["clk"], True)
    share = 0.4 * np.diff(clocks).min()
    assert np.diff(edges(pins["clk"])).min() >= share
    for wire in pins:
        if wire.startswith(("data", "latch", "sync")):
            assert nearest(edges(pins[wire]), clocks) >= share, wire
    if "latch" in pins:
        assert shortest_high(pins["latch"]) >= max(share, 60e-9 * sys_hz)
    if "sync" in pins:
        assert set(clocks_during(pins["sync"], clocks)) == {1}


def show(board, display_file, picture_file, *options):
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(120)
        url = f"socket://127.0.0.1:{server.getsockname()[1]}"
        command = [*LEDCHAIN, "show", display_file, picture_file, "--port", url, *options]
        with subprocess.Popen(command) as sender:
            try:
                with server.accept()[0] as connection:
                    board.serve(connection, max_ticks=200_000_000)
                assert sender.wait(60) == 0
            finally:
                sender.kill()


def check_exact_picture(text, folder, **options):
    """Build a display file and show noise on it. Returns the pins of two cycles, and the board."""
    display_file, picture_file = folder / "panel.toml", folder / "noise.png"
    display_file.write_text(f"gamma = 1.0\n{text}", encoding="utf-8")
    display = load_display(display_file)
    plan = display.plan
    noise = np.random.default_rng(3).integers(0, 256, (display.height, display.width, 3), np.uint8)
    Image.fromarray(noise).save(picture_file)
    levels = display.levels(noise).astype(int)
    assert len(np.unique(levels)) > 20

    report = build(display.config, display.pins, folder / "build", board=display.board)
    board = NetlistBoard(folder / "build", display, **options)
    assert board.sys_hz == pytest.approx(plan.sys_hz) == report.clock_mhz * 1e6
    check_power_on(board, display)

    show(board, display_file, picture_file)
    board.run(plan.cycle_ticks + plan.settle_ticks)
    words = board.run(plan.cycle_ticks)
    board.chips.cut()
    assert (board.run(plan.cycle_ticks) == words).all()
    assert (board.chips.cut().on == levels * plan.step_ticks).all()
    assert board.checker.violations == []
    assert board.green_lit
    assert not board.red_lit
    pins = levels_at_the_chips(board, display, np.tile(words, 2))
    check_margins(pins, board.sys_hz)
    return pins, board


@pytest.mark.parametrize(
    "text",
    [
        'base = "obegransad"',
        'base = "hub75-64x64"\nstart = "dark"',
        'base = "sct2007-string"',
        'base = "sct2518-backlight"\nstart = "dark"',
        'base = "obegransad"\nboard = "icestick"',
        'base = "sct2518-backlight"\nboard = "icesugar"\ninvert = ["oe", "sync", "gclk"]',
    ],
    ids=["obegransad", "hub75", "string", "backlight", "icestick", "icesugar, inverted"],
)
def test_package_pins_carry_the_exact_picture(text, tmp_path):
    check_exact_picture(text, tmp_path)


def test_a_backlight_is_scanned_by_an_oei_pin_for_each_band(tmp_path):
    keys = """
        chip = "sct2518"
        chips = 2
        lanes = 2
        refresh_hz = 240
        invert = ["oe"]
        layout = { width = 8, height = 4, rotate = 180 }
        backlight = { bands = 4, bands_by = "oe" }
    """
    pins, _ = check_exact_picture(keys, tmp_path)
    assert len(edges(pins["sync"], True)) == 2  # in two frames
    for band in range(4):
        assert set(clocks_during(pins[f"oe{band}"], edges(pins["gclk"], True))) == {2 * 255}


def test_the_pmods_spare_pins_are_low_from_the_first_instant(tmp_path):
    """Watched pins have a pull-up, as on the FPGA, and nothing drives 2.1."""
    display = load_display("hub75-64x32")
    build(display.config, display.pins, tmp_path)
    board = NetlistBoard(tmp_path, display, watch=["1B.10", "1A.4", "1A.10", "2.1"])
    assert set(board.run(display.plan.cycle_ticks) >> len(board.names)) == {0b1000}


SIGN = 'chip = "sct2024"\nchips = 2\nlanes = 2\ndepth = 6\n'


def test_a_sibling_with_direct_rows_all_inverted_and_the_link_on_a_connector(tmp_path):
    keys = """
        scan = 5
        rows = "direct"
        invert = ["clk", "data", "latch", "oe", "addr"]
        baud = 5_200_000  # which no FT2232H can make
        pins = { rx = "2.1", tx = "2.2" }
        driver = { name = "MBI5025", outputs = 12, oe_pulse_ns = 400 }
    """
    pins, board = check_exact_picture(SIGN + keys, tmp_path)
    assert shortest_high(~pins["oe"]) >= 400e-9 * board.sys_hz
    rows_high = sum(pins[f"addr{row}"].astype(int) for row in range(5))
    assert (rows_high[~pins["oe"]] == 1).all()


def test_shift_rows_an_fm6126a_and_a_camera_lock_on_the_example_board(tmp_path):
    keys = f"""
        board = '{Path(__file__).parents[2] / "examples" / "own_board" / "hx8k.toml"}'
        scan = 6
        rows = "shift"
        startup = "fm6126a"
        refresh_hz = 300
    """
    connectors = {"J2": "- - - R15 P16 P15 - - N16 M15 M16 L16 K15 K16"}
    wired = Schematic("J3", "B10", "B12", "B3", "C3", 1, None, "R12 R11 P12 P11", connectors)
    pins, board = check_exact_picture(SIGN + keys, tmp_path, schematic=wired)
    writes = clocks_during(pins["latch"], edges(pins["clk"], True))
    assert list(writes[writes > 3]) in (
        [11, 12, 11, 12],
        [12, 11, 12, 11],
        [12, 11, 12],
        [11, 12, 11],
    )
    assert board.sys_hz / (len(pins["clk"]) / 2) == pytest.approx(300, rel=0.001)


def test_one_visit_to_each_of_the_shifted_rows(tmp_path):
    keys = 'scan = 5\nrows = "shift"\nrow_visits = 1'
    pins, board = check_exact_picture(SIGN + keys, tmp_path)
    cycle = pins["addr0"][: len(pins["addr0"]) // 2 + 1]
    assert len(edges(cycle, True)) == 5
    assert shortest_high(pins["addr0"]) >= 500e-9 * board.sys_hz


def test_sm5266_rows_on_a_board_with_another_crystal_and_no_usb(tmp_path):
    (tmp_path / "mine.toml").write_text("""
        fpga = "iCE40HX4K"
        package = "tq144"
        clock_pin = "21"
        clock_mhz = 25
        green = "~2"
        red = "~1"
        connectors = { P = "37 38 39 41 42 43 44 45 47 48 55 56" }
    """)
    keys = 'board = "mine.toml"\nscan = 12\nrows = "sm5266"\npins = { rx = "P.11", tx = "P.12" }'
    connectors = {"P": "37 38 39 41 42 43 44 45 47 48 55 56"}
    wired = Schematic("21", None, None, "1", "2", 0, None, "71 70 67 68", connectors, 25e6)
    pins, _ = check_exact_picture(SIGN + keys, tmp_path, schematic=wired)
    assert set(clocks_during(pins["addr2"], edges(pins["addr0"], True))) == {8}


def board_for(display, folder, **options):
    build(display.config, display.pins, folder, loopback=display.loopback, board=display.board)
    board = NetlistBoard(folder, display, **options)
    board.run(int(WAKE_S * board.sys_hz))
    return board


def levels_after(board, plan, ticks):
    board.run(int(ticks) + 2 * plan.cycle_ticks)
    board.chips.cut()
    board.run(plan.cycle_ticks)
    assert board.checker.violations == []
    return board.chips.cut().on / plan.step_ticks


@pytest.mark.parametrize("bits", [8, 16])
def test_dmx_and_the_button(bits, tmp_path):
    keys = {"chip": "cs8818", "chips": 5, "lanes": 3, "depth": 8, "gamma": 1, "start": "dark"}
    display = Display.from_dict(keys | {"pins": {"dmx": "1B.10"}, "dmx": {"bits": bits}})
    board, plan = board_for(display, tmp_path), display.plan
    levels = random_levels(display.chain, 1)
    waveform = in_ticks(packet(levels.ravel().repeat(bits // 8).tolist()), board.sys_hz)
    board.lines["dmx"].queue_steps(board.now, waveform)
    assert (levels_after(board, plan, sum(t for _, t in waveform) + 5000) == levels).all()

    board.lines["button"].queue_steps(board.now, [(0, 100), (1, 1)])
    pattern = start_levels(Display.from_dict(keys | {"start": "pattern"}))
    assert (levels_after(board, plan, 100) == pattern).all()

    assert not board.red_lit
    board.lines["rx"].queue_steps(board.now, [(0, 1000), (1, 1)])
    board.run(2000)
    assert board.red_lit


@pytest.mark.parametrize(
    ("keys", "buffers"),
    [
        ({"chips": 9, "lanes": 9, "scan": 31, "depth": 9, "clock_mhz": 25, "baud": 12_000_000}, 3),
        ({"chips": 3, "lanes": 3, "scan": 20, "depth": 8, "board": "icestick"}, 2),
    ],
    ids=["20,088 words each, across all four SPRAMs", "a ring in block RAM"],
)
def test_three_frames_that_fill_the_memory(keys, buffers, tmp_path):
    display = Display.from_dict({"chip": "sct2168"} | keys)
    assert display.config.packing.buffers == buffers
    board, bit_ticks = board_for(display, tmp_path), display.plan.sys_hz / display.baud
    for seed in range(3):
        levels = random_levels(display.chain, seed)
        frame = frame_packet(display.chain, levels, 0)
        board.lines["rx"].queue_bytes(board.now, frame, bit_ticks)
        assert (levels_after(board, display.plan, 10 * bit_ticks * len(frame)) == levels).all()


def test_two_buffers_and_8_bit_frames_of_128x64_at_12_bits(tmp_path):
    file, picture = tmp_path / "panel.toml", tmp_path / "noise.png"
    file.write_text(
        'base = "hub75-64x64"\nchips = 8\ndepth = 12\nbaud = 12_000_000\ndriver.oe_pulse_ns = 20'
    )
    display = load_display(file)
    assert display.config.packing.buffers == 2
    board = board_for(display, tmp_path / "build")
    # A frame takes three eighths of the ring, so the third wraps round. Each has another table.
    for seed, brightness in enumerate((1, 0.3, 0.6)):
        noise = np.random.default_rng(seed).integers(0, 256, (64, 128, 3), np.uint8)
        Image.fromarray(noise).save(picture)
        board.served = b""
        show(board, file, picture, "--brightness", str(brightness))
        assert noise.size < len(board.served) < 1.1 * noise.size
        assert (levels_after(board, display.plan, 0) == display.levels(noise, brightness)).all()
    assert not board.red_lit


def test_a_dim_sct2007_string_keeps_its_greys(tmp_path):
    file, picture = tmp_path / "panel.toml", tmp_path / "ramp.png"
    file.write_text('gamma = 1.0\nbase = "sct2007-string"')
    display = load_display(file)
    ramp = (np.arange(300) % 256).astype(np.uint8).reshape(1, 100, 3)
    Image.fromarray(ramp).save(picture)
    board = board_for(display, tmp_path / "build")
    show(board, file, picture, "--brightness", "0.1")
    # In steps of the bitstream's own PS of 9, at which a tenth has only 103 greys.
    steps = levels_after(board, display.plan, display.plan.settle_ticks).ravel()
    lit = steps[display.channel_leds]
    assert len(np.unique(lit)) == 256
    assert lit == pytest.approx(0.1 * 1023 * ramp.ravel() / 255, abs=0.5 / 9 + 1e-9)


def test_the_loopback_lights_the_snap_off_leds(tmp_path):
    display = load_display("loopback")
    board, plan = (
        board_for(display, tmp_path, watch=["2.7", "2.1", "2.2", "2.8", "2.3"]),
        display.plan,
    )

    def led_levels():
        board.run(2 * plan.cycle_ticks)
        leds = board.run(plan.cycle_ticks) >> len(board.names)
        return [int((leds >> n & 1).sum()) / plan.step_ticks for n in range(5)]

    first = led_levels()
    board.run(int(0.02 * board.sys_hz))
    assert max(first) > 2000
    assert np.count_nonzero(np.subtract(led_levels(), first)) >= 3

    frame = frame_packet(display.chain, [[1, 20, 300, 4000, 4095, 7, 7, 7]], 0)
    board.lines["rx"].queue_bytes(board.now, frame, board.sys_hz / display.baud)
    board.run(int(0.01 * board.sys_hz))
    assert led_levels() == [1, 20, 300, 4000, 4095]
