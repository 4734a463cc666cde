"""The three formats, as programs write them and as people save them."""

import math
import random
import subprocess
import zipfile

import numpy as np
import pytest
from amaranth import Module, Signal
from amaranth.sim import Simulator

from ledchain.gateware.errors import InputError
from ledchain.sim.captures.formats import open_capture
from ledchain.sim.findings import format_time
from support.captures import changes, read, refusals
from support.tools import needs
from support.waves import Wave

NAMES = ["CLK", "my data", "#OE"]


def wave(step_ns=10, count=60):
    rng, result = random.Random(1), Wave(a=0, b=1, c=1).set(step_ns)
    for _ in range(count):
        result.set(step_ns * rng.randint(1, 9), **{name: rng.randrange(2) for name in "abc"})
    return result


WAVE = wave()
CSV, VCD = WAVE.csv(NAMES), WAVE.vcd(NAMES)


def samples(source, period_ns):
    trace = source.trace()
    times = np.arange(round(source.now / period_ns)) * period_ns * 1000 + 1
    return trace.values[np.searchsorted(trace.times_ps, times, "right") - 1]


def session(path, chunks, probes=None, unit=1, rate="100 MHz"):
    probes = probes or dict(enumerate(NAMES, 1))
    lines = ["[device 1]", "capturefile=logic-1", f"total probes={8 * unit}", f"unitsize={unit}"]
    lines += [f"samplerate={rate}", *(f"probe{n}={name}" for n, name in probes.items())]
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("version", "2")
        archive.writestr("metadata", "\n".join([*lines, ""]))
        for number, chunk in sorted(chunks.items(), key=lambda item: str(item[0])):
            archive.writestr(f"logic-1-{number}", chunk)


def each_row(text, change):
    head, *rows = text.splitlines()
    return "\n".join([head, *map(change, rows), ""])


SAVED = {
    "crlf": lambda t: t.replace("\n", "\r\n"),
    "cr": lambda t: t.replace("\n", "\r"),
    "bom": lambda t: t.encode("utf-8-sig"),
    "utf-16": lambda t: t.replace("\n", "\r\n").encode("utf-16"),
    "utf-16 without a mark": lambda t: t.encode("utf-16-be"),
    "no last newline": str.rstrip,
    "blank lines": lambda t: "\n" + t.replace("\n", "\n\n"),
}
TABLES = {
    "semicolons": CSV.replace(",", ";"),
    "tabs": CSV.replace(",", "\t"),
    "decimal commas": CSV.replace(",", ";").replace(".", ","),
    "quoted decimal commas": each_row(CSV, lambda r: f'"{r[:11].replace(".", ",")}"{r[11:]}'),
    "bare decimal commas": CSV.replace(".", ","),
    "all quoted": '"' + CSV.replace(",", '","').replace("\n", '"\n"')[:-1],
    "comments": "# a note\n; another, with, three, commas\n" + CSV.replace("\n", "\n# note\n", 3),
    "title and empty rows": "My capture,,,\n,,,\n" + CSV + ",,,\n",
    "a row commented out": CSV + "# 0.5,1,1,1\n",
    "an empty column": "".join(r.replace(",", ",,", 1) + "\n" for r in CSV.splitlines()),
    "code page": "; Gerät\n".encode("cp1252") + CSV.encode(),
    "negative times": WAVE.csv(NAMES, offset_ns=-1230),
    "exponents": each_row(CSV, lambda r: f"{float(r[:11]):.6E}{r[11:]}"),
    "microseconds": each_row(CSV, lambda r: f"{float(r[:11]) * 1e6:g}{r[11:]}").replace(
        "[s]", "(\u00b5s)"
    ),
    "Logic 1": each_row(CSV, lambda r: f"{r[:11]}000000{r[11:]}")
    .replace(",", ", ")
    .replace("Time [", "Time["),
    "ISO 8601": each_row(CSV, lambda r: f"2024-02-29T23:59:5{r[:11]}+01:00{r[11:]}"),
    "time last": "".join("{2},{0}\n".format(*r.partition(",")) for r in CSV.splitlines()),
}


@pytest.mark.parametrize("text", [CSV, VCD], ids=["csv", "vcd"])
@pytest.mark.parametrize("way", SAVED)
def test_encodings_and_line_ends(text, way, tmp_path):
    trace = read(tmp_path, SAVED[way](text)).trace
    assert (list(trace.names), changes(trace)) == (NAMES, changes(WAVE.trace()))
    assert trace.end_ps == WAVE.now * 1000


@pytest.mark.parametrize("way", TABLES)
def test_tables(way, tmp_path):
    trace = read(tmp_path, TABLES[way]).trace
    assert (list(trace.names), changes(trace)) == (NAMES, changes(WAVE.trace()))
    assert trace.resolution_ps == 10_000
    assert trace.times_ps[0] == (-1_230_000 if way == "negative times" else 0)


def test_logic_1_with_sample_numbers_or_one_hex_column(tmp_path):
    trace = WAVE.trace()
    rows = list(zip(trace.times_ps.tolist(), trace.values.tolist(), strict=True))
    text = "Time[s], Data[Hex]\n" + "".join(f"{t / 1e12:.15f}, {v << 2:X}\n" for t, v in rows)
    found = read(tmp_path, text, ["Channel 2", "Channel 3", "Channel 4"]).trace
    assert changes(found) == changes(trace)
    text = "Sample, A, B, C\n" + "".join(
        f"{t // 10_000}, {v & 1}, {v >> 1 & 1}, {v >> 2}\n" for t, v in rows
    )
    assert changes(read(tmp_path, text, sample_hz=1e8).trace) == changes(trace)
    with pytest.raises(InputError, match="give --sample-rate"):
        read(tmp_path, text)


def test_an_analog_column_may_stand_beside_levels(tmp_path):
    text = each_row(CSV, lambda row: row + ",3.29").replace("#OE", "#OE,VDD")
    assert changes(read(tmp_path, text, NAMES).trace) == changes(WAVE.trace())
    assert read(tmp_path, text).trace.levels("VDD").all()


@pytest.mark.parametrize("mhz", [1, 12, 16, 24, 100, 500])
def test_a_table_tells_its_sample_rate_by_its_grid(mhz, tmp_path):
    text = wave(1000 / mhz).csv(offset_ns=3e9)
    assert read(tmp_path, text).trace.resolution_ps == pytest.approx(1e6 / mhz)


@pytest.mark.parametrize(
    ("text", "resolution"),
    [
        (VCD, 0),
        (wave(1000).vcd(timescale="1us", per_ns=1e-3), 1e6),
        (wave(1000).vcd(timescale="1us", per_ns=1e-3, header="$version Icarus Verilog $end"), 0),
        (WAVE.vcd(header="$comment Acquisition with 3/8 channels at 200 MHz $end"), 5000),
        (WAVE.vcd(["Channel_0", "Channel_1", "Channel_2"]), 10_000),
        (wave(125 / 3).vcd(), 125_000 / 3),
        (wave(500).at(4999, a=1).at(6001, a=0).at(7021, b=0).vcd(), 0),
        (wave(125 / 3).vcd(header="$version ledchain $end"), 0),
        (wave(125 / 3).vcd(timescale="41667 ps", per_ns=3 / 125), 41_667),
    ],
    ids=range(9),
)
def test_the_resolution_of_a_vcd(text, resolution, tmp_path):
    assert read(tmp_path, text).trace.resolution_ps == pytest.approx(resolution)
    assert read(tmp_path, text, sample_hz=2e6).trace.resolution_ps == 500_000
    assert read(tmp_path, text, sample_hz=math.inf).trace.resolution_ps == 0


SIMULATED = """
$date Mär 2024 $end $timescale 100fs $end $attrbegin misc 07 x 1 $end
$scope module tb $end
$var reg 1 ! sck $end $var wire 3 " bus [2:0] $end $var wire 2 # up[0:1] $end
$var real 64 $ volts $end $var string 1 % state $end $var reg 4096 & memory $end
$scope generate g[0] $end $var bit 1 ! clk $end $var logic 1 b \\odd.name $end $upscope $end
$upscope $end $enddefinitions $end
$dumpvars x! bx " b10 # r0.5 $ sIDLE % b0 & Ub $end #0
#10 1! b1 " $comment #5 0! $end
#20 0! 1! 0! bz10 " Hb r1e-3 $
#30 z! b110 " b1 # Lb
#40 1! #41 0! #42 1!
#50
"""


def test_a_simulators_vectors_aliases_and_unknowns(tmp_path):
    recording = read(tmp_path, SIMULATED)
    trace = recording.trace
    assert trace.times_ps.tolist() == [0, 2, 3, 4]
    assert {name: "".join(map(str, trace.levels(name) * 1)) for name in trace.names} == {
        "sck": "1001",
        "bus[0]": "1000",
        "bus[1]": "0111",
        "bus[2]": "0011",
        "up[1]": "0011",
        "up[0]": "1100",
        "clk": "1001",
        "odd.name": "1100",
    }
    assert [note.split(",")[0] for note in recording.notes] == [
        f"{name} is x or z from {format_time(ps)}"
        for name, ps in [("sck", 3), ("bus[2]", 2), ("clk", 3)]
    ]
    assert open_capture(tmp_path / "capture").channels[-2].path == "tb.g[0].clk"


def test_more_pins_than_one_pass_holds(tmp_path):
    rows = Wave(**{f"row{n}": 0 for n in range(40)}).set(10)
    for n in range(40):
        rows.set(10, **{f"row{n}": 1}).set(10, **{f"row{n}": 0})
    for text in rows.vcd(), rows.csv():
        assert changes(read(tmp_path, text).trace) == changes(rows.trace())


def test_amaranths_own_vcd(tmp_path):
    m, count = Module(), Signal(2)
    m.d.sync += count.eq(count + 1)
    simulator = Simulator(m)
    simulator.add_clock(1e-7)
    with simulator.write_vcd(str(tmp_path / "capture")):
        simulator.run_until(1e-6)
    trace = read(tmp_path, None, ["count[1]"]).trace
    assert trace.edges("count[1]", True).tolist() == [150_000, 550_000, 950_000]
    assert trace.resolution_ps == 0


@pytest.mark.parametrize("unit", [1, 2, 3, 8])
def test_sigrok_chunks_and_unit_sizes(unit, tmp_path):
    shift = max(8 * unit - 10, 0)
    raw = b"".join((int(v) << shift).to_bytes(unit, "little") for v in samples(WAVE, 10))
    chunks = {n + 1: raw[i : i + 25 * unit] for n, i in enumerate(range(0, len(raw), 25 * unit))}
    assert len(chunks) > 10
    session(tmp_path / "capture", chunks, dict(enumerate(NAMES, 1 + shift)), unit)
    trace = read(tmp_path, None).trace
    assert (list(trace.names), changes(trace)) == (NAMES, changes(WAVE.trace()))
    assert (trace.end_ps, trace.resolution_ps) == (WAVE.now * 1000, 10_000)


def test_sigrok_may_name_more_probes_than_it_stores(tmp_path):
    probes = dict(enumerate([*NAMES, *(f"D{n}" for n in range(3, 16))], 1))
    session(tmp_path / "capture", {1: samples(WAVE, 10).astype(np.uint8).tobytes()}, probes)
    trace = read(tmp_path, None).trace
    assert (trace.names[-1], changes(trace)) == ("D7", changes(WAVE.trace()))


def test_sigrok_idle_chunks_count_once_and_a_bomb_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("ledchain.sim.captures.sigrok.MAX_UNPACKED", 5000)
    session(tmp_path / "capture", {n: bytes([n == 99]) * 2000 for n in range(1, 101)})
    assert changes(read(tmp_path, None).trace) == ([0, 1_960_000_000, 1_980_000_000], [0, 1, 0])
    session(tmp_path / "capture", {1: bytes(5001)})
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        open_capture(tmp_path / "capture")


@needs("sigrok-cli")
@pytest.mark.parametrize("mhz", [1, 24])
@pytest.mark.parametrize(
    "output",
    [
        "srzip",
        "vcd",
        "csv",
        "csv:value=;",
        "csv:label=off",
        "csv:label=channel",
        "csv:time=true",
        "csv:time=true:dedup=true:label=channel",
    ],
)
def test_what_sigrok_itself_exports(output, mhz, tmp_path):
    source = wave(1000 / mhz)
    raw = samples(source, 1000 / mhz).astype(np.uint8).tobytes()
    session(tmp_path / "in.sr", {1: raw}, rate=f"{mhz} MHz")
    command = ["sigrok-cli", "-i", "in.sr", "-O", output, "-o", "capture"]
    subprocess.run(command, cwd=tmp_path, check=True)
    trace = read(tmp_path, None).trace
    times, values = changes(trace)
    assert (list(trace.names), values) == (NAMES, source.trace().values.tolist())
    assert times == pytest.approx(source.trace().times_ps, abs=100 if output == "vcd" else 1)
    assert trace.resolution_ps == pytest.approx(1e6 / mhz)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("Dear reader,\nno samples here.\n", "no rows of samples"),
        (random.Random(2).randbytes(5000), "another format"),
        (b"\x1f\x8b\x08\x00", "unpack it"),
        (b"PK\x03\x04 and no more", "is damaged"),
        ("Time [s],A\n", "no rows of samples"),
        ("Time [s],A\n0,1\n", "no samples over time"),
        ("Time [weeks],A\n0,1\n1,0\n", "'weeks'"),
        ("Time [s],A,Time [s],B\n0,1,0,1\n", "several time columns"),
        (CSV + "0.1,1\n", "has 2 of 4 columns"),
        (CSV + "soon,0,1,1\n", "'soon' is not a time"),
        (CSV + "#VALUE!,0,1,1\n", "'#VALUE!' is not a time"),
        (CSV.replace("0.000000000", "n/a"), "line 2: 'n/a' is not a time"),
        (CSV.replace(",", ";") + ";0;1;1\n", "'' is not a time"),
        (CSV + "0.0,0,1,1\n", "time runs backwards"),
        (CSV + "0.1,0,7,1\n", "my data is '7'"),
        (CSV.replace("0.000000000", "NaN"), "'NaN' is not a time"),
        (each_row(CSV, lambda row: row[:-1]), "#OE is '', not 0 or 1"),
        (CSV + "1e30,0,1,1\n", "limit of 10 days"),
        (CSV + "1" * (2 << 20), "line longer than the limit"),
        (VCD[:60], r"no \$end"),
        (VCD[: VCD.index("$enddef")], r"no \$enddefinitions"),
        (VCD.replace("1 ns", "1 week"), r"bad \$timescale"),
        (VCD.replace("1 ns", "0 ns"), r"bad \$timescale"),
        (VCD.replace("wire 1", "wire one"), r"bad \$var"),
        (VCD + "#3\n", "time runs back"),
        (VCD + "1?\n", r"cannot read '1\?'"),
        (VCD + "b12 !\n", "cannot read 'b12 !'"),
        (VCD + "garbage\n", "cannot read 'garbage'"),
        (VCD + "b1", "cannot read 'b1'"),
        (VCD + "#" + "9" * 400, "limit of 10 days"),
    ],
    ids=lambda value: value if len(value) < 32 and isinstance(value, str) else "",
)
def test_damaged_files(content, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


def test_damaged_sessions(tmp_path):
    path, raw = tmp_path / "capture", samples(WAVE, 10).astype(np.uint8).tobytes()
    for arguments, message in [
        ({"chunks": {1: raw, 3: raw}}, "chunk 2 is missing"),
        ({"chunks": {1: raw[:3]}, "unit": 2}, "ends within a sample"),
        ({"chunks": {1: raw}, "probes": {9: "X"}}, "do not fit"),
        ({"chunks": {1: raw}, "rate": ""}, "give --sample-rate"),
        ({"chunks": {}}, "no samples"),
    ]:
        session(path, **arguments)
        with pytest.raises(InputError, match=message):
            read(tmp_path, None)


@pytest.mark.parametrize("kind", ["csv", "vcd", "sr"])
@pytest.mark.slow
def test_random_damage_gives_a_result_or_a_message(kind, tmp_path):
    session(tmp_path / "good", {1: samples(WAVE, 10).astype(np.uint8).tobytes()})
    good = {"csv": CSV.encode(), "vcd": VCD.encode(), "sr": (tmp_path / "good").read_bytes()}[kind]
    assert refusals(good, lambda data: read(tmp_path, data), 150) > 50


def test_limits(tmp_path, monkeypatch):
    with (tmp_path / "capture").open("wb") as file:
        file.truncate((1 << 30) + 1)
    with pytest.raises(InputError, match="larger than the limit of 1 GiB"):
        read(tmp_path, None)
    monkeypatch.setattr("ledchain.sim.captures.capture.MAX_CHANGES", 20)
    with pytest.raises(InputError, match="limit of 20 changes"):
        read(tmp_path, VCD)
    with pytest.raises(InputError, match="a folder"):
        open_capture(tmp_path)


@pytest.mark.parametrize("text", [CSV, VCD], ids=["csv", "vcd"])
def test_blocks_join_without_a_seam(text, tmp_path, monkeypatch):
    monkeypatch.setattr("ledchain.sim.captures.text.BLOCK", 256)
    monkeypatch.setattr("ledchain.sim.captures.vcd._ROWS", 7)
    assert changes(read(tmp_path, text).trace) == changes(WAVE.trace())
