"""The black frame that `flash` sends before the programmer stops the FPGA."""

import socket
import threading
from contextlib import contextmanager

import numpy as np
import pytest

from ledchain.gateware.link.codec import frame_packet
from ledchain.host import Display
from ledchain.host.board import darken
from ledchain.host.board.darken import darkened
from ledchain.host.cli import main
from ledchain.host.commands import flash
from ledchain.host.stored.stored_show import store_show
from ledchain.sim.bench import Bench
from ledchain.sim.virtual import VirtualBoard
from support import dmx
from support.fake_board import FakeBoard, damage_frames, linear, until
from support.tools import needs

STRING = Display.from_dict({"chip": "sct2007", "chips": 2, "clock_mhz": 1, "refresh_hz": 200})
FLAG_LOCAL = 4


@pytest.fixture
def impatient(monkeypatch):
    for name in ("UNKNOWN_PWM_S", "UNKNOWN_SHIFT_S"):
        monkeypatch.setattr(darken, name, 0.02)


@pytest.mark.parametrize("device", [False, True], ids=["URL", "device"])
@pytest.mark.parametrize("extended", [False, True], ids=["version 1", "extended"])
@pytest.mark.parametrize("named", [STRING, linear(3), None], ids=["same", "other", "emulator"])
def test_any_board_that_answers_has_a_black_frame_before_the_block(
    named, extended, device, impatient
):
    with (
        FakeBoard(STRING, device=device, extended=extended) as fake,
        darkened(STRING.board, fake.port, named, warn=pytest.fail),
    ):
        assert fake.shown == [0] * 8
        assert fake.bad == 0


def test_a_damaged_black_frame_is_repeated():
    with FakeBoard(STRING) as fake:
        fake.on_packet = damage_frames(2)
        with darkened(STRING.board, fake.port, STRING, warn=pytest.fail):
            assert (fake.shown, fake.bad) == ([0] * 8, 2)


def test_a_board_that_takes_no_frame_gets_a_warning(impatient):
    warnings = []
    with FakeBoard(STRING) as fake:
        fake.on_packet = damage_frames(10**9)
        with darkened(STRING.board, fake.port, STRING, warn=warnings.append):
            assert "did not take a black frame" in warnings[0]


def test_dmx_is_held_off_for_as_long_as_the_board_answers():
    with FakeBoard(STRING) as fake:
        fake.flags = FLAG_LOCAL

        def link_takes_over(body):
            fake.flags *= body[0] < 0x80
            return body

        fake.on_packet = link_takes_over
        with darkened(STRING.board, fake.port, STRING, warn=pytest.fail):
            before = len(fake.frames)
            until(lambda: len(fake.frames) > before + 3)


def test_dmx_that_does_not_yield_gets_a_warning():
    warnings = []
    with FakeBoard(STRING) as fake:
        fake.flags = FLAG_LOCAL
        with darkened(STRING.board, fake.port, STRING, warn=warnings.append):
            assert "DMX512 has replaced the black frame" in warnings[0]


def test_other_rates_are_tried_on_a_device(monkeypatch, impatient):
    tried, open_transport = [], darken.open_transport
    monkeypatch.setattr(darken, "DEVICE_REPLY_S", 0.2)
    with FakeBoard(STRING, device=True) as fake:

        def opened(port, baud, write_s):
            tried.append(baud)
            if baud == 12_000_000:
                monkeypatch.setattr(darken, "DEVICE_REPLY_S", 30)
            return open_transport(port, baud, write_s)

        monkeypatch.setattr(darken, "open_transport", opened)
        fake.on_packet = lambda body: body if tried[-1] == 12_000_000 else None
        with darkened(STRING.board, fake.port, STRING, warn=pytest.fail):
            assert (tried, fake.shown) == ([3_000_000, 12_000_000], [0] * 8)


@pytest.fixture
def programmer(monkeypatch, tmp_path):
    """Stands in for the tools. Call it with what programming should do."""
    for name in ("cached_bitstream", "cached_emulator", "find_programmer"):
        monkeypatch.setattr(flash, name, lambda *_, **__: tmp_path / "top.bin")
    monkeypatch.setattr("serial.tools.list_ports.comports", list)
    return lambda action: monkeypatch.setattr(flash, "flash", lambda *_, **__: action())


@pytest.mark.parametrize("target", [["sct2518-backlight"], ["sct2024", "--emulator"]])
def test_the_command_darkens_the_board_first(target, programmer, impatient, capsys):
    seen = []
    with FakeBoard(STRING) as fake:
        programmer(lambda: seen.append(fake.shown))
        assert main(["flash", *target, "--port", fake.port]) == 0
    assert seen == [[0] * 8]
    assert "warning" not in capsys.readouterr().err


@pytest.mark.parametrize("silent", [False, True], ids=["no port", "no answer"])
def test_the_command_warns_and_still_flashes(silent, programmer, monkeypatch, capsys):
    monkeypatch.setattr(darken, "URL_LONGEST_S", 0.05)
    said = []
    programmer(lambda: said.append(capsys.readouterr().err))
    with socket.create_server(("127.0.0.1", 0)) as server:
        port = ["--port", f"socket://127.0.0.1:{server.getsockname()[1]}"] * silent
        assert main(["flash", "sct2007-string", *port]) == 0
    assert "warning: the LEDs were not turned off" in said[0]


@contextmanager
def serving(board):
    stop = threading.Event()

    def serve():
        while not stop.is_set():
            board.poll(0.01)

    thread = threading.Thread(target=serve)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


@pytest.mark.slow
@needs("verilator")
def test_the_cores_are_dark_when_the_block_begins():
    """An SCT2007 shows a frame one cycle late, so a confirmed black frame is not yet enough."""
    with VirtualBoard(STRING.config) as board:
        bench, plan = board.bench, STRING.plan
        bench.send(frame_packet(STRING.chain, np.full((1, 8), 1023), 99))
        bench.run(4 * plan.cycle_ticks)
        assert bench.cut().on.all()
        replied, read = [], bench.read

        def note_replies():
            if data := read():
                replied.append(bench.now)
            return data

        lit_until, run = [0], bench.run

        def note_light(ticks, until=None):
            ended = run(min(ticks, plan.cycle_ticks // 8), until)
            if bench.cut().on.any():
                lit_until[0] = bench.now
            return ended

        bench.read, bench.run = note_replies, note_light
        board._is_steady = lambda _: False
        with serving(board), darkened(STRING.board, board.url, STRING, warn=pytest.fail):
            assert 4 * plan.cycle_ticks < lit_until[0] <= replied[-1] - plan.cycle_ticks


@pytest.mark.slow
@needs("verilator")
@pytest.mark.parametrize("source", ["show", "dmx"])
def test_the_black_frame_holds_against_the_board_s_own_sources(source, monkeypatch):
    keys = {"chip": "sct2168", "chips": 1, "depth": 4, "refresh_hz": 2000, "baud": 1_000_000}
    display = Display.from_dict(keys | {"pins": {"dmx": "1B.10"}, "dmx": {"yield_ms": 10}})
    show = store_show(display, [[(np.ones((1, 8)), 0.002), (np.full((1, 8), 0.8), 0.002)]])
    bench = Bench(show.config, check=False, flash=show.image() if source == "show" else b"")
    ms = round(display.plan.sys_hz / 1e3)
    white = dmx.in_ticks(dmx.packet([255] * 8, break_us=1500), display.plan.sys_hz)
    if source == "dmx":
        bench.drive("dmx", white * 250)  # which lasts 0.5 s
    bench.run(8 * ms)
    bench.cut()
    bench.run(2 * ms)
    assert bench.cut().on.all()

    class Wire:
        """Stands in for the serial port. The board's time passes only while it is read."""

        write = staticmethod(bench.send)
        lit = []  # noqa: RUF012

        def read(self, wait):
            bench.run(ms // 4)
            self.lit.append(bench.cut().on.any())
            return bench.read()

        def close(self):
            pass

    monkeypatch.setattr(darken, "open_transport", lambda *_, **__: Wire())
    monkeypatch.setattr(darken, "DEVICE_REPLY_S", 30)
    # A show must stay paused with nothing more sent, so the command is not told of the DMX512 pin.
    named = display if source == "dmx" else None
    monkeypatch.setattr(darken, "UNKNOWN_SHIFT_S", 0.002)
    monkeypatch.setattr(darken, "URL_UNKNOWN_LIMIT_S", 30)
    with darkened(display.board, "socket://unused", named, warn=pytest.fail):
        start = len(Wire.lit)
        if source == "dmx":
            until(lambda: len(Wire.lit) > start + 200)  # five times `yield_ms`
        else:
            for _ in range(200):
                Wire().read(True)
        assert not any(Wire.lit[start:])
    bench.run(30 * ms)
    assert bench.cut().on.any() == (source == "dmx")  # DMX512 was there all along
