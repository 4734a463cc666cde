import numpy as np
import pytest

from ledchain.boards.clocks import choose_plan
from ledchain.gateware.config import ControllerConfig
from ledchain.gateware.errors import InputError
from ledchain.sim.simulation import simulate
from support.controller import chain_of, random_levels
from support.tools import needs


def test_the_datasheets_example():
    plan = choose_plan(chain_of("sct2007", 100, clock_hz=1e6, refresh_hz=100))
    assert (plan.clock_hz, plan.refresh_hz, plan.frame_clocks) == (1e6, 100, 10_000)
    assert (int(plan.max_refresh_hz), plan.prescaler) == (206, 9)
    assert choose_plan(chain_of("sct2007", 100, clock_hz=1e6, refresh_hz=206)).prescaler == 4


def test_the_prescaler_stops_at_twelve_bits():
    assert choose_plan(chain_of("sct2007", clock_hz=20e6, refresh_hz=1)).prescaler == 4095


@pytest.mark.parametrize("chips, refresh_hz", [(1, None), (3000, 100), (10, 3000), (10, 6000)])
def test_the_default_clock_grows_with_the_need(chips, refresh_hz):
    plan = choose_plan(chain_of("sct2007", chips, refresh_hz=refresh_hz))
    assert plan.refresh_hz == pytest.approx(refresh_hz or 100, rel=0.001)
    assert plan.clock_hz <= 20e6


@pytest.mark.parametrize(
    "options, message",
    [
        ({"chips": 100, "clock_hz": 1e6, "refresh_hz": 207.5}, r"limit of 206\.9 Hz.*4832 clocks"),
        ({"clock_hz": 1e6, "refresh_hz": 100, "prescaler": 10}, "prescaler 10 takes 10230"),
        ({"prescaler": 0}, "1 to 4095"),
        ({"prescaler": 4096}, "1 to 4095"),
        ({"clock_hz": 20.5e6}, "20 MHz"),
    ],
)
def test_a_forbidden_request_is_refused_with_the_limit(options, message):
    with pytest.raises(InputError, match=message):
        choose_plan(chain_of("sct2007", **options))


def test_a_prescaler_that_makes_pulses_too_short_is_refused():
    with pytest.raises(InputError, match="120 ns: use 3"):
        choose_plan(chain_of("sct2007", clock_hz=20e6, prescaler=1))


@pytest.mark.slow
@needs("verilator")
@pytest.mark.parametrize("chip, chips", [("sct2007", 70), ("sct2518", 20)])
def test_eight_lanes_at_the_rated_clock_and_highest_refresh(chip, chips):
    chain = chain_of(chip, chips, lanes=8, clock_hz=20e6, refresh_hz="max")
    plan, levels = choose_plan(chain), random_levels(chain, 1)
    result = simulate(ControllerConfig(plan=plan), levels, engine="verilator")
    assert 19e6 <= plan.clock_hz <= 20e6
    assert result.violations == []
    assert np.array_equal(result.light.on, levels * plan.step_ticks)
    if chip == "sct2007":
        assert plan.clock_hz / result.refresh_hz == pytest.approx(30 + 48 * chips + 2)
