"""FST files from Icarus Verilog, against the VCD that it writes of the same run."""

import subprocess
import sys

import pytest

from ledchain.gateware.errors import InputError
from ledchain.sim.captures.formats import open_capture
from support.captures import changes, read, refusals
from support.tools import needs

BENCH = """
`timescale 1ns/100fs
module chip(input clk); endmodule
module tb;
  reg sck; reg [2:0] bus; real volts; reg [99:0] wide;
  chip dut(.clk(sck));
  initial begin
    $dumpfile("dump.out"); $dumpvars;
    #1 sck = 0; bus = 3'bz10; volts = 1.5;
    repeat (20) #10.25 sck = ~sck;
    #5 sck = 1'bz; bus = 5;
    #5 sck = 1;
    #100 $finish;
  end
endmodule
"""
NAMES = ["bus[0]", "bus[1]", "bus[2]", "sck", "clk"]


@pytest.fixture(scope="module")
def dump(tmp_path_factory):
    folder = tmp_path_factory.mktemp("icarus")
    (folder / "tb.v").write_text(BENCH)
    subprocess.run(["iverilog", "tb.v"], cwd=folder, check=True)

    def run(option):
        subprocess.run(["vvp", "a.out", option], cwd=folder, check=True, capture_output=True)
        return (folder / "dump.out").read_bytes()

    return run


@needs("iverilog")
@pytest.mark.parametrize("option", ["-fst", "-fst-space"])
def test_an_fst_reads_as_the_vcd_of_the_same_run(option, dump, tmp_path):
    expected, found = (read(tmp_path, dump(each), NAMES) for each in ("-vcd", option))
    assert changes(found.trace) == changes(expected.trace)
    assert found.trace.edges("sck", True)[0] == 11_250
    assert (found.trace.end_ps, found.trace.resolution_ps) == (316_000, 0)
    assert found.notes == expected.notes and "sck is x or z from 211 ns" in found.notes[0]


@needs("iverilog")
def test_scopes_aliases_and_the_limit(dump, tmp_path, monkeypatch):
    (tmp_path / "capture").write_bytes(dump("-fst"))
    capture = open_capture(tmp_path / "capture")
    channels = {channel.path: channel for channel in capture.channels}
    assert set(channels) == {"tb.sck", "tb.dut.clk", *(f"tb.bus[{n}]" for n in range(3))}
    assert channels["tb.sck"].source == channels["tb.dut.clk"].source
    monkeypatch.setattr("ledchain.sim.captures.fst.MAX_CHANGES", 10)
    monkeypatch.setattr("ledchain.sim.captures.capture.MAX_CHANGES", 10)
    with pytest.raises(InputError, match="limit of 10 changes"):
        capture.read({"clk": channels["tb.sck"]})


@needs("iverilog")
def test_a_file_that_is_cut_short_gives_a_message_and_no_panic(dump, tmp_path, capfd):
    for length in (20, 330, -30):
        with pytest.raises(InputError, match="damaged or unfinished FST"):
            read(tmp_path, dump("-fst")[:length])
    assert capfd.readouterr() == ("", "")


@needs("iverilog")
@pytest.mark.slow
def test_random_damage_gives_a_result_or_a_message(dump, tmp_path, capfd):
    good = dump("-fst")
    assert refusals(good[330:], lambda data: read(tmp_path, good[:330] + data), 40) > 10
    assert capfd.readouterr() == ("", "")


def test_without_pywellen_the_message_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pywellen", None)
    with pytest.raises(InputError, match=r'pip install "ledchain\[fst\]"'):
        read(tmp_path, bytes(7) + b"\x01\x49" + bytes(400))
