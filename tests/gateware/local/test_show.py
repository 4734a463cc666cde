"""From a flash that starts asleep to the light of the chip cores."""

from dataclasses import replace

import numpy as np
import pytest

from ledchain.gateware.link.protocol import ShowState
from ledchain.gateware.transmit import make_plan
from ledchain.host.display import Display
from ledchain.host.stored.stored_show import store_show
from ledchain.sim.bench import Bench
from support import dmx
from support.controller import frame_of, random_levels, status_of
from support.shows import film, records_in, steady
from support.tools import needs

KEYS = {"chip": "sct2168", "chips": 1, "depth": 4, "gamma": 1.0}
WITH_DMX = KEYS | {"refresh_hz": 2000, "pins": {"dmx": "1B.10"}, "dmx": {"yield_ms": 5}}
A, B, C, D, SENT = ([[(3 * led + n) % 16 for led in range(8)]] for n in range(5))
FILES = [(A, 0.004), (B, 0.1)], [(C, 0.1)], [(D, 0.1)]


def fast(test):
    return pytest.mark.slow(needs("verilator")(test))


def show_of(files=FILES, keys=WITH_DMX, sys_hz=4e6, memory_words=4096, **options):
    """On a slower clock than any board has, since milliseconds have to pass."""
    display = Display.from_dict(keys)
    vars(display)["plan"] = make_plan(display.chain, sys_hz)
    vars(display)["config"] = replace(
        display.config, baud=int(sys_hz / 4), memory_words=memory_words
    )
    full = display.chain.full_scale
    clips = [[(np.array(levels) / full, seconds) for levels, seconds in file] for file in files]
    return store_show(display, clips, **options)


class Player(Bench):
    def __init__(self, show, image=None, engine="verilator"):
        super().__init__(show.config, engine=engine, flash=show.image() if image is None else image)
        self.ms = self.plan.sys_hz / 1e3
        self.run_until("cycle")
        self.run(self.plan.settle_ticks)
        self._phase = self.now

    def runs(self, ms):
        """Of the light, in windows that hold one frame each."""
        self.run((self._phase - self.now) % self.plan.cycle_ticks)
        return film(self.run, self.cut, self.plan, ms / 1e3)

    def seen(self, ms):
        return [levels for levels, _ in self.runs(ms)]

    def push(self, *waveform):
        """The button, in (level, ms)."""
        self.drive("button", [(level, ms * self.ms) for level, ms in waveform or [(1, 1), (0, 0)]])

    def commit_ticks(self, count):
        return [self.last["activity"] for _ in range(count) if self.run(10**7, "activity")]

    @property
    def pattern(self):
        pattern = self.config.pattern
        return [[lit << pattern.plane for lit in pattern.columns]]


def test_a_show_plays_from_power_on():
    player = Player(show_of([[(A, 0.004)], [(B, 0.004)]], KEYS, 250e3), engine="amaranth")
    assert player.seen(9.5) == [player.pattern, A, B]
    assert player.counts["error"] == 0


@fast
def test_every_frame_lasts_its_milliseconds_round_after_round():
    player = Player(show_of([[(A, 0.003), (B, 0.001), (C, 0.017)], [(D, 0)]], hold_s=0.009))
    ticks = player.commit_ticks(14)
    assert (np.diff(ticks[1:]) / player.ms).tolist() == [1, 17, 9, 3] * 3
    assert player.seen(59) == [B, C, D, A] * 2
    assert status_of(player).show == ShowState.PLAYING
    assert player.checker.violations == []


@fast
def test_a_bouncing_button_goes_one_file_on():
    player = Player(show_of())
    assert player.seen(6)[-2:] == [A, B]
    bounces = [(1, 0.2), (0, 0.5), (1, 0.01), (0, 3)] * 2
    for before, after in (B, [C]), (C, [D]), (D, [A, B]):
        player.push(*bounces, (1, 30), *bounces[::-1], (0, 25))
        assert player.seen(71) == [before, *after]


@fast
@pytest.mark.parametrize("source", ["link", "dmx"])
def test_another_source_takes_over_until_the_button(source):
    player = Player(show_of([[(A, 0.002), (B, 0.002)], [(C, 0.002)]]))
    player.seen(1)
    if source == "link":
        player.send(frame_of(player.plan.chain, SENT))
    else:
        slots = dmx.packet([17 * level for level in SENT[0]])
        player.drive("dmx", dmx.in_ticks(slots, player.plan.sys_hz))
    assert player.seen(30) == [A, SENT]
    status = status_of(player)
    assert (status.show, status.local) == (ShowState.PAUSED, source == "dmx")
    player.push()
    assert player.seen(5) == [SENT, C, A, B]


@fast
def test_damaged_packets_leave_the_show_alone():
    player = Player(show_of([[(A, 0.001), (B, 0.001), (C, 0.001)]]))
    spoilt = bytearray(frame_of(player.plan.chain, SENT))
    spoilt[-3] ^= 0x10
    player.seen(0.5)
    # The packets come at every stage of a frame's way from the flash to the store.
    for _ in range(60):
        player.send(bytes(spoilt))
        player.drive("rx", [(1, 0.513 * player.ms)])
    seen = player.seen(40)
    assert len(seen) > 25
    assert seen == ([A, B, C] * 14)[: len(seen)]
    assert status_of(player).bad_packets == 60


@fast
def test_any_damaged_byte_brings_the_start_picture_and_a_restored_one_the_show():
    show = show_of([[(A, 0.001), (B, 0.001)]])
    player = Player(show)
    _, second = records_in(show.image(), show.config)
    content = player.flash.content
    for place in range(second.size):
        player.push((1, 0.01), (0, 21))
        content[second.address + place] ^= 1 << place % 8
        seen = player.seen(22)
        assert seen[-2:] == [A, player.pattern]
        assert all(levels == player.pattern for levels in seen[:-2])
        content[second.address + place] ^= 1 << place % 8
    assert player.run(1, "error")
    assert status_of(player).show == ShowState.DAMAGED

    player.run(round(225 * player.ms))  # the record is tried again after 250 ms
    player.flash.asleep = True
    assert player.seen(260)[:3] == [player.pattern, B, A]
    assert not player.run(1, "error")


@fast
@pytest.mark.parametrize("fault", ["blank", "zeros", "cut short", "other layout", "other depth"])
def test_flash_that_is_not_this_displays_show_never_plays(fault):
    show = show_of()
    first = show.config.show.address
    image = {
        "blank": lambda: b"",
        "zeros": lambda: bytes(2 * first),
        "cut short": lambda: show.image()[: first + 15],
        "other layout": lambda: show_of(keys=WITH_DMX | {"layout": {"reverse": True}}).image(),
        "other depth": lambda: show_of(keys=WITH_DMX | {"depth": 2}).image(),
    }[fault]()
    player = Player(show, image)
    assert player.seen(5) == [player.pattern]
    status = status_of(player)
    assert (status.show, status.has_frame) == (ShowState.DAMAGED, False)
    player.send(frame_of(player.plan.chain, SENT))
    assert player.seen(1) == [player.pattern, SENT]


@fast
def test_the_remains_of_an_older_show_are_not_played():
    new, old = show_of([[(A, 0.002), (B, 0.002)]]), show_of([[(C, 0.002), (D, 0.002)]])
    edge = records_in(new.image(), new.config)[1].address
    player = Player(new, new.image()[:edge] + old.image()[edge:])
    assert player.seen(8) == [player.pattern, A, player.pattern]


@fast
def test_with_two_buffers_the_fastest_frames_still_keep_their_time():
    frames = [(levels, 0.0005) for levels in np.random.default_rng(0).integers(0, 256, (90, 1, 32))]
    show = show_of([frames], KEYS | {"chips": 4, "depth": 8}, memory_words=32)
    assert show.config.packing.buffers == 2
    records, player = records_in(show.image(), show.config), Player(show)
    assert (np.diff(player.commit_ticks(7)[1:]) / player.ms).tolist() == [records[0].ms] * 5
    assert player.seen(5 * records[0].ms)[1:5] == [record.levels for record in records[7:11]]


@fast
@pytest.mark.parametrize(
    "keys",
    [
        {"chip": "sct2024", "lanes": 3, "scan": 2, "depth": 7, "refresh_hz": 400},
        {"chip": "cs8818", "depth": 9, "refresh_hz": 400},
        {"chip": "sct2007", "refresh_hz": 200, "prescaler": 12},
        {"chip": "sct2518", "refresh_hz": 200},
    ],
    ids=lambda keys: keys["chip"],
)
def test_the_other_chips_play_exact_levels_and_start_dark_again(keys):
    keys |= {"chips": 3, "start": "dark"}
    chain = Display.from_dict(keys).chain
    frames = [
        random_levels(chain, seed) | chain.full_scale * np.eye(1, chain.leds, dtype=int)
        for seed in range(3)
    ]
    # At a quarter of the brightness the SCT2007 keeps its levels, by a quarter of its PS.
    share = 0.25 if "prescaler" in keys else 1
    show = show_of([[(levels, 0.03) for levels in frames]], keys, 12e6, brightness=share)
    player = Player(show, show.image()[:-1])
    *_, first, second, dark = steady(player.runs(90), player.plan)
    assert [first[0], second[0]] == [(share * levels).tolist() for levels in frames[:2]]
    assert second[1] == pytest.approx(0.03, abs=2.1 / player.plan.refresh_hz)
    assert not np.any(dark[0])
    assert player.checker.violations == []
