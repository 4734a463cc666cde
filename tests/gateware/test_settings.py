from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

import numpy as np
import pytest

from ledchain.gateware import InputError
from ledchain.gateware.settings import check_settings, setting


@dataclass
class Inner:
    size: int = 1


@dataclass(frozen=True, kw_only=True)
class Table:
    count: int = setting(1, low=1, high=8)
    rate: float | Literal["max"] | None = setting(None, low=0.5, high=10)
    volts: float | tuple[float, ...] = setting(3, low=0, high=5)
    edge: Literal["rising", "falling"] | None = None
    roles: tuple[Literal["data", "oe"], ...] = ()
    name: str = ""
    supply: float = 5.0
    wired: bool = False
    words: tuple[str, ...] = ()
    rows: tuple[tuple[int, ...], ...] | None = None
    inner: Inner | None = None

    def __post_init__(self):
        check_settings(self)


def test_values_within_their_declarations_pass():
    table = Table(count=8, rate="max", volts=(0, 4.5), edge="falling", roles=("oe",), name="x")
    assert table.count == 8 and Table(volts=np.float64(5)).volts == 5


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("supply", value) for value in (5, np.float32(5), np.int64(5), Fraction(33, 10))),
        *(("wired", value) for value in (1, 0, np.True_)),
        *(("words", value) for value in ("oe", ["oe"], {"oe"})),
        *(("rows", value) for value in ([[0, 1]], np.zeros((2, 2), int), [range(2)])),
        ("edge", np.str_("rising")),
        ("inner", Inner()),
    ],
)
def test_the_usual_stand_ins_pass_and_are_kept_as_given(name, value):
    assert getattr(Table(**{name: value}), name) is value


def test_type_hints_are_read_once(monkeypatch):
    Table()
    monkeypatch.delattr("ledchain.gateware.settings.get_type_hints")
    assert Table(count=2).count == 2


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"count": 9}, "count must be a whole number from 1 to 8, not 9"),
        ({"count": 2.0}, "count must be a whole number from 1 to 8, not 2.0"),
        ({"count": None}, "count must be a whole number from 1 to 8, not None"),
        ({"rate": "min"}, "rate must be a number from 0.5 to 10, not 'min'"),
        ({"rate": float("nan")}, "rate must be a number from 0.5 to 10, not nan"),
        ({"volts": (1, 6)}, "volts must be a number from 0 to 5, not 6"),
        ({"volts": ()}, "volts is an empty list"),
        ({"edge": "both"}, "edge must be one of rising, falling, not 'both'"),
        ({"roles": ("oe", "clock")}, "roles must be one of data, oe, not 'clock'"),
        ({"count": (1, 2)}, r"count must be a whole number, not \(1, 2\)"),
        ({"name": 5}, "name must be text in quotes, not 5"),
        ({"supply": "5"}, "supply must be a number, not '5'"),
        ({"supply": None}, "supply must be a number, not None"),
        ({"wired": "no"}, "wired must be true or false, not 'no'"),
        ({"words": [1]}, r"words must be a list, each text in quotes, not \[1\]"),
        ({"rows": [1]}, "rows must be a list, each a list, each a whole number"),
        ({"inner": {"size": 1}}, "inner must be an instance of Inner, not {'size': 1}"),
    ],
)
def test_any_other_is_refused_by_name(given, message):
    with pytest.raises(InputError, match=message):
        Table(**given)
