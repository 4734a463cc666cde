"""`ledchain serve` at 60 frames/s of 16,384 LEDs, against a sink that only confirms.

Packets go by unicast to 127.0.0.1. The CPU share is that of the whole `serve` process.
"""

import re
import socket
import struct
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from ledchain.host.display import load_display

from ._stand_in import StandIn

FPS, SECONDS, LEDS = 60, 5, 16_384
DISPLAY = 'chip = "sct2024"\nchips = 64\nlanes = 16\ndepth = 16\nclock_mhz = 25\nbaud = 12_000_000'
# The command itself, with a thread that answers each line of input with the CPU time so far.
SERVE = """
import os, sys, threading, time
from ledchain.host.cli import main
def answer():
    while os.read(0, 1):
        print(time.process_time(), flush=True)
threading.Thread(target=answer, daemon=True).start()
sys.exit(main())
"""


def artnet(data: bytes, frame: int) -> Iterator[bytes]:
    for universe, at in enumerate(range(0, len(data), 512)):
        header = struct.pack("<BxH", frame % 255 + 1, universe)
        yield b"Art-Net\0\0\x50\0\x0e" + header + b"\x02\0" + data[at : at + 512]


def sacn(data: bytes, frame: int) -> Iterator[bytes]:
    root = struct.pack(">HH12sHI16s", 16, 0, b"ASC-E1.17", 0x726E, 4, b"benchmark")
    dmp = struct.pack(">HBBHHHx", 0x720B, 2, 0xA1, 0, 1, 513)
    for universe, at in enumerate(range(0, len(data), 512), 1):
        framing = struct.pack(">HI64sB2xBxH", 0x7258, 2, b"benchmark", 100, frame % 256, universe)
        yield root + framing + dmp + data[at : at + 512]


def ddp(data: bytes, frame: int) -> Iterator[bytes]:
    for at in range(0, len(data), 1440):
        part, push = data[at : at + 1440], at + 1440 >= len(data)
        yield struct.pack(">BBBBIH", 0x40 | push, frame % 15 + 1, 0, 1, at, len(part)) + part


def measure(path: Path, name: str, packets: Callable[[bytes, int], Iterator[bytes]]) -> str:
    rng = np.random.default_rng(1)
    with StandIn(load_display(path), paced=False) as sink:
        command = [sys.executable, "-c", SERVE, "serve", str(path), "--port", sink.port]
        command += ["--artnet-port", "0", "--sacn-port", "0", "--ddp-port", "0"]
        pipe = subprocess.PIPE
        with (
            subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe, text=True) as serve,
            socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as udp,
        ):
            assert serve.stdin and serve.stdout and serve.stderr
            try:
                found = re.search(rf"{name} 127\.0\.0\.1:(\d+)", serve.stdout.readline())
                if not found:
                    raise RuntimeError(serve.stderr.readline())
                print(file=serve.stdin, flush=True)
                cpu_s, start = float(serve.stdout.readline()), time.monotonic()
                for frame in range(FPS * SECONDS):
                    for packet in packets(rng.bytes(LEDS), frame):
                        udp.sendto(packet, ("127.0.0.1", int(found[1])))
                    time.sleep(max(0, start + (frame + 1) / FPS - time.monotonic()))
                print(file=serve.stdin, flush=True)
                cpu_s, seconds = float(serve.stdout.readline()) - cpu_s, time.monotonic() - start
            finally:
                serve.terminate()
    rate = len(sink.arrivals) / seconds
    return f"{rate:.1f} of {FPS} frames/s on {cpu_s / seconds:.0%} of a core"


def run() -> Iterator[tuple[str, str]]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "wall.toml")
        path.write_text(DISPLAY)
        for name, packets in {"Art-Net": artnet, "sACN": sacn, "DDP": ddp}.items():
            yield f"serve, {name}, {LEDS:,} LEDs", measure(path, name, packets)
