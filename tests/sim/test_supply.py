import math
import runpy
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from ledchain.gateware.errors import InputError
from ledchain.sim.supply import Converter, FpgaWiring, LedString, PowerOrder, SupplyLoop

# The datasheet's bounds for the example's divider.
VLED_MIN = 1.25 * (1 + 100 / 12.4)
VLED_MAX = 1.25 * (1 + 100 / (12.4 * 40.2 / (12.4 + 40.2)))
CONVERTER = Converter(vref=1.25, r1_ohm=100e3, r2_ohm=12.4e3, r3_ohm=40.2e3)


@pytest.fixture(scope="module")
def example():
    return runpy.run_path(str(Path(__file__).parents[2] / "examples" / "supply_loop.py"))


@pytest.fixture(scope="module")
def records(example):
    return {case.__name__: case() for case in example["CASES"].values()}


def between(record, start_s, end_s):
    return (record.time_s >= start_s) & (record.time_s < end_s)


@pytest.mark.slow
def test_supply_rises_detection_ripples_and_the_lowest_output_settles_at_1_v(records):
    record = records["start_up"]
    # 0.7 VDD through 22 kilohms, with the pin's 200 kilohms beside them.
    detection_s = 22e3 * 200 / 222 * 4.7e-6 * math.log(1 / 0.3)
    assert record.detected_s[0] == pytest.approx(detection_s, abs=3e-4)
    assert np.diff(record.detected_s) == pytest.approx([40e-9] * 3)

    before = between(record, 0, record.detected_s[0])
    assert record.on[before].all() and not record.fbo[before].any()
    assert (np.diff(record.vled[before]) > 0).all()
    assert record.vled[before][-1] == pytest.approx(VLED_MAX, rel=0.005)

    settled = between(record, 0.15, 0.3)
    assert record.vout[settled].min(axis=1) == pytest.approx(1, abs=0.05)
    assert VLED_MIN < record.vled[settled].min() < record.vled[settled].max() < VLED_MAX - 0.9
    assert record.current_ma[settled] == pytest.approx(50, rel=0.003)


@pytest.mark.slow
def test_a_string_open_at_power_on_is_ignored(records):
    record = records["open_strings"]
    settled = between(record, 0.15, 0.3)
    assert not record.current_ma[:, 10].any()
    assert np.delete(record.vout[settled], 10, axis=1).min(axis=1) == pytest.approx(1, abs=0.05)


@pytest.mark.slow
def test_a_later_break_drives_the_supply_to_its_bound_and_no_further(records):
    record = records["open_strings"]
    after = between(record, 0.301, 0.6)
    assert (record.fbo[after] == [True, True, False, False]).all()
    assert record.vled[-1] == pytest.approx(VLED_MAX, abs=1e-3)
    assert record.vled.max() <= VLED_MAX


@pytest.mark.slow
def test_an_overloaded_chip_blinks_between_its_thresholds(records):
    record = records["overload"]
    on, die_c = record.on[:, 8].astype(int), record.junction_c[:, 1]
    off_at, on_at = (np.flatnonzero(np.diff(on) == step) + 1 for step in (-1, 1))
    assert len(off_at) >= 3 and len(on_at) >= 3
    assert die_c[off_at] == pytest.approx(180, abs=0.5)
    assert die_c[on_at] == pytest.approx(120, abs=0.5)
    assert 119.5 < die_c[off_at[0] :].min() < die_c.max() < 180.5
    assert (record.on[:, 8:16] == record.on[:, 8:9]).all()
    assert np.delete(record.on, np.s_[8:16], axis=1).all()


def test_die_settles_where_the_thermal_resistance_puts_it():
    loop = SupplyLoop(
        strings=[LedString(vf=12)] * 8, converter=CONVERTER, thermal_time_constant_s=0.02
    )
    watts = 8 * 0.0499 * 1 + 5 * 0.012
    assert loop.run(0.3, step_s=5e-4).junction_c[-1, 0] == pytest.approx(25 + 80 * watts, abs=0.5)


def test_detection_before_the_supply_is_up_takes_every_string_for_open():
    record = SupplyLoop(strings=[LedString(vf=12)] * 8, converter=CONVERTER, fbi_uf=0.1).run(0.2)
    assert record.vled[-1] == pytest.approx(VLED_MIN, abs=0.01)
    assert not record.current_ma[-1].any()


def test_detection_stops_at_a_chip_whose_output_is_starved():
    strings = [LedString(vf=12)] * 23
    strings.insert(9, LedString(vf=VLED_MAX - 0.6))
    record = SupplyLoop(strings=strings, converter=CONVERTER).run(0.15)
    assert np.isnan(record.detected_s).tolist() == [False, False, True]


def test_a_dead_short_leaves_the_whole_supply_on_its_output():
    strings = [LedString(vf=12, shorts_at_s=0.15), *[LedString(vf=12)] * 7]
    record = SupplyLoop(strings=strings, converter=CONVERTER).run(0.2)
    assert record.vout[-1, 0] == record.vled[-1] == pytest.approx(13, abs=0.05)


@pytest.mark.slow
def test_example_plots(example, records, tmp_path):
    figure = example["plot"](records)
    assert len(figure.axes) == 9 and all(axes.lines for axes in figure.axes)
    figure.savefig(tmp_path / "plot.png", dpi=30)
    assert Image.open(tmp_path / "plot.png").size == (390, 225)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: SupplyLoop(strings=[LedString(vf=3)] * 7, converter=CONVERTER), "8 strings"),
        (
            lambda: SupplyLoop(strings=[LedString(vf=3)] * 8, converter=CONVERTER).run(1e6),
            "seconds",
        ),
        (lambda: SupplyLoop(strings=[3] * 8, converter=CONVERTER), "each an instance of LedString"),
        (lambda: Converter(vref=1, r1_ohm=1, r2_ohm=0, r3_ohm=1), "r2_ohm"),
        (lambda: LedString(vf=3, shorted_v=1), "shorts_at_s"),
        (lambda: PowerOrder(vdd_s=0.2), "list of times"),
        (lambda: PowerOrder(fpga_s=[0.2, 0.1]), "back in time"),
        (lambda: FpgaWiring(pull_down_ohm={"oei": 1e3}), "takes oe, gclk, fbi"),
    ],
)
def test_bad_input_is_named(make, words):
    with pytest.raises(InputError, match=words):
        make()
