"""Frames from packets, with sync and without, for all three protocols alike."""

import random
from collections import defaultdict
from itertools import count, cycle

import pytest

from support.lighting import ART_SYNC, Rig, art_dmx, ddp, sacn_data, sacn_sync

WHOLE = (0, 1, 2)


class Desk(Rig):
    """Sends three parts a frame, at 40 frames/s, each filled with the frame's number."""

    def __init__(self, protocol, parts=3):
        super().__init__(protocol, parts * 512, white_data="grey")
        self.protocol, self.counters = protocol, defaultdict(count)

    def part(self, index, value):
        data = bytes([value]) * 512
        if self.protocol == "ddp":
            return ddp(512 * index, data, push=0, sequence=next(self.counters["all"]) % 15 + 1)
        if self.protocol == "sacn":
            return sacn_data(index + 1, data, next(self.counters[index]), sync=9)
        return art_dmx(index, data, next(self.counters[index]) % 255 + 1)

    def frame(self, value, parts=WHOLE, sync=False, *, lose=None, pause_s=0.025, **options):
        packets = {index: self.part(index, value) for index in parts}
        self.send(*(packets[index] for index in parts if index != lose), **options)
        if sync:
            self.sync()
        self.wait(pause_s)

    def sync(self):
        sacn = sacn_sync(9, next(self.counters["sync"]))
        self.send({"artnet": ART_SYNC, "sacn": sacn, "ddp": ddp(0, b"")}[self.protocol])


@pytest.fixture(params=["artnet", "sacn", "ddp"])
def desk(request):
    return Desk(request.param)


def singles(*values):
    return [(value,) for value in values]


def test_a_frame_is_shown_with_its_last_part_and_not_before(desk):
    desk.send(desk.part(0, 7), desk.part(1, 7), gap_s=0.014)
    assert not desk.frames
    desk.send(desk.part(2, 7), gap_s=0)
    assert desk.values == [(7,)]


@pytest.mark.parametrize("order", [(2, 1, 0), (1, 2, 0), (2, 0, 1), None])
@pytest.mark.parametrize("gap_s", [50e-6, 0.005, 0.012])
def test_parts_may_come_in_any_order(desk, order, gap_s):
    rng = random.Random(1)
    for value in range(1, 41):
        desk.frame(value, order or rng.sample(WHOLE, 3), gap_s=gap_s)
    assert desk.values == singles(*range(1, 41))


@pytest.mark.parametrize("order", [WHOLE, (2, 1, 0)])
def test_a_flood_with_stalls_does_not_tear(desk, order):
    rng = random.Random(2)
    for value in range(1, 201):
        for index in order:
            desk.send(desk.part(index, value), gap_s=0.014 if rng.random() < 0.02 else 20e-6)
    assert desk.values == singles(*range(1, 201))


def test_a_long_stall_in_mid_frame_does_not_shift_the_boundary(desk):
    for value in range(1, 9):
        for index in WHOLE:
            desk.send(desk.part(index, value), gap_s=0.05 if (value, index) == (5, 0) else 20e-6)
    assert desk.values == [*singles(1, 2, 3, 4), (5, 4), *singles(5, 6, 7, 8)]


@pytest.mark.parametrize("order", [WHOLE, (2, 1, 0)])
@pytest.mark.parametrize("lost", WHOLE)
@pytest.mark.parametrize("sync", [False, True])
def test_a_frame_that_lacks_a_packet_is_skipped_once_loss_is_proved(desk, order, lost, sync):
    for value in 1, *range(1, 20):  # an unchanged frame shows that it sends everything
        desk.frame(value, order, sync, lose=lost if value in (5, 15) else None)
    # The first might have been a sender's choice, until the next sequence number told.
    assert desk.values[-13:] == singles(*range(6, 15), *range(16, 20))
    assert desk.drops["lost"] == 2 and desk.drops["incomplete"] in (1, 2)


@pytest.mark.parametrize("sync", [False, True])
@pytest.mark.parametrize("left_out", WHOLE)
def test_with_no_gap_in_the_numbers_a_frame_that_lacks_a_packet_is_shown(desk, left_out, sync):
    for value in range(1, 20):
        parts = [index for index in WHOLE if index != left_out or value not in (5, 15)]
        desk.frame(value, parts, sync, pause_s=0.016)
        assert desk.frames[-1][512 * parts[0]] == value
    assert len(desk.frames) == 19 and not desk.drops


@pytest.mark.parametrize("order", [WHOLE, (2, 1, 0)])
def test_a_start_in_mid_frame_finds_the_boundary(desk, order):
    desk.frame(1, order[2:])
    for value in range(2, 10):
        desk.frame(value, order)
    assert desk.values[-5:] == singles(*range(5, 10))


def test_duplicated_packets_do_not_shift_the_boundary(desk):
    for value in range(1, 6):
        for index in WHOLE:
            desk.send(*[desk.part(index, value)] * 2)
    assert desk.values == singles(*range(1, 6))


def test_a_sender_that_covers_only_some_parts(desk):
    for value in range(1, 11):
        desk.frame(value, (0, 1))
        if value > 5:
            assert desk.values[-1] == (value, 0)  # without waiting for the next frame
    assert all(values[1:] == (0,) for values in desk.values)


def test_a_lone_part_is_shown_after_a_short_silence(desk):
    desk.frame(1)
    desk.send(desk.part(1, 9))
    desk.wait(0.014)
    assert len(desk.frames) == 1
    desk.wait(0.001)
    assert desk.frames[-1] == b"\x01" * 512 + b"\x09" * 512 + b"\x01" * 512


def dot(rng):
    """A dot that moves across four universes touches two where it crosses."""
    return [sorted({max(step - 1, 0) // 32, step // 32}) for step in range(128)]


def chase(rng):
    return [[step % 4] for step in range(40)]


def anything(rng):
    return [sorted(rng.sample(range(4), rng.randint(1, 4))) for _ in range(200)]


@pytest.mark.parametrize("protocol", ["artnet", "sacn", "ddp"])
@pytest.mark.parametrize("steps", [dot, chase, anything])
@pytest.mark.parametrize("steps_per_s", [10, 50])
@pytest.mark.parametrize("whole_frames_first", [0, 1, 30])
def test_every_step_of_a_sender_of_changes_shows_at_once(
    protocol, steps, steps_per_s, whole_frames_first
):
    desk, state, slow = Desk(protocol, 4), [0] * 4, 0
    steps = [range(4)] * whole_frames_first + steps(random.Random(3))
    for value, changed in enumerate(steps, 1):
        desk.frame(value, changed, pause_s=0.004)
        state = [value if index in changed else old for index, old in enumerate(state)]
        slow += len(desk.frames) < value
        desk.wait(0.012)
        assert len(desk.frames) == value and list(desk.frames[-1][::512]) == state
        desk.wait(1 / steps_per_s - 0.016)
    # Only the step that breaks a habit waits longer than 4 ms.
    assert slow <= 3 and not desk.drops


@pytest.mark.parametrize("changing", [0.3, 0.96])
def test_numbers_that_count_frames_are_no_evidence_of_loss(changing):
    rng, rig, steps = random.Random(4), Rig("artnet", 4 * 512), 0
    for frame in range(400):
        changed = [index for index in range(4) if rng.random() < changing]
        rig.send(*(art_dmx(index, rng.randbytes(512), frame % 255 + 1) for index in changed))
        rig.wait(0.025)
        steps += bool(changed)
    assert len(rig.frames) == steps and not rig.drops


def test_qlc_plus_loses_no_frame_after_its_numbers_wrap():
    desk = Desk("sacn")
    desk.counters = defaultdict(lambda: cycle([*range(250, 256), *range(1, 250)]))
    for value in range(1, 41):
        desk.frame(value, WHOLE if value % 10 else (0, 2))
    assert len(desk.frames) == 40 and not desk.drops


def test_a_paced_sender_of_some_parts_is_not_torn(desk):
    for value in range(1, 30):
        desk.frame(value, (0, 1) if value % 2 else (1, 2), gap_s=0.005)
    assert len(desk.frames) == 29


def test_with_sync_a_whole_frame_waits_for_it(desk):
    desk.frame(1, sync=True)
    desk.frame(2)
    desk.frame(3)
    desk.wait(1)
    assert desk.values == [(1,)]
    desk.sync()
    assert desk.values == singles(1, 3)


def test_with_sync_a_partial_update_is_shown_at_once(desk):
    desk.frame(1, sync=True)
    desk.send(desk.part(2, 5))
    desk.sync()
    desk.wait(0.004)
    assert desk.values == [(1,), (1, 5)]


def test_a_sync_that_overtakes_a_packet(desk):
    for value in range(1, 5):
        desk.frame(value, sync=True)
    desk.send(desk.part(0, 5), desk.part(1, 5))
    desk.sync()
    desk.send(desk.part(2, 5))
    assert desk.values == singles(1, 2, 3, 4, 5)


def test_sync_lapses(desk):
    lapse_s = 4 if desk.protocol == "artnet" else 2.5
    desk.frame(1, sync=True)
    desk.frame(2)
    desk.wait(lapse_s - 0.1)
    assert desk.values == [(1,)]
    desk.wait(0.1)
    desk.frame(3)
    assert desk.values == singles(1, 2, 3)


def test_a_short_packet_leaves_the_other_slots(desk):
    desk.frame(1)
    short = {"artnet": art_dmx(0, [8, 9]), "sacn": sacn_data(1, [8, 9], 5), "ddp": ddp(0, [8, 9])}
    desk.send(short[desk.protocol])
    desk.wait(0.2)
    assert desk.frames[-1] == b"\x08\x09" + b"\x01" * 1534


def test_a_part_that_was_outranked_does_not_count_towards_a_whole_frame():
    desk = Desk("sacn")
    desk.send(desk.part(0, 1), sacn_data(1, [9] * 512, 0, cid=2, priority=200))
    desk.send(desk.part(1, 1), desk.part(2, 1))
    assert not desk.frames  # the desk has two parts left, and the other source has one
    desk.wait(0.02)
    assert desk.values[-1] == (9, 1)


def test_a_part_that_came_twice_counts_once():
    desk = Desk("ddp")
    desk.frame(1, sync=True)
    desk.wait(2.474)  # the wait for a push lapses in just under 1 ms
    desk.send(desk.part(1, 2), desk.part(1, 3), gap_s=0.0005)
    desk.send(desk.part(2, 3))
    assert desk.values == [(1,)]
    desk.send(desk.part(0, 3))
    assert desk.values == singles(1, 3)


def test_the_example_in_the_module_s_docstring():
    desk = Desk("sacn")
    for value in range(1, 7):
        desk.frame(value)
    desk.frame(7, lose=0, pause_s=0.0149)
    assert desk.values[-1] == (6,)
    desk.wait(0.0001)
    assert desk.values[-1] == (6, 7)
    desk.wait(0.01)
    for value, lose in (8, None), (9, 1), (10, None):
        desk.frame(value, lose=lose)
    assert desk.values[6:] == [(6, 7), (8,), (10,)] and desk.drops["incomplete"] == 1
