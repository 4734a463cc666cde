import json
import random
import tracemalloc

import pytest

from ledchain.gateware.errors import InputError
from ledchain.host.display.network import Network
from support.lighting import (
    ART_POLL,
    ART_SYNC,
    SACN_DISCOVERY,
    Rig,
    art_dmx,
    ddp,
    sacn_data,
    sacn_sync,
)

DATA = random.Random(0).randbytes(4000).replace(b"\0", b"\1")


def one(value):
    return bytes([value]) * 16


def universes(protocol, data, size, pad=0, first=0):
    parts = [data[at : at + size].ljust(pad, b"\0") for at in range(0, len(data), size)]
    if protocol == "artnet":
        return [art_dmx(first + n, part) for n, part in enumerate(parts)]
    return [sacn_data(first + 1 + n, part, 0) for n, part in enumerate(parts)]


@pytest.mark.parametrize("protocol", ["artnet", "sacn"])
@pytest.mark.parametrize(
    ("leds", "per_pixel", "settings", "size", "pad"),
    [
        (1536, 1, {}, 512, 0),  # a desk
        (1536, 1, {}, 510, 0),  # xLights
        (1022, 1, {}, 512, 0),  # whose last packet happens to hold 510
        (1536, 1, {"universe_size": 510}, 510, 512),
        (1536, 3, {}, 510, 0),
        (1536, 3, {}, 510, 512),  # LedFx over sACN
        (1536, 3, {}, 512, 0),
        (1536, 4, {}, 512, 0),
        (1536, 3, {"universe_size": 384}, 384, 512),
        (512, 1, {"white_data": "rgb"}, 510, 512),
    ],
)
def test_universe_sizes(protocol, leds, per_pixel, settings, size, pad):
    rig = Rig(protocol, leds, per_pixel, **settings)
    data = DATA[: leds * (3 if "white_data" in settings else 1)]
    rig.send(*universes(protocol, data, size, pad))
    assert rig.frames == [data]


@pytest.mark.parametrize("protocol", ["artnet", "sacn"])
@pytest.mark.parametrize("leds", [513, 768, 1023, 1536, 3072])
@pytest.mark.parametrize(("size", "pad"), [(512, 0), (510, 0), (510, 512)])
def test_rgb_finds_its_universe_size_with_channel_511_dark(protocol, leds, size, pad):
    data = bytearray(DATA[:leds])
    for at in range(510, leds - 1, 512):
        data[at : at + 2] = b"\0\0"
    rig = Rig(protocol, leds, 3)
    rig.send(*universes(protocol, bytes(data), size, pad))
    rig.wait(0.02)
    assert rig.frames == [data]


@pytest.mark.parametrize("protocol", ["artnet", "sacn"])
def test_the_first_universe_is_a_setting(protocol):
    rig = Rig(protocol, 600, artnet_universe=1, sacn_universe=2)
    rig.send(*universes(protocol, bytes(512), 512), *universes(protocol, DATA, 512, first=1))
    rig.wait(1)
    assert rig.frames == [DATA[:600]] and not rig.drops


@pytest.mark.parametrize(
    "settings",
    [
        {"artnet_universe": -1},
        {"artnet_universe": 32768},
        {"sacn_universe": 0},
        {"sacn_universe": 64000},
        {"universe_size": 513},
        {"universe_size": "510"},
        {"white_data": "pink"},
    ],
)
def test_bad_settings_are_named(settings):
    with pytest.raises(InputError, match=next(iter(settings))):
        Network(**settings)


class TestArtNet:
    def test_byte_order_and_no_start_code(self):
        rig = Rig("artnet", 258, artnet_universe=0x0102)
        header = b"Art-Net\0\x00\x50\x00\x0e\x00\x00"
        rig.send(header + b"\x01\x02\x01\x02" + bytes(258))
        rig.send(header + b"\x02\x01\x01\x02" + DATA[:300])
        assert rig.frames == [DATA[:258]]

    def test_universe_0_and_two_slots(self):
        rig = Rig("artnet", 16)
        rig.send(art_dmx(0, [5, 6]))
        assert rig.frames == [b"\x05\x06" + bytes(14)]

    @pytest.mark.parametrize(
        ("sequences", "shown"),
        [
            ([10, 12, 11, 13], [0, 1, 3]),
            ([254, 255, 1, 255, 2], [0, 1, 2, 4]),
            ([10, 0, 0, 5], [0, 1, 2, 3]),  # 0 turns checking off
            ([100, 1, 2], [0, 1, 2]),  # a restart
            ([7, 7, 7], [0, 1, 2]),  # a sender that never counts
        ],
    )
    def test_sequences(self, sequences, shown):
        rig = Rig("artnet", 16)
        rig.send(*(art_dmx(0, one(n), sequence) for n, sequence in enumerate(sequences)))
        assert rig.firsts == shown and rig.drops["late"] == len(sequences) - len(shown)

    def test_an_odd_length_that_was_rounded_up_and_not_padded(self):
        rig = Rig("artnet", 15, 3)
        rig.send(art_dmx(0, DATA[:16])[:-1])
        assert rig.frames == [DATA[:15]] and not rig.drops

    def test_a_sender_that_starts_again(self):
        rig = Rig("artnet", 16)
        rig.send(art_dmx(0, one(1), 9))
        rig.send(art_dmx(0, one(2), 1), art_dmx(0, one(3), 9), port=5001)
        rig.wait(3)
        rig.send(art_dmx(0, one(4), 2), port=5001)
        assert rig.firsts == [1, 2, 3, 4]

    @pytest.mark.parametrize("total", [2, 130, 245])
    def test_one_counter_for_all_universes(self, total):
        rig = Rig("artnet", 1024)
        for number in range(8 * total):
            frame, universe = divmod(number, total)
            rig.send(art_dmx(universe, bytes([frame]) * 512, number % 255 + 1))
        assert rig.values == [(frame,) for frame in range(8)] and not rig.drops

    def test_a_gap_in_a_shared_counter_is_a_loss(self):
        rig = Rig("artnet", 2048)
        rig.send(*(art_dmx(n % 4, bytes([n // 4]) * 512, n + 1) for n in range(32) if n != 21))
        assert rig.firsts == [0, 1, 2, 3, 4, 6, 7] and rig.drops == {"lost": 1, "incomplete": 1}

    def test_only_the_sender_s_own_sync_counts(self):
        rig = Rig("artnet", 16)
        rig.send(ART_SYNC, art_dmx(0, one(1)))
        rig.send(ART_SYNC, host="127.0.0.2")
        assert not rig.frames
        rig.send(ART_SYNC, port=5001)
        assert rig.firsts == [1]

    def test_poll_replies_list_every_universe(self):
        rig = Rig("artnet", 16384, artnet_universe=0x0FD)
        listed = []
        for number, reply in enumerate(rig.send(ART_POLL), 1):
            assert len(reply) == 239
            assert reply[:16] == b"Art-Net\0\x00\x21\x7f\0\0\x01\x36\x19"
            assert reply[26:35] == b"ledchain\0" and reply[44:58] == b"ledchain wall\0"
            assert reply[172:178] == b"\0\x01\x80\0\0\0" and reply[211] == number
            listed.append(reply[18] << 8 | reply[19] << 4 | reply[190])
        assert listed == list(range(0x0FD, 0x0FD + 32))

    def test_a_targeted_poll(self):
        rig = Rig("artnet", 16, artnet_universe=5)
        assert not rig.send(ART_POLL[:12] + b"\x20\0\x00\x09\x00\x06")
        assert rig.send(ART_POLL[:12] + b"\x20\0\x00\x09\x00\x05")

    def test_other_packets_are_no_errors(self):
        rig = Rig("artnet", 16)
        assert not rig.send(*rig.send(ART_POLL), b"Art-Net\0\x00\x97" + bytes(9))
        assert not rig.drops


class TestSacn:
    @pytest.mark.parametrize("last", [5, 100, 250])
    def test_sequence_differences(self, last):
        for difference in range(-128, 128):
            rig = Rig("sacn", 16)
            rig.send(sacn_data(1, one(1), last), sacn_data(1, one(2), last + difference))
            assert rig.firsts == ([1] if -20 < difference <= 0 else [1, 2])

    @pytest.mark.parametrize(
        ("numbers", "lost"),
        [((254, 255, 1, 2), 0), ((254, 255, 0, 1), 0), ((254, 255, 2, 3), 2), ((253, 254, 0), 1)],
    )
    def test_a_sequence_may_leave_out_zero_as_that_of_qlc_plus_does(self, numbers, lost):
        rig = Rig("sacn", 16)
        rig.send(*(sacn_data(1, one(number), number) for number in numbers))
        assert rig.firsts == list(numbers) and rig.drops["lost"] == lost

    def test_sequences_are_per_source_and_universe(self):
        rig = Rig("sacn", 1024)
        for cid, value, first, second in (1, 1, 50, 45), (2, 2, 44, 40):
            data = bytes([value]) * 512
            rig.send(sacn_data(1, data, first, cid=cid), sacn_data(2, data, second, cid=cid))
        assert rig.values == [(1,), (2,)] and rig.sources[-1] == "sACN 127.0.0.1 desk"

    def test_the_highest_priority_wins_until_it_expires(self):
        rig = Rig("sacn", 16)
        rig.send(sacn_data(1, one(1), 0), sacn_data(1, one(2), 9, cid=2, priority=101))
        rig.wait(2.4)
        rig.send(sacn_data(1, one(3), 1))
        rig.wait(0.2)
        rig.send(sacn_data(1, one(4), 2), sacn_data(1, one(5), 0, cid=2, priority=101))
        assert rig.firsts == [1, 2, 4, 5] and rig.drops == {"outranked": 1}

    def test_priority_is_per_universe(self):
        rig = Rig("sacn", 1024)
        rig.send(sacn_data(2, b"\x09" * 512, 0, cid=2, priority=200))
        rig.send(sacn_data(1, b"\x01" * 512, 0), sacn_data(2, b"\x01" * 512, 0))
        rig.wait(0.2)
        assert rig.frames[-1] == b"\x01" * 512 + b"\x09" * 512

    def test_a_loser_s_half_frame_never_appears(self):
        rig = Rig("sacn", 1024)
        rig.send(sacn_data(1, b"\x01" * 512, 0))
        rig.send(*(sacn_data(u, b"\x09" * 512, 0, cid=2, priority=150) for u in (1, 2)))
        rig.wait(1)
        assert rig.values == [(9,)]

    def test_termination_is_not_shown_and_frees_the_universe(self):
        rig = Rig("sacn", 16)
        rig.send(sacn_data(1, one(1), 0, cid=2, priority=200))
        rig.send(*(sacn_data(1, one(2), n, cid=2, priority=200, options=0x40) for n in (1, 2, 3)))
        assert rig.firsts == [1]
        rig.send(sacn_data(1, one(3), 0), sacn_data(1, one(4), 0, cid=2, priority=200))
        assert rig.firsts == [1, 3, 4]

    @pytest.mark.parametrize("kind", [{"options": 0x80}, {"start": 0xDD}, {"start": 0x17}])
    def test_preview_and_other_start_codes_are_not_shown_and_claim_nothing(self, kind):
        rig = Rig("sacn", 16)
        rig.send(sacn_data(1, one(9), 0, cid=2, priority=200, **kind), sacn_data(1, one(1), 0))
        rig.send(sacn_data(1, one(9), 1, **kind), sacn_data(1, one(2), 2), SACN_DISCOVERY)
        rig.wait(1)
        assert rig.firsts == [1, 2] and not rig.drops

    def test_sync_is_awaited_only_once_one_has_come(self):
        rig = Rig("sacn", 16)
        rig.send(sacn_data(1, one(1), 0, sync=7), sacn_sync(8, 0), sacn_data(1, one(2), 1, sync=7))
        assert rig.firsts == [1, 2]
        rig.send(sacn_sync(7, 5), sacn_data(1, one(3), 2, sync=7))
        rig.send(sacn_sync(8, 1), sacn_sync(7, 4))  # another address, and a late one
        assert rig.firsts == [1, 2]
        rig.send(sacn_sync(7, 6), sacn_data(1, one(4), 3))
        assert rig.firsts == [1, 2, 3, 4]

    def test_groups_of_data_and_sync_are_joined(self):
        rig = Rig("sacn", 1000, sacn_universe=255)
        rig.send(*(sacn_data(255, one(n), n, sync=63999) for n in range(3)))
        assert rig.groups == ["239.255.0.255", "239.255.1.0", "239.255.249.255"]


class TestDdp:
    def test_a_timecode_lengthens_the_header(self):
        rig = Rig("ddp", 16)
        rig.send(ddp(0, DATA[:16], timecode=b"\1\2\3\4"))
        assert rig.frames == [DATA[:16]]

    def test_offsets_count_bytes(self):
        rig = Rig("ddp", 12, 3)
        rig.send(ddp(4, [1, 2, 3]), ddp(10, [4, 5, 6, 7]), ddp(2**32 - 1, [9]))
        assert rig.frames[-1] == bytes([0, 0, 0, 0, 1, 2, 3, 0, 0, 0, 4, 5])

    @pytest.mark.parametrize("kind", [0x00, 0x01, 0x0B, 0x0D, 0x8B])
    def test_data_types_and_one_sequence_number_a_frame(self, kind):
        rig = Rig("ddp", 3000, 3)
        for at in range(0, 3000, 1440):
            rig.send(ddp(at, DATA[:3000][at : at + 1440], push=at == 2880, kind=kind, sequence=3))
        assert rig.frames == [DATA[:3000]]

    def test_an_empty_push_may_come_from_another_socket(self):
        rig = Rig("ddp", 16)
        for value in 1, 2:
            rig.send(ddp(0, one(value), push=False))
            rig.send(ddp(0, b"", kind=0x80), port=5001)
        assert rig.firsts == [1, 2]

    @pytest.mark.parametrize("target", [246, 250, 251, 254, 2])
    def test_other_ids_are_not_pixels(self, target):
        rig = Rig("ddp", 16)
        rig.send(ddp(0, b'{"control":{"int":1}}', target=target))
        rig.wait(1)
        assert not rig.frames and not rig.drops

    @pytest.mark.parametrize("push", [True, False])
    def test_a_white_panel_tells_rgb_from_grey_by_length(self, push):
        rig = Rig("ddp", 1000)
        for size in 3000, 1000, 3000:
            for at in range(0, size, 1000):
                rig.send(ddp(at, DATA[at : at + 1000], push=push and at + 1000 == size))
            rig.wait(0.3)
        assert rig.frames == [DATA[:3000], DATA[:1000], DATA[:3000]]

    @pytest.mark.parametrize(("setting", "sent", "length"), [("grey", 48, 16), ("rgb", 16, 48)])
    def test_white_data_can_be_fixed(self, setting, sent, length):
        rig = Rig("ddp", 16, white_data=setting)
        rig.send(ddp(0, DATA[:sent]))
        assert rig.frames == [DATA[:sent].ljust(length, b"\0")[:length]]

    @pytest.mark.parametrize("kind", [0x01, 0x0B, 0x0D, 0x8B])
    @pytest.mark.parametrize("pixels", [64, 100, 300])
    def test_rgb_of_another_size_is_rgb_on_a_white_panel(self, kind, pixels):
        rig = Rig("ddp", 256)
        rig.send(ddp(0, DATA[: 3 * pixels], kind=kind))
        assert rig.frames == [DATA[: 3 * pixels].ljust(768, b"\0")[:768]]
        assert f"has {pixels} RGB pixels" in rig.receiver.remark
        assert "a whole picture is 256 pixels" in rig.receiver.remark

    @pytest.mark.parametrize(("kind", "sent"), [(0x23, 768), (0x23, 100), (0x00, 100)])
    def test_data_that_is_not_said_to_be_rgb_is_grey(self, kind, sent):
        rig = Rig("ddp", 256)
        rig.send(ddp(0, DATA[:sent], kind=kind))
        assert rig.frames == [DATA[:sent].ljust(256, b"\0")[:256]]

    def test_offsets_past_the_display_are_counted_and_explained(self):
        rig = Rig("ddp", 768, 3)
        rig.send(ddp(3000, DATA[:768]))
        assert not rig.frames and rig.drops == {"outside": 1}
        for text in "bytes 3000 to 3767", "takes bytes 0 to 767", "Keep Channel Numbers":
            assert text in rig.receiver.remark

    def test_data_that_fits_needs_no_remark(self):
        rig = Rig("ddp", 768, 3)
        rig.send(ddp(0, DATA[:768]), ddp(30, DATA[:3]))
        assert len(rig.frames) == 2 and not rig.receiver.remark

    def test_discovery(self):
        rig = Rig("ddp", 300, 3)
        status, config, control = rig.send(*(b"\x42\0\0%c" % n + bytes(6) for n in (251, 250, 246)))
        for reply, target in (status, 251), (config, 250), (control, 246):
            assert (reply[0], reply[3]) == (0x45, target)
            assert int.from_bytes(reply[8:10], "big") == len(reply) - 10
        assert json.loads(status[10:])["status"].keys() >= {"man", "mod", "ver"}
        ports = json.loads(config[10:])["config"]["ports"]
        # xLights reads both as strings, and counts (ts + 1) * l * 3 channels.
        assert [(port["ts"], port["l"]) for port in ports] == [("0", "100")]
        assert not rig.send(status, config) and not rig.frames


def changed(packet, at, *values):
    return packet[:at] + bytes(values) + packet[at + len(values) :]


GOOD = {"artnet": art_dmx(0, one(1)), "sacn": sacn_data(1, one(1), 0), "ddp": ddp(0, one(1))}
BROKEN = {
    "artnet": [changed(GOOD["artnet"], 0, 66), art_dmx(0, b""), art_dmx(0, bytes(514))],
    "sacn": [
        *(changed(GOOD["sacn"], at, 3) for at in (1, 4, 21, 43, 117, 118, 120, 122, 123)),
        changed(GOOD["sacn"], 123, 0, 0),
        sacn_data(1, bytes(513), 0),
        sacn_data(0, one(1), 0),
        sacn_data(1, one(1), 0, priority=201),
        sacn_sync(0, 0),
        sacn_sync(1, 0)[:-1],
    ],
    "ddp": [changed(GOOD["ddp"], 0, flags) for flags in (0x01, 0x81, 0xC1, 0x51)],
}
SEEDS = {
    "artnet": [art_dmx(1, DATA[:512], 3), art_dmx(0, DATA[:510]), ART_SYNC, ART_POLL],
    "sacn": [sacn_data(1, DATA[:512], 0, sync=5), sacn_data(2, one(1), 0), sacn_sync(5, 0)],
    "ddp": [ddp(500, DATA[:900], push=False), ddp(0, one(1)), ddp(0, b"", flags=0x42, target=251)],
}


@pytest.mark.parametrize("protocol", GOOD)
def test_malformed_packets_are_counted_and_dropped(protocol):
    rig = Rig(protocol, 16)
    # Art-Net is taken as far as it came, if any slot did.
    shortest = 19 if protocol == "artnet" else len(GOOD[protocol])
    packets = BROKEN[protocol] + [GOOD[protocol][:end] for end in range(shortest)]
    assert not rig.send(*packets)
    rig.wait(5)
    assert not rig.frames and rig.drops == {"malformed": len(packets)}


@pytest.mark.parametrize("protocol", GOOD)
@pytest.mark.parametrize("seed", range(2))
def test_fuzzing(protocol, seed):
    rng, rig = random.Random(seed), Rig(protocol, 1200, 3)
    for _ in range(5000):
        packet = bytearray(rng.choice(SEEDS[protocol]))
        for _ in range(rng.randrange(4)):
            packet[rng.randrange(min(len(packet), 126))] = rng.choice([0, 255, rng.randrange(256)])
        cut = rng.randrange(len(packet))
        packet = rng.choice([packet, packet, packet[:cut], packet + DATA[:cut], rng.randbytes(cut)])
        rig.send(bytes(packet), host=f"127.0.0.{rng.randrange(100)}", gap_s=rng.random() ** 9)
    assert rig.drops["malformed"] > 1000 and {len(frame) for frame in rig.frames} == {1200}
    rig.wait(5)
    data = DATA[1000:2200]
    rig.send(*([ddp(0, data)] if protocol == "ddp" else universes(protocol, data, 510)))
    assert rig.frames[-1] == data


@pytest.mark.parametrize("protocol", GOOD)
def test_memory_stays_flat_under_ever_new_senders(protocol):
    rig = Rig(protocol, 16)

    def flood(numbers):
        for n in numbers:
            packets = [sacn_data(1, one(1), 0, cid=n, sync=n), sacn_sync(n, 0, n)]
            rig.send(*packets if protocol == "sacn" else [GOOD[protocol]], host=f"127.0.{n}")
        rig.frames.clear(), rig.sources.clear()
        return tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    try:
        before, after = flood(range(1, 300)), flood(range(300, 900))
    finally:
        tracemalloc.stop()
    assert after - before < 300_000  # 600 senders would take 1.5 MB
