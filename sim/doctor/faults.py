"""The faults that can be planted in a simulated display."""

import enum
import math
import re

from amaranth.lib import data

from ...gateware.chain import MAX_LEDS
from ...gateware.doctor.config import DoctorConfig
from ...gateware.errors import InputError

__all__: list[str] = []

FORMS = (
    "chips=N, break=N, swap=WIRE,WIRE, short=WIRE,WIRE, low=WIRE, high=WIRE, slow=MHZ or no-echo"
)


class FaultKind(enum.Enum):
    """What is wrong. `first` and `second` are the fields of `FAULT`."""

    NONE = 0
    BREAK = 1  # chip `first`, counted from 0, gets no data or token from the chip before it
    SWAP = 2  # outputs `first` and `second` reach each other's inputs
    SHORT = 3  # outputs `first` and `second` are joined, and low wins
    STUCK = 4  # output `first` is held at the level `second`
    SLOW = 5  # the chips miss a clock phase that is shorter than `first` ticks
    NO_ECHO = 6  # the return wires are missing


# A fault is an input of the simulation and not a part of it, so one compiled simulator serves all.
# `chips` is the number of chips that are really there.
FAULT = data.StructLayout({"kind": FaultKind, "first": 16, "second": 8, "chips": 17})


def parse_fault(text: str | None, config: DoctorConfig) -> data.Const:
    """Read a fault such as "swap=clk,data0" into a `FAULT`. None means a sound display."""
    chain = config.chain

    def fault(kind: FaultKind, first: int = 0, second: int = 0, chips: int = 0) -> data.Const:
        fields = {"kind": kind, "first": first, "second": second, "chips": chips or chain.chips}
        return FAULT.const(fields)

    def refuse(reason: str) -> InputError:
        return InputError(f"--fault {text!r}: {reason}")

    def whole(word: str, most: int) -> int:
        if not (re.fullmatch(r"[0-9]{1,9}", word) and 1 <= int(word) <= most):
            raise refuse(f"N must be a whole number from 1 to {most}")
        return int(word)

    def output(word: str) -> int:
        if word not in config.outputs:
            raise refuse(f"this display has no wire {word!r}, only {', '.join(config.outputs)}")
        return config.outputs.index(word)

    match [] if text is None else re.split("[=,]", text.replace(" ", "").lower()):
        case []:
            return fault(FaultKind.NONE)
        case ["chips", count]:
            return fault(FaultKind.NONE, chips=whole(count, MAX_LEDS // chain.chip.outputs))
        case ["break", count]:
            return fault(FaultKind.BREAK, whole(count, chain.chips) - 1)
        case ["swap" | "short" as kind, first, second] if first != second:
            return fault(FaultKind[kind.upper()], output(first), output(second))
        case ["low" | "high" as level, wire]:
            return fault(FaultKind.STUCK, output(wire), level == "high")
        case ["slow", mhz] if re.fullmatch(r"[0-9]*\.?[0-9]+", mhz) and float(mhz) >= 0.001:
            return fault(FaultKind.SLOW, math.ceil(config.sys_hz / (2e6 * float(mhz))))
        case ["no-echo"]:
            return fault(FaultKind.NO_ECHO)
    raise refuse(f"write one of {FORMS}")
