"""Every worked figure of the five datasheets. The expected values are typed from them."""

import pytest

from ledchain.gateware.datasheets import DATASHEETS
from ledchain.host import formulas as arithmetic
from ledchain.sim.supply import Converter

# IEC 60063, the first and last values of the decade.
E96_LOW = [100, 102, 105, 107, 110, 113, 115, 118, 121, 124, 127, 130, 133, 137, 140, 143, 147, 150]
E96_HIGH = [681, 698, 715, 732, 750, 768, 787, 806, 825, 845, 866, 887, 909, 931, 953, 976, 1000]


def package(code):
    (found,) = [(c, p) for c in DATASHEETS.values() for p in c.packages if p.code == code]
    return found


@pytest.mark.parametrize(
    ("chip", "ohm", "table_ma"),
    [("sct2024", 900, 21), ("sct2007", 900, 21), ("sct2518", 900, 50), ("sct2168", 1860, 20)],
)
def test_current_formula_gives_the_tables_figure(chip, ohm, table_ma):
    currents = arithmetic.output_currents_ma(DATASHEETS[chip], ohm)
    assert currents == pytest.approx([table_ma] * DATASHEETS[chip].outputs, rel=0.003)


@pytest.mark.parametrize(
    ("chip", "ohm", "formula_ma", "table_ma"),
    [("sct2168", 900, 41.3, 42), ("cs8818", 700, 25.5, 24.6), ("cs8818", 3450, 5.2, 5.0)],
)
def test_where_formula_and_table_disagree_the_formula_is_used(chip, ohm, formula_ma, table_ma):
    current_ma = arithmetic.output_currents_ma(DATASHEETS[chip], ohm)[0]
    assert round(current_ma, 1) == formula_ma
    assert 0.01 < abs(current_ma / table_ma - 1) < 0.04


def test_e96_series():
    assert sorted({arithmetic.nearest_e96(ohm) for ohm in range(100, 151)}) == E96_LOW
    assert sorted({arithmetic.nearest_e96(ohm) for ohm in range(681, 1001)}) == E96_HIGH
    assert len({arithmetic.nearest_e96(ohm) for ohm in range(1000, 9800)}) == 96
    assert [arithmetic.e96_at_most(ohm) for ohm in (4.75, 99.9, 909, 930)] == [4.75, 97.6, 909, 909]


@pytest.mark.parametrize(
    ("chip", "wanted_ma", "ohm"),
    [
        ("sct2024", 20, 953),  # 945 exactly
        ("sct2168", 20, 1870),  # 1860
        ("cs8818", 25, 715),  # 713.5
        ("sct2007", 90, 210),
        ("sct2518", 120, 374),
    ],
)
def test_resistor_for_a_wanted_current(chip, wanted_ma, ohm):
    assert arithmetic.rext_for(DATASHEETS[chip], wanted_ma) == ohm


@pytest.mark.parametrize(
    ("code", "theta", "watts"),
    [
        ("SCT2024CSOG", 65, 1.92),
        ("SCT2024CSSG", 88, 1.42),
        ("SCT2024CSAG", 88, 1.42),
        ("SCT2024CSTG", 72, 1.74),
        ("SCT2024CQNG", 60, 2.08),
        ("SCT2024AQNG", 60, 2.08),
        ("SCT2168CSOG", 85, 1.47),
        ("SCT2168CSWG", 70, 1.79),
        ("SCT2168CSSG", 117, 1.07),
        ("SCT2007CSSG", 116, 1.08),
        ("SCT2007TSSG", 116, 1.08),
        ("SCT2518CTSG", 80, 1.56),
        ("CS8818CT", 110.9, 0.86),
        ("CS8818AD", 115.4, 0.79),
    ],
)
def test_rated_power_of_every_package(code, theta, watts):
    chip, found = package(code)
    assert round(arithmetic.power_limit_w(chip, found, 25), 2) == found.power_max_w == watts
    assert arithmetic.power_limit_w(chip, found, 85) == pytest.approx(watts - 60 / theta, abs=0.005)
    assert arithmetic.junction_c(found, 1, 40) == 40 + theta


@pytest.mark.parametrize(
    ("chip", "rext", "idd_ma"),
    [
        ("sct2024", 900, 10),
        ("sct2168", 900, 10),
        ("sct2518", 900, 12),
        ("sct2007", 900, 10),
        ("sct2007", (900,) * 4, 20),
        ("cs8818", 700, 3.7),
        ("cs8818", 3450, 0.9),
        ("cs8818", 1e9, 0.2),
    ],
)
def test_chips_own_supply_current(chip, rext, idd_ma):
    assert round(arithmetic.chip_supply_ma(DATASHEETS[chip], rext), 1) == idd_ma


def test_highest_current_for_a_duty_and_ambient():
    limit_w = arithmetic.power_limit_w(*package("SCT2024CSSG"), 85)
    found = arithmetic.max_current_ma(limit_w, vdd=5, idd_ma=10, vout=2, duty=0.5, outputs=16)
    assert found == pytest.approx(43.04, abs=0.01)  # (65 / 88 - 0.05) / 2 / 0.5 / 16
    assert arithmetic.max_current_ma(0.01, vdd=5, idd_ma=10, vout=1, duty=1, outputs=8) == 0


def test_feedback_divider():
    converter = Converter(vref=1.25, r1_ohm=90e3, r2_ohm=10e3, r3_ohm=30e3)
    assert (converter.vled_min, converter.vled_max) == pytest.approx((12.5, 16.25))
    assert arithmetic.feedback_resistors(1.25, 90e3, 12.5, 16.25) == (10e3, 30.1e3)
    assert arithmetic.feedback_resistors(1.25, 90.5e3, 12.5, 12.501)[1] > 1e6


def test_rule_of_thumb_for_open_detection():
    # 22 kilohms and 4.7 uF make "around 0.1 s", and 0.7 VDD takes 1.204 of those.
    assert arithmetic.detection_s(22e3, 4.7e-6, 0.7) == pytest.approx(1.204 * 0.1034, rel=1e-4)
