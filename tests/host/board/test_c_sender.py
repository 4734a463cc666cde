"""examples/sender.c, compiled."""

import math
import os
import re
import select
import shlex
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from cobs import cobs

from ledchain.gateware.config import ControllerConfig
from ledchain.gateware.store.packing import Packing
from ledchain.gateware.transmit import make_plan
from ledchain.sim.virtual import VirtualBoard
from support.controller import bench_of, chain_of, frame_of, shown
from support.fake_board import until
from support.tools import needs

SOURCE = Path(__file__).parents[3] / "examples" / "sender.c"
STRICT = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror"]

FRAMES = 10
# A program as it was written for the first release, whose `struct ledchain` has five fields.
RELEASED_PROGRAM = """
#include <stdio.h>
#include <stdlib.h>
#include "sender.c"
static uint16_t level(unsigned lane, unsigned long led) { return (uint16_t)(lane + led); }
static void out(uint8_t byte) { putchar(byte); }
int main(int argc, char **argv) {
    struct ledchain display = {atoi(argv[1]), atol(argv[2]), atoi(argv[3]), level, out};
    ledchain_send(&display);
    return argc != 4;
}
"""

pytestmark = needs("cc")


def sizes_of(chain):
    return [str(size) for size in (chain.lanes, chain.leds, chain.bits)]


def gap_of(output):
    """Count the zeros after the one that ends the packet."""
    return len(output) - len(output.rstrip(b"\0")) - 1


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    program = tmp_path_factory.mktemp("sender") / "sender"
    subprocess.run(["cc", *STRICT, "-DLEDCHAIN_DEMO", "-o", program, SOURCE], check=True)
    return program


@pytest.fixture(scope="module")
def ramp(demo):
    """For a chain: what the demo writes, and the levels that it should stand for."""

    def run(chain, *gap):
        arguments = [*sizes_of(chain), *map(str, gap)]
        count = chain.lanes * chain.leds
        levels = np.arange(1, count + 1) * chain.full_scale // count
        return subprocess.check_output([demo, *arguments]), levels.reshape(chain.lanes, -1)

    return run


@pytest.mark.slow
def test_it_needs_no_library(tmp_path):
    subprocess.run(["cc", *STRICT, "-ffreestanding", "-c", SOURCE], cwd=tmp_path, check=True)
    needed = subprocess.check_output(["nm", "-u", "sender.o"], cwd=tmp_path, text=True)
    assert not [name for name in needed.split() if "alloc" in name or "put" in name]


@pytest.mark.slow
@pytest.mark.parametrize(
    "chain",
    [
        chain_of("sct2007", 1, lanes=3),
        chain_of("sct2024", 1, depth=1),
        chain_of("sct2024", 40, lanes=16, depth=16),  # with runs of over 254 bytes
    ],
)
def test_its_packets_are_those_of_the_protocol(ramp, chain):
    packet, levels = ramp(chain, 0)
    assert ramp(chain, 7)[0] == packet + bytes(7)
    assert (packet[:2], packet[-1:]) == (b"\0\0", b"\0")
    assert cobs.decode(packet[2:-1]) == cobs.decode(frame_of(chain, levels, 0)[2:-1])


@pytest.mark.parametrize("gap", ["-1", "x", "", "3k", "9" * 30])
def test_a_bad_gap_is_refused(demo, gap):
    result = subprocess.run([demo, "1", "8", "8", gap], capture_output=True)
    assert (result.returncode, result.stdout) == (2, b"") and b"usage" in result.stderr


@pytest.mark.slow
@needs("verilator")
@pytest.mark.parametrize("gap", ["none", "by the formula", "the default"])
def test_with_two_buffers_frames_are_lost_only_without_a_gap(ramp, gap):
    chain = chain_of(depth=8)
    bench = bench_of(chain, engine="verilator", memory_words=8)
    assert bench.config.packing.buffers == 2
    formula = math.ceil(1.02 * bench.config.baud / 10 / bench.plan.refresh_hz)
    output, levels = ramp(chain, *{"none": [0], "by the formula": [formula]}.get(gap, []))
    bench.send(output * FRAMES)
    assert shown(bench) == levels.tolist()
    lost = FRAMES - bench.counts["swapped"]
    assert lost == bench.counts["error"] and (lost > 0) == (gap == "none")


@pytest.mark.slow
def test_a_released_program_gets_a_gap_just_where_an_up5k_has_two_buffers(ramp, tmp_path):
    (tmp_path / "main.c").write_text(RELEASED_PROGRAM)
    subprocess.run(["cc", *STRICT, "-I", SOURCE.parent, "main.c"], cwd=tmp_path, check=True)
    cycle_bytes = round(1.02 * 12e6 / 10 / 50)
    # For each number of lanes, the most chips that have three buffers.
    for lanes, chips in (1, 1365), (3, 341), (6, 170), (9, 85), (16, 85):
        three, two = (chain_of("sct2024", n, lanes=lanes, depth=16) for n in (chips, chips + 1))
        assert (Packing(three).buffers, Packing(two).buffers) == (3, 2)
        assert gap_of(subprocess.check_output([tmp_path / "a.out", *sizes_of(three)])) == 0
        assert gap_of(subprocess.check_output([tmp_path / "a.out", *sizes_of(two)])) == cycle_bytes
        assert gap_of(ramp(two)[0]) == cycle_bytes


@pytest.mark.skipif(sys.platform != "linux", reason="`stty -F` is written for Linux")
@pytest.mark.parametrize("left_out", [None, "-echo"])
def test_the_stty_line_passes_every_byte_and_echoes_none(left_out):
    (line,) = re.findall(r"^ \* +(stty .*)", SOURCE.read_text(), re.M)
    board, port = os.openpty()
    words = shlex.split(line.replace("/dev/serial0", os.ttyname(port)))
    subprocess.run([word for word in words if word != left_out], check=True)
    frame, reply, received = bytes(range(256)), b"\x81\x85\x80\x00", b""
    os.write(board, reply)
    assert os.read(port, 99) == reply  # by now the port has also echoed it, if it does
    os.write(port, frame)
    while not received.endswith(frame[-4:]) and select.select([board], [], [], 30)[0]:
        received += os.read(board, 999)
    os.close(board)
    os.close(port)
    assert (received == frame) == (left_out is None)


@pytest.mark.slow
def test_the_virtual_board_shows_its_frame(ramp):
    chain = chain_of(lanes=3, depth=5)
    packet, levels = ramp(chain, 0)
    plan = make_plan(chain, 12e6)
    with VirtualBoard(ControllerConfig(plan=plan), engine="amaranth") as board:
        with socket.create_connection(("127.0.0.1", int(board.url.split(":")[-1]))) as line:
            line.sendall(packet)
            until(lambda: board.poll(0) or (board.bench.counts["swapped"] and board.steady), 300)
        assert np.array_equal(board.light.on, levels * plan.step_ticks)
