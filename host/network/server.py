"""Listens for every protocol on a thread of its own, and keeps the newest frame."""

import errno
import socket
import threading
import time
from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from selectors import EVENT_READ, BaseSelector, DefaultSelector
from typing import Any, Self

from ...gateware.errors import RunError
from . import sockets
from .artnet import ArtNet
from .ddp import Ddp
from .multicast import Groups
from .receiver import Address, ChannelFrame, NetworkDisplay, Receiver
from .sacn import Sacn

__all__: list[str] = []

PROTOCOLS: dict[str, type[Receiver[Any]]] = {"artnet": ArtNet, "sacn": Sacn, "ddp": Ddp}

MAX_WAIT_S = 0.1  # the longest sleep of the thread, and so how soon it notices that it is to stop
REJOIN_S = 1  # between two looks for new network interfaces
BATCH_PACKETS = 256  # read from one socket before the other sockets get their turn
DATAGRAM_BYTES = 65_536  # no UDP datagram is longer

Notify = Callable[[str], object]


class _Port:
    """One protocol's UDP port and its receiver.

    `udp` is None if another program holds the port, so that only multicast can be received.
    """

    def __init__(
        self, udp: socket.socket | None, address: Address, selector: BaseSelector, notify: Notify
    ) -> None:
        self.udp, self.number = udp, address[1]
        self._selector = selector
        # Each group's socket gives one packet at its turn. A sender goes through its universes in
        # turn too, so this comes nearest to the order in which the packets arrived.
        self.groups = Groups(udp, *address, lambda member: self._watch(member, 1), notify)
        self.join = self.groups.join
        self.receiver: Receiver[Any]
        if udp:
            self._watch(udp, BATCH_PACKETS)

    def own_address(self, peer: str) -> Address:
        assert self.udp
        return sockets.own_address(self.udp, peer)

    def _watch(self, udp: socket.socket, batch: int) -> None:
        self._selector.register(udp, EVENT_READ, lambda: self._read(udp, batch))

    def _read(self, udp: socket.socket, batch: int) -> None:
        for _ in range(batch):
            try:
                packet, address = udp.recvfrom(DATAGRAM_BYTES)
            except (BlockingIOError, ConnectionError):  # Windows reports bounced replies here
                return
            for reply in self.receiver.receive(packet, address, time.monotonic()):
                with suppress(OSError):
                    udp.sendto(reply, address)


class Server:
    """Receives frames while its `with` block runs, and keeps only the newest.

    Reception never waits for the caller, so a slow board causes no backlog. A protocol whose port
    cannot be used is left out, with a message.

    Parameters
    ----------
    panel
        The display that the frames are for.
    bind
        The IPv4 address to listen on.
    ports
        The UDP port for each key of `PROTOCOLS`. 0 picks a free one.
    notify
        Called with each message for the user.

    Attributes
    ----------
    address
        The address that `bind` stands for.
    ports
        The ports that could be opened.
    frames_in
        The number of whole frames so far.
    source
        The protocol and sender of the newest frame, in words.
    """

    def __init__(
        self, panel: NetworkDisplay, bind: str, ports: Mapping[str, int], notify: Notify
    ) -> None:
        self.address = sockets.resolve(bind)
        self.ports: list[_Port] = []
        self.frames_in = 0
        self.source = ""
        self._notify = notify
        self._newest: ChannelFrame | None = None
        self._superseded = 0
        self._failure: Exception | None = None
        self._changed = threading.Condition()
        self._closing = False
        self._thread = threading.Thread(target=self._run, name="ledchain-network", daemon=True)
        with ExitStack() as self._resources:
            self._selector = self._resources.enter_context(DefaultSelector())
            for key in PROTOCOLS:
                self._listen(key, ports[key], panel)
            if not self.ports:
                raise RunError("none of the UDP ports is free: stop the other `ledchain serve`")
            self._resources = self._resources.pop_all()

    def _listen(self, key: str, number: int, panel: NetworkDisplay) -> None:
        protocol, udp = PROTOCOLS[key], None
        multicast = protocol.multicast and not sockets.is_loopback(self.address)
        try:
            udp = sockets.listen(self.address, number, admit_others=multicast)
            number = self._resources.enter_context(udp).getsockname()[1]
        except OSError as error:
            taken = error.errno == errno.EADDRINUSE
            why = "is taken" if taken else f"cannot be used ({error.strerror})"
            multicast &= taken
            self._notify(
                f"UDP port {number} {why}, so {protocol.name} "
                f"{'comes by multicast only' if multicast else 'is off'}: "
                f"{'close the program that holds it, or ' * taken}choose another with --{key}-port"
            )
            if not multicast:
                return
        port = _Port(udp, (self.address, number), self._selector, self._notify)
        self._resources.callback(port.groups.close)
        port.receiver = protocol(panel, self._deliver, port)
        port.groups.refresh()
        self.ports.append(port)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing = True
        self._thread.join(1)
        self._resources.close()

    def take(self, timeout_s: float) -> ChannelFrame | None:
        """Return the newest frame that has not been taken yet, or None if none comes in time."""
        with self._changed:
            self._changed.wait_for(lambda: self._newest is not None, timeout_s)
            frame, self._newest = self._newest, None
        if self._failure:
            raise self._failure
        return frame

    @property
    def drops(self) -> Counter[str]:
        """How many packets and frames were left out, by cause."""
        drops = Counter(superseded=self._superseded)
        for port in self.ports:
            drops.update(dict(port.receiver.drops))
        return +drops

    def _deliver(self, frame: ChannelFrame) -> None:
        with self._changed:
            self._superseded += self._newest is not None
            self._newest, self.source = frame, frame.source
            self.frames_in += 1
            self._changed.notify()

    def _run(self) -> None:
        try:
            due, rejoin_at = 0.0, time.monotonic() + REJOIN_S
            while not self._closing:
                if self._selector.get_map():
                    ready = self._selector.select(min(MAX_WAIT_S, due - time.monotonic()))
                else:  # no multicast group is joined yet, and Windows cannot select on nothing
                    ready = []
                    time.sleep(MAX_WAIT_S)
                # The time is taken before the sockets are read. If this thread stalls after
                # reading, a later time would make a sender look silent while its packets wait.
                now = time.monotonic()
                for key, _ in ready:
                    key.data()
                due = min(port.receiver.poll(now) for port in self.ports)
                if now >= rejoin_at:
                    rejoin_at = now + REJOIN_S
                    for port in self.ports:
                        port.groups.refresh()
        except Exception as error:  # a dead thread must not look like a quiet network
            self._failure = error
