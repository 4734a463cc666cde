"""`ledchain doctor` on its own netlist, against chains of cores with planted faults."""

import json
from functools import cache
from types import SimpleNamespace

import pytest

from ledchain.boards.doctor import doctor_config
from ledchain.host import load_display
from ledchain.host.cli import main
from ledchain.host.doctor import link
from ledchain.sim.doctor.bench import DoctorBench
from ledchain.sim.doctor.faults import parse_fault
from support.doctor_netlist import netlist_machine
from support.tools import needs

pytestmark = [pytest.mark.slow, needs("verilator")]

# One synthesis for each family, and each on another board.
DISPLAYS = {
    "shift": """
        chip = "sct2168"
        chips = 5
        clock_mhz = 10
        invert = ["data", "oe"]
        board = "icestick"
        pins.echo = "J3.4"
    """,
    "sct2007": """
        chip = "sct2007"
        chips = 5
        clock_mhz = 10
        board = "icesugar"
        pins.echo = "3.1"
    """,
    "sct2518": """
        chip = "sct2518"
        chips = 5
        clock_mhz = 10
        pins = { echo = "1B.9", fbi = "1B.1" }
    """,
}
FULL_ICESTICK = """
    chip = "sct2168"
    chips = 5
    lanes = 6
    scan = 8
    rows = "direct"
    depth = 1
    clock_mhz = 10
    invert = ["data", "oe"]
    board = "icestick"
    pins.echo = ["J3.4", "J3.5", "J3.6", "J3.7", "J3.8", "J3.9"]
"""
RATED_MHZ = {"shift": 25, "sct2007": 20, "sct2518": 20}
families = pytest.mark.parametrize("family", DISPLAYS)


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    @cache
    def build(family):
        folder = tmp_path_factory.mktemp(family)
        (folder / "display.toml").write_text(DISPLAYS[family])
        assert main(["build", str(folder / "display.toml"), "--doctor", "-o", str(folder)]) == 0
        display = load_display(folder / "display.toml")
        assert (folder / "top.bin").stat().st_size <= display.board.free_flash.start
        config = doctor_config(display.plan, display.baud, display.pins, display.board)
        return folder / "display.toml", config, netlist_machine(folder, display, config, 20)

    return build


@pytest.fixture
def examine(built, family, monkeypatch, capsys):
    """Runs the command on a fresh board. No LED may light, and no short be driven for long."""

    def run(fault):
        file, config, start = built(family)
        bench = DoctorBench(start(), config, parse_fault(fault, config), 2048)
        for _ in range(2):
            bench.run()
        bench.lit_ticks = 0  # an SCT2518 wakes up lit, until its first PWM clocks
        port = SimpleNamespace(read=lambda _: bench.run(), write=bench.send, close=lambda: None)
        monkeypatch.setattr(link, "open_transport", lambda *_: port)
        capsys.readouterr()
        status = main(["doctor", str(file), "--no-flash", "--port", "socket://", "--json"])
        report = SimpleNamespace(**json.loads(capsys.readouterr().out))
        assert status == bool(report.faults)
        assert bench.lit_ticks == 0
        assert bench.shorted_ticks / config.sys_hz < 200e-6
        return report

    return run


@families
def test_a_sound_chain_is_counted_and_runs_near_its_rating(examine, family):
    report = examine(None)
    assert (report.chips_found, report.faults, report.notes) == (5, [], [])
    assert 0.95 * RATED_MHZ[family] < report.max_clock_mhz <= RATED_MHZ[family]
    assert bool(report.passes_on) == (family != "shift")


@families
@pytest.mark.parametrize("chips", [3, 20])
def test_too_few_chips_and_four_times_too_many(examine, chips):
    report = examine(f"chips={chips}")
    [fault, *_] = report.faults
    assert report.chips_found == chips
    assert fault.startswith(f"{chips} chips answer") and "the file says 5" in fault


@families
@pytest.mark.parametrize("planted", ["break=3", "no-echo"])
def test_a_break_and_a_missing_return_wire(examine, planted):
    report = examine(planted)
    [fault] = report.faults
    assert (report.chips_found, report.max_clock_mhz) == (None, None)
    assert "Nothing comes back" in fault


@families
@pytest.mark.parametrize(("planted", "word"), [("swap", "swapped"), ("short", "bridged")])
def test_swapped_and_shorted_wires_are_named(examine, planted, word):
    [fault] = examine(f"{planted}=clk,data0").faults
    assert fault.startswith("clk (") and " and data0 (" in fault and word in fault


@families
@pytest.mark.parametrize("level", ["low", "high"])
def test_a_stuck_pin_is_named(examine, level):
    [fault] = examine(f"{level}=data0").faults
    assert fault.startswith("data0 (") and f"stuck {level}" in fault


@pytest.mark.parametrize("family", ["shift", "sct2518"])
def test_an_enable_that_is_stuck_off_is_named(examine):
    report = examine("low=oe")
    [fault] = report.faults
    assert report.chips_found == 5 and fault.startswith("oe (") and "stuck low" in fault


@families
def test_a_chain_that_is_too_slow_for_the_display_s_clock(examine):
    report = examine("slow=4")
    [fault] = report.faults
    assert report.chips_found == 5 and 4 / 1.7 < report.max_clock_mhz <= 4
    assert "errors at" in fault and "clock_mhz" in fault


def test_it_fits_an_icestick_with_23_of_its_24_pins_in_use(tmp_path):
    (tmp_path / "full.toml").write_text(FULL_ICESTICK)
    assert main(["build", str(tmp_path / "full.toml"), "--doctor", "-o", str(tmp_path)]) == 0
