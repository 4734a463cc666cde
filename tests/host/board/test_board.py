import os
import random
import threading
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from ledchain.gateware.errors import InputError, RunError
from ledchain.host.board import Board, connection
from ledchain.host.board import board as board_module
from ledchain.host.board.connection import Patience
from support.fake_board import FakeBoard, damage_frames, linear, until

RAMP = np.arange(16, dtype=np.uint8)[None] * 17
STRIP = linear()


def flat(value):
    return np.full((1, 16), value, np.uint8)


@pytest.fixture
def hasty(monkeypatch):
    """Shortens the waits for something that is lost."""
    monkeypatch.setattr(connection, "URL", Patience(0.01, 20, 0))
    monkeypatch.setattr(board_module, "RETRY_S", 0.01)


@pytest.fixture
def fake():
    with FakeBoard(STRIP) as fake:
        yield fake


@pytest.mark.parametrize("device", [False, True])
def test_arrays_and_images_are_shown(device):
    with FakeBoard(STRIP, device=device) as fake, Board(STRIP, fake.port) as board:
        board.show(RAMP)
        assert fake.shown == list(range(0, 256, 17))
        board.show(Image.new("L", (16, 1), 200), brightness=0.5)
        assert fake.shown == [100] * 16
        assert len(fake.frames) == 2


def test_levels_of_many_lanes_arrive_in_place():
    display = linear(chips=3, lanes=5, depth=11)
    levels = np.random.default_rng(1).integers(0, 2048, (5, 48))
    with FakeBoard(display) as fake:
        with Board(display, fake.port) as board:
            board.send_levels(levels)
        assert np.array_equal(fake.frames[-1], levels)


def test_the_port_is_found_and_a_preset_is_named(monkeypatch):
    with FakeBoard(board_module.load_display("frekvens")) as fake:
        monkeypatch.setattr(board_module, "find_port", lambda **_: fake.port)
        with Board("frekvens") as board:
            assert board.port == fake.port
            assert board.status().identity.name == "frekvens"


def test_status_is_fresh(fake):
    with Board(STRIP, fake.port) as board:
        assert not board.status().has_frame
        board.send(RAMP)
        fake.bad, fake.line_errors, fake.flags = 3, 5, 2
        status = board.status()
    assert (status.has_frame, status.fbo, status.line_errors) == (True, True, 5)
    assert status.bad_packets == 3


def test_bad_levels_are_refused_and_the_board_goes_on(fake):
    with Board(STRIP, fake.port) as board:
        for levels in flat(1).T, np.full((1, 16), 256), np.full((1, 16), 0.5):
            with pytest.raises(InputError):
                board.send_levels(levels)
        board.show(flat(9))
    assert [frame[0, 0] for frame in fake.frames] == [9]
    with pytest.raises(RunError, match="closed"):
        board.show(RAMP)


@pytest.mark.parametrize(
    ("other", "message"),
    [
        ({"chips": 2}, r"wall \(2 SCT2024, 8 bits\), not strip \(1 SCT2024, 8 bits\)"),
        ({"chip": "sct2168"}, r"wall \(1 SCT2168.*not strip \(1 SCT2024"),
        ({"depth": 9}, r"wall \(.*9 bits.*not strip \(.*8 bits"),
        ({"lanes": 2, "scan": 4}, r"wall \(2 lanes of 1 SCT2024, 1:4 scan.*not strip"),
        ({"layout": {"reverse": True}}, r"wall .*not strip .*another layout"),
    ],
)
def test_a_board_for_another_display_is_refused(other, message):
    with FakeBoard(linear(name="wall", **other)) as fake:
        with pytest.raises(RunError, match=rf"(?s){message}.*ledchain flash"):
            Board(STRIP, fake.port)
        assert not fake.frames


@pytest.mark.parametrize(
    "bad",
    [{"display": 7}, {"port": 7000}, {"reconnect_s": "9"}, {"reconnect_s": -1}, {"notify": "log"}],
)
def test_a_bad_argument_is_quoted(fake, bad):
    with pytest.raises(InputError, match=f"not {next(iter(bad.values()))!r}$"):
        Board(**{"display": STRIP, "port": fake.port} | bad)


def test_the_debug_log_tells_of_the_port_the_board_and_each_repeat(fake, caplog):
    caplog.set_level("DEBUG", "ledchain")
    fake.on_packet = damage_frames(2)
    with Board(STRIP, fake.port) as board:
        board.show(RAMP)
    assert f"opening {fake.port} at 3000000 baud" in caplog.text and "SCT2024" in caplog.text
    assert caplog.text.count("repeating a frame") == 2


def test_the_name_alone_may_differ():
    with FakeBoard(linear(name="old name")) as fake, Board(STRIP, fake.port) as board:
        board.show(flat(7))
        assert fake.shown == [7] * 16


def test_an_unknown_protocol_version(fake):
    fake.version = 2
    with pytest.raises(RunError, match=r"protocol version 2.*ledchain flash"):
        Board(STRIP, fake.port)


@pytest.mark.parametrize("answer", [None, b"\x93\xfe noise \0"])
def test_no_answer_names_baud_and_flashing(monkeypatch, answer):
    monkeypatch.setattr(connection, "DEVICE", Patience(0.01, 0.1, 2))
    with FakeBoard(STRIP, device=True) as fake:
        fake.on_reply = lambda _: answer
        with pytest.raises(RunError, match=r"no answer.*3000000 baud.*ledchain flash"):
            Board(STRIP, fake.port)


def test_no_answer_behind_a_url_suggests_another_client(monkeypatch):
    monkeypatch.setattr(connection, "URL", Patience(0.01, 0.1, 2))
    with FakeBoard(STRIP) as fake:
        fake.on_reply = lambda _: None
        with pytest.raises(RunError, match=r"^no answer.*one program at a time.*\n.*flash"):
            Board(STRIP, fake.port)


@pytest.mark.parametrize("first_tag", [0, 1, 5, 64, 127])
def test_replies_to_an_earlier_sender_confirm_nothing(fake, hasty, monkeypatch, first_tag):
    """A killed sender left 100 frames in a slow board's queue, whose replies come first."""
    monkeypatch.setattr(os, "urandom", lambda _: bytes([first_tag]))
    stale = [fake.reply(tag) for tag in range(100)]
    fake.greeting, fake.tag = stale.pop(0), 99
    ours = []

    def queued(reply):
        ours.append(reply)
        return b"".join((stale or ours).pop(0) for _ in range(min(30, len(stale or ours))))

    fake.on_reply, fake.on_packet = queued, damage_frames(1)
    with Board(STRIP, fake.port) as board:
        assert not stale
        board.show(RAMP)
        assert fake.shown == RAMP[0].tolist()


def test_a_damaged_still_is_sent_again(fake):
    fake.on_packet = damage_frames(3)
    with Board(STRIP, fake.port) as board:
        board.show(RAMP)
        assert (fake.bad, len(fake.frames), fake.shown) == (3, 1, RAMP[0].tolist())


def test_a_frame_that_vanishes_is_sent_again(fake, hasty):
    with Board(STRIP, fake.port) as board:
        lost = iter([None])
        fake.on_packet = lambda body: next(lost, body)
        board.show(RAMP)
        assert fake.shown == RAMP[0].tolist()


def test_a_damaged_reply_is_no_confirmation(fake, hasty):
    with Board(STRIP, fake.port) as board:
        # The frame is damaged, and so is the reply, in a way that gives it the frame's tag.
        good = fake.reply()
        replies = iter([good[:1] + fake.reply((fake.tag + 1) % 128)[1:2] + good[2:]])
        fake.on_packet, fake.on_reply = damage_frames(1), lambda reply: next(replies, reply)
        board.show(RAMP)
        assert fake.shown == RAMP[0].tolist()


def test_a_damaged_frame_is_sent_as_often_as_the_manual_and_the_error_say(fake):
    manual = (Path(__file__).parents[3] / "docs/reference/show.md").read_text(encoding="utf-8")
    fake.on_packet = damage_frames(10**6)
    with pytest.raises(RunError, match=r"damaged.*baud") as error, Board(STRIP, fake.port) as board:
        board.show(RAMP)
    assert fake.bad == 13
    assert f"damaged {fake.bad} times" in str(error.value) and f"sent {fake.bad} times" in manual


@pytest.mark.parametrize("seed", range(3))
def test_a_stream_through_noise_ends_on_its_last_frame(fake, hasty, seed):
    rng = random.Random(seed)

    def noisy(data):
        at, luck = rng.randrange(len(data)), rng.random()
        flipped = data[:at] + bytes([data[at] ^ 1 << rng.randrange(8)]) + data[at + 1 :]
        return None if luck < 0.05 else flipped if luck < 0.15 else data

    fake.on_packet = fake.on_reply = noisy
    with Board(STRIP, fake.port) as board:
        for number in range(256):
            board.send(flat(number))
    numbers = [frame[0, 0] for frame in fake.frames]
    assert numbers[-1] == 255 and numbers == sorted(numbers) and fake.bad > 10


def test_replies_may_coalesce(fake, hasty):
    with Board(STRIP, fake.port) as board:
        fake.on_reply = lambda reply: reply if fake.tag % 2 or len(fake.frames) >= 300 else None
        for number in range(300):
            board.send(flat(number % 256))
    assert [frame[0, 0] for frame in fake.frames] == [number % 256 for number in range(300)]


def test_a_device_gets_many_frames_before_its_first_reply():
    """1,270 frames/s for the FTDI's 16 ms are 21 frames."""
    display = linear(chips=16, depth=12, baud=12_000_000)
    with FakeBoard(display, device=True) as fake, Board(display, fake.port) as board:
        fake.on_reply = lambda _: None
        for _ in range(42):
            board.send_levels(np.zeros((1, 256), int))
        until(lambda: len(fake.frames) == 42)
        fake.on_reply = lambda reply: reply


def test_frames_longer_than_a_devices_buffer_arrive_whole_and_in_order():
    display = linear(chips=400, baud=12_000_000)
    frames = np.random.default_rng(1).integers(0, 256, (4, 1, 6400))
    with FakeBoard(display, device=True) as fake:
        with Board(display, fake.port) as board:
            for frame in frames:
                board.send_levels(frame)
        assert np.array_equal(fake.frames[:4], frames) and not fake.bad


def lead(fake, count):
    """The most frames that were sent and not yet answered."""
    most, answered = 0, []
    with Board(STRIP, fake.port) as board:
        for sent in range(1, count + 1):
            board.send(flat(sent % 256))
            answered = [
                at for at in fake.times if at + fake.latency_s < connection.time.monotonic()
            ]
            most = max(most, sent - len(answered))
    assert len(fake.frames) == count
    return most


def test_the_window_opens_for_latency_and_stays_under_the_tags():
    with FakeBoard(STRIP, latency_s=0.1) as fake:
        assert 21 <= lead(fake, 500) < 128


def test_a_slow_board_gets_no_backlog():
    with FakeBoard(STRIP, frame_s=0.1) as fake:
        assert lead(fake, 12) <= 5


def test_patience_behind_a_url_grows_with_the_frame(monkeypatch):
    monkeypatch.setattr(connection, "URL", connection.URL._replace(query_s=0.01, give_up_s=0.01))
    display = linear(chips=16)  # 0.9 ms on the wire, so this board is 1000 times too slow
    with FakeBoard(display, frame_s=0.9) as fake, Board(display, fake.port, reconnect_s=0) as board:
        board.send_levels(np.ones((1, 256), int))
        board.flush()
        assert len(fake.frames) == 1


def test_a_closed_connection_is_noticed_without_waiting(fake, monkeypatch):
    monkeypatch.setattr(connection, "URL", Patience(1e6, 1e6, 0))
    board = Board(STRIP, fake.port, reconnect_s=0)
    fake.on_packet = lambda _: fake.pull_cable()
    with pytest.raises(RunError, match="lost the board"):
        board.show(RAMP)


def test_a_pulled_cable_is_reported_and_the_picture_comes_back(fake, hasty):
    messages = []

    def notify(message):
        messages.append(message)
        fake.frames.clear()
        threading.Timer(0.05, setattr, [fake, "plugged", True]).start()

    with Board(STRIP, fake.port, notify=notify) as board:
        board.show(RAMP)
        fake.pull_cable()
        until(lambda: board.wait(0.01) or len(messages) == 2)
    assert "lost the board" in messages[0] and "reconnected" in messages[1]
    assert fake.connections == 2 and fake.shown == RAMP[0].tolist()


def test_a_device_that_comes_back_under_another_name(hasty, monkeypatch):
    with FakeBoard(STRIP, device=True) as old, FakeBoard(STRIP, device=True) as new:
        ports = iter([old.port, new.port])
        monkeypatch.setattr(board_module, "find_port", lambda **_: next(ports))
        with Board(STRIP, notify=lambda _: None) as board:
            board.show(flat(1))
            old.__exit__()
            board.show(flat(2))
        assert (old.shown, new.shown) == ([1] * 16, [2] * 16)


@pytest.mark.parametrize("pulled", [True, False])
def test_another_board_after_a_reconnect_is_refused(fake, hasty, pulled):
    board = Board(STRIP, fake.port, notify=lambda _: setattr(fake, "plugged", True))
    fake.identity = replace(fake.identity, name="wall", chips=9)
    if pulled:
        fake.pull_cable()
    with pytest.raises(RunError, match=r"built for wall.*not strip"):
        until(lambda: board.show(RAMP))


def test_waiting_for_ever_outlasts_a_board_for_another_display(fake, hasty):
    right, messages = fake.identity, []

    def notify(message):
        messages.append(message)
        if "built for wall" in message:
            fake.identity = right

    with Board(STRIP, fake.port, reconnect_s=float("inf"), notify=notify) as board:
        fake.identity = replace(right, name="wall", chips=9)
        board.show(RAMP)
    assert "Waiting for the right board" in messages[1] and "reconnected" in messages[2]
    assert fake.shown == RAMP[0].tolist()


def test_a_lasting_reason_not_to_reconnect_is_told_once(fake, hasty, monkeypatch):
    reasons = iter(["unplugged"] * 10 + ["passing"] + ["permission denied"] * 20)

    def find_port(**_):
        if fake.connections and (reason := next(reasons, None)):
            raise RunError(reason)
        fake.plugged = True
        return fake.port

    monkeypatch.setattr(board_module, "find_port", find_port)
    messages = []
    with Board(STRIP, notify=messages.append) as board:
        fake.pull_cable()
        until(lambda: board.wait(0.01) or messages)
    assert messages[1:-1] == ["permission denied"]


def test_a_stale_reply_of_the_last_bitstream_is_ignored(fake):
    fake.identity = replace(fake.identity, chips=9)
    fake.greeting, fake.identity = fake.reply(), STRIP.config.identity
    with Board(STRIP, fake.port) as board:
        assert board.status().identity.chips == 1


def test_a_board_that_stays_away(fake, hasty):
    board = Board(STRIP, fake.port, reconnect_s=0.1, notify=lambda _: None)
    fake.pull_cable()
    with pytest.raises(RunError, match=r"did not come back in 0\.1 s"):
        until(lambda: board.show(RAMP))
