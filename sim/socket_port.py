"""A TCP socket on the loopback interface that behaves like a board's serial port."""

import errno
import os
import select
import socket

from ..gateware.errors import RunError, require_whole

__all__: list[str] = []

HOST = "127.0.0.1"
SOCKET_BYTES = 4096  # the kernel's receive buffer; a small one soon holds a fast sender back
MAX_UNREAD = 1 << 16  # bytes that are kept for a client that does not read them
MAX_WAITING = 8  # clients that may queue behind the connected one


class PortTakenError(RunError):
    """Another program listens on the port."""


class SocketPort:
    """The board's end of a `socket://` URL. It serves one client at a time, and never blocks.

    Parameters
    ----------
    port
        The TCP port, or 0 for any free one.

    Attributes
    ----------
    url
        The URL for pyserial.
    client_done
        The client has sent its last byte, though it may still be reading.
    """

    def __init__(self, port: int) -> None:
        require_whole("the port", port, 0, 65_535)
        self._server = _listen(port)
        self._client: socket.socket | None = None
        self._unread = bytearray()
        self.url = f"socket://{HOST}:{self._server.getsockname()[1]}"
        self.client_done = False

    @property
    def connected(self) -> bool:
        """Whether there is a client."""
        return self._client is not None

    def close(self) -> None:
        """Hang up, and stop listening."""
        self.hang_up()
        self._server.close()

    def hang_up(self) -> None:
        """Close the client's connection, which lets the next client in."""
        if self._client is not None:
            self._client.close()
            self._client, self.client_done = None, False
            self._unread.clear()

    def wait(self, timeout_s: float) -> None:
        """Wait until there is something to accept, read or write, or until the timeout."""
        waited_on = self._client or self._server
        select.select([waited_on], [waited_on] if self._unread else [], [], timeout_s)

    def accept(self) -> bool:
        """Let a waiting client in, unless one is connected. Returns whether one came in."""
        if self._client is not None or not select.select([self._server], [], [], 0)[0]:
            return False
        try:
            self._client = self._server.accept()[0]
        except (BlockingIOError, ConnectionError):
            return False  # the client gave up while it waited
        self._client.setblocking(False)
        self._client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return True

    def read(self, most: int, *, peek: bool = False) -> bytes:
        """Return up to `most` bytes that have arrived. With `peek`, they can be read again."""
        if self._client is None or self.client_done or most < 1:
            return b""
        try:
            data = self._client.recv(most, socket.MSG_PEEK if peek else 0)
        except BlockingIOError:
            return b""
        except OSError:
            data = b""
        self.client_done = not data
        return data

    def write(self, data: bytes) -> None:
        """Send bytes. As on a serial port, those that no client reads in time are lost."""
        if self._client is None:
            return
        self._unread += data[: MAX_UNREAD - len(self._unread)]
        try:
            if self._unread:
                del self._unread[: self._client.send(self._unread)]
        except BlockingIOError:
            pass
        except OSError:
            self._unread.clear()  # the client has gone, but what it sent before still counts


def _listen(port: int) -> socket.socket:
    server = socket.socket()
    try:
        if os.name == "posix":  # on Windows, this option would let two boards share a port
            server.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        server.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, SOCKET_BYTES)
        server.bind((HOST, port))
        server.listen(MAX_WAITING)
    except OSError as error:
        server.close()
        if error.errno == errno.EADDRINUSE:
            raise PortTakenError(
                f"TCP port {port} is taken: choose another, or 0 for any"
            ) from None
        raise RunError(f"cannot listen on TCP port {port}: {error.strerror}") from None
    server.setblocking(False)
    return server
