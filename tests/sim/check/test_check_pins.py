import pytest

from ledchain.gateware.errors import InputError
from ledchain.sim.captures.capture import Channel
from ledchain.sim.check.pins import match_pins
from support.controller import chain_of

ONE = chain_of("sct2024")
HUB75 = "CLK #OE LATCH NC A B C D R1 G1 B1 R2 G2 B2"


def matched(chain, names, **given):
    """Names may have scopes, and `name=source` makes an alias."""
    channels = []
    for text in names.split(";") if ";" in names else names.split():
        path, _, source = text.partition("=")
        *scope, name = path.split(".")
        channels.append(Channel(name, source or path, tuple(scope)))
    pins = match_pins(chain, channels, given).values()
    return " ".join(pin.path if isinstance(pin, Channel) else str(pin) for pin in pins)


@pytest.mark.parametrize(
    ("chain", "names"),
    [
        (ONE, "CLK SDI LA/ OE/"),
        (ONE, "CLOCK SERIAL-IN LATCH ENABLE"),
        (ONE, "CLK DA LAK EN"),
        (ONE, "clk di cla en"),
        (ONE, "SCK MOSI CS ~OE"),
        (ONE, "Clk R1 Lat nOE"),
        (ONE, "SRCK SER RCK G"),
        (ONE, "SRCK SER_IN RCK /G"),
        (ONE, "clockPin dataPin latchPin oePin"),
        (ONE, "top_i/leds/clk top_i/leds/sdi[0] top_i/leds/la_OBUF top_i/leds/OE/"),
        (chain_of("sct2024", lanes=2), "u/clk u/data[0] u/data[1] u/latch u/oe"),
        (chain_of("sct2024", scan=8, rows="direct"), "CLK DI LE OE A B C D E F G H"),
        (chain_of("sct2024", scan=3, rows="direct"), "CLK DI LE OE LAYER1 LAYER2 LAYER3"),
        (chain_of("sct2024", scan=2, rows="direct"), "CLK DI LE OE row[0] row[1]"),
        (chain_of("sct2024", scan=2, rows="shift"), "CLK DI LE OE A B C"),
        (chain_of("sct2024", scan=32, rows="shift"), "CLK DI LE OE ROW_CLK ROW_EN ROW_DATA"),
        (chain_of("sct2024", scan=32, rows="sm5266"), "CLK DI LE OE ROW_CLK ROW_DATA ROW_EN D E"),
        (ONE, "clk data0 latch oe_n"),
        (ONE, "clk_0__io data0_0__io latch_0__io oe_0__io"),
        (chain_of("sct2007"), "CKI DI"),
        (chain_of("sct2007", lanes=2), "CKI DI1 DI2"),
        (chain_of("sct2518"), "CKI DI OEI SYI GCKI FBI"),
        (chain_of("sct2024", lanes=2, scan=3), "clk data[0] data[1] latch oe addr[0] addr[1]"),
        (chain_of("sct2024", lanes=6, scan=16), "CLK R1 G1 B1 R2 G2 B2 LAT #OE A B C D"),
        (chain_of("sct2024", lanes=6, scan=2), "CLK R0 G0 B0 R1 G1 B1 STB OE A0"),
    ],
)
def test_usual_names(chain, names):
    assert matched(chain, " ".join(["SDO", *sorted(names.split()), "rx"])) == names


def test_the_likelier_name_and_the_outer_scope_win():
    assert matched(ONE, "CS CLK DI LE OE") == "CLK DI LE OE"
    names = "clk pins__clk pins__data pins__latch pins__oe"
    assert matched(ONE, names) == "pins__clk pins__data pins__latch pins__oe"
    names = "tb.dut.clk tb.clk tb.sdi tb.dut.din=tb.sdi tb.la tb.oe"
    assert matched(ONE, names) == "tb.clk tb.dut.din tb.la tb.oe"
    assert matched(ONE, names, clk="dut.CLK").startswith("tb.dut.clk")


def test_a_row_beyond_the_alphabet_is_asked_for():
    with pytest.raises(InputError, match="addr27"):
        matched(chain_of("sct2024", scan=28, rows="direct"), "CLK DI LE OE")


def test_an_inverted_enable_is_tied_the_other_way():
    with pytest.raises(InputError, match="--pin oe=high"):
        matched(chain_of("sct2024", invert=("oe",)), "CLK DI LE")


def test_given_pins():
    assert matched(ONE, HUB75, data="g2", OE="low") == "CLK G2 LATCH False"
    assert matched(ONE, HUB75, SDI="R2", oe="OE", latch="HIGH") == "CLK R2 True #OE"
    three = chain_of("sct2024", lanes=3, scan=2)
    assert matched(three, HUB75, data="B1, G1,R1", addr="D") == "CLK B1 G1 R1 LATCH #OE D"
    assert matched(three, HUB75, data0="R2", data1="G2", data2="low").startswith("CLK R2 G2 False")
    assert matched(ONE, "t/a/clk t/b/clk DI LE OE", clk="b/clk") == "t/b/clk DI LE OE"
    two = chain_of("sct2007", lanes=2)
    assert matched(two, "CKI out[0] out[1]", data="out") == "CKI out[0] out[1]"


def test_numbers_are_channels_before_they_are_levels():
    assert matched(ONE, "0 1 2 3", clk="3", data="2", latch="1", oe="0") == "3 2 1 0"
    pins = matched(ONE, "DIO 0;DIO 1;DIO 2;DIO 10", clk="0", data="1", latch="2", oe="10")
    assert pins == "DIO 0 DIO 1 DIO 2 DIO 10"
    assert matched(ONE, "CLK DI LE", oe="0") == "CLK DI LE False"
    numbered = "Channel 0;Channel 1;Channel 2"
    given = {"clk": "0", "data": "channel_1", "latch": "2"}
    assert matched(ONE, numbered, **given, oe="low") == "Channel 0 Channel 1 Channel 2 False"
    with pytest.raises(InputError, match="write oe=low or oe='Channel 0'"):
        matched(ONE, numbered, **given, oe="0")


@pytest.mark.parametrize(
    ("names", "given", "message"),
    [
        ("D0 D1 D2 D3", {}, "clk, data, latch, oe: give --pin clk=.*\nchannels found: D0, D1, D2"),
        ("CLK DI LE", {}, "--pin oe=low"),
        ("CLK DI LE R G B", {}, "which channel is oe"),
        ("clk sck DI LE OE", {}, "which channel is clk"),
        (HUB75, {}, "which channel is data:"),
        (HUB75, {"data": "R9"}, "no such channel.*\nchannels found: CLK, #OE"),
        (HUB75, {"gclk": "A"}, "pins are clk, data0, latch, oe"),
        (HUB75, {"data": "R1,G1"}, "needs 1 channel, not 2: the display has only data0"),
        (HUB75, {"data": "R1", "data0": "G1"}, "names data0 twice"),
        (HUB75, {"data": "A", "clk": "A"}, "to both"),
        ("a.x b.x", {"clk": "x"}, r"may mean a\.x, b\.x"),
    ],
)
def test_what_cannot_be_told_is_asked_for(names, given, message):
    with pytest.raises(InputError, match=message):
        matched(ONE, names, **given)


@pytest.mark.parametrize("given", [3, False, None])
def test_a_pin_that_is_given_as_no_text_is_refused(given):
    with pytest.raises(InputError, match=f"pins takes texts.*not 'oe': {given}"):
        matched(ONE, "CLK SDI LE D3", oe=given)
