"""Multicast is tested against mock sockets only."""

import errno
import socket

import pytest

from ledchain.gateware.errors import InputError
from ledchain.host.network import sockets


class MockSocket:
    def __init__(self, address="0.0.0.0", failure=errno.ENOBUFS, limit=20):
        self.address, self.failure, self.limit = address, failure, limit
        self.joined, self.closed = [], False

    def getsockname(self):
        return self.address, 5568

    def setsockopt(self, level, option, request):
        assert (level, option) == (socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP)
        if len(self.joined) >= self.limit:
            raise OSError(self.failure, "refused")
        self.joined.append((socket.inet_ntoa(request[:4]), socket.inet_ntoa(request[4:])))

    def bind(self, _):
        raise OSError(self.failure, "refused")

    def connect(self, _):
        self.address = "127.0.0.9"

    def close(self, *_):
        self.closed = True

    def __enter__(self):
        return self

    __exit__ = close


@pytest.mark.parametrize(
    ("address", "joins"), [("127.0.0.1", False), ("0.0.0.0", True), ("192.0.2.7", True)]
)
def test_groups_are_joined_only_beyond_loopback(address, joins):
    udp = MockSocket(address)
    sockets.Memberships(udp, pytest.fail).join("239.255.0.1")
    assert udp.joined == [("239.255.0.1", address)] * joins


def test_more_groups_than_one_socket_takes(monkeypatch):
    made = [MockSocket()]
    monkeypatch.setattr(sockets, "udp_socket", lambda: made.append(MockSocket()) or made[-1])
    memberships = sockets.Memberships(made[0], pytest.fail)
    groups = [f"239.255.0.{n}" for n in range(1, 51)]
    for group in groups:
        memberships.join(group)
    memberships.close()
    assert [group for udp in made for group, _ in udp.joined] == groups
    assert [udp.closed for udp in made] == [False, True, True]


def test_a_failed_join_is_reported_once():
    messages = []
    memberships = sockets.Memberships(MockSocket(failure=errno.ENODEV, limit=0), messages.append)
    memberships.join("239.255.0.1")
    memberships.join("239.255.0.2")
    assert len(messages) == 1 and "unicast" in messages[0]


def test_a_poll_reply_never_gives_the_wildcard_as_its_address(monkeypatch):
    monkeypatch.setattr(sockets, "udp_socket", MockSocket)
    assert sockets.own_address(MockSocket(), "127.0.0.1") == ("127.0.0.9", 5568)


def test_an_address_of_another_computer(monkeypatch):
    monkeypatch.setattr(sockets, "udp_socket", lambda: MockSocket(failure=errno.EADDRNOTAVAIL))
    with pytest.raises(InputError, match=r"192\.0\.2\.7.*0\.0\.0\.0"):
        sockets.listen("192.0.2.7", 6454)


def test_a_port_is_never_shared_with_another_receiver():
    with sockets.listen("127.0.0.1", 0) as first, pytest.raises(OSError):
        sockets.listen(*first.getsockname())
    with sockets.udp_socket() as sharing:
        sharing.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        sharing.bind(("127.0.0.1", 0))
        with pytest.raises(OSError):
            sockets.listen(*sharing.getsockname())


def test_a_sender_on_this_computer_may_send_from_the_same_port():
    with sockets.listen("127.0.0.1", 0) as ours, sockets.udp_socket() as sender:
        sender.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        sender.bind(("", ours.getsockname()[1]))
        sender.sendto(b"frame", ours.getsockname())
        ours.settimeout(10)
        assert ours.recv(9) == b"frame"
