import pytest

from ledchain.boards.pins import assign_pins, pin_table
from ledchain.gateware.errors import InputError
from support.controller import chain_of


def test_the_defaults_are_the_interfaces():
    assert assign_pins(chain_of()) == {
        "clk": "1A.1",
        "latch": "1A.2",
        "oe": "1A.3",
        "data0": "1A.4",
    }
    assert assign_pins(chain_of("sct2007")) == {"clk": "1A.1", "data0": "1A.4"}
    assert assign_pins(chain_of("sct2518")) == {
        "clk": "1A.1",
        "oe": "1A.3",
        "data0": "1A.4",
        "sync": "1A.7",
        "gclk": "1A.8",
    }


def test_defaults_step_aside_and_the_others_stay():
    pins = assign_pins(chain_of(), {"dmx": "1a.1", "oe": "PMOD 2.10"})
    assert pins == {"dmx": "1A.1", "oe": "2.10", "latch": "1A.2", "data0": "1A.4", "clk": "1A.7"}


def test_all_24_pins_can_be_used():
    assert len(set(assign_pins(chain_of(lanes=16, scan=32)).values())) == 24


@pytest.mark.parametrize(
    "chain, named, message",
    [
        (chain_of(), {"clk": "1A.2", "oe": "1a.2"}, "1A.2 is used twice, by clk and oe"),
        (chain_of(), {"clk": "1A.5"}, "not a signal pin"),
        (chain_of(), {"clk": "3.1"}, "clk = '3.1' is not a pin"),
        (chain_of(), {"sync": "1A.7"}, "no sync"),
        (chain_of(lanes=16, scan=64), {}, "needs 25 pins"),
    ],
)
def test_bad_pins_are_named(chain, named, message):
    with pytest.raises(InputError, match=message):
        assign_pins(chain, named)


def test_the_loopback_keeps_its_leds():
    with pytest.raises(InputError, match=r"2\.7 is used twice"):
        assign_pins(chain_of(), {"clk": "2.7"}, loopback=True)


def test_the_table_uses_the_datasheets_names():
    chain = chain_of("cs8818")
    assert "oe      1A.3   ENABLE" in pin_table(chain, assign_pins(chain))
