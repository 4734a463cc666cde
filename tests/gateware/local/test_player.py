"""The blocks of the show player, one by one. test_show.py follows a show to the LEDs."""

import pytest
from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.crc.catalog import CRC32_BZIP2
from amaranth.lib.wiring import In, Out

from ledchain.gateware.config import ControllerConfig, ShowConfig
from ledchain.gateware.link.protocol import ShowState
from ledchain.gateware.local import show
from ledchain.gateware.local.flash import FlashReader, FlashSignature, read_ticks
from ledchain.gateware.local.show_format import HEADER
from ledchain.gateware.local.show_record import RecordReader
from ledchain.gateware.logic import PacedBitSignature
from ledchain.gateware.transmit import make_plan
from support.blocks import TurnStore, pulse, run
from support.controller import chain_of

MS = 6  # ticks
CHAIN = chain_of(depth=1)
A, B, C, D = 0x100, 0x200, 0x300, 0x400  # the addresses of four records
CONFIG = ControllerConfig(plan=make_plan(CHAIN, 1000 * MS), show=ShowConfig(address=A))


def msb_first(data):
    return [byte >> place & 1 for byte in data for place in reversed(range(8))]


def flash_chip(pins, content, commands):
    """An SPI flash that holds `{address: bytes}`, and lists what it is sent in `commands`."""

    async def chip(ctx):
        heard, answer, was_high = "", [], False
        async for selected, clk, copi in ctx.changed(pins.cs, pins.clk).sample(pins.copi):
            if not selected:
                heard, answer = "", []
            elif clk and not was_high and len(heard) < 32:
                commands.extend([""] * (not heard))
                commands[-1] = heard = heard + str(copi)
                if len(heard) == 32:
                    answer = msb_first(content[int(heard[8:], 2)])
            elif was_high and not clk and answer:
                ctx.set(pins.cipo, answer.pop(0))
            was_high = clk

    return chip


def test_each_read_wakes_the_flash_and_waits_before_its_command():
    dut, commands, content = FlashReader(1e6), [], {0xA1B2C3: b"\x9c\x35", 1: b"\x41\xfe"}

    async def bench(ctx):
        for address, data in content.items():
            ctx.set(dut.address, address)
            ctx.set(dut.read, 1)
            bits, selected = [], ""
            for _ in range(read_ticks(1e6, 16)):
                wires = dut.bits.valid, dut.bits.payload, dut.flash.cs
                *_, valid, bit, cs = await ctx.tick().sample(*wires)
                bits, selected = bits + [bit] * valid, selected + str(cs)
            assert bits[:16] == msb_first(data)
            assert 50 <= len(selected.strip("0").strip("1")) < 54  # microseconds
            ctx.set(dut.read, 0)
            await ctx.tick().repeat(4)
            assert not ctx.get(dut.flash.cs)

    run(dut, bench, flash_chip(dut.flash, content, commands))
    assert [int(command, 2) for command in commands] == [0xAB, 0x03A1B2C3, 0xAB, 0x03000001]


@pytest.mark.parametrize("damage", [0, 1])
def test_a_record_is_read_and_checked_even_after_a_read_that_was_cut_short(damage):
    body = bytes.fromhex("0009 abcd 010203 040506 070809 a5")
    crc = CRC32_BZIP2().compute(b"\1" + CONFIG.checksum.to_bytes(4, "big") + body)
    record = body + (crc ^ damage).to_bytes(4, "big")
    dut = RecordReader(CONFIG)

    async def bench(ctx):
        ctx.set(dut.address, B)
        ctx.set(dut.read, 1)
        await ctx.tick().repeat(200)  # into the header
        ctx.set(dut.read, 0)
        await ctx.tick().repeat(3)
        ctx.set(dut.read, 1)
        bits = []
        for _ in range(show.load_ticks(CONFIG)):
            *_, valid, bit = await ctx.tick().sample(dut.bits.valid, dut.bits.payload)
            bits += [bit] * valid
        assert bits == msb_first(record[13:])
        assert (ctx.get(dut.done), ctx.get(dut.intact)) == (1, not damage)
        header = ctx.get(dut.header)
        assert (header.prescaler, header.show, header.extra_ms) == (9, 0xABCD, 0x070809)
        assert (header.next_frame, header.next_file) == (0x010203, 0x040506)

    run(dut, bench, flash_chip(dut.flash, {B: record}, []))


class QuickRecords(wiring.Component):
    """Stands in for `RecordReader`, and reads a record in nine ticks.

    A and B are the first file, C the second and D the third. Each frame's prescaler is its address.
    The record at `damaged` fails its CRC, and the one at `foreign` is from another show.
    """

    flash: Out(FlashSignature())
    address: In(24)
    read: In(1)
    bits: Out(PacedBitSignature())
    done: Out(1)
    intact: Out(1)
    header: Out(HEADER)

    def __init__(self, ms):
        self.ms, self.damaged, self.foreign = ms, Signal(24), Signal(24)
        super().__init__()

    def elaborate(self, platform):
        m, ticks, header = Module(), Signal(4), self.header
        with m.If(~self.read):
            m.d.sync += ticks.eq(0)
        with m.Elif(~self.done):
            m.d.sync += ticks.eq(ticks + 1)
        m.d.comb += [
            self.done.eq(ticks == 9),
            self.bits.valid.eq(self.read),
            self.intact.eq(self.address != self.damaged),
            header.show.eq(7 + (self.address == self.foreign)),
            header.prescaler.eq(self.address),
        ]
        for address, next_frame, next_file in (A, B, C), (B, C, C), (C, D, D), (D, A, A):
            with m.If(self.address == address):
                m.d.comb += [header.next_frame.eq(next_frame), header.next_file.eq(next_file)]
                m.d.comb += header.extra_ms.eq(self.ms.get(address, 1000) - 1)
        return m


class Player:
    """The player on `QuickRecords`. A frame lasts a second, unless `ms` has its address."""

    def __init__(self, monkeypatch, ms):
        self.records = QuickRecords(ms)
        monkeypatch.setattr(show, "RecordReader", lambda config: self.records)
        self.dut = show.ShowSource(CONFIG)
        self.store, self.clears = TurnStore(self.dut.turn, CHAIN), []

    def run(self, bench):
        async def watch(ctx):
            async for _ in ctx.posedge(self.dut.clear):
                self.clears.append(self.store.now)

        run(self.dut, bench, self.store.serve, watch)

    async def played(self, ctx, ms):
        """The addresses of the frames that are committed in the next milliseconds."""
        before = len(self.store.prescalers)
        await ctx.tick().repeat(ms * MS)
        return self.store.prescalers[before:]

    async def press(self, ctx):
        await pulse(ctx, self.dut.button)
        return await self.played(ctx, 22)

    def state(self, ctx):
        return ctx.get(self.dut.show_state), ctx.get(self.dut.error)


def test_frames_follow_one_another_for_their_milliseconds(monkeypatch):
    player = Player(monkeypatch, {A: 7, B: 5, C: 16, D: 6})

    async def bench(ctx):
        assert await player.played(ctx, 55) == [A, B, C, D, A, B, C]
        assert player.state(ctx) == (ShowState.PLAYING, 0)

    player.run(bench)
    ticks = player.store.ticks[1:]
    assert [tick - ticks[0] for tick in ticks] == [ms * MS for ms in (0, 5, 21, 27, 34, 39)]


def test_the_button_goes_to_the_next_file_at_once(monkeypatch):
    player = Player(monkeypatch, {})

    async def bench(ctx):
        assert await player.played(ctx, 10) == [A]
        assert [await player.press(ctx) for _ in range(3)] == [[C], [D], [A]]

    player.run(bench)


@pytest.mark.parametrize(("up_ms", "frames"), [(19, [A, C]), (20, [A, C, D])])
def test_a_press_counts_only_after_the_button_has_been_up_for_20_ms(monkeypatch, up_ms, frames):
    player = Player(monkeypatch, {})

    async def bench(ctx):
        for level, ms in (0, 10), (1, 30), (0, 5), (1, 1), (0, up_ms), (1, 10):
            ctx.set(player.dut.button, level)
            await player.played(ctx, ms)

    player.run(bench)
    assert player.store.prescalers == frames


@pytest.mark.parametrize("fault", ["damaged", "foreign"])
def test_a_bad_record_brings_the_start_picture_when_due_and_is_tried_again(monkeypatch, fault):
    monkeypatch.setattr(show, "RETRY_MS", 25)
    player = Player(monkeypatch, {A: 20})

    async def bench(ctx):
        ctx.set(getattr(player.records, fault), B)
        assert await player.played(ctx, 20) == [A]
        assert (player.clears, player.state(ctx)) == ([], (ShowState.PLAYING, 0))
        assert await player.played(ctx, 20) == []
        assert player.state(ctx) == (ShowState.DAMAGED, 1)
        ctx.set(getattr(player.records, fault), 0)  # too late for the read that waits now
        assert await player.played(ctx, 40) == [B]
        assert player.state(ctx) == (ShowState.PLAYING, 0)

    player.run(bench)
    first, second = player.clears
    assert second - first == 25 * MS


def test_after_a_damaged_record_the_button_restarts_the_show(monkeypatch):
    player = Player(monkeypatch, {A: 5})

    async def bench(ctx):
        ctx.set(player.records.damaged, B)
        assert await player.played(ctx, 20) == [A]
        assert await player.press(ctx) == [A]  # and not C, to which A's button leads

    player.run(bench)


def test_another_source_s_frame_pauses_the_show_until_the_button(monkeypatch):
    player = Player(monkeypatch, {A: 10})

    async def bench(ctx):
        assert await player.played(ctx, 8) == [A]
        await pulse(ctx, player.dut.overridden)
        assert await player.played(ctx, 20) == []
        assert player.state(ctx) == (ShowState.PAUSED, 0)
        assert not ctx.get(player.dut.turn.frame.open)
        assert await player.press(ctx) == [C]

    player.run(bench)


def test_a_frame_whose_turn_is_taken_away_at_any_moment_is_loaded_again(monkeypatch):
    player = Player(monkeypatch, dict.fromkeys((A, B, C, D), 4))

    async def bench(ctx):
        for delay in range(24):
            await ctx.posedge(player.dut.turn.frame.open)
            await ctx.tick().repeat(delay + 1)
            player.store.taken = True
            await ctx.tick().repeat(2)
            player.store.taken = False
            await player.played(ctx, 3)

    player.run(bench)
    frames = player.store.prescalers
    assert len(frames) > 20 and frames == ([A, B, C, D] * 20)[: len(frames)]
