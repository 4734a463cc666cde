import random
import signal
import socket
import time
from contextlib import ExitStack, suppress
from dataclasses import fields, replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from ledchain.host import Board
from ledchain.host.board.connection import Patience
from ledchain.host.cli import main
from ledchain.host.commands import serve as serve_command
from ledchain.host.commands.serve import panel_of, send_channels
from ledchain.host.display import Display, load_display
from ledchain.host.display.network import Network
from ledchain.host.network.receiver import Receiver, Sender
from ledchain.host.network.report import StatusLine, ready_line
from ledchain.host.network.server import PROTOCOLS, Server
from support.fake_board import FakeBoard, damage_frames, linear, linear_file, until
from support.lighting import ART_POLL, Rig, art_dmx, ddp, sacn_data
from support.serving import FREE_PORTS, HOST, SENDERS, Command, send, serve

LEDS = 1600  # four universes, and two DDP packets


@pytest.fixture(scope="module")
def wall(tmp_path_factory):
    path = linear_file(tmp_path_factory.mktemp("wall"), LEDS // 16)
    with FakeBoard(load_display(path)) as fake, serve(path, fake.port) as command:
        yield fake, command


@pytest.fixture
def strip(tmp_path):
    with FakeBoard(linear()) as fake:
        yield linear_file(tmp_path), fake


@pytest.fixture
def held():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as udp:
        udp.bind((HOST, 0))
        udp.settimeout(30)
        yield udp


@pytest.mark.parametrize("name", SENDERS)
def test_independent_senders(wall, name):
    fake, command = wall
    protocol, sender = SENDERS[name]
    data = random.Random(name).randbytes(LEDS)
    sender(command.ports[protocol], data)
    until(lambda: fake.shown == list(data))


@pytest.mark.parametrize("name", SENDERS)
def test_their_packets_make_whole_frames_and_none_is_dropped(held, name):
    protocol, sender = SENDERS[name]
    data = random.Random(name).randbytes(LEDS)
    sender(held.getsockname()[1], data)
    rig = Rig(protocol.replace("-", "").lower(), LEDS)
    held.settimeout(0)
    with suppress(BlockingIOError):
        while True:
            rig.send(held.recv(2000))
    rig.wait(1)
    assert set(rig.frames) == {data} and not rig.drops
    rig.send(b"junk")
    assert rig.drops == {"malformed": 1}


def test_the_manual_has_a_row_for_every_key_of_the_network_table():
    page = (Path(__file__).parents[3] / "docs/reference/network.md").read_text(encoding="utf-8")
    assert [key.name for key in fields(Network) if f"\n| `{key.name}` |" not in page] == []


def test_the_ready_line(wall):
    fake, command = wall
    assert command.ports.keys() == {"Art-Net", "sACN", "DDP"} and all(command.ports.values())
    for text in "universes 0-3", "universes 1-4", fake.port, "loopback", "--bind 0.0.0.0", "LAN":
        assert text in command.ready


@pytest.mark.parametrize(
    ("address", "end"), [("0.0.0.0", "open to the LAN"), ("192.0.2.7", "needs --bind 0.0.0.0")]
)
def test_the_ready_line_beyond_loopback(address, end):
    display = linear()
    ports = dict.fromkeys(["artnet", "sacn", "ddp"], 0)
    with Server(panel_of(display, display.network), HOST, ports, pytest.fail) as server:
        server.address = address
        line = ready_line(server, "strip", "COM4")
    assert f"DDP {address}:" in line and line.endswith(end)


def test_a_poll_is_answered_to_the_poller(wall, held):
    port = wall[1].ports["Art-Net"]
    held.sendto(ART_POLL, (HOST, port))
    for universe in range(4):
        reply = held.recv(999)
        assert reply[10:16] == b"\x7f\0\0\x01" + port.to_bytes(2, "little")
        assert (reply[173], reply[190]) == (1, universe)


def test_it_says_where_data_arrives_that_misses_the_display(wall):
    command = wall[1]
    send(command.ports["DDP"], ddp(90_000, bytes(30)))
    until(lambda: command.said("DDP from 127.0.0.1 has .* to 90029"))
    until(lambda: command.said("dropped .*1 outside"))


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_session(strip, held, number):
    path, fake = strip
    taken = held.getsockname()[1]
    options = ["--ddp-port", taken, "--artnet-universe", 3, "--brightness", 0.5]
    with serve(path, fake.port, *options) as command:
        until(lambda: command.said(rf"port {taken} is taken.*DDP.*--ddp-port"))
        assert "DDP" not in command.ports
        send(command.ports["Art-Net"], art_dmx(0, [1] * 16))
        until(lambda: command.said("ignoring Art-Net universe 0"))
        send(command.ports["Art-Net"], b"junk", art_dmx(3, [200] * 16))
        until(lambda: fake.shown == [100] * 16)
        fake.on_packet = damage_frames(1)
        send(command.ports["sACN"], b"", sacn_data(1, [20] * 16, 0, name=b"desk\x1b[2J"))
        until(lambda: fake.shown == [10] * 16)
        state = r"source sACN 127.0.0.1 desk\?\[2J; dropped 2 malformed"
        until(lambda: command.said(rf"in \d+ frames/s, out \d+ frames/s; {state}"))
        assert command.end(number) == 0
        assert command.process.stdout.read() == ""
    assert command.errors[-1].startswith("in 2 frames, out 2;") and not command.said("Traceback")


def test_the_newest_frame_wins_on_a_slow_link(strip, held):
    path, fake = strip
    fake.frame_s = 0.25
    with serve(path, fake.port) as command:
        for value in range(1, 201):
            send(command.ports["DDP"], ddp(0, [value] * 16))
            if value % 20 == 0:  # reception goes on, whatever the link does
                held.sendto(ddp(0, b"", flags=0x42, target=251), (HOST, command.ports["DDP"]))
                assert b"status" in held.recv(999)
        until(lambda: fake.shown == [200] * 16)
        assert command.end(signal.SIGTERM) == 0
    out = len(fake.frames)
    assert out < 20 and command.said(rf"in 200 frames, out {out};.* {200 - out} superseded")


def test_it_reconnects_and_ends_cleanly_while_the_board_is_away(strip):
    path, fake = strip
    with serve(path, fake.port) as command:
        fake.pull_cable()
        until(lambda: command.said("lost the board"))
        send(command.ports["DDP"], ddp(0, [4] * 16), ddp(0, [5] * 16))
        time.sleep(0.1)
        fake.plugged = True
        until(lambda: fake.shown == [5] * 16 and command.said("reconnected"))
        fake.pull_cable()
        until(lambda: sum("lost the board" in line for line in command.errors) == 2)
        assert command.end(signal.SIGTERM) == 0


def test_while_idle_it_notices_a_silent_board_and_does_not_advise_flashing(monkeypatch):
    class Noticed(Exception):
        pass

    def notify(message):
        raise Noticed(message)

    def take(timeout_s):
        assert time.monotonic() < give_up_at, "it never noticed"

    monkeypatch.setattr(serve_command, "CHECK_S", 0.01)
    with FakeBoard(linear(), device=True) as fake:
        board = Board(linear(), fake.port, notify=notify)
        monkeypatch.setattr(board._link, "_patience", Patience(0.01, 0.05, 2))
        fake.on_reply, give_up_at = lambda _: None, time.monotonic() + 10
        with pytest.raises(Noticed, match=r"stopped answering.*power") as noticed:
            serve_command._forward(SimpleNamespace(take=take), board, 1.0, StatusLine())
    assert "flash" not in str(noticed.value)


@pytest.mark.slow
def test_it_waits_while_a_board_for_another_display_is_plugged_in(strip):
    path, fake = strip
    with serve(path, fake.port) as command:
        right, fake.identity = fake.identity, replace(fake.identity, name="wall", chips=9)
        send(command.ports["DDP"], ddp(0, [4] * 16))
        until(lambda: fake.connections >= 4 or command.process.poll() is not None)
        fake.identity = right
        send(command.ports["DDP"], ddp(0, [5] * 16))
        until(lambda: fake.shown == [5] * 16 or command.process.poll() is not None)
        assert command.end(signal.SIGTERM) == 0
    assert sum("built for wall" in line for line in command.errors) == 1


def test_it_ends_cleanly_while_it_waits_for_the_first_answer(strip):
    path, fake = strip
    fake.on_reply = lambda _: None
    with Command("serve", path, "--port", fake.port, *FREE_PORTS) as command:
        until(lambda: fake.connections)
        assert command.end(signal.SIGINT) == 0
        assert not command.errors and command.process.stdout.read() == ""


def test_a_further_protocol_is_one_class_and_one_entry(monkeypatch):
    class Raw(Receiver):
        name, port, sender_type = "Raw", 19446, Sender

        def _receive(self, packet, address, now):
            size = self.panel.channels
            assembler = self._sender(address, address[0], now).assembler
            assembler.add(0, packet[:size], now, length=size, whole=size)

    monkeypatch.setitem(PROTOCOLS, "raw", Raw)
    display = linear()
    ports = dict.fromkeys(PROTOCOLS, 0)
    with Server(panel_of(display, display.network), HOST, ports, pytest.fail) as server:
        send(server.ports[-1].number, bytes(range(16)))
        frame = server.take(30)
    assert frame.source == "Raw 127.0.0.1" and frame.channels.tolist() == list(range(16))


def test_a_board_for_another_display_is_refused(strip, capsys):
    assert main(["serve", "frekvens", "--port", strip[1].port, *FREE_PORTS]) == 1
    out, err = capsys.readouterr()
    assert not out and "strip" in err and "frekvens" in err


def test_all_ports_taken(strip, capsys):
    with ExitStack() as stack:
        args = ["serve", strip[0], "--port", strip[1].port]
        for option in FREE_PORTS[::2]:
            udp = stack.enter_context(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
            udp.bind((HOST, 0))
            args += [option, str(udp.getsockname()[1])]
        assert main(args) == 1
    assert capsys.readouterr().err.count("is taken") == 3


@pytest.mark.parametrize(
    "args",
    [
        ["--bind", "lan"],
        ["--bind", "::1"],
        ["--ddp-port", "65536"],
        ["--brightness", "2"],
        ["--sacn-universe", "0"],
        ["--universe-size", "600"],
        ["--universe-size", "big"],
    ],
)
def test_bad_arguments(strip, capsys, args):
    assert main(["serve", strip[0], "--port", strip[1].port, *FREE_PORTS, *args]) == 2
    assert args[1] in capsys.readouterr().err and not strip[1].connections


def levels_of(display, channels, brightness):
    with FakeBoard(display) as fake:
        with Board(display, fake.port) as board:
            send_channels(board, channels, brightness)
        return fake.frames[-1]


def test_channels_follow_reading_order_and_not_the_wiring():
    display = linear(layout={"width": 4, "serpentine": True})
    levels = levels_of(display, np.arange(16, dtype=np.uint8), 1.0)
    assert levels[0].tolist() == [0, 1, 2, 3, 7, 6, 5, 4, 8, 9, 10, 11, 15, 14, 13, 12]


def test_unused_outputs_take_no_channel():
    keys = {
        "chip": "sct2007",
        "chips": 2,
        "color": "grb-",
        "gamma": 1,
        "network": {"sacn_universe": 4},
    }
    display = Display.from_dict(keys)
    panel = panel_of(display, display.network)
    assert (panel.channels, panel.universe_size, panel.network.sacn_universe) == (6, 510, 4)
    levels = levels_of(display, np.array([255, 0, 0, 0, 0, 255], np.uint8), 1.0)
    assert levels[0].tolist() == [0, 1023, 0, 0, 0, 0, 1023, 0]


def test_rgb_on_a_white_panel_is_its_luminance():
    display = linear(layout={"reverse": True})
    greys = range(7, 256, 20)
    rgb = np.array([[255, 0, 0], [0, 255, 0], [0, 0, 255], *([v] * 3 for v in greys)], np.uint8)
    assert levels_of(display, rgb.ravel(), 1.0)[0, ::-1].tolist() == [54, 182, 18, *greys]
