"""`ledchain doctor` as a command: flashing, the report, the meter, and the wrong bitstream."""

import io
import json
import threading
from contextlib import contextmanager
from dataclasses import replace
from itertools import pairwise
from types import SimpleNamespace

import pytest
from PIL import Image

from ledchain.boards.doctor import faster_doctor
from ledchain.gateware.doctor import protocol
from ledchain.gateware.errors import RunError
from ledchain.host import load_display
from ledchain.host.board import connection, darken
from ledchain.host.cli import main
from ledchain.host.commands import doctor, flash, virtual
from ledchain.host.doctor import link
from ledchain.sim.virtual import VirtualBoard
from support.doctor_model import ModelBoard, Sct2007Chain, ShiftChain, stuck
from support.fake_board import FakeBoard
from support.tools import needs

KEYS = {"chip": "sct2168", "chips": 2, "depth": 2, "clock_mhz": 10, "pins": {"echo": "1B.9"}}
TOML = 'chip = "sct2168"\nchips = 2\ndepth = 2\nclock_mhz = 10\npins.echo = "1B.9"\n'
HELLO = protocol.Hello(1, 48_000_000, 0).message()


@pytest.fixture
def file(tmp_path):
    (tmp_path / "my sign.toml").write_text(TOML)
    return str(tmp_path / "my sign.toml")


@pytest.fixture
def plug_in(monkeypatch):
    def plug(board):
        monkeypatch.setattr(doctor, "DoctorLink", lambda *_: board)
        return board

    return plug


def answering(answer):
    """A transport whose far end gives `answer(message)` for each write."""
    waiting = []
    return SimpleNamespace(
        write=lambda message: waiting.append(answer(message)),
        read=lambda wait: waiting.pop(0) if waiting else b"",
        close=lambda: None,
    )


def test_it_flashes_the_bitstream_alone_and_says_how_to_get_back(
    file, plug_in, monkeypatch, capsys
):
    plug_in(ModelBoard(KEYS, [ShiftChain(16)]))
    flashed = []
    monkeypatch.setattr(doctor, "find_programmer", lambda board: None)
    monkeypatch.setattr(doctor, "doctor_sources", lambda *_: "design")
    monkeypatch.setattr(doctor.toolchain, "cached", lambda design: f"bitstream of {design}")
    monkeypatch.setattr(doctor, "program", lambda image, *_: flashed.append(image))
    assert main(["doctor", file, "--port", "/dev/board", "--json"]) == 0
    out, err = capsys.readouterr()
    report = json.loads(out)
    assert (report["chips_found"], report["max_clock_mhz"], report["faults"]) == (2, 24.75, [])
    assert flashed == ["bitstream of design"] and f"ledchain flash '{file}'" in err


@pytest.mark.parametrize(("slips_under", "best_mhz"), [(0, 24.75), (3, 16.875)])
def test_a_second_bitstream_goes_on_to_the_rating(
    slips_under, best_mhz, file, plug_in, monkeypatch, capsys
):
    def flash_model(display, config, port):
        chain = ShiftChain(16, slips_under=slips_under if boards else 0)
        boards.append(plug_in(ModelBoard(KEYS | {"clock_mhz": 17}, [chain], config=config)))

    def report(*options):
        assert main(["doctor", file, "--port", "/dev/board", "--json", *options]) == 0
        return json.loads(capsys.readouterr().out)

    boards = []
    with open(file, "w") as toml:
        toml.write(TOML.replace("clock_mhz = 10", "clock_mhz = 17"))
    monkeypatch.setattr(doctor, "_flash", flash_model)
    found = report()
    tried = found["clocks_tried_mhz"]
    assert (found["max_clock_mhz"], tried[-2:]) == (best_mhz, [16.875, 24.75])
    assert all(1 < fast / slow <= 1.5 + 1e-6 for slow, fast in pairwise(tried))
    assert [board.lit for board in boards] == [False, False] and not found["notes"]

    # The second bitstream makes 16.5 and 24.75 MHz, and nothing in between.
    assert ["cannot make it" in note for note in report("--no-flash")["notes"]] == (
        [True] if slips_under else []
    )
    plug_in(boards[0])
    assert "need a second bitstream" in report("--no-flash")["notes"][0] and len(boards) == 2


@pytest.mark.parametrize(
    ("chip", "rated_mhz", "clock_mhz"),
    [("sct2024", 25, 13), ("sct2024", 25, 19), ("sct2007", 20, 13), ("sct2518", 20, 11)],
)
def test_a_faster_doctor_is_near_the_rating_and_needs_no_third(chip, rated_mhz, clock_mhz):
    board = ModelBoard({"chip": chip, "chips": 2, "clock_mhz": clock_mhz}, [])
    faster = faster_doctor(board.config, board.display.board)
    assert 0.95 * rated_mhz < faster.sys_hz / 2e6 <= rated_mhz
    assert faster_doctor(faster, board.display.board) is None


# A sector has 64 kB. The bitstream of a UP5K has 104,090 bytes, and that of an HX1K 32,220.
@pytest.mark.parametrize(
    ("board", "address"), [("icebreaker", 0x20000), ("icesugar", 0x20000), ("icestick", 0x10000)]
)
def test_keep_show_flashes_the_same_bitstream_as_a_show_and_nothing_behind_it(
    board, address, tmp_path, monkeypatch
):
    def cached_bitstream(*arguments, **options):
        built.append((arguments, options))
        return tmp_path / "cached.bin"

    built, flashed = [], []
    (file := tmp_path / "d.toml").write_text(f'chip = "sct2168"\nchips = 2\nboard = "{board}"')
    (tmp_path / "cached.bin").write_bytes(b"bitstream")
    Image.new("L", (16, 1), 255).save(tmp_path / "a.png")
    monkeypatch.setattr(flash, "find_programmer", lambda board: None)
    monkeypatch.setattr(flash, "cached_bitstream", cached_bitstream)
    monkeypatch.setattr(flash, "program", lambda image, *_: flashed.append(image.read_bytes()))
    assert main(["flash", str(file), "--keep-show"]) == 0
    assert main(["flash", str(file), "--play", str(tmp_path / "a.png")]) == 0
    assert built[0] == built[1] and built[0][0][0].show.address == address
    assert flashed[0] == b"bitstream" and len(flashed[1]) > address


def test_a_fault_gives_status_1_and_an_sct2007_a_result_for_a_bug_report(file, plug_in, capsys):
    with open(file, "w") as toml:
        toml.write('chip = "sct2007"\nchips = 2\npins.echo = "1B.9"\n')
    plug_in(ModelBoard({"chip": "sct2007", "chips": 2, "pins": KEYS["pins"]}, [Sct2007Chain(1)]))
    assert main(["doctor", file, "--no-flash", "--port", "/dev/board"]) == 1
    out = " ".join(capsys.readouterr().out.split())
    assert "FAULT 1 chip answers, and the file says 2" in out
    assert "of 12 words, 8 come back, after the header and 48 zeros" in out


def test_the_meter_holds_one_pin_at_a_time_and_no_short(file, plug_in, monkeypatch, capsys):
    board = plug_in(ModelBoard(KEYS, [ShiftChain(16)], wires=stuck("data0", 0)))
    high = []

    def enter():
        high.append({wire for wire, level in board.driven.items() if level})
        return "\n"

    monkeypatch.setattr("sys.stdin", SimpleNamespace(readline=enter))
    assert main(["doctor", file, "--no-flash", "--port", "/dev/board", "--meter"]) == 1
    out = capsys.readouterr().out
    assert high == [{"oe", "clk"}, {"oe", "latch"}] and not board.driven["latch"]
    assert "clk (1A.1) is now high" in out and "over 3.5 V at CLK" in out
    assert "data0 (1A.4) is not held" in out and not board.lit


def test_the_meter_holds_the_enable_when_asked_and_lets_go(file, plug_in, monkeypatch, capsys):
    board = plug_in(ModelBoard(KEYS, [ShiftChain(16)]))
    monkeypatch.setattr("sys.stdin", io.StringIO())
    assert main(["doctor", file, "--no-flash", "--port", "/dev/b", "--meter", "oe", "clk"]) == 0
    out = capsys.readouterr().out
    assert "oe (1A.3) is now low" in out and "clk (1A.1) is now" not in out
    assert board.driven["oe"] == 1 and not board.lit


@pytest.mark.parametrize(
    ("words", "more", "message"),
    [
        (["doctor", "--meter", "sync"], "", "no wire 'sync', only clk, data0"),
        (["doctor"], 'pins.rx = "1B.1"', "name tx too"),
        (["build", "--doctor", "--text", "hi"], "", "--doctor builds the test bitstream alone"),
        (["flash", "--keep-show", "--text", "hi"], "", "leave it out to store a new one"),
        (["virtual", "--fault", "loose"], "", "write one of chips=N"),
        (["virtual", "--fault", "break=3"], "", "from 1 to 2"),
        (["virtual", "--fault", "swap=clk,sync"], "", "no wire 'sync'"),
        (["virtual", "--fault", "slow=0"], "", "write one of"),
    ],
)
def test_bad_input(file, words, more, message, capsys):
    with open(file, "a") as toml:
        toml.write(more)
    assert main([words[0], file, *words[1:]]) == 2
    assert message in capsys.readouterr().err


def test_more_echoes_than_lanes_are_refused(file, capsys):
    with open(file, "w") as toml:
        toml.write(TOML.replace('"1B.9"', '["1B.9", "1B.10"]'))
    assert main(["info", file]) == 2
    assert "pins.echo lists 2 pins, but lanes = 1" in capsys.readouterr().err


def test_no_flash_on_a_controller_says_so(file, capsys):
    with FakeBoard(load_display(file)) as board:
        assert main(["doctor", file, "--no-flash", "--port", board.port]) == 1
    assert "holds the controller for my sign, and not the doctor" in capsys.readouterr().err


def test_a_doctor_for_other_pins_is_refused(file, monkeypatch, capsys):
    monkeypatch.setattr(link, "open_transport", lambda *_: answering(lambda _: HELLO))
    assert main(["doctor", file, "--no-flash", "--port", "/dev/board"]) == 1
    assert "built for other pins" in capsys.readouterr().err


def test_other_commands_know_a_doctor_when_they_meet_one(file, monkeypatch, capsys):
    for module in connection, darken:
        monkeypatch.setattr(module, "open_transport", lambda *_, **__: answering(lambda _: HELLO))
    assert main(["show", file, "--text", "a", "--port", "/dev/board"]) == 1
    assert "holds the test bitstream of `ledchain doctor`" in capsys.readouterr().err
    display, warnings = load_display(file), []
    with darken.darkened(display.board, "/dev/board", display, warn=warnings.append):
        assert not warnings


def test_a_pattern_is_repeated_after_a_damaged_or_stale_answer_but_not_for_ever(monkeypatch):
    config = replace(ModelBoard(KEYS, []).config, baud=10**9)
    event = protocol.to_groups(9 | 5 << 32, 6)
    good, stale = protocol.seal([1, *event]), protocol.seal([0, *event])
    answers = [b"\x81\x81" + good[2:], stale + HELLO, good]
    transport = answering(lambda _: answers.pop(0) if answers else b"")
    monkeypatch.setattr(link, "open_transport", lambda *_: transport)
    monkeypatch.setattr(link, "DEVICE_WAIT_S", 0.05)
    monkeypatch.setattr(link.os, "urandom", bytes)
    board = link.DoctorLink("/dev/board", config.baud)
    assert board.play(config, [], {}, 0) == [(9, 5)]
    with pytest.raises(RunError, match="no answer from a doctor"):
        board.play(config, [], {}, 0)


def test_a_pattern_that_a_slow_simulation_missed_is_repeated_without_the_long_wait(monkeypatch):
    answers = [HELLO, protocol.seal([1])]
    monkeypatch.setattr(link, "open_transport", lambda *_: answering(lambda _: answers.pop(0)))
    monkeypatch.setattr(link, "QUIET_S", 0.01)
    monkeypatch.setattr(link.os, "urandom", bytes)
    days_of_patience = 10**9  # ticks
    config = ModelBoard(KEYS, []).config
    assert link.DoctorLink("socket://", config.baud).play(config, [], {}, days_of_patience) == []


@contextmanager
def virtual_board(file, fault):
    display, stop = load_display(file), threading.Event()
    start = virtual._doctor_starter(display, SimpleNamespace(fault=fault, engine="verilator"))

    def serve():
        while not stop.is_set():
            board.poll()

    with VirtualBoard(display.config, engine="amaranth", doctor=start) as board:
        thread = threading.Thread(target=serve)
        thread.start()
        try:
            yield board.url
        finally:
            stop.set()
            thread.join()


@pytest.mark.slow
@needs("verilator")
def test_a_virtual_board_is_a_doctor_or_a_controller_and_is_never_flashed(
    file, monkeypatch, capsys
):
    monkeypatch.setattr(doctor, "_flash", lambda *_: pytest.fail("a real board would be flashed"))
    with virtual_board(file, "chips=1") as url:
        for options in [], ["--no-flash"]:
            assert main(["doctor", file, "--port", url, "--json", *options]) == 1
            assert json.loads(capsys.readouterr().out)["chips_found"] == 1
            assert main(["status", file, "--port", url]) == 0
            capsys.readouterr()
