"""`row_visits` limits how often each row is selected, and leaves the levels exact."""

import random
from dataclasses import replace

import numpy as np
import pytest

from ledchain.gateware import InputError, make_plan
from ledchain.sim import check_trace
from ledchain.sim.panel.panel_logic import PanelLogic
from support.controller import chain_of, random_levels
from support.transmitter import run

SYS_HZ = 6e6
SLOW = pytest.mark.slow
FM6126A = {"chip": "sct2024", "startup": "fm6126a"}


def played(chain, cycles=2):
    """Random levels, their pins, and the bounds in ticks of the last whole cycle."""
    plan, levels = make_plan(chain, SYS_HZ), random_levels(chain, 1)
    end = max(plan.ready_ticks, plan.settle_ticks) + cycles * plan.cycle_ticks
    return levels, run(plan, levels, end + 2, latency=3), [end - plan.cycle_ticks, end]


def rows_lit(result, bounds):
    """The row that each OE/ pulse lights, as a word with one bit set."""
    rows = PanelLogic(result.plan.chain).feed(result.trace).rows.lit
    pulses = result.edges("oe", False)
    pulses = pulses[(pulses >= bounds[0]) & (pulses < bounds[1])]
    return rows.at(np.rint(pulses * 1e12 / SYS_HZ).astype(int))


def case(visits, *marks, **options):
    name = "-".join(map(str, options.values()))
    return pytest.param({"scan": 3, "depth": 3} | options, visits, marks=marks, id=name)


@pytest.mark.parametrize(
    ("options", "visits"),
    [
        case(1, row_visits=1, refresh_hz="max"),
        case(2, row_visits=3, scan=2, depth=4, refresh_hz=3000),
        case(1, SLOW, row_visits=1, rows="shift", chips=3, refresh_hz="max"),
        case(1, SLOW, row_visits=2, rows="sm5266", scan=10, refresh_hz="max"),
        case(4, SLOW, row_visits=4, rows="direct", scan=2, depth=4, refresh_hz=600),
        case(2, SLOW, row_visits=2, rows="shift", scan=2, refresh_hz=2000, oe_trim_ns=-170),
        case(2, SLOW, row_visits=2, chips=3, scan=2, refresh_hz=1000, **FM6126A),
        case(1, SLOW, row_visits=1, rows="shift", blank_ns=9000, refresh_hz="max", **FM6126A),
    ],
)
def test_each_row_is_selected_so_often_and_shows_exact_levels(options, visits):
    chain = chain_of(**options)
    levels, result, bounds = played(chain)
    plan, rows = result.plan, rows_lit(result, bounds)
    selected, times = np.unique(rows[rows != np.roll(rows, 1)], return_counts=True)
    assert selected.tolist() == [1 << row for row in range(chain.scan)]
    assert set(times) == {visits}

    # The pins move for nothing but these changes.
    moves = np.unique(np.concatenate([result.edges(f"addr{n}") for n in range(chain.addr_pins)]))
    if chain.rows in ("shift", "sm5266"):
        moves = result.edges("addr0", True)[:: 8 if chain.rows == "sm5266" else 1]
    assert np.count_nonzero((moves >= bounds[0]) & (moves < bounds[1])) == visits * chain.scan

    (light,) = result.light(bounds)
    assert (light.on == levels * plan.step_ticks + plan.trim_ticks * light.pulses).all()
    spare = (np.vectorize(plan.dark_ticks)(levels) - light.dark)[levels > 0]
    assert spare.min() == 0
    assert result.violations() == []
    if chain.refresh_hz != "max":
        assert SYS_HZ / plan.cycle_ticks == pytest.approx(chain.refresh_hz, rel=0.001)


@pytest.mark.parametrize("rows", ["binary", "shift"])
def test_only_a_change_of_row_waits_for_blank_ns(rows):
    chain = chain_of(scan=2, rows=rows, depth=3, row_visits=1, blank_ns=5000, refresh_hz="max")
    _, result, _ = played(chain)
    tick_ns, oe = 1e9 / SYS_HZ, result.edges("oe")
    moves = np.concatenate([result.edges(f"addr{n}") for n in range(chain.addr_pins)])
    assert 5000 <= np.abs(moves[:, None] - oe).min() * tick_ns < 5000 + tick_ns
    waits = result.edges("oe", False) - moves[:, None]
    assert waits[waits > 0].min() == result.plan.row_settle_ticks
    assert 100 <= np.abs(result.edges("latch", True)[:, None] - oe).min() * tick_ns < 1000


@SLOW
@pytest.mark.parametrize("options", [{"row_visits": 2}, FM6126A | {"row_visits": 1}], ids=str)
def test_check_finds_the_refresh_cycle(options):
    chain = chain_of(scan=2, depth=3, rows="shift", refresh_hz=2000, **options)
    levels, result, _ = played(chain, cycles=4)
    assert len(result.plan.visits) == chain.row_visits
    report = check_trace(chain, result.trace, engine="amaranth")
    assert report.violations == []
    assert report.refresh_hz == pytest.approx(2000, rel=0.001)
    assert report.duty * result.plan.cycle_ticks == pytest.approx(levels * result.plan.step_ticks)


def test_any_limit_is_kept_with_exact_planes():
    rng = random.Random(1)
    for limit in [*range(1, 30)] * 4:
        chain = chain_of(
            "sct2024",
            rng.randint(1, 8),
            scan=rng.choice([2, 8, 32]),
            depth=rng.randint(1, 14),
            refresh_hz=rng.choice([None, "max", 30, 300]),
            rows=rng.choice(["binary", "direct", "shift", "sm5266"]),
            startup=rng.choice(["none", "fm6126a"]),
            blank_ns=rng.choice([None, 0, 8000]),
            row_visits=limit,
        )
        plan = make_plan(chain, rng.uniform(12e6, 50e6))
        assert len(plan.visits) <= limit
        assert sum(plan.visits, ()) == plan.steps
        assert all(plan.on_ticks(1 << k) == plan.step_ticks << k for k in range(chain.bits))
        steps_ticks = chain.scan * sum(step.length for step in plan.steps)
        assert plan.cycle_ticks == steps_ticks + 3 * plan.startup_ticks


def test_a_long_blanking_is_nearly_free_with_one_visit():
    chain = chain_of("sct2024", 4, scan=32, depth=10, clock_hz=25e6, row_visits=1)
    short, long = (make_plan(replace(chain, blank_ns=ns), 50e6) for ns in (300, 2000))
    assert long.refresh_hz >= 0.995 * short.refresh_hz
    assert long.lit >= 0.995 * short.lit


@pytest.mark.parametrize(("scan", "limit"), [(8, 1000), (1, 1)])
def test_a_limit_that_is_met_anyway_changes_nothing(scan, limit):
    chain = chain_of(scan=scan, depth=8)
    limited = make_plan(replace(chain, row_visits=limit), 24e6)
    assert replace(limited, chain=chain) == make_plan(chain, 24e6)


@pytest.mark.parametrize("value", [0, -1, 1.5, True])
def test_the_limit_is_a_whole_number_from_1(value):
    with pytest.raises(InputError, match=f"row_visits must be a whole number from 1 .*{value}"):
        chain_of(scan=2, row_visits=value)
