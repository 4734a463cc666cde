"""Row drivers, the FM6126A and inverted pins: the pins by themselves, then the light."""

import numpy as np
import pytest

from ledchain.gateware import ControllerConfig, InputError, make_plan
from ledchain.sim.simulation import simulate
from support.controller import chain_of, random_levels
from support.transmitter import run

SYS_HZ = 12e6


def pins_of(chain, cycles=1, latency=1):
    plan, levels = make_plan(chain, SYS_HZ), random_levels(chain, 1)
    ticks = plan.settle_ticks + cycles * plan.cycle_ticks + 2
    return run(plan, levels, ticks, latency=latency), levels


def pulses(result):
    """For each OE/ pulse, the rows that are selected, the latched word and its length in ticks.

    A row register starts as all ones, and has room for no more rows than the display has.
    """
    chain, trace = result.plan.chain, result.trace
    pins = {name: trace.levels(name).tolist() for name in trace.names}
    ticks = np.rint(trace.times_ps * SYS_HZ / 1e12).astype(int)
    held = [1] * (8 if chain.rows == "sm5266" else chain.scan)
    register, word, found = [0] * chain.length, None, []
    for now in range(1, len(ticks)):
        rose = {name for name in pins if pins[name][now] > pins[name][now - 1]}
        addr = [pins[f"addr{n}"][now] for n in range(chain.outputs["addr"])]
        if "clk" in rose:
            register = [pins["data0"][now], *register[:-1]]
        if pins["latch"][now]:
            word = register
        if "addr0" in rose and chain.rows in ("shift", "sm5266"):
            enable, data = addr[1:3] if chain.rows == "shift" else addr[2:0:-1]
            assert enable
            held = [data, *held[:-1]]
        if pins["oe"][now] < pins["oe"][now - 1]:
            group = 8 * sum(bit << n for n, bit in enumerate(addr[3:]))
            rows = np.flatnonzero(addr if chain.rows == "direct" else held)
            start = ticks[now], (rows + group * (chain.rows == "sm5266")).tolist(), word
        elif "oe" in rose:
            found.append((start[1], start[2], ticks[now] - start[0]))
    return found


@pytest.mark.parametrize(
    ("rows", "scan", "chips"),
    [("direct", 5, 1), ("shift", 4, 1), ("shift", 3, 3), ("sm5266", 3, 1), ("sm5266", 18, 1)],
)
def test_every_pulse_lights_one_row_with_its_own_levels(rows, scan, chips):
    chain = chain_of(chips=chips, scan=scan, rows=rows, depth=2, refresh_hz="max")
    result, levels = pins_of(chain, cycles=2 if rows == "shift" else 1)
    found = pulses(result)
    assert all(len(selected) == 1 for selected, _, _ in found)
    on = np.zeros((scan, chain.length), int)
    for (row,), word, ticks in found[-2 * scan :]:
        on[row] += ticks * np.array(word)
    assert (on.ravel() == levels[0] * result.plan.step_ticks).all()
    order = [row for (row,), _, _ in found[:scan]]
    assert order == sorted(range(scan), reverse=rows != "shift")


@pytest.mark.parametrize("rows", ["shift", "sm5266"])
def test_a_row_register_gets_slow_edges_and_the_whole_blanking(rows):
    result, _ = pins_of(chain_of(scan=3, rows=rows, depth=1, refresh_hz="max"), cycles=2)
    clock = result.edges("addr0", True)
    others = np.union1d(result.edges("addr1"), result.edges("addr2"))
    tick_ns = 1e9 / SYS_HZ
    assert np.diff(result.edges("addr0")).min() * tick_ns >= 100
    assert np.abs(clock[:, None] - others).min() * tick_ns >= 100
    assert np.abs(others[:, None] - result.edges("oe")).min() * tick_ns >= 300


def test_the_row_clock_is_high_for_over_500_ns_and_grows_with_the_blanking():
    found = []
    for blank_ns in (0, None, 500, 2000):
        chain = chain_of(scan=2, rows="shift", depth=1, refresh_hz="max", blank_ns=blank_ns)
        result, _ = pins_of(chain)
        falls = result.edges("addr0", False)
        (ticks,) = set(falls - result.edges("addr0", True)[: len(falls)])
        found.append(ticks * 1e9 / SYS_HZ)
        margins = {name: (ns, limit_ns) for name, ns, limit_ns in result.plan.margins}
        assert margins["row clock pulse"] == (pytest.approx(found[-1]), 500)
        assert result.violations() == []
    assert 1.1 * 500 < found[0] == found[1] < found[2] < 2000 < found[3]


@pytest.mark.parametrize(("chips", "scan", "latency"), [(1, 1, 1), (3, 2, 4)])
def test_every_cycle_writes_both_fm6126a_registers_in_the_dark(chips, scan, latency):
    chain = chain_of(
        "sct2024", chips, lanes=2, scan=scan, depth=1, startup="fm6126a", refresh_hz="max"
    )
    result, levels = pins_of(chain, cycles=2, latency=latency)
    length, rows = chain.length, 2 + scan
    latch, oe, *data = (
        result.sampled(name)[: 2 * rows * length].reshape(2, rows, length)
        for name in ("latch", "oe", "data0", "data1")
    )
    under_latch = np.array([11, 12, *[3] * scan])[:, None]
    assert (latch == (np.arange(length)[::-1] < under_latch)).all()
    assert oe[:, :2].all() and oe[latch == 1].all()
    registers = [[int(bit) for bit in f"{word:016b}" * chips] for word in (0x7FFF, 0x0040)]
    for lane, sent in zip(levels, data, strict=True):
        assert (sent == np.vstack([registers, lane[::-1].reshape(scan, length)])).all()
    assert result.violations() == []


@pytest.mark.parametrize(
    ("chip", "options"),
    [("sct2168", {"scan": 3, "lanes": 2, "depth": 1}), ("sct2007", {}), ("sct2518", {})],
)
def test_an_inverted_pin_is_the_opposite_from_the_first_instant(chip, options):
    plain = chain_of(chip, **options)
    levels = random_levels(plain, 1)
    before = run(make_plan(plain, SYS_HZ), levels, 150).trace
    for roles in (list(plain.outputs)[::2], list(plain.outputs)[1::2]):
        after = run(make_plan(chain_of(chip, invert=roles, **options), SYS_HZ), levels, 150).trace
        assert after.times_ps.tolist() == before.times_ps.tolist()
        for name in before.names:
            inverted = name.rstrip("0123456789") in roles
            assert (after.levels(name) == before.levels(name) ^ inverted).all()


def test_an_inverted_enable_idles_low():
    assert chain_of().idle == {"clk": 0, "data": 0, "latch": 0, "oe": 1}
    assert chain_of(invert=["oe", "data"]).idle == {"clk": 0, "data": 1, "latch": 0, "oe": 0}
    assert chain_of(invert=["oe", "data", "oe"]) == chain_of(invert=("data", "oe"))


@pytest.mark.parametrize(
    ("rows", "scan", "pins"),
    [("binary", 5, 3), ("direct", 5, 5), ("shift", 32, 3), ("sm5266", 8, 3), ("sm5266", 32, 5)],
)
def test_addr_has_the_pins_that_the_row_driver_takes(rows, scan, pins):
    assert chain_of(rows=rows, scan=scan).outputs["addr"] == pins


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rows": "shift"}, 'rows = "shift" has no rows to select: set scan'),
        ({"rows": "sm5266", "scan": 33}, "at most 32 rows, but scan = 33"),
        ({"rows": "74hc138", "scan": 8}, "rows must be one of binary, direct, shift, sm5266"),
        ({"startup": "fm6126a"}, "16 outputs, which the SCT2168 here is not"),
        ({"invert": ["addr"]}, "invert names 'addr'.* choose from clk, data, latch, oe"),
        ({"chip": "sct2007", "invert": ["oe"]}, "invert names 'oe'"),
        ({"bit_order": "lsb"}, "SCT2168's bit order is fixed"),
    ],
)
def test_a_contradiction_is_named(options, message):
    with pytest.raises(InputError, match=message):
        chain_of(**options)


ALL = ["clk", "data", "latch", "oe", "addr"]
HUB = {"chip": "sct2024", "lanes": 2, "depth": 3}


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {"scan": 3, "rows": "direct", "invert": ALL, "depth": 3},
        {"scan": 3, "rows": "shift", "depth": 3},
        {"scan": 10, "rows": "sm5266", "invert": ["addr"], "depth": 2, "refresh_hz": "max"},
        HUB | {"startup": "fm6126a"},
        HUB | {"scan": 4, "rows": "shift", "startup": "fm6126a", "invert": ["data", "oe"]},
        HUB | {"scan": 2, "rows": "sm5266", "startup": "fm6126a", "refresh_hz": 5000},
        {"scan": 3, "depth": 4, "row_visits": 1},
        HUB | {"scan": 3, "rows": "shift", "startup": "fm6126a", "row_visits": 1},
        {"chip": "sct2007", "bit_order": "lsb", "invert": ALL[:2], "refresh_hz": "max"},
        {"chip": "sct2518", "invert": ["oe", "sync", "gclk"], "refresh_hz": "max"},
    ],
    ids=lambda options: "-".join(map(str, options.values())),
)
def test_each_mode_shows_exact_levels_from_the_link_to_the_light(options):
    chain = chain_of(**options)
    plan, levels = make_plan(chain, 2e6 if chain.chip.pwm_bits else SYS_HZ), random_levels(chain, 1)
    config = ControllerConfig(plan=plan, baud=int(plan.sys_hz) // 4)
    result = simulate(config, levels, engine="amaranth")
    assert result.violations == []
    assert (result.light.on == levels * plan.step_ticks).all()
    assert result.refresh_hz == plan.refresh_hz
