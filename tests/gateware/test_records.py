# amaranth: UnusedElaboratable=no
"""A chip is one record: a new one, a sibling, and one of a family that nothing knows."""

import enum
import json
import pickle
import re
from dataclasses import asdict, fields, replace

import numpy as np
import pytest

from ledchain.gateware import (
    DATASHEETS,
    Backlight,
    Chain,
    ControllerConfig,
    Driver,
    InputError,
    make_plan,
)
from ledchain.gateware.chips import SCT2007, SCT2518, Cascade, make_core
from ledchain.gateware.chips import SCT2024 as Sct2024Core
from ledchain.gateware.datasheets import Datasheet, Family, Package, Timing
from ledchain.gateware.pinouts import Pin
from ledchain.gateware.verilog import controller_verilog, core_verilog
from ledchain.host import Display, load_display
from ledchain.host.cli import main
from ledchain.host.display.chips import find_chip
from ledchain.sim import simulate
from support.controller import random_levels
from support.pins import bench
from support.transmitter import run

SCT2024 = DATASHEETS["sct2024"]
TIMING = replace(SCT2024.timing_5v, clock_max_hz=10e6, oe_pulse_ns=400)
SIXTH = Datasheet(
    name="XY1212",
    family=Family.SHIFT,
    outputs=12,
    vdd_range=(3.0, 5.5),
    timing_5v=TIMING,
    timing_3v=TIMING,
    packages=(Package(code="XY1212S", name="SOP20", theta_c_per_w=80, power_max_w=1.5),),
    pinout=(
        Pin("data", "SIN", "sin"),
        Pin("clk", "SCK", "sck"),
        Pin("latch", "LE", "le"),
        Pin("oe", "BLANK", "blank", active_low=True),
        Pin("data_out", "SOUT", "sout", feeds="data"),
    ),
    current_ma_ohm=9000,
    ratings=SCT2024.ratings,
)


@pytest.fixture
def sixth(monkeypatch, tmp_path):
    """A display file for the invented chip, which nothing but its record knows of."""
    monkeypatch.setitem(DATASHEETS, "xy1212", SIXTH)
    path = tmp_path / "sixth.toml"
    path.write_text('chip = "xy1212"\nchips = 2\ndepth = 2\nrext_ohm = 600\nclock_mhz = 6\n')
    return str(path)


def test_a_sixth_chip_has_a_core_with_its_own_pins():
    @bench(make_core(SIXTH))
    def _(pins):
        for bit in (1, *[0] * 10, 1):
            pins.clock("sck", sin=bit)
        pins.clock("le")
        assert (pins.get("out"), pins.get("sout")) == (0, 1)
        pins.set(blank=0)
        assert pins.get("out") == 0x801

    ports = re.search(r"module xy1212\((.*)\);", core_verilog(SIXTH))[1]
    assert set(ports.split(", ")) == {"SIN", "SCK", "LE", "BLANK", "SOUT", "OUT"}


def test_a_sixth_chip_is_planned_and_reported(sixth, capsys):
    assert main(["info", sixth, "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert (report["led_current_ma"], report["clock_hz"]) == (15, 6e6)
    assert main(["info", sixth]) == 0
    assert "BLANK" in capsys.readouterr().out
    with pytest.raises(InputError, match="XY1212's limit"):
        Chain(chip=SIXTH, chips=1, clock_hz=12e6)


def test_a_sixth_chip_is_simulated_from_the_link_to_the_light(sixth):
    display = load_display(sixth)
    levels = random_levels(display.chain, 1)
    result = simulate(display.config, levels, engine="amaranth")
    assert result.violations == []
    assert display.plan.step_ticks / display.plan.sys_hz >= 400e-9
    assert (result.light.on == levels * display.plan.step_ticks).all()


def test_an_unknown_family_is_a_clear_error_in_every_layer():
    family = enum.Enum("Family", {"WS2812": "ws2812"}).WS2812
    chip = replace(SIXTH, family=family)
    for what, use in {
        "pin table": lambda: replace(chip, pinout=()),
        "transmitter": lambda: make_plan(Chain(chip=chip, chips=1), 12e6),
        "core": lambda: Cascade(chip, 1),
    }.items():
        with pytest.raises(InputError, match=f"XY1212's family 'ws2812' has no {what}: add one"):
            use()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Sct2024Core("sct2024"), "chip must be of type Datasheet, not 'sct2024'"),
        (lambda: Cascade("sct2024", 2), "chip must be of type Datasheet, not 'sct2024'"),
        (lambda: make_core(None), "chip must be of type Datasheet, not None"),
        (lambda: Sct2024Core(DATASHEETS["sct2007"]), "SCT2007 lacks a latch pin"),
        (lambda: SCT2518(replace(SCT2518.chip, pwm_bits=None)), "SCT2518 lacks pwm_bits"),
        (lambda: SCT2007(bit_order="MSB"), "one of msb, lsb, not 'MSB'"),
        (lambda: Driver(name=595), "name must be text .*, not 595"),
        (lambda: Driver(outputs=8).sibling_of("sct2024"), "type Datasheet, not 'sct2024'"),
        (lambda: replace(TIMING, oe_pulse_ns=-1), "oe_pulse_ns must be a number .* not -1"),
        (lambda: replace(TIMING, clock_max_hz=0), "clock_max_hz must be a number .* not 0"),
        (lambda: replace(SIXTH, outputs=0), "outputs must be a whole number .* not 0"),
        (lambda: replace(SIXTH, timing_3v=None), "timing_3v must be of type Timing, not None"),
        (lambda: replace(SIXTH, vdd_range=(5.5, 3)), "top of vdd_range .* not 3"),
        (lambda: replace(SIXTH.packages[0], power_max_w=-1), "power_max_w .* not -1"),
        (lambda: replace(SIXTH.ratings, idd_ma="10"), "idd_ma must be a number, not '10'"),
        (lambda: Pin("oe", "OE/", "OE/"), "port must be a Python name, .* not 'OE/'"),
        (
            lambda: Pin("oe", "OE/", "oe_n", pulled=2),
            "pulled must be one of .* not 2",
        ),
        (lambda: Backlight(vsync="no"), "vsync must be true or false, not 'no'"),
    ],
)
def test_a_bad_argument_is_refused_and_quoted(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_a_sibling_differs_only_in_what_it_is_given():
    base = DATASHEETS["cs8818"]
    chip = Driver(name="DM13A", outputs=16, oe_pulse_ns=200, current_ma_ohm=7e4).sibling_of(base)
    assert (chip.name, chip.model, chip.outputs, chip.current_ma_ohm) == (
        "DM13A",
        "CS8818",
        16,
        7e4,
    )
    assert chip.timing(5) == replace(base.timing(5), oe_pulse_ns=200)
    assert chip.timing(3.3) == replace(base.timing(3.3), oe_pulse_ns=200)
    assert (chip.pins, chip.ratings) == (base.pins, base.ratings)
    assert set(chip.given) == {"outputs", "oe_pulse_ns", "current_ma_ohm"}
    assert Driver().sibling_of(base) is base


def test_every_timing_limit_can_be_overridden():
    assert {field.name for field in fields(Timing)} < {field.name for field in fields(Driver)}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"name": "X\nmodule evil;"}, "name must be a part number"),
        ({"name": ""}, "name must be a part number"),
        ({"outputs": 0}, "outputs must be a whole number from 1 to 64"),
        ({"oe_pulse_ns": 0}, "oe_pulse_ns must be a number from 1"),
        ({"clock_max_hz": 25}, "clock_max_hz must be a number from 10000"),
        ({"data_hold_ns": float("nan")}, "data_hold_ns must be a number"),
    ],
)
def test_a_bad_figure_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        Driver(**keys)


@pytest.mark.parametrize(
    ("base", "outputs"),
    [
        ("sct2024", 1),
        ("sct2024", 5),
        pytest.param("sct2007", 3, marks=pytest.mark.slow),
        pytest.param("sct2518", 6, marks=pytest.mark.slow),
    ],
)
def test_a_sibling_with_another_number_of_outputs_shows_exact_levels(base, outputs):
    chip = Driver(outputs=outputs).sibling_of(DATASHEETS[base])
    for chips in (1, 3):
        plan = make_plan(Chain(chip=chip, chips=chips, depth=2, refresh_hz="max"), 1e6)
        levels = np.maximum(random_levels(plan.chain, 1), 1)
        begin = 40 + plan.settle_ticks
        result = run(plan, levels, begin + plan.cycle_ticks + 1)
        (light,) = result.light([begin, begin + plan.cycle_ticks])
        assert (light.on == levels * plan.step_ticks).all()
        assert result.violations() == []


@pytest.mark.slow
def test_the_verilog_says_what_is_unusual():
    chip = Driver(name="74HC595", outputs=8).sibling_of(SCT2024)
    assert "module chip_74hc595(" in core_verilog(chip)
    plan = make_plan(Chain(chip=chip, chips=1, invert=["oe", "data"]), 12e6)
    assert "from the chip's pins: SDI, OE_N." in controller_verilog(ControllerConfig(plan=plan))
    assert "taken LSB first" in core_verilog(DATASHEETS["sct2007"], bit_order="lsb")


@pytest.mark.parametrize(
    ("family", "missing"),
    [
        (Family.SCT2007, "pwm_bits, prescaler_bits, clock_buffer_ns, out_pulse_ns"),
        (Family.SCT2518, "pwm_bits, clock_buffer_ns, .*, gclk_pulse_ns, oscillator_hz"),
    ],
)
def test_a_record_without_its_familys_figures_is_refused(family, missing):
    chip = replace(SIXTH, family=family, pinout=())
    with pytest.raises(InputError, match=f"the XY1212's record lacks {missing}, which"):
        make_plan(Chain(chip=chip, chips=1), 12e6)


@pytest.mark.parametrize("name", DATASHEETS)
def test_no_limit_of_a_known_chip_can_be_left_out(name):
    """A `Chain` refuses it, because checking a capture makes no plan."""
    chip = DATASHEETS[name]
    optional = [field.name for field in fields(Timing) if field.default == 0]
    # FBI's delay is a typical figure for the supply model, and no limit.
    limits = [key for key in optional if getattr(chip.timing_5v, key) and key != "feedback_ns"]
    assert limits
    for limit in limits:
        timing = Timing(**{key: ns for key, ns in asdict(chip.timing_5v).items() if key != limit})
        for copy in timing, replace(timing, data_hold_ns=1), pickle.loads(pickle.dumps(timing)):
            with pytest.raises(InputError, match=f"record lacks {limit}, which"):
                Chain(chip=replace(chip, timing_5v=copy), chips=1)


@pytest.mark.parametrize(
    ("name", "units"),
    [
        ("sct2024", {"oe_pulse_ns"}),
        ("sct2007", {"out_pulse_ns"}),
        ("sct2518", {"gclk_pulse_ns", "oscillator_hz"}),
    ],
)
def test_a_limit_that_is_given_as_zero_is_not_left_out(name, units):
    """Only a plan refuses a 0, and only for the figures that it counts in."""
    chip = DATASHEETS[name]
    for key in (field.name for field in fields(Timing) if field.default == 0):
        timing = replace(chip.timing_5v, **{key: 0})
        chain = Chain(chip=replace(chip, timing_5v=timing), chips=2)
        if key in units:
            with pytest.raises(InputError, match=f"record gives 0 for {key}, "):
                make_plan(chain, 12e6)
        else:
            assert 0 < make_plan(chain, 12e6).full_duty <= 1


def test_a_limit_that_a_driver_table_sets_to_zero_is_not_left_out():
    chip = Driver(latch_setup_ns=0, latch_hold_ns=0).sibling_of(SCT2024)
    assert Chain(chip=chip, chips=1).timing.latch_hold_ns == 0


@pytest.mark.parametrize("name", ["CS8818B", "CS8818A", "CS88"])
def test_a_chip_whose_name_overlaps_anothers_can_be_selected(name, monkeypatch):
    package = replace(SIXTH.packages[0], code=f"{name}XT")
    chip, cs8818 = replace(SIXTH, name=name, packages=(package,)), DATASHEETS["cs8818"]
    monkeypatch.setitem(DATASHEETS, name.lower(), chip)
    assert find_chip(name.lower()) == (chip, None)
    assert find_chip(f"{name}-XT") == (chip, f"{name}XT")
    assert find_chip("cs8818") == (cs8818, None)
    assert find_chip("CS8818AD") == (cs8818, "CS8818AD")
    with pytest.raises(InputError, match=f"no order code of the {name};"):
        find_chip(f"{name}Q")
    config = Display.from_dict({"chip": name, "chips": 1, "depth": 1}).config
    assert (config.identity.chip, config.identity.fields()[0]) == (name, len(DATASHEETS) - 1)
