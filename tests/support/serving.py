"""`ledchain` commands as processes, and lighting libraries as independent senders.

Every sender is pointed at one port of 127.0.0.1, and none may broadcast or multicast.
"""

import asyncio
import re
import socket
import subprocess
import threading
import time
from contextlib import contextmanager
from unittest import mock

import pyartnet
import sacn
from ddp import ID, DDPConnection, PixelConfig
from stupidArtnet import StupidArtnet

from support.tools import LEDCHAIN

HOST = "127.0.0.1"
FREE_PORTS = ["--artnet-port", "0", "--sacn-port", "0", "--ddp-port", "0"]


class Command:
    """A running command. `errors` gathers the lines of its standard error."""

    def __init__(self, *args):
        self.process = subprocess.Popen(
            [*LEDCHAIN, *map(str, args)], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
        )
        self.errors = []
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def _read(self):
        for line in self.process.stderr:
            self.errors.append(line)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self._reader.join()
        self.process.__exit__(None, None, None)

    def first_line(self):
        line = self.process.stdout.readline()
        assert line, (self.end(), self.errors)
        return line

    def end(self, signal=None):
        if signal:
            self.process.send_signal(signal)
        status = self.process.wait(30)
        self._reader.join()
        return status

    def said(self, pattern):
        return any(re.search(pattern, line) for line in self.errors)


@contextmanager
def serve(display, port, *args):
    """`ledchain serve` on free ports, once it is ready; `ports` has them by protocol."""
    with Command("serve", display, "--port", port, *FREE_PORTS, *args) as command:
        command.ready = command.first_line()
        found = re.findall(rf"(Art-Net|sACN|DDP) {HOST}:(\d+)", command.ready)
        command.ports = {name: int(number) for name, number in found}
        yield command


def send(port, *packets):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as udp:
        for packet in packets:
            udp.sendto(packet, (HOST, port))


def _universes(data):
    return [list(data[at : at + 512]) for at in range(0, len(data), 512)]


def _pyartnet(kind, first, *sync):
    async def run(port, data):
        async with kind.create(HOST, port, source_ip=HOST) as node:
            if sync:
                node.set_synchronous_mode(*sync)
            for number, slots in enumerate(_universes(data), first):
                node.add_universe(number).add_channel(1, len(slots)).set_values(slots)
            await asyncio.sleep(0.1)

    return lambda port, data: asyncio.run(run(port, data))


def _stupid_artnet(port, data):
    for number, slots in enumerate(_universes(data)):
        sender = StupidArtnet(HOST, number, len(slots), broadcast=False, port=port)
        sender.set(bytearray(slots))
        sender.show()
        sender.close()


def _sacn(port, data):
    # The library has no setting for the port that it sends to.
    with mock.patch("sacn.sending.sender_socket_udp.DEFAULT_PORT", port):
        sender = sacn.sACNsender(bind_address=HOST, bind_port=0, universeDiscovery=False)
        for number, slots in enumerate(_universes(data), 1):
            sender.activate_output(number)
            sender[number].destination, sender[number].multicast = HOST, False
            sender[number].dmx_data = slots
        sender.start()
        try:
            time.sleep(0.1)
            for number in sender.get_active_outputs():
                sender.deactivate_output(number)
        finally:
            sender.stop()


def _led_ddp(port, data):
    async def run():
        to = f"{HOST}:{port}"
        connection = await DDPConnection.create(to, PixelConfig.default(), ID.DEFAULT, f"{HOST}:0")
        await connection.write(data)
        await connection.close()

    asyncio.run(run())


# By name: the protocol, and a function that sends one frame's channels to a port.
SENDERS = {
    "pyartnet Art-Net": ("Art-Net", _pyartnet(pyartnet.ArtNetNode, 0)),
    "stupidArtnet": ("Art-Net", _stupid_artnet),
    "pyartnet ArtSync": ("Art-Net", _pyartnet(pyartnet.ArtNetNode, 0, True)),
    "pyartnet sACN": ("sACN", _pyartnet(pyartnet.SacnNode, 1)),
    "sacn": ("sACN", _sacn),
    "pyartnet sACN sync": ("sACN", _pyartnet(pyartnet.SacnNode, 1, True, 7)),
    "python-led-ddp": ("DDP", _led_ddp),
}
