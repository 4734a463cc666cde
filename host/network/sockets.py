"""Opens the UDP sockets that `serve` listens on. All protocols are received over IPv4 only."""

import errno
import socket
import sys
from contextlib import suppress
from ipaddress import IPv4Address

from ...gateware.errors import InputError

__all__: list[str] = []

ANY = "0.0.0.0"
# The packets of a frame come in one burst, faster than Python reads them. 4 MiB holds many of the
# largest frames. The system may grant less.
RECEIVE_BUFFER = 4 << 20


def udp_socket() -> socket.socket:
    return socket.socket(socket.AF_INET, socket.SOCK_DGRAM)


def _not_local(address: str) -> InputError:
    return InputError(
        f"cannot listen on {address!r}: --bind takes an IPv4 address of this computer, "
        f"or {ANY} for all of them"
    )


def resolve(name: str) -> str:
    """Check the argument of `--bind`, and return it as an IPv4 address."""
    try:
        address = IPv4Address("127.0.0.1" if name.lower() == "localhost" else name)
    except ValueError:
        raise _not_local(name) from None
    if address.is_multicast:
        raise _not_local(name)
    return str(address)


def is_loopback(address: str) -> bool:
    return IPv4Address(address).is_loopback


def listen(
    address: str, port: int, *, beside_others: bool = False, admit_others: bool = False
) -> socket.socket:
    """Open a non-blocking UDP socket.

    By default, a port that another program holds raises OSError even if that program would share
    it, because each unicast packet would then reach only one of the two.

    Parameters
    ----------
    address, port
        What to bind to.
    beside_others
        Share the port with programs that already hold it. This suits a multicast group, whose
        packets reach every socket.
    admit_others
        On Linux, let a program that starts later bind the port too.
    """
    udp = udp_socket()
    try:
        if beside_others:
            udp.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        udp.bind((address, port))
    except OSError as error:
        udp.close()
        if error.errno == errno.EADDRNOTAVAIL and not beside_others:
            raise _not_local(address) from None
        raise
    if sys.platform == "linux" and (admit_others or address != ANY):
        # LedFx and others send from the protocol's own port, on all addresses. Set after the bind,
        # this lets them start on this computer, and packets for our address still come here.
        udp.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    with suppress(OSError):
        udp.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, RECEIVE_BUFFER)
    udp.setblocking(False)
    return udp


def own_address(udp: socket.socket, peer: str) -> tuple[str, int]:
    """Return the address and port at which the host `peer` reaches this socket."""
    address, port = udp.getsockname()
    if address == ANY:
        with udp_socket() as route, suppress(OSError):
            route.connect((peer, port))  # picks a route and sends nothing
            address = route.getsockname()[0]
    return address, port
