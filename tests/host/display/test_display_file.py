"""Display files: keys, presets, `base`, and files as people save them."""

import dataclasses
import random
import re
from pathlib import Path

import numpy as np
import pytest

from ledchain.gateware.datasheets import DATASHEETS
from ledchain.gateware.errors import InputError
from ledchain.host.display import Display, load_display, preset_names
from ledchain.host.display.keys import KEYS, TABLES
from ledchain.sim.text.encoding import decode

DOCS = Path(__file__).parents[3] / "docs" / "reference"
SMALL = 'chip = "sct2024"\nchips = 1\n'
SIGN = """\
# Für die Küche, 3 €
name = "Küche"
chip = "sct2168"
chips = 3
clock_mhz = 12.5
color = "grb"
start = "dark"

[layout]
width = 4
serpentine = true
start = "bottom-left"

[pins]
clk = "1B.1"
"""


@pytest.fixture
def load(tmp_path):
    def load(content):
        path = tmp_path / "sign.toml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_display(str(path))

    return load


def test_defaults(load, capsys):
    display = load('chip = "sct2024"\nchips = 2')
    chain = display.chain
    assert (chain.chip.name, chain.chips, chain.lanes, chain.scan) == ("SCT2024", 2, 1, 1)
    assert (chain.vdd, chain.clock_hz, chain.bits) == (5.0, None, 12)
    assert (display.color, display.gamma, display.baud) == ("mono", 2.2, 3_000_000)
    assert (display.name, display.rext_ohm, display.order_code) == ("sign", 900, None)
    assert (display.width, display.height, display.budget_ma) == (32, 1, None)
    config = display.config
    assert (config.start, config.dmx, config.fade, config.name) == ("pattern", None, False, "sign")
    assert capsys.readouterr() == ("", "")


def test_keys_of_other_chips_are_ignored_with_a_warning_each(load, capsys):
    display = load("""
        base = "obegransad"
        chip = "sct2024"
        chips = 16
        lanes = 1
        scan = 1
        vdd = 5.0
        rext_ohm = 900
        clock_mhz = 24
        depth = 12
        refresh_hz = 100
        prescaler = 9
        color = "mono"
        gamma = 2.2
        baud = 3_000_000
        start = "pattern"
        [layout]
        [pins]
        clk = "1A.1"
        latch = "1A.2"
        oe = "1A.3"
        data = ["1A.4"]
        sync = "1A.7"
        gclk = "1A.8"
        dmx = "1B.10"
        [dmx]
        address = 1
    """)
    assert (display.width, display.height, display.chain.clock_hz) == (16, 16, 24e6)
    assert len(display.config.dmx.targets) == 256
    assert list(display.pins) == ["clk", "data0", "latch", "oe", "dmx"]
    ignored = [re.search(r"(\S+) is ignored", line)[1] for line in display.warnings]
    assert ignored == ["prescaler", "pins.sync", "pins.gclk"]
    assert capsys.readouterr() == ("", "")


def test_timing_keys_reach_the_chain(load):
    chain = load(SMALL + "blank_ns = 250\noe_trim_ns = -20\ndepth = 9\nscan = 4\nvdd = 3.3").chain
    assert (chain.blank_ns, chain.oe_trim_ns, chain.bits) == (250, -20, 9)
    assert (chain.scan, chain.vdd) == (4, 3.3)
    string = load(
        'chip="sct2007"\nchips=2\nrefresh_hz="MAX"\nprescaler=3\nrext_ohm=[900,600,300,1e3]'
    )
    assert (string.chain.refresh_hz, string.chain.prescaler) == ("max", 3)
    assert string.rext_ohm == (900, 600, 300, 1000)


def test_panel_keys_reach_the_chain(load):
    chain = load(
        SMALL + 'scan = 4\ninvert = ["OE", "addr"]\nrows = "Shift"\nstartup = "FM6126A"'
    ).chain
    assert (set(chain.invert), chain.rows, chain.startup) == ({"oe", "addr"}, "shift", "fm6126a")
    assert load(SMALL + 'invert = "data"').chain.invert == ("data",)
    assert load(SMALL + "invert = []").chain.invert == ()
    assert load('chip = "sct2007"\nchips = 1\nbit_order = "lsb"').chain.bit_order == "lsb"


def test_a_driver_table_makes_a_sibling(load):
    table = 'name = "X1"\noutputs = 12\ncurrent_ma_ohm = 9000\noe_pulse_ns = 400\nsync_pulse_ns = 9'
    display = load(f"{SMALL}[driver]\n{table}")
    assert (display.chain.chip.name, display.width, display.chain.timing.oe_pulse_ns) == (
        "X1",
        12,
        400,
    )
    full = np.full((1, 12), 4095)
    assert display.current_ma(full) == pytest.approx(12 * 10 * display.plan.full_duty)
    assert display.warnings == (
        "driver.sync_pulse_ns is ignored: it does not apply to the SCT2024",
    )


def test_any_refresh_rate_still_loads_for_a_shift_chip(load):
    free_hz = load(SMALL).plan.refresh_hz
    slow, fast = load(SMALL + "refresh_hz = 0"), load(SMALL + "refresh_hz = 5e6")
    assert slow.plan.refresh_hz == free_hz and "refresh_hz is ignored" in slow.warnings[0]
    assert "refresh_hz" in fast.plan.warnings[0]
    inherited = load('base = "sct2007-string"\nchip = "sct2024"')
    assert (inherited.chain.refresh_hz, inherited.warnings) == (None, ())


def test_an_error_of_the_plan_names_the_base_too():
    display = Display.from_dict({"base": "sct2007-string", "chips": 300})
    note = r'raise clock_mhz \(refresh_hz and clock_mhz come from base = "sct2007-string"\)$'
    for part in ("plan", "config"):
        with pytest.raises(InputError, match=note):
            getattr(display, part)
    own = Display.from_dict(
        {"base": "sct2007-string", "chips": 300, "refresh_hz": 90, "clock_mhz": 1}
    )
    with pytest.raises(InputError, match=r"clock_mhz$"):
        _ = own.plan


def test_too_few_pins_refuse_only_what_needs_pins():
    display = Display.from_dict({"chip": "sct2168", "chips": 1, "lanes": 16, "scan": 64})
    assert display.config.plan.chain.outputs["addr"] == 6
    with pytest.raises(InputError, match=r"needs 25 pins .* has 24"):
        dict(display.pins)


def test_the_link_on_pins_is_free_of_the_usb_chips_rates(load):
    with pytest.raises(InputError, match="FT2232H"):
        load(SMALL + "baud = 7_000_000")
    display = load(SMALL + 'baud = 7_000_000\n[pins]\nrx = "2.1"\ntx = "2.2"')
    assert (display.config.baud, display.pins["rx"], display.pins["tx"]) == (7e6, "2.1", "2.2")


def test_a_changed_copy_follows_its_new_settings(load):
    display, grey = load(SMALL + "depth = 8"), np.full((1, 16), 100, np.uint8)
    assert display.levels(grey).max() == round(255 * (100 / 255) ** 2.2)
    copy = dataclasses.replace(display, gamma=1.0, name="copy", pins={"clk": "2.1"})
    assert (copy.levels(grey).max(), copy.config.name, copy.pins) == (100, "copy", {"clk": "2.1"})
    limited = dataclasses.replace(copy, budget_ma=50)
    assert 45 < limited.current_ma(limited.levels(grey)) <= 50


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"gamma": 0}, "gamma must be above 0, not 0"),
        ({"gamma": "2.2"}, "gamma must be a number, not '2.2'"),
        ({"fit": "Cover"}, "fit must be one of cover, .*not 'Cover'"),
    ],
)
def test_a_changed_copy_is_checked(load, change, message):
    with pytest.raises(InputError, match=message):
        dataclasses.replace(load(SMALL), **change)


def test_tables_reach_their_records(load):
    display = load("""
        chip = "sct2518"
        chips = 1
        layout = { width = 2, order = "columns" }
        pins = { vsync = "2.1", fbo = "2.2" }
        backlight = { dimming = "Maximum", bands = 2 }
        power = { vled = 12, vf = [9, 9.5] }
        network = { sacn_universe = 7, universe_size = 510 }
    """)
    backlight = display.chain.backlight
    assert (backlight.vsync, backlight.fbi, backlight.fbo) == (True, False, True)
    assert (backlight.dimming, backlight.band_map) == ("maximum", ((0, 0, 1, 1, 0, 0, 1, 1),))
    assert (display.power.vled, display.power.vf) == (12, (9, 9.5))
    assert (display.network.sacn_universe, display.network.universe_size) == (7, 510)


@pytest.mark.parametrize("name", preset_names())
def test_every_preset_has_a_plan_and_no_warning(name):
    display = load_display(name)
    assert display.config.name == name not in DATASHEETS
    assert display.warnings == display.plan.warnings == ()


def test_preset_figures():
    def figures(name):
        chain = load_display(name).chain
        return chain.chip.name, chain.chips, chain.lanes, chain.scan, chain.bits, chain.clock_hz

    assert figures("obegransad") == figures("frekvens") == ("SCT2024", 16, 1, 1, 12, 10e6)
    assert [load_display(name).chain.vdd for name in ("obegransad", "frekvens")] == [5, 4]
    assert figures("hub75-64x64") == ("SCT2024", 4, 6, 32, 10, 25e6)
    assert figures("sct2007-string") == ("SCT2007", 100, 1, 1, 10, 1e6)
    plan = load_display("sct2007-string").plan
    assert (plan.refresh_hz, plan.prescaler) == (pytest.approx(100), 9)  # the datasheet's example
    assert load_display("loopback").config.fade
    chips = {load_display(name).chain.chip.name.lower() for name in preset_names()}
    assert chips == set(DATASHEETS)


@pytest.mark.parametrize("name", ["OBEGRÄNSAD", "Obegra\u0308nsad", " obegransad "])
def test_preset_names_in_any_spelling(name):
    assert load_display(name).name == "obegransad"


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("obegransand", "did you mean obegransad"),
        ("hub75", "did you mean hub75-64x64"),
        ("SCT2007", "it is a chip, whose presets are sct2007-string"),
        ("no/such.toml", "no/such.toml.* neither a preset nor a file"),
        ("", "the presets are"),
        (".", "cannot read"),
    ],
)
def test_unknown_displays(name, message):
    with pytest.raises(InputError, match=message):
        load_display(name)


@pytest.mark.parametrize(
    ("keys", "size"),
    [
        ({"base": "obegransad", "chips": 32}, (16, 32)),
        ({"base": "obegransad", "chips": 2}, (16, 2)),
        ({"base": "obegransad", "lanes": 2}, (16, 32)),
        ({"base": "obegransad", "chip": "sct2168"}, (16, 8)),
        ({"base": "obegransad", "chip": "sct2007"}, (16, 4)),
        ({"base": "obegransad", "color": "rgbw"}, (16, 4)),
        ({"base": "obegransad", "layout": {"map": [[1, 2]], "reverse": False}}, (2, 3)),
        ({"base": "hub75-64x32", "chips": 12}, (192, 32)),
        ({"base": "hub12-p10", "chips": 32}, (64, 16)),
        ({"base": "frekvens", "chips": 32}, (32, 16)),
        ({"base": "hub75-64x64", "chips": 8}, (128, 64)),
        ({"base": "hub75-64x64", "scan": 16}, (64, 32)),
        ({"base": "hub75-64x64", "lanes": 3}, (64, 32)),
        ({"base": "cs8818-sign", "chip": "sct2518"}, (32, 1)),
        ({"base": "sct2007-string", "chips": 3}, (3, 1)),
        ({"base": "sct2518-backlight", "chip": "cs8818"}, (8, 4)),
    ],
)
def test_an_inherited_layout_follows_the_chain_in_silence(keys, size):
    display = Display.from_dict(keys)
    assert (display.width, display.height) == size
    assert display.warnings == ()


def test_layout_keys_merge_with_those_of_the_base():
    picture = np.random.default_rng(1).integers(0, 256, (16, 16), np.uint8)
    turned = Display.from_dict({"base": "frekvens", "layout": {"rotate": 180}})
    assert (turned.levels(picture) == load_display("frekvens").levels(picture[::-1, ::-1])).all()


def test_inherited_pins_step_aside_and_follow_the_lanes():
    def pins(**keys):
        return Display.from_dict({"base": "hub75-64x64"} | keys).pins

    preset, moved = pins(), pins(pins={"dmx": "1b.10", "clk": "1A.1"})
    assert (preset["addr4"], preset["data0"]) == ("1B.10", "1A.1")
    assert (moved["dmx"], moved["clk"]) == ("1B.10", "1A.1")
    assert {wire for wire in preset if moved[wire] != preset[wire]} == {"addr4", "data0", "clk"}
    assert pins(lanes=3, scan=4).items() < preset.items() < pins(lanes=9).items()
    assert len(set(pins(lanes=9).values())) == 9 + 5 + 3


SAVED = {
    "bom": SIGN.encode("utf-8-sig"),
    "utf-16": SIGN.encode("utf-16"),
    "utf-16-be with bom": ("\ufeff" + SIGN).encode("utf-16-be"),
    "utf-16-le": SIGN.encode("utf-16-le"),
    "utf-16-be": SIGN.encode("utf-16-be"),
    "utf-32": SIGN.encode("utf-32"),
    "cp1252": SIGN.encode("cp1252"),
    "one cp1252 byte": SIGN.encode().replace("Für".encode(), b"F\xfcr"),
    "crlf": SIGN.replace("\n", "\r\n"),
    "cr": SIGN.replace("\n", "\r"),
    "upper case": SIGN.upper().replace('"KÜCHE"', '"Küche"'),
    "title case": SIGN.title(),
    "decomposed accents": SIGN.replace("ü", "u\u0308"),
    "curly quotes": re.sub('"(.*)"', "\u201c\\1\u201d", SIGN),
    "no-break spaces": SIGN.replace(" = ", "\u00a0=\u00a0"),
    "code fence": f"```toml\n{SIGN}```\n",
    "hyphens": SIGN.replace("clock_mhz", "clock-MHz").replace("bottom-left", "bottom left"),
    "whole float": SIGN.replace("chips = 3", "chips = 3.0"),
}


@pytest.mark.parametrize("form", SAVED)
def test_files_as_people_save_them(load, form):
    display = load(SAVED[form])
    assert (display.name, display.color, display.start) == ("Küche", "grb", "dark")
    assert (display.chain.chips, display.chain.clock_hz, display.pins["clk"]) == (3, 12.5e6, "1B.1")
    assert display.channel_leds[::3].tolist() == [22, 19, 16, 13, 1, 4, 7, 10]


def test_text_in_quotes_is_not_repaired(load):
    assert load(SMALL + 'name = "TRUE \u201cx\u201d # y"').name == "TRUE \u201cx\u201d # y"


@pytest.mark.parametrize(
    ("written", "name"),
    [
        ("<<Bob>s sign>>", "Bob>s sign"),
        ("<Bob>s sign>  # it>s new", "Bob>s sign"),
        ('"Bob>s sign>>', "Bob>s sign"),
        ("<<the boys>, girls> sign>>", "the boys>, girls> sign"),
        ("<<the <<big>> one>>", "the <<big>> one"),
        ("<<Bob's TRUE sign>>", "Bob's TRUE sign"),
        ("<<sign>", "sign"),
    ],
)
def test_only_the_quotes_around_a_string_are_repaired(load, written, name):
    assert load(f"{SMALL}name = {curly(written)}").name == curly(name)


@pytest.mark.parametrize("line", ["name = <<Bob>s sign", "name = Bob>s", "loopback = TRUE <<x>>"])
def test_an_error_quotes_the_line_as_it_was_written(load, line):
    with pytest.raises(InputError, match=f"line 3, `{curly(line)}`, is not valid TOML"):
        load(SMALL + curly(line))


def curly(text):
    """Turn << and >> into typographic double quotes, and < and > into single ones."""
    doubled = text.replace("<<", "\u201c").replace(">>", "\u201d")
    return doubled.replace("<", "\u2018").replace(">", "\u2019")


def test_decode_keeps_what_windows_1252_adds_to_latin_1():
    assert decode(b"\x80 \x93a\x94\r\n\x1a") == "€ \u201ca\u201d\n"


@pytest.mark.parametrize(
    ("text", "chip", "code"),
    [
        ("SCT2168CSSG", "SCT2168", "SCT2168CSSG"),
        ("cs8818ad", "CS8818", "CS8818AD"),
        ("SCT-2007 T", "SCT2007", "SCT2007TSSG"),
        ("SCT2024C", "SCT2024", None),
        ("Sct2518", "SCT2518", None),
    ],
)
def test_order_codes(text, chip, code):
    display = Display.from_dict({"chip": text, "chips": 1})
    assert (display.chain.chip.name, display.order_code) == (chip, code)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "chip is missing"),
        ('chip = "sct2024"', "chips is missing"),
        ('chip = "sct2042"\nchips = 1', "did you mean sct2024"),
        ('chip = "SCT2168XYZ"\nchips = 1', "SCT2168CSSG"),
        ('base = "frekvenz"', "did you mean frekvens"),
        ('base = "frekvens"\nchip = "sct2007"', 'vdd comes from base = "frekvens"'),
        ('base = "hub75-64x64"\nlanes = 1', "needs 3 lanes.*color comes from base"),
        ('base = "obegransad"\n[layout]\nwidth = 12', "layout.tile comes from base"),
        ('base = "obegransad"\nchips = 4\n[layout]\nheight = 16', "256 pixels.* give 64"),
        ('base = "hub12-p10"\nscan = 8', 'panel.bands and panel.height come from base = "hub12'),
        ('base = "hub12-p10"\nchips = 20', "chips = 20, but the panels have 16"),
        ('chip = "74hc595"\nchips = 1', r'no REXT.* invert = \["data"\] if a low output'),
        ('chip = "MBI5026GF"\nchips = 1', r'chip = "sct2024" .*\[driver\] name = "MBI5026", outp'),
        ('chip = "sct2016"\nchips = 1', r'\[driver\] name = "SCT2016".* oe_pulse_ns = \?$'),
        ('chip = "FM6126"\nchips = 1', 'startup = "fm6126a"'),
        ('chip = "icn2053"\nchips = 1', "PWM and a protocol of its own"),
        (SMALL + "[driver]\noutputs = 0", r"\[driver\] outputs must be"),
        (SMALL + "oe_pulse_ns = 200", r"belongs in \[driver\]"),
        (SMALL + 'invert = ["sync"]', "invert names 'sync'"),
        (SMALL + 'board = "icebraker"', "the boards are .*icebreaker"),
        (SMALL + "[layout.tile]\nwidth = 1\nheight = 1\nrotate = []", "empty list"),
        ('chip = "sct2007"\nchips = 1\nrext_ohm = [1, 2]', "list of 4"),
        (SMALL + "gama = 2", 'unknown key "gama"; did you mean gamma'),
        (SMALL + 'colour = "rgb"', "did you mean color\\?"),
        (SMALL + "clock = 2", "did you mean clock_mhz"),
        (SMALL + "[pin]", "did you mean pins"),
        (SMALL + "width = 4", r"belongs in \[layout\]"),
        (SMALL + "[layout]\ngamma = 1", "belongs at the top"),
        (SMALL + "[pins]\nclock = '1A.1'", "did you mean pins.clk"),
        (SMALL + "[backlight]\nvsync = true", r"belongs in \[pins\]"),
        (SMALL + "[backlight]\nband_map = 1", "unknown key"),
        (SMALL + "layout = 3", "layout must be a table"),
        (SMALL + "Chips = 2", '"chips" is given twice'),
        (SMALL + "chips = 2", "line 3.*given twice"),
        (SMALL + "gamma = 2,2", "line 3.*decimal point"),
        (SMALL + "vdd = 5V", "line 3.*without a unit"),
        (SMALL + "color = rgb", "line 3.*straight quotes"),
        (SMALL + "loopback = yes", "line 3.*true or false"),
        (SMALL + 'correction = "cal\\dots.csv"', "line 3.*forward slashes"),
        (SMALL + "lanes: 2", "line 3.*key = value"),
        (SMALL + "correction = [1,", "close every"),
        (SMALL + 'lanes = "2"', "lanes must be a whole number.*remove the quotes"),
        (SMALL + "lanes = 1.5", "lanes must be a whole number, not 1.5"),
        (SMALL + "lanes = true", "lanes must be a whole number, not true"),
        (SMALL + "lanes = 17", "lanes must be .* 1 to 16"),
        (SMALL + "depth = 17", "depth must be .* 1 to 16"),
        (SMALL + "gamma = nan", "gamma must be a number, not nan"),
        (SMALL + "gamma = 0", "gamma must be a number from"),
        (SMALL + "vdd = inf", "vdd is far too large"),
        (SMALL + "vdd = 12", "vdd = 12 is outside"),
        (SMALL + "clock_mhz = 26", "clock_mhz .* 25 MHz"),
        (SMALL + "baud = 13_000_000", "baud must be .* 12000000"),
        (SMALL + "budget_ma = 0", "budget_ma must be"),
        (SMALL + "rext_ohm = -1", "rext_ohm must be"),
        (SMALL + "rext_ohm = [1, 2, 3, 4]", "single resistor"),
        (SMALL + 'start = "on"', 'start must be "pattern" or "dark"'),
        (SMALL + 'color = "rgx"', "color must be"),
        (SMALL + 'color = "--"', "color must be"),
        (SMALL + "[pins]\nclk = '1A.1'\noe = '1a.1'", "1A.1 is used twice"),
        (SMALL + "[pins]\nclk = '1A.5'", "not a signal pin"),
        (SMALL + "lanes = 2\n[pins]\ndata = ['1A.4']", "pins.data lists 1, but lanes = 2"),
        (SMALL + "scan = 8\n[pins]\naddr = ['2.1']", "scan = 8 needs 3"),
        (SMALL + "[dmx]\naddress = 513", "address must be .* 1 to 512"),
        (SMALL + "[dmx]\naddress = 512\nbits = 16", "address must be .* 1 to 511"),
        (SMALL + "[network]\nsacn_universe = 0", r"\[network\] sacn_universe"),
        ('chip = "sct2007"\nchips = 1\nscan = 2', "scan = 2 needs a shift-register chip"),
        ('chip = "sct2007"\nchips = 1\nprescaler = 0', "prescaler must be .* 1 to 4095"),
        ('chip = "sct2024"\nchips = 1_000_000_000', "chips must be"),
        ('chip = "sct2024"\nchips = 4096\nlanes = 16', "too large a display"),
        pytest.param(SMALL + "lanes = " + "9" * 5000, "lanes has far too many", id="digits"),
        pytest.param(SMALL + "lanes = 0x" + "f" * 5000, "lanes is far too large", id="hex"),
        pytest.param(SMALL + "x = " + "[" * 5000, "nested too deeply", id="nesting"),
        pytest.param(SMALL + "#" * (2 << 20), "limit is 2 MB", id="size"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\1\0", "not a text file"),
    ],
)
def test_errors_name_the_file_and_the_cause_on_one_line(load, capsys, text, message):
    with pytest.raises(InputError, match=rf"sign\.toml: .*{message}") as error:
        load(text)
    assert "\n" not in str(error.value)
    assert capsys.readouterr().err == ""


def test_a_frame_too_large_for_the_fpga_is_refused_only_when_a_controller_is_needed():
    display = Display.from_dict({"chip": "sct2024", "chips": 256, "lanes": 16, "depth": 16})
    assert display.width == 4096
    with pytest.raises(InputError, match="too large"):
        _ = display.config


@pytest.mark.slow
def test_no_value_of_any_key_ends_in_a_traceback():
    odd = [0, -1, 2, 90, 0.5, 1e9, 10**400, float("nan"), True, "", "x", "\0", "1A.1", None]
    odd += [[], [[]], [1, 2], [[0, 0]], ["1A.9"], [0.5] * 3, {}, {"width": 1, "height": 1}]
    places = [(None, key) for key in KEYS] + [(t, key) for t in TABLES for key in TABLES[t]]
    rng, loaded = random.Random(1), 0
    sizes = {"panel": {"width": 16, "height": 1}}
    for table, key in places:
        for value in odd:
            keys = {"chip": rng.choice(list(DATASHEETS)), "chips": 2, "color": "rgb"}
            given = {table: sizes.get(table, {}) | {key: value}} if table else {key: value}
            if table == "panel":
                del keys["chips"]
            try:
                display = Display.from_dict(keys | given)
            except InputError as error:
                assert "\n" not in str(error)
            else:
                loaded += 1
                assert display.light(np.ones((3, 3))).max() == 1
    assert loaded > 100


def dmx(**keys):
    return Display.from_dict({"chip": "sct2168", "chips": 1, "pins": {"dmx": "2.1"}} | keys)


def test_dmx_channels_follow_the_picture_through_gamma():
    table = {"address": 7, "on_loss": "dark", "loss_ms": 300, "yield_ms": 50}
    config = dmx(lanes=2, layout={"width": 2, "height": 2, "mirror": True}, dmx=table).config.dmx
    assert config.targets == ((0, 1), (0, 0), (1, 1), (1, 0))
    assert (config.address, config.on_loss, config.loss_ms, config.yield_ms) == (7, "dark", 300, 50)
    assert config.curve == tuple(round((slot / 255) ** 2.2 * 4095) for slot in range(256))
    assert not config.wide


def test_dmx_channels_end_with_the_universe():
    assert len(dmx(dmx={"address": 508}).config.dmx.targets) == 5
    wide = dmx(dmx={"address": 508, "bits": 16}).config.dmx
    assert (wide.wide, len(wide.targets)) == (True, 2)


def test_the_dmx_curve_keeps_all_channels_at_full_within_the_budget():
    display = dmx(budget_ma=100)
    top = display.config.dmx.curve[-1]
    full_ma = 8 * 60 * 620 / 900 * display.plan.full_duty
    assert top / 4095 * full_ma <= 100 < (top + 1) / 4095 * full_ma
    with pytest.raises(InputError, match=r"budget_ma = 100 .* bits = 8"):
        _ = dmx(budget_ma=100, dmx={"bits": 16}).config
    assert dmx(budget_ma=400, dmx={"bits": 16}).config.dmx.wide


def test_a_dmx_table_without_its_pin_warns(load):
    display = load(SMALL + "[dmx]\naddress = 5")
    assert display.config.dmx is None
    assert display.warnings == ("[dmx] is ignored: name a dmx pin in [pins] to add the receiver",)


# Where each table's keys are listed: the page, and on a page with several tables the section.
PLACES = {
    "": ("display-files.md", "Keys"),
    "layout": ("display-files.md", "Layouts"),
    "pins": ("display-files.md", "Pins"),
    "dmx": ("display-files.md", "DMX512"),
    "panel": ("panels.md", ""),
    "driver": ("panels.md", ""),
    "backlight": ("backlight.md", ""),
    "power": ("power.md", ""),
    "network": ("network.md", ""),
}


def listed(page, heading):
    """The names in backticks in the tables of a section, or of a whole page."""
    text = (DOCS / page).read_text(encoding="utf-8")
    if heading:
        [text] = [part for part in text.split("\n## ") if part.startswith(heading)]
    return set(re.findall(r"`([\w-]+)`", "".join(re.findall(r"^\|.*", text, re.M))))


@pytest.mark.parametrize("table", ["", *TABLES])
def test_the_manual_lists_every_key_in_its_place(table):
    assert set(TABLES[table] if table else KEYS) - listed(*PLACES[table]) == set()


def test_the_manual_lists_every_preset():
    assert listed("display-files.md", "Presets") == set(preset_names())


@pytest.mark.parametrize("page", ["display-files.md", "panels.md", "pictures.md"])
def test_the_manuals_examples_load(load, page):
    text = (DOCS / page).read_text(encoding="utf-8")
    examples = re.findall(r"```toml\n(.*?)```", text, re.DOTALL)
    assert examples
    for example in examples:
        display = load(example)
        assert display.warnings == display.config.plan.warnings == ()


@pytest.mark.parametrize(
    ("layout", "message"),
    [
        ({"tile": 3}, r"layout.tile must be a table: write \[layout.tile\]"),
        ({"Tile": {"Reverse": True}}, r'"layout.tile.reverse"; it belongs in \[layout\]'),
        ({"tile": {"tile": {"width": "8"}}}, "layout.tile.tile.width must be a whole number"),
    ],
)
def test_a_tile_s_keys_are_checked_like_those_of_any_table(layout, message):
    with pytest.raises(InputError, match=message):
        Display.from_dict({"chip": "sct2168", "chips": 1, "layout": layout})
