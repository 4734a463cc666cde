import json
from pathlib import Path

import pytest
from amaranth import Cat, Module, Signal
from amaranth.hdl import Elaboratable

from ledchain.boards import synthesis, toolchain
from ledchain.boards.build import build, cached_bitstream
from ledchain.boards.ice40 import Pads, system_clock
from ledchain.boards.records import find_board
from ledchain.boards.synthesis import sources
from ledchain.gateware.errors import InputError, RunError
from ledchain.gateware.ram import Ram
from ledchain.host.cli import main
from ledchain.host.display import Display, load_display

DISPLAYS = {
    "sct2024": 'chip = "sct2024"\nchips = 64\nlanes = 16\ndepth = 16\nclock_mhz = 25',
    "sct2168": 'chip = "sct2168"\nchips = 4999\ndepth = 8\nclock_mhz = 25\nbaud = 12_000_000',
    "cs8818": 'chip = "cs8818"\nchips = 5\nlanes = 3\nscan = 7\nclock_mhz = 25\n'
    '[pins]\ndmx = "1B.10"\n[dmx]\nbits = 16\non_loss = "dark"',
    "sct2007": 'chip = "sct2007"\nchips = 100\nlanes = 8\nclock_mhz = 20\nbaud = 12_000_000\n'
    '[pins]\ndmx = "2.1"',
    "sct2518": 'chip = "sct2518"\nchips = 12\nlanes = 8\nclock_mhz = 20\nbaud = 12_000_000\n'
    '[pins]\nvsync = "2.1"\nfbi = "2.2"\nfbo = "2.3"',
    "loopback": 'base = "loopback"',
}


def built(display, folder, *options):
    assert main(["build", str(display), "-o", str(folder), *options]) == 0
    return json.loads((folder / "report.json").read_text())


@pytest.mark.slow
@pytest.mark.parametrize("name", DISPLAYS)
def test_demanding_displays_meet_timing(name, tmp_path, capsys):
    (tmp_path / "display.toml").write_text(DISPLAYS[name])
    folder = tmp_path / "a folder; $HOME"
    report = built(tmp_path / "display.toml", folder)
    assert report["fmax_mhz"] >= report["clock_mhz"]
    assert {"top.bin", "top.json", "top.pcf", "top.tim"} <= {f.name for f in folder.iterdir()}
    assert b"\x7e\xaa\x99\x7e" in (folder / "top.bin").read_bytes()[:32]  # the iCE40's preamble
    printed = capsys.readouterr().out
    assert "1A.1" in printed
    assert f"{report['logic_cells']} of 5280 logic cells" in printed


@pytest.mark.slow
def test_the_hub75_preset_fits_its_budget(tmp_path):
    report = built("hub75-64x64", tmp_path, "--seed", "1")
    assert report["logic_cells"] <= 550
    assert (report["clock_mhz"], report["seed"]) == (49.5, 1)


@pytest.mark.slow
@pytest.mark.parametrize("preset", ["obegransad", "sct2007-string", "sct2518-backlight"])
@pytest.mark.parametrize(
    ("board", "cells", "length"), [("icesugar", 5280, 104_090), ("icestick", 1280, 32_220)]
)
def test_each_board_meets_timing(board, cells, length, preset, tmp_path, capsys):
    (file := tmp_path / "display.toml").write_text(f'base = "{preset}"\nboard = "{board}"')
    report, display = built(file, tmp_path), load_display(file)
    assert report["fmax_mhz"] >= report["clock_mhz"] == display.plan.sys_hz / 1e6
    assert f" of {cells} logic cells" in capsys.readouterr().out
    assert (tmp_path / "top.bin").stat().st_size == display.board.device.bitstream_bytes == length


class TooLarge(Elaboratable):
    def __init__(self, flip_flops, block_rams):
        self.flip_flops, self.block_rams = flip_flops, block_rams

    def elaborate(self, platform):
        m = Module()
        system_clock(m, platform, 12e6)
        pads = Pads(m, platform, {"in": "J2.1", "out": "J2.2"})
        line = Signal(self.flip_flops, reset_less=True)
        m.d.sync += line.eq(Cat(pads.input("in"), line))
        m.submodules.ram = ram = Ram(256 * self.block_rams)
        m.d.comb += Cat(ram.write, ram.addr, ram.write_data).eq(line)
        pads.output("out", ram.read_data.xor() ^ line[-1])
        return m


@pytest.mark.slow
@pytest.mark.parametrize(
    ("size", "message"),
    [
        ((1400, 1), r"iCEstick: it needs 14\d\d logic cells and the limit is 1280"),
        ((40, 24), "iCEstick: it needs 24 block RAMs and the limit is 16"),
    ],
)
def test_what_only_synthesis_finds_too_large_is_refused_with_the_limit(size, message, tmp_path):
    with pytest.raises(InputError, match=message):
        toolchain.build_into(sources(TooLarge(*size), find_board("icestick")), tmp_path)


class Counter(Elaboratable):
    def __init__(self, bits=2):
        self.bits = bits

    def elaborate(self, platform):
        m = Module()
        system_clock(m, platform, 48e6)
        count = Signal(self.bits)
        m.d.sync += count.eq(count + 1)
        Pads(m, platform, {"top": "1A.1"}).output("top", count[-1])
        return m


@pytest.mark.slow
def test_missed_timing_fails_and_leaves_the_last_bitstream(tmp_path):
    (tmp_path / "top.bin").write_bytes(b"good")
    with pytest.raises(RunError, match="timing is not met: the design needs 48 MHz"):
        toolchain.build_into(sources(Counter(160)), tmp_path, seed=1)
    assert {f.name for f in tmp_path.iterdir()} == {"top.bin", "failed.tim"}
    assert (tmp_path / "top.bin").read_bytes() == b"good"


@pytest.fixture
def tools(tmp_path, monkeypatch):
    """An empty cache, and tools that write the count of builds into every file."""
    seeds = []

    def stand_in(design, folder, seed):
        seeds.append(seed)
        for name in toolchain.BUILD_FILES:
            (folder / name).write_text(str(len(seeds)))
        if seed == 13:
            raise RunError("timing is not met")
        figures = dict.fromkeys(("logic_cells", "ebr", "spram", "fmax_mhz", "clock_mhz"), 1)
        (folder / "report.json").write_text(json.dumps(figures | {"seed": seed}))

    monkeypatch.setenv("LEDCHAIN_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(toolchain, "synthesize", stand_in)
    return seeds


def test_bitstreams_are_cached_by_content_and_seed(tools):
    display = Display.from_dict({"chip": "sct2168", "chips": 1, "depth": 2, "clock_mhz": 1})
    moved = dict(display.pins) | {"clk": "2.10"}
    asked = [(display.pins, None), (display.pins, None), (moved, None), (moved, 7)]
    made = [cached_bitstream(display.config, pins, seed=seed).read_text() for pins, seed in asked]
    assert (made, tools) == (["1", "1", "2", "3"], [None, None, 7])


def test_another_image_needs_no_new_synthesis(tools, tmp_path):
    design = sources(Counter())
    for show in (b"fire", b"logo"):
        report = toolchain.build_into(design, tmp_path / "out", 2, lambda bits, s=show: bits + s)
        assert (tmp_path / "out" / "top.bin").read_bytes() == b"1" + show
    assert toolchain.cached(design, 2).read_bytes() == b"1"
    assert (tools, report.seed, (tmp_path / "out" / "top.pcf").read_text()) == ([2], 2, "1")


def test_a_build_that_was_cut_short_in_the_cache_is_made_again(tools, tmp_path):
    design = sources(Counter())
    toolchain.build_into(design, tmp_path / "out")
    (archive,) = (tmp_path / "cache").glob("*/*.zip")
    archive.write_bytes(archive.read_bytes()[:100])
    toolchain.build_into(design, tmp_path / "out")
    assert (tmp_path / "out" / "top.bin").read_text() == "2"


def test_a_failed_cached_build_names_its_log_and_is_not_cached(tools):
    design = sources(Counter())
    for attempt in ("1", "2"):
        with pytest.raises(RunError, match="timing is not met\nthe log is in ") as failure:
            toolchain.cached(design, 13)
        assert Path(str(failure.value).split(" is in ")[1]).read_text() == attempt


def test_a_seed_that_cannot_be_placed_or_misses_timing_gives_way_to_the_next(tmp_path, monkeypatch):
    def nextpnr(tool, arguments, folder):
        seed = int(arguments[-1])
        (folder / "top.tim").write_text("Info:  ICESTORM_LC:  1038/  1280    81%")
        if seed == 1:
            raise RunError("nextpnr failed: ERROR: Unable to find legal placement for cell 'x'")
        used = {"ICESTORM_LC": {"used": 1038}, "ICESTORM_RAM": {"used": 7}}
        fmax = {"clk": {"constraint": 48, "achieved": 20 * seed}}
        fmax["witness_clk"] = {"constraint": 16, "achieved": 19}  # less margin, and to be ignored
        (folder / "timing.json").write_text(json.dumps({"utilization": used, "fmax": fmax}))

    monkeypatch.setattr(synthesis, "_run", nextpnr)
    (tmp_path / "top.pcf").touch()
    design = synthesis.BuildFiles({}, find_board("icestick"))
    report = synthesis._first_that_fits(design, tmp_path, (1, 2, 3, 4))
    assert (report.seed, report.clock_mhz, report.fmax_mhz) == (3, 48, 60)
    with pytest.raises(InputError, match=r"too large to place on the iCEstick.*--seed.*--play"):
        synthesis._first_that_fits(design, tmp_path, (1,))


def test_pins_of_another_board_are_refused(tmp_path):
    display = Display.from_dict({"base": "sct2168-matrix", "board": "icestick"})
    with pytest.raises(InputError, match="not a pin of the iCEBreaker"):
        build(display.config, display.pins, tmp_path)


@pytest.mark.parametrize(
    "arguments, message", [(["--seed", "-1"], "--seed must be"), (["-o", "file/x"], "cannot build")]
)
def test_bad_arguments(arguments, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "file").touch()
    assert main(["build", "sct2168-matrix", *arguments]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        'pll = "core"',
        'pll = "pad"\npackage = "qq48"',
        'pll = "pad"\nclock_pin = "20"',
        'clock_pin = "99"',
    ],
    ids=["a core PLL on its own pad", "package", "a pad PLL elsewhere", "no such pin"],
)
def test_a_board_file_that_the_tools_reject_is_blamed(keys, tmp_path):
    (tmp_path / "mine.toml").write_text(f'amaranth = "icebreaker"\n{keys}\nconnectors.1A = "4"')
    design = sources(Counter(), find_board("mine.toml", tmp_path))
    with pytest.raises(InputError, match=r"check the pins, package and pll in .*mine\.toml"):
        toolchain.build_into(design, tmp_path / "out")
