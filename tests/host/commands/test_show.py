import io
import json
import os
import sys
import threading
import time

import numpy as np
import pytest
from PIL import Image

from ledchain.host.cli import main
from ledchain.host.content import player
from ledchain.host.content.player import looped, play
from ledchain.host.display import load_display
from support.fake_board import FakeBoard, damage_frames, linear, linear_file, until
from support.videos import write_video

BACKLIGHT = 'chip = "sct2518"\nchips = 1\ngamma = 1.0\n[backlight]\nsmoothing_ms = 20\n'


@pytest.fixture
def fake():
    with FakeBoard(linear()) as fake:
        yield fake


@pytest.fixture
def show(tmp_path, fake):
    return lambda *args: main(["show", linear_file(tmp_path), "--port", fake.port, *map(str, args)])


@pytest.fixture
def stdin(tmp_path, monkeypatch):
    with (tmp_path / "stdin").open("w+b") as file:

        def fill(data):
            file.write(data)
            file.seek(0)

        monkeypatch.setattr(sys, "stdin", file)
        yield fill


def animation(path, values, duration=20, **options):
    first, *rest = (Image.new("L", (16, 1), value) for value in values)
    first.save(path, save_all=True, append_images=rest, duration=duration, lossless=True, **options)
    return path


def firsts(fake):
    return [int(frame[0, 0]) for frame in fake.frames]


def test_a_still_ends_once_it_is_confirmed(show, fake, tmp_path, capsys):
    Image.fromarray(np.arange(16, dtype=np.uint8)[None] * 10).save(tmp_path / "a.png")
    fake.on_packet, fake.latency_s = damage_frames(1), 0.02
    assert show(tmp_path / "a.png", "--brightness", 0.5) == 0
    assert fake.shown == list(range(0, 80, 5))
    assert capsys.readouterr() == ("", "")


def test_brightness_and_the_budget_scale_once(tmp_path):
    path = linear_file(tmp_path, extra="rext_ohm = 900\nbudget_ma = 100\n")
    Image.new("L", (16, 1), 255).save(tmp_path / "a.png")
    with FakeBoard(load_display(path)) as fake:
        for brightness in "1", "0.8", "0.2":
            args = ["show", path, str(tmp_path / "a.png"), "--brightness", brightness]
            assert main([*args, "--port", fake.port]) == 0
    full, dimmed, low = firsts(fake)
    assert 51 < full == dimmed < 128 and low == 51  # 16 LEDs of some 20 mA


@pytest.mark.parametrize("source", ["still", "video", "raw"])
def test_an_sct2007_is_dimmed_by_its_prescaler(tmp_path, stdin, source):
    path = tmp_path / "string.toml"
    path.write_text('chip = "sct2007"\nchips = 20\nprescaler = 10\n')
    white = np.full((1, 20, 3), 255, np.uint8)
    Image.fromarray(white).save(tmp_path / "still", "png")
    write_video(tmp_path / "a.mkv", [white]).rename(tmp_path / "video")
    stdin(white.tobytes())
    picture = ["-", "--size", "20x1"] if source == "raw" else [str(tmp_path / source)]
    with FakeBoard(load_display(path)) as fake:
        assert main(["show", str(path), *picture, "--brightness", "0.5", "--port", fake.port]) == 0
    assert (fake.prescalers, set(fake.shown)) == ([5], {1023})


def test_a_still_does_not_wait_for_a_lost_board(show, fake, tmp_path, capsys):
    Image.new("L", (16, 1)).save(tmp_path / "a.png")
    fake.on_packet = lambda body: body if body[0] < 0x80 else fake.pull_cable()
    assert show(tmp_path / "a.png") == 1
    assert "lost the board" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("name", "options", "args", "plays"),
    [
        ("a.gif", {}, [], 1),
        ("a.gif", {"loop": 1}, [], 2),
        ("a.png", {"loop": 2}, [], 2),
        ("a.webp", {"loop": 2}, [], 2),
        ("a.gif", {"loop": 0}, ["--loop", 1], 1),
        ("a.gif", {}, ["--loop", 3], 3),
    ],
)
def test_animations_play_as_often_as_they_say(
    show, tmp_path, monkeypatch, name, options, args, plays
):
    played = []
    monkeypatch.setattr(
        "ledchain.host.commands.show.play", lambda _, frames, __: played.extend(frames)
    )
    assert show(animation(tmp_path / name, [51, 102], [20, 70], **options), *args) == 0
    assert [(light[0, 0], seconds) for light, seconds in played] == [
        (0.2, 0.02),
        (0.4, 0.07),
    ] * plays


def test_an_animation_takes_its_time_and_its_last_frame_is_confirmed(show, fake, tmp_path):
    damage = damage_frames(1)
    fake.on_packet = lambda body: damage(body) if body[1:2] == b"\xff" else body  # an odd level
    start = time.monotonic()
    assert show(animation(tmp_path / "a.gif", [10, 20, 31], 100)) == 0
    assert time.monotonic() - start >= 0.3
    assert firsts(fake)[-1] == 31 and fake.bad and fake.times[-1] - start >= 0.2


def test_an_endless_animation_outlives_a_pulled_cable(show, fake, tmp_path, capsys):
    def pull_twice():
        try:
            until(lambda: len(fake.frames) > 4)
            fake.pull_cable()
            time.sleep(0.05)
            fake.plugged, before = True, len(fake.frames)
            until(lambda: len(fake.frames) > before + 4)
        finally:
            fake.pull_cable()  # nothing else ends the command

    threading.Thread(target=pull_twice, daemon=True).start()
    assert show(animation(tmp_path / "a.gif", [1, 2], loop=0), "--reconnect", 1) == 1
    lost, back, lost_again, gone = capsys.readouterr().err.splitlines()
    assert "lost the board" in lost and "lost the board" in lost_again
    assert "reconnected" in back and "did not come back" in gone


class PaperBoard:
    """Takes `send_s` for each frame, on a clock of its own."""

    def __init__(self, send_s):
        self.display, self.now, self.sent, self.send_s = linear(), 0.0, [], send_s
        self.free_at = 0.0

    def wait(self, seconds=0):
        self.now += seconds + 0.001 if seconds > 0 else 0  # every sleep overshoots
        self.now = max(self.now, self.free_at)

    def send_light(self, light, _):
        self.sent.append((round(255 * light[0, 0]), self.now))
        self.free_at = self.now + self.send_s

    def flush(self):
        pass

    def play(self, count, seconds, decode_s=0):
        def frames():
            for number in range(count):
                self.now += decode_s
                yield np.full((1, 16), number / 255), seconds

        play(self, frames(), 1.0, lambda: self.now)
        return self.sent


def test_timing_does_not_drift():
    sent = PaperBoard(send_s=0.007).play(250, 0.04)
    assert [number for number, _ in sent] == list(range(250))
    assert all(at == pytest.approx(number * 0.04, abs=0.0011) for number, at in sent)


def test_late_frames_are_dropped_but_never_the_last():
    sent = PaperBoard(send_s=0.105).play(20, 0.02)
    assert [number for number, _ in sent] == [0, 5, 10, 15, 19]


def test_a_slow_link_causes_no_drift_behind_a_busy_decoder():
    number, at = PaperBoard(send_s=0.027).play(200, 0.02, decode_s=0.015)[-1]
    assert number == 199 and at == pytest.approx(4, abs=0.05)


def test_the_picture_moves_while_a_long_delay_is_made_up():
    board = PaperBoard(send_s=0)
    waits = iter([0, 10])
    board.wait = lambda _: setattr(board, "now", board.now + next(waits, 0))
    times = [at for _, at in board.play(200, 0.02, decode_s=0.015)]
    assert max(np.diff(times[1:])) < 0.3


def test_a_slow_decoder_still_shows_its_frames():
    assert len(PaperBoard(send_s=0).play(20, 0.02, decode_s=0.05)) == 20


@pytest.mark.parametrize(("cache", "decodes"), [(1000, 0), (100, 2)])
def test_loops_are_kept_only_while_they_fit(monkeypatch, cache, decodes):
    monkeypatch.setattr(player, "CACHE_BYTES", cache)
    frames, calls = [(np.zeros(10), 1), (np.zeros(10), 2)], []
    again = looped(frames, lambda: calls.append(1) or frames, 3)
    assert [seconds for _, seconds in again] == [1, 2] * 3 and len(calls) == decodes


@pytest.mark.parametrize(
    ("name", "pixel", "level"),
    [
        (None, [255, 0, 0], 54),  # red has 21.26% of white's luminance
        ("bgr24", [255, 0, 0], 18),  # and blue 7.22%
        ("rgba", [255, 255, 255, 51], 51),
        ("rgb48le", [0, 0x80] * 3, 128),
        ("gray", [77], 77),
        ("gray16le", [0xFF, 0x20], 33),
    ],
)
def test_raw_pixel_formats(show, fake, stdin, name, pixel, level):
    stdin(bytes(pixel) * 16)
    assert show("-", *(["--pixel-format", name] if name else [])) == 0
    assert fake.shown == [level] * 16


def test_every_raw_frame_is_sent_and_fitted(show, fake, stdin):
    stdin(b"".join(bytes([number % 256]) * 64 for number in range(300)))
    assert show("-", "--size", "32x2", "--pixel-format", "gray") == 0
    assert firsts(fake) == [number % 256 for number in range(300)]


def test_raw_frames_can_be_paced(show, fake, stdin):
    stdin(b"".join(bytes([number]) * 48 for number in range(5)))
    start = time.monotonic()
    assert show("-", "--fps", 20) == 0
    assert firsts(fake)[-1] == 4 and fake.times[-1] - start >= 0.2


def test_a_truncated_last_frame_is_reported_and_not_shown(show, fake, stdin, capsys):
    stdin(b"\x05" * 48 + b"\x06" * 47)
    assert show("-") == 2
    assert firsts(fake) == [5]
    assert "frame 2 was cut short and not shown: 47 of the 48 bytes" in capsys.readouterr().err


def test_empty_input_is_reported(show, stdin, capsys):
    assert show("-") == 2
    assert "no frame" in capsys.readouterr().err


def test_a_damaged_frame_is_repeated_while_the_pipe_is_idle(show, fake, monkeypatch):
    fake.on_packet, seen = damage_frames(1), []
    source, sink = os.pipe()

    def feed():
        with open(sink, "wb", buffering=0) as pipe:
            for half in b"\x09" * 20, b"\x09" * 28:
                pipe.write(half)
                time.sleep(0.03)
            seen.append(until(lambda: fake.shown))

    threading.Thread(target=feed, daemon=True).start()
    with open(source) as pipe:
        monkeypatch.setattr(sys, "stdin", pipe)
        assert show("-") == 0
    assert seen == [[9] * 16]


@pytest.mark.parametrize("raw", [False, True])
def test_a_backlight_fades_to_the_last_frame(tmp_path, stdin, raw):
    path = tmp_path / "backlight.toml"
    path.write_text(BACKLIGHT.replace("20", "100"))
    stdin(bytes(24) + b"\xff" * 24)
    first, second = Image.new("L", (8, 1), 0), Image.new("L", (8, 1), 255)
    first.save(tmp_path / "a.gif", save_all=True, append_images=[second], duration=200)
    with FakeBoard(load_display(path)) as fake:
        picture = "-" if raw else str(tmp_path / "a.gif")
        assert main(["show", str(path), picture, "--port", fake.port]) == 0
    levels = firsts(fake)
    assert levels == sorted(levels) and levels[-1] == 255 and len(set(levels)) > 4


@pytest.mark.parametrize(
    ("args", "message"),
    [
        (["missing.png"], "missing.png"),
        (["-", "--brightness", "1.5"], "--brightness"),
        (["-", "--brightness", "nan"], "--brightness"),
        (["-", "--size", "16"], "--size"),
        (["-", "--size", "0x4"], "--size"),
        (["-", "--size", "99999x99999"], "--size"),
        (["-", "--fps", "0"], "--fps"),
        (["-", "--loop", "2"], "--loop"),
        (["-", "--reconnect", "-1"], "--reconnect"),
        (["a.gif", "--loop", "-1"], "--loop"),
        (["a.gif", "--fps", "5"], "raw frames"),
        (["--walk", "a.gif"], "give one of"),
        (["a.gif", "--step", "1"], "--step is for --walk"),
        ([], "give one of"),
        (["a.gif", "--text", "a"], "give one of"),
        (["--clock", "--text", "a"], "give one of"),
        (["a.gif", "--speed", "5"], "--speed is for text"),
        (["--text", "-", "--loop", "2"], "--loop is for"),
        (["--text", "a", "--color", "bright"], "no colour"),
        (["--text", "a", "--speed", "0"], "speed must be"),
        (["--clock", "--font", "missing.bdf"], "missing.bdf"),
        (["http://127.0.0.1:9/a.mp4"], "download it first"),
    ],
)
def test_bad_input_is_refused_before_the_board_is_opened(show, fake, capsys, args, message):
    assert show(*args) == 2
    assert message in capsys.readouterr().err and not fake.connections


def test_a_terminal_is_not_read_as_frames(show, monkeypatch, capsys):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stdin", terminal)
    assert show("-") == 2
    assert "pipe" in capsys.readouterr().err


def test_status_describes_a_board_for_another_display(tmp_path, capsys):
    with FakeBoard(load_display("sct2518-backlight")) as fake:
        fake.bad, fake.line_errors, fake.flags = 3, 4, 2
        command = ["status", linear_file(tmp_path), "--port", fake.port]
        assert main(command) == 0
        rows = {line[:12].strip(): line[13:] for line in capsys.readouterr().out.splitlines()}
        assert main([*command, "--json"]) == 0
    assert "4 SCT2518" in rows["built for"] and rows["matches"].startswith("no")
    assert (rows["bad packets"][0], rows["line errors"][0], rows["FBO"]) == ("3", "4", "high")
    report = json.loads(capsys.readouterr().out)
    assert (report["bad_packets"], report["line_errors"], report["fbo"]) == (3, 4, True)
    assert (report["matches"], report["identity"]["chips"]) == (False, 4)


def test_status_of_the_right_board(tmp_path, fake, capsys):
    assert main(["status", linear_file(tmp_path), "--port", fake.port, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["matches"] is True
