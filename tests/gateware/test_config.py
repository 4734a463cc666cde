"""The controller's public constructors refuse bad arguments, and what follows from good ones."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from ledchain.gateware import Controller, ControllerConfig, DmxReceiver, InputError, make_plan
from ledchain.gateware.config import DmxConfig, ShowConfig, StartPattern
from ledchain.gateware.link import protocol
from ledchain.gateware.link.codec import frame_packet, parse_reply, query_packet
from ledchain.gateware.link.protocol import Identity, Status
from ledchain.gateware.ram import Ram
from support.controller import chain_of

# A component that is only constructed warns that it was never elaborated.
pytestmark = pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")

CHAIN = chain_of(depth=2)
PLAN = make_plan(CHAIN, 12e6)
config = partial(ControllerConfig, plan=PLAN)
dmx = partial(DmxConfig, targets=((0, 7),), curve=(3,) * 256)
pattern = partial(StartPattern, columns=(1,) * 8, plane=1)
identity = partial(replace, Identity.of(CHAIN))
COUNTS = dict.fromkeys(("version", "tag", "bad_packets", "line_errors"), 127)
status = partial(Status, **COUNTS, has_frame=True, fbo=False, local=False, identity=identity())
frame = partial(frame_packet, chain=CHAIN, levels=[[0] * 8], tag=0)


def config_with_dmx(**settings):
    return config(dmx=dmx(**settings))


@pytest.mark.parametrize(
    ("make", "arguments", "message"),
    [
        (config, {"start": "Dark"}, "start must be one of pattern, dark, not 'Dark'"),
        (config, {"baud": 0}, "baud must be a number from 1 to .*, not 0"),
        (config, {"baud": float("nan")}, "baud .* not nan"),
        (config, {"baud": "3000000"}, "baud .* not '3000000'"),
        (config, {"plan": CHAIN}, r"plan must be of type Plan, not Chain\("),
        (config, {"name": None}, "name .* not None"),
        (config, {"wiring": 0.5}, "wiring .* not 0.5"),
        (config, {"memory_words": 0}, "memory_words .* not 0"),
        (config, {"show": 0x20000}, "show .* ShowConfig, not 131072"),
        (config, {"dmx": True}, "dmx .* DmxConfig, not True"),
        (config, {"pattern": (1,) * 8}, "pattern .* StartPattern"),
        (config, {"pattern": pattern(columns=(1,) * 7)}, "8 columns.* not 7"),
        (config, {"pattern": pattern(columns=(1,))}, "8 columns.* not 1"),
        (config, {"pattern": pattern(plane=2)}, "plane .* 0 to 1, not 2"),
        (config, {"dmx": dmx(targets=((1, 0),))}, "lane .* 0 to 0, not 1"),
        (config, {"dmx": dmx(targets=((0, 8),))}, "index .* 0 to 7, not 8"),
        (config, {"dmx": dmx(curve=(4,) * 256)}, "curve .* 0 to 3, not 4"),
        (dmx, {"address": 0}, "address .* 1 to 512, not 0"),
        (dmx, {"address": 512, "wide": True}, "address .* 1 to 511, not 512"),
        (dmx, {"on_loss": "black"}, "hold, dark, not 'black'"),
        (dmx, {"loss_ms": -1, "on_loss": "dark"}, "loss_ms .* not -1"),
        (dmx, {"yield_ms": float("inf")}, "yield_ms .* not inf"),
        (config_with_dmx, {"curve": ()}, "256 levels, not 0"),
        (config_with_dmx, {"curve": None}, "curve .* not None"),
        (config_with_dmx, {"curve": (0.5,) * 256}, "curve .* not 0.5"),
        (config_with_dmx, {"targets": ()}, r"targets .* not \(\)"),
        (config_with_dmx, {"targets": (0, 1)}, "pair .* not 0"),
        (config_with_dmx, {"targets": ((0, -1),)}, "targets .* not -1"),
        (config_with_dmx, {"targets": ((0, 1), (0, 1))}, r"\(0, 1\) twice"),
        (ShowConfig, {"address": 1 << 24}, "0 to 16777215, not 16777216"),
        (pattern, {"plane": -1}, "plane .* not -1"),
        (pattern, {"columns": 5}, "columns .* not 5"),
        (pattern, {"columns": "10"}, "columns .* not '1'"),
        (Controller, {"config": PLAN}, "config .* ControllerConfig"),
        (Controller, {"config": config(), "ram": "spram"}, "ram .* not 'spram'"),
        (Controller, {"config": config(baud=3_000_001)}, "lower baud"),
        (Controller, {"config": config(baud=1)}, "baud = 1 is too slow"),
        (DmxReceiver, {"sys_hz": 12}, "sys_hz .* not 12"),
        (DmxReceiver, {"sys_hz": 12e6, "last_slot": 513}, "1 to 512, not 513"),
        (Ram, {"words": 0}, "words .* not 0"),
        (identity, {"chip": 1}, "chip .* not 1"),
        (identity, {"chips": 0}, "chips .* not 0"),
        (identity, {"lanes": 128}, "lanes .* not 128"),
        (identity, {"wiring": 1 << 14}, "wiring .* not 16384"),
        (identity, {"name": "Küche"}, "ASCII text, not 'Küche'"),
        (identity(chip="chip 99").fields, {}, "SCT2024.* not 'chip 99'"),
        (Identity.of, {"chain": PLAN}, "chain .* Chain"),
        (Identity.of, {"chain": CHAIN, "name": 5}, "name .* not 5"),
        (Identity.of, {"chain": CHAIN, "wiring": "5"}, "wiring .* not '5'"),
        (query_packet, {"tag": 1.5}, "tag .* not 1.5"),
        (frame, {"tag": None}, "tag .* not None"),
        (frame, {"chain": PLAN}, "chain .* Chain"),
        (frame, {"levels": [[0] * 8, [0]]}, "8 numbers for each lane"),
        (parse_reply, {"reply": "81 85"}, "bytes, not '81 85'"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_argument_is_refused_and_quoted(make, arguments, message):
    with pytest.raises(InputError, match=message):
        make(**arguments)


@pytest.mark.parametrize(
    "arguments",
    [
        {"fade": 2},
        {"fade": None},
        {"pins": "1A.1 1A.2"},
        {"pattern": False},
        {"pattern": pattern(columns=(0xFFFF, -1) * 5)},
        {"pattern": pattern(columns=(1, 0))},
        {"dmx": dmx(wide=None, loss_ms=float("inf"))},
        {"dmx": replace(dmx(curve=()), wide=16)},
    ],
)
def test_arguments_that_worked_in_a_release_are_accepted(arguments):
    Controller(config(**arguments))


def test_a_stand_in_for_a_board_may_make_any_status():
    assert status(tag=200, fbo=None, identity=None).tag == 200


def test_loose_types_and_numbers_that_wrap_are_accepted():
    leds = dmx(targets=[[0, np.int64(7)], (9, 9)], address=512, curve=np.arange(256) // 64)
    loose = config(baud=3e6, wiring=-1, fade=0, dmx=leds, pattern=pattern(columns=[True] * 8))
    assert (loose.identity.wiring, leds.used_targets) == (16383, ([0, 7],))
    assert dmx(wide=True, address=511, curve=(), yield_ms=0).slots_per_channel == 2
    assert query_packet(np.uint8(133)) == query_packet(5) == query_packet(-123)


@pytest.mark.parametrize(
    ("memory_words", "table", "gap"),
    [
        (288, False, 0),  # three buffers
        (256, False, 1020 - 64 * 16 // 8),
        (256, True, 1020 - 64 * 16 // 12),
    ],
)
def test_the_gap_is_a_cycle_of_bytes_less_the_spare_words(monkeypatch, memory_words, table, gap):
    """At 1 MBd and 2% over, 1,020 bytes arrive in 10 ms. Two frames take 192 of 256 words."""
    monkeypatch.setattr(protocol, "wants_table", lambda chain: table)
    plan = replace(make_plan(chain_of("sct2024", 8, depth=12), 12e6), cycle_ticks=120_000)
    assert config(plan=plan, baud=1_000_000, memory_words=memory_words).details.gap == gap


@pytest.mark.parametrize(("memory_words", "groups"), [(18, True), (17, False), (15, False)])
def test_8_bit_frames_never_cost_a_buffer(monkeypatch, memory_words, groups):
    monkeypatch.setattr(protocol, "wants_table", lambda chain: True)
    plan = make_plan(chain_of(chips=3, depth=3), 12e6)  # five words, or six if grouped
    assert config(plan=plan, memory_words=memory_words).packing.groups == groups
