"""`ledchain show` with `--text` and `--clock`."""

import datetime
import os
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from ledchain.host.board import Board
from ledchain.host.cli import main
from ledchain.host.content.live import show_clock
from ledchain.host.display import load_display
from ledchain.host.text import Lettering
from support.fake_board import FakeBoard, damage_frames, linear_file, until
from support.lettering import BOX, L, T, art, still

SIGN = Lettering(32, 8)
LONG = "The quick brown fox"


@pytest.fixture
def sign(tmp_path):
    return linear_file(tmp_path, 16, "[layout]\nwidth = 32\nheight = 8\n")


@pytest.fixture
def fake(sign):
    with FakeBoard(load_display(sign)) as fake:
        yield fake


@pytest.fixture
def show(sign, fake):
    return lambda *args: main(["show", sign, "--port", fake.port, *args])


@pytest.fixture
def piped(show, monkeypatch):
    """Runs `--text -` while a script, which is given a function that writes, feeds it."""

    def run(script, *args):
        source, sink = os.pipe()

        def feed():
            with open(sink, "wb", buffering=0) as pipe:
                script(pipe.write)

        with open(source) as pipe, ThreadPoolExecutor() as pool:
            monkeypatch.setattr(sys, "stdin", pipe)
            feeding = pool.submit(feed)
            status = show("--text", "-", *args)
            feeding.result()
        return status

    return run


def seen(fake):
    return [art(frame.reshape(8, 32)) for frame in fake.frames]


def test_a_text_that_fits_is_sent_once(show, fake, capsys):
    assert show("--text", "T", "--color", "808080", "--brightness", "0.5") == 0
    assert seen(fake) == [T] and set(fake.shown) == {0, 64}
    assert capsys.readouterr() == ("", "")


def test_a_missing_character_warns(show, fake, capsys):
    assert show("--text", "\u6f22") == 0
    assert seen(fake) == [BOX] and "warning: the font lacks" in capsys.readouterr().err


def test_an_argument_in_a_code_page(show, fake):
    assert show("--text", "Gr\udcfc\udcdfe") == 0
    assert seen(fake) == [art(still(SIGN, "Grüße"))]


def test_a_long_text_scrolls_for_ever_or_as_often_as_asked(show, monkeypatch):
    counts = []

    def count(_, frames, __):
        counts.append(sum(1 for _ in zip(frames, range(1000), strict=False)))

    monkeypatch.setattr("ledchain.host.commands.show.play", count)
    assert show("--text", "T" * 6, "--loop", "2") == show("--text", "T" * 6) == 0
    assert counts == [2 * (35 + 32), 1000]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_each_line_replaces_the_last(piped, fake, encoding):
    assert piped(lambda write: write("T\r\n\nGrüße\rL".encode(encoding))) == 0
    assert seen(fake) == [T, "", art(still(SIGN, "Grüße")), L]


def test_the_link_is_attended_to_while_no_line_comes(piped, fake):
    def script(write):
        write(b"T\n\xc3")
        until(lambda: seen(fake) == [T])
        fake.pull_cable()
        fake.plugged = True
        until(lambda: seen(fake) == [T, T])
        write(b"\xbc\n")

    fake.on_packet = damage_frames(1)
    assert piped(script) == 0
    assert seen(fake)[-1] == art(still(SIGN, "ü"))


def test_a_line_interrupts_a_scrolling_one(piped, fake):
    def script(write):
        write(f"{LONG * 200}\n".encode())
        until(lambda: len(fake.frames) > 2)
        write(b"L\n")

    assert piped(script) == 0
    assert seen(fake)[-1] == L and len(fake.frames) < 1000


def test_the_last_line_scrolls_to_its_end(piped, fake):
    assert piped(lambda write: write(b"T" * 6), "--speed", "300") == 0
    assert any(seen(fake)) and seen(fake)[-1] == ""


def test_a_warning_is_given_once_and_an_endless_line_is_cut(piped, fake, capsys):
    assert piped(lambda write: write(("\u6f22\n\u6f22\nT" + " " * 50_000 + "L").encode())) == 0
    assert seen(fake) == [BOX, BOX, T] and capsys.readouterr().err.count("lacks") == 1


def test_the_clock_sends_a_frame_when_the_minute_changes(sign, fake, monkeypatch):
    monkeypatch.setattr("ledchain.host.content.live.CLOCK_POLL_S", 0)
    times = ["2030-03-30 23:59:01", "2030-03-30 23:59:59", "2030-03-31 00:00", "2030-03-31 03:00"]
    now = map(datetime.datetime.fromisoformat, times).__next__
    with Board(sign, fake.port) as board, pytest.raises(StopIteration):
        show_clock(board, SIGN, 1.0, now)
    assert seen(fake) == [art(still(SIGN, text)) for text in ("23:59", "00:00", "03:00")]


def test_the_clock_shows_the_pcs_time(show, fake):
    before = datetime.datetime.now()
    fake.on_reply = lambda reply: fake.pull_cable() if fake.frames else reply
    assert show("--clock", "--reconnect", "0") == 1
    possible = [still(SIGN, f"{time:%H:%M}") for time in (before, datetime.datetime.now())]
    assert any(np.array_equal(fake.shown, np.ravel(each.convert("L"))) for each in possible)


def test_a_text_may_begin_with_a_negative_number(show, fake):
    assert show("--text", "-5°C") == 0
    assert seen(fake) == [art(still(SIGN, "-5°C"))]
