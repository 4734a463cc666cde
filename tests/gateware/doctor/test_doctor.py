"""The doctor's gateware, through its serial line, with its pads wired straight back."""

from itertools import groupby

from amaranth.sim import Simulator

from ledchain.gateware import DATASHEETS, Chain
from ledchain.gateware.doctor import protocol
from ledchain.gateware.doctor.config import DoctorConfig
from ledchain.gateware.doctor.doctor import Doctor
from ledchain.gateware.link.codec import frame_packet, parse_reply

CHAIN = Chain(chip=DATASHEETS["sct2007"], chips=1)
CONFIG = DoctorConfig(chain=CHAIN, echoes=0, sys_hz=4e6, baud=1_000_000, checksum=0xDEADBEEF)
CLK, DATA = 1, 2


def groups(layout, **fields):
    return protocol.to_groups(layout.const(fields).as_bits(), protocol.groups_in(layout))


def message(entries, *, low=1, high=1, repeats=1, **settings):
    body = []
    for levels, periods, flags in entries:
        flags = dict.fromkeys(flags.split(), 1)
        body += groups(protocol.entry_layout(CONFIG), levels=levels, periods=periods - 2, **flags)
    counts = {"first_ticks": low - 2, "second_ticks": high - 2, "repeats": repeats - 2}
    return protocol.seal(body + groups(protocol.settings_layout(CONFIG), **counts, **settings))


def run(sent, ticks, *, stuck_high=0):
    """Returns the bytes that come back, and the levels and released mask in each tick."""
    doctor, history, line = Doctor(CONFIG), [], []
    bits = [1, *(bit for byte in sent for bit in (0, *(byte >> n & 1 for n in range(8)), 1))]

    async def bench(ctx):
        for tick in range(4 * len(bits) + ticks):
            if tick % 4 == 0 and tick // 4 < len(bits):
                ctx.set(doctor.rx, bits[tick // 4])
            *_, tx, levels, released = await ctx.tick().sample(
                doctor.tx, doctor.levels, doctor.released
            )
            if not history or levels != history[-1][0]:
                ctx.set(doctor.pads, levels | stuck_high)  # as through the pads' flip-flops
            history.append((levels, released))
            line.append(tx)

    simulator = Simulator(doctor)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    received, tick = [], 0
    while tick + 40 < len(line):
        if not line[tick]:
            received.append(sum(line[tick + 6 + 4 * n] << n for n in range(8)))
            tick += 38
        tick += 1
    return bytes(received), history


def events_in(answer):
    tag, *body = protocol.unseal(answer[:-1])
    layout = protocol.event_layout(CONFIG)
    size = protocol.groups_in(layout)
    events = [
        layout.from_bits(protocol.from_groups(body[at : at + size]))
        for at in range(0, len(body), size)
    ]
    return tag, [(event.time - protocol.LATENCY_TICKS, event.levels) for event in events]


def test_a_pattern_with_a_loop_plays_without_gaps_and_is_logged_at_its_own_ticks():
    entries = [(DATA, 1, "clocked"), (0, 2, "clocked loop_end"), (0, 4, "last")]
    sent = message(entries, repeats=2, clock=CLK, watched=DATA, tag=77)
    answer, history = run(sent, 1700)
    played = "".join(str(levels) for levels, _ in history).strip("0")
    assert played == "230101230101"
    assert events_in(answer) == (77, [(-6, 0), (0, DATA), (2, 0), (6, DATA), (8, 0)])


def test_phases_differ_outputs_are_released_and_the_last_levels_stay():
    entries = [(0, 2, "clocked"), (DATA, 1, "last")]
    answer, history = run(message(entries, low=3, high=2, clock=CLK, released=DATA), 520)
    runs = [(levels, len(list(run))) for levels, run in groupby(level for level, _ in history)]
    assert runs[1:-1] == [(CLK, 2), (0, 3), (CLK, 2)] and runs[-1][0] == DATA
    assert {released for levels, released in history if levels == CLK} == {DATA}
    assert history[-1] == (DATA, 0)
    assert events_in(answer) == (0, [(-6, 0)])


def test_a_damaged_pattern_moves_no_pin_and_gets_the_hello():
    sent = bytearray(message([(DATA, 9, "last")]))
    sent[2] ^= 4
    answer, history = run(sent, 850)
    assert set(history) == {(0, 0)}
    assert protocol.Hello.parse(answer[:-1]) == (0xDEADBEEF, 4_000_000, 0)


def test_a_controller_s_frame_gets_a_reply_of_a_version_that_no_controller_has():
    answer, history = run(frame_packet(CHAIN, [[1023] * 4], 1), 850)
    assert set(history) == {(0, 0)}
    assert parse_reply(answer[:-1]).version == 127


def test_a_shorted_output_is_driven_for_under_one_percent_of_the_idle_time():
    _, history = run(b"", 4200, stuck_high=DATA)
    released = [mask for _, mask in history]
    assert set(released) == {0, DATA}
    assert 0 < released[100:4196].count(0) < 41
