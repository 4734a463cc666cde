"""Joins multicast groups on every network interface that the bind address covers."""

import errno
import socket
import sys
from collections.abc import Callable
from contextlib import ExitStack

import ifaddr

from . import sockets
from .sockets import ANY

__all__: list[str] = []

_IP_MULTICAST_ALL = 49  # Linux's number, which Python does not name

# An interface's index and one of its addresses. An interface that is removed and comes back gets a
# new index, so its groups are joined again.
Interface = tuple[int | None, str]


def interfaces(bind: str) -> list[Interface]:
    """List the IPv4 interfaces that the address `bind` covers, each of them once."""
    found = []
    for adapter in ifaddr.get_adapters():
        covered = [str(each.ip) for each in adapter.ips if each.is_IPv4 and bind in (ANY, each.ip)]
        found += [(adapter.index, address) for address in covered[:1]]
    return found


class Groups:
    """Keeps a UDP port's multicast groups joined, as interfaces come and go.

    A socket that is bound to all addresses receives the groups itself, which keeps their packets in
    order. That does not work if the socket is bound to one address, or if another program holds the
    port. Each group then gets a socket of its own, bound to the group's address, so that it cannot
    take unicast packets away from anybody. A port on a loopback address joins nothing.

    Parameters
    ----------
    udp
        The port's socket, or None if another program holds the port.
    address, port
        What the port listens on.
    watch
        Called with each further socket that has to be read.
    notify
        Called with a message when joining begins to fail, and when it works again.
    """

    def __init__(
        self,
        udp: socket.socket | None,
        address: str,
        port: int,
        watch: Callable[[socket.socket], object],
        notify: Callable[[str], object],
    ) -> None:
        self._address, self._port, self._watch, self._notify = address, port, watch, notify
        # Windows cannot bind to a group, and gives a socket on one address its groups' packets.
        hears_all = address == ANY or sys.platform == "win32"
        self._shared = udp if hears_all else None
        self._members: dict[str, socket.socket] = {}
        self._groups: list[str] = []
        self._joined: set[tuple[str, Interface]] = set()
        self._trouble = ""
        self._opened = ExitStack()

    def join(self, group: str) -> None:
        """Add a group to those that `refresh` joins."""
        if not sockets.is_loopback(self._address):
            self._groups.append(group)

    def refresh(self) -> None:
        """Join each group on each interface where it is not joined yet."""
        if not self._groups:
            return
        covered, trouble = interfaces(self._address), ""
        if all(sockets.is_loopback(address) for _, address in covered):
            trouble = "no network interface is up"
        for interface in covered:
            for group in self._groups:
                try:
                    if (group, interface) not in self._joined:
                        self._join(group, interface[1])
                        self._joined.add((group, interface))
                except OSError as error:
                    trouble = f"cannot join {group} on {interface[1]} ({error.strerror})"
                    break
        if trouble and not self._trouble:
            self._notify(f"{trouble}, so multicast is not received; trying again, or send unicast")
        elif self._trouble and not trouble:
            self._notify(f"multicast is received on {', '.join(each for _, each in covered)}")
        self._trouble = trouble

    def close(self) -> None:
        self._opened.close()

    def _join(self, group: str, address: str) -> None:
        request = socket.inet_aton(group) + socket.inet_aton(address)
        option = (socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, request)
        member = self._member(group)
        try:
            member.setsockopt(*option)
        except OSError as error:
            if error.errno == errno.ENOBUFS and self._shared:
                # Linux allows 20 groups a socket, but delivers those that any socket has joined.
                self._shared = self._opened.enter_context(sockets.udp_socket())
                self._shared.setsockopt(*option)
            elif error.errno != errno.EADDRINUSE:  # joined already, under an earlier address
                raise

    def _member(self, group: str) -> socket.socket:
        """Return the socket on which to join a group, and open one if need be."""
        if self._shared:
            return self._shared
        if group not in self._members:
            udp = sockets.listen(group, self._port, beside_others=True)
            self._members[group] = self._opened.enter_context(udp)
            if sys.platform == "linux":
                # By default Linux also delivers the group's packets from interfaces on which only
                # other programs have joined it.
                udp.setsockopt(socket.IPPROTO_IP, _IP_MULTICAST_ALL, 0)
            self._watch(udp)
        return self._members[group]
