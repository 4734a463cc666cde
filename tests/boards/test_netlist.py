"""The real `ledchain show` feeds the synthesized netlist, whose package pins drive the cores."""

import socket
import subprocess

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


def check_power_on(board, display):
    """From the first instant, no LED has more light than the start picture gives it."""
    plan, chain = display.plan, display.chain
    first = int(WAKE_S * board.sys_hz) + plan.settle_ticks
    pins = board.run(first)
    if chain.chip.family is Family.SCT2518:
        assert not (pins[: int(10e-6 * board.sys_hz)] >> board.names.index("oe") & 1).any()
        board.chips.cut()  # these wake up lit, until the frame that must have come by now
    pins = np.concatenate([pins, board.run(2 * plan.cycle_ticks)])
    assert (board.chips.cut().on <= 3 * plan.step_ticks * start_levels(display)).all()

    if chain.chip.family is Family.SHIFT:
        # Real chips may hold anything, unlike the cores: a whole row must be latched first.
        clk, latch, oe = (pins >> board.names.index(n) & 1 for n in ("clk", "latch", "oe"))
        assert not oe.all()
        last_latch = np.flatnonzero(latch[: np.argmin(oe)])[-1]
        assert np.count_nonzero(clk[1:last_latch] > clk[: last_latch - 1]) >= chain.length

    board.run(plan.cycle_ticks)
    assert (board.chips.cut().on == plan.step_ticks * start_levels(display)).all()
    assert not board.green_lit


def show(board, display_file, picture_file):
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(120)
        url = f"socket://127.0.0.1:{server.getsockname()[1]}"
        command = [*LEDCHAIN, "show", display_file, picture_file, "--port", url]
        with subprocess.Popen(command) as sender:
            try:
                with server.accept()[0] as connection:
                    board.serve(connection, max_ticks=200_000_000)
                assert sender.wait(60) == 0
            finally:
                sender.kill()


@pytest.mark.parametrize(
    ("preset", "start"),
    [
        ("obegransad", "pattern"),
        ("hub75-64x64", "dark"),
        ("sct2007-string", "pattern"),
        ("sct2518-backlight", "dark"),
    ],
)
def test_package_pins_carry_the_exact_picture(preset, start, tmp_path):
    display_file, picture_file = tmp_path / "panel.toml", tmp_path / "noise.png"
    display_file.write_text(f'base = "{preset}"\ngamma = 1.0\nstart = "{start}"\n')
    display = load_display(display_file)
    plan = display.plan
    noise = np.random.default_rng(3).integers(0, 256, (display.height, display.width, 3), np.uint8)
    Image.fromarray(noise).save(picture_file)
    levels = display.levels(noise).astype(int)
    assert len(np.unique(levels)) > 20

    build(display.config, display.pins, tmp_path / "build")
    board = NetlistBoard(tmp_path / "build", display)
    assert board.sys_hz == plan.sys_hz
    check_power_on(board, display)

    show(board, display_file, picture_file)
    board.run(plan.cycle_ticks + plan.settle_ticks)
    pins = board.run(plan.cycle_ticks)
    board.chips.cut()
    assert (board.run(plan.cycle_ticks) == pins).all()
    assert (board.chips.cut().on == levels * plan.step_ticks).all()
    assert board.checker.violations == []
    assert board.green_lit
    assert not board.red_lit


def board_for(display, folder, **options):
    build(display.config, display.pins, folder, loopback=display.loopback)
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


def test_frames_that_straddle_all_four_sprams(tmp_path):
    keys = {"chip": "sct2168", "chips": 9, "lanes": 9, "scan": 31, "depth": 9}
    display = Display.from_dict(keys | {"clock_mhz": 25, "baud": 12_000_000})
    board, bit_ticks = board_for(display, tmp_path), display.plan.sys_hz / display.baud
    for seed in range(3):  # one frame of 20,088 words for each buffer
        levels = random_levels(display.chain, seed)
        frame = frame_packet(display.chain, levels, 0)
        board.lines["rx"].queue_bytes(board.now, frame, bit_ticks)
        assert (levels_after(board, display.plan, 10 * bit_ticks * len(frame)) == levels).all()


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
