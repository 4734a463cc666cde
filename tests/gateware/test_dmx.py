import pytest
from amaranth.sim import Simulator

from ledchain.gateware import dmx
from ledchain.gateware.dmx import DmxReceiver
from support.dmx import packet, reset, slot

VALUES = [0, 255, 0x55, 0x80, 1]
NEXT = packet([9]) + reset()


def packets_in(waveform, sys_hz=4e6, **options):
    """The packets that were done, and how many were given up."""
    dut, packets, errors = DmxReceiver(sys_hz, **options), [], []

    async def line(ctx):
        for level, us in [(1, 10), *waveform, (1, 10)]:
            ctx.set(dut.rx, level)
            await ctx.delay(us * 1e-6)

    async def listen(ctx):
        slots = []
        outputs = dut.slots.valid, dut.slots.payload, dut.done, dut.error
        async for _, _, valid, payload, done, error in ctx.tick().sample(*outputs):
            if valid:
                slots = [*slots, payload.value] if payload.number else []
                assert payload.number == len(slots)
            packets.extend([slots] * done)
            errors.extend([slots] * error)

    sim = Simulator(dut)
    sim.add_clock(1 / sys_hz)
    sim.add_testbench(line)
    sim.add_testbench(listen, background=True)
    sim.run()
    return packets, len(errors)


@pytest.mark.parametrize(
    "timing",
    [
        {},
        {"gap_us": 37.3},
        {"break_us": 46, "mark_us": 2},
        pytest.param({"break_us": 500, "mark_us": 300}, marks=pytest.mark.slow),
        {"bit_us": 3.92},
        {"bit_us": 4.08},
    ],
    ids=str,
)
def test_what_real_senders_do(timing):
    # Each break follows the last stop bit at once.
    waveform = packet(VALUES, **timing) + packet([7, 0], **timing) + reset()
    assert packets_in(waveform) == ([VALUES, [7, 0]], 0)


def test_a_packet_is_done_at_its_last_slot_with_no_break():
    assert packets_in(packet(VALUES), 12e6, last_slot=3) == ([VALUES[:3]], 0)


@pytest.mark.slow
def test_a_whole_universe_and_a_slot_too_many():
    values = [n * 7 % 256 for n in range(513)]
    assert packets_in(packet(values) + reset()) == ([values[:512]], 0)


@pytest.mark.slow
def test_silence_ends_a_short_packet_but_a_gap_does_not(monkeypatch):
    assert dmx.IDLE_US > 1_000_000
    monkeypatch.setattr(dmx, "IDLE_US", 330)
    assert packets_in(packet([1, 2], gap_us=300)) == ([], 0)
    assert packets_in([*packet([1, 2], gap_us=300), (1, 100)]) == ([[1, 2]], 0)


@pytest.mark.parametrize("start_code", [0x01, 0x80, 0xCC])
def test_other_start_codes_are_passed_over(start_code):
    assert packets_in(packet([0, 255], start_code) + NEXT) == ([[9]], 0)


def test_slots_before_the_first_break_are_passed_over():
    assert packets_in(slot(0) + slot(5) + NEXT) == ([[9]], 0)


@pytest.mark.slow
@pytest.mark.parametrize(
    "fault",
    [
        slot(0x12, stop=0),
        slot(0, stop=0),
        [(1, 20), (0, 1.5), (1, 60)],
        [(1, 20), (0, 2.1), (1, 60)],
        [(0, 13), (1, 1.5), (0, 21.5), (1, 8)],
        [(0, 4), (1, 9), (0, 1.5), (1, 29.5)],
    ],
    ids=["no stop bit", "long zero", "blip", "half a start bit", "high blip", "low blip"],
)
def test_a_damaged_packet_is_never_done(fault):
    assert packets_in(packet([1, 2]) + fault + slot(3) + NEXT, 8e6) == ([[9]], 1)


@pytest.mark.parametrize("fault", [slot(0x12, stop=0), [(1, 8), (0, 1.5), (1, 8)]])
def test_a_missing_stop_bit_or_a_blip_drops_the_packet(fault):
    assert packets_in(packet([]) + fault + reset()) == ([], 1)


def test_spikes_are_filtered_out():
    spiked_zero = [(0, 13.8), (1, 0.4), (0, 21.8), (1, 12), (0, 0.4), (1, 10)]
    spiked_break = [(0, 30), (1, 0.4), (0, 30), (1, 8)]
    waveform = spiked_break + slot(0) + spiked_zero + slot(3) + reset()
    assert packets_in(waveform, 12e6) == ([[0, 3]], 0)
