"""One lane of chips in series."""

import sys
from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise

from amaranth import Cat, Module, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..chain import MAX_LEDS
from ..datasheets import Datasheet, Family
from ..errors import require_whole
from .core import Core
from .sct2007 import SCT2007
from .sct2518 import SCT2518
from .shift import CS8818, SCT2024, SCT2168

__all__ = ["CORES", "Cascade"]

CORES: dict[str, Callable[[], Core]] = {
    core.chip.name.lower(): core for core in (SCT2024, SCT2168, CS8818, SCT2007, SCT2518)
}

CHIPS_PER_WORD = 64  # one expression for all of `out` would nest too deep for Python

Wires = Iterable[tuple[Value, Value]]  # what is driven, and by what


class Cascade(wiring.Component):
    """A chain of cores, with ports named by role so that any chip fits the same bench.

    Parameters
    ----------
    chip: an entry of `DATASHEETS`.
    chips: how many.

    Members
    -------
    clk, data: into the first chip.
    out: every output in chain order, from OUT0 of the first chip.
    latch, oe: on shift-register chips; `oe` is OE/.
    sync, oe, gclk, osc, fbi, fbo: on the SCT2518. `sync` and `fbi` go into the first chip and
        `fbo` comes from the last. `oe` is OEI, and `osc` stands for every chip's oscillator.

    Attributes
    ----------
    cores: the chips, nearest first. Their analog inputs are free to be driven.
    """

    def __init__(self, chip: Datasheet, chips: int) -> None:
        require_whole("chips", chips, 1, MAX_LEDS // chip.outputs)
        self.chip = chip
        self.cores = [CORES[chip.name.lower()]() for _ in range(chips)]
        ports = {"clk": In(1), "data": In(1), "out": Out(chips * chip.outputs)}
        if chip.family is Family.SHIFT:
            ports |= {"latch": In(1), "oe": In(1, init=1)}
        if chip.family is Family.SCT2518:
            ports |= {"sync": In(1), "oe": In(1, init=1), "gclk": In(1), "osc": In(1)}
            ports |= {"fbi": In(1, init=1), "fbo": Out(1)}
        super().__init__(ports)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        for n, core in enumerate(self.cores):
            m.submodules[f"chip{n}"] = core

        nets = {
            Family.SHIFT: self._shift_nets,
            Family.SCT2007: self._sct2007_nets,
            Family.SCT2518: self._sct2518_nets,
        }[self.chip.family]()
        # Amaranth's simulator runs all of a module's wires when one changes, so each kind of
        # wire gets a module of its own.
        for name, wires in [*nets, ("out", self._outputs())]:
            m.submodules[f"{name}_wires"] = net = Module()
            net.d.comb += [sink.eq(source) for sink, source in wires]
        return m

    def _outputs(self) -> Wires:
        # Amaranth's simulator spells a signal's mask in decimal, which Python refuses by default
        # past 14,000 bits or so.
        digits = len(self.out) // 3
        if 0 < sys.get_int_max_str_digits() < digits:
            sys.set_int_max_str_digits(digits)
        for first in range(0, len(self.cores), CHIPS_PER_WORD):
            word = Cat(core.out for core in self.cores[first : first + CHIPS_PER_WORD])
            start = first * self.chip.outputs
            yield self.out[start : start + len(word)], word

    def _bus(self, source: Value, pin: str, chips: slice = slice(None)) -> Wires:
        return [(getattr(core, pin), source) for core in self.cores[chips]]

    def _series(self, source: Value, pin_in: str, pin_out: str) -> Wires:
        links = [(getattr(b, pin_in), getattr(a, pin_out)) for a, b in pairwise(self.cores)]
        return [(getattr(self.cores[0], pin_in), source), *links]

    def _shift_nets(self) -> Iterator[tuple[str, Wires]]:
        data, clock, latch, enable, serial_out = self.cores[0].pin_names
        yield "data", self._series(self.data, data, serial_out)
        yield "clk", self._bus(self.clk, clock)
        yield "control", [*self._bus(self.latch, latch), *self._bus(self.oe, enable)]

    # CKO, and the SCT2518's DO, are plain gates with no delay, so every chip repeats what the
    # first takes in or puts out. Taking them from there spares Amaranth's simulator a ripple
    # whose cost grows with the square of the length.

    def _sct2007_nets(self) -> Iterator[tuple[str, Wires]]:
        yield "data", self._series(self.data, "di", "do")
        yield "clk", self._bus(self.clk, "cki", slice(0, None, 2))
        yield "cko", self._bus(self.cores[0].cko, "cki", slice(1, None, 2))

    def _sct2518_nets(self) -> Iterator[tuple[str, Wires]]:
        first, rest = self.cores[0], slice(1, None)
        yield "serial", [(first.cki, self.clk), (first.di, self.data)]
        yield "buffered", [*self._bus(first.cko, "cki", rest), *self._bus(first.do, "di", rest)]
        yield "sync", self._series(self.sync, "syi", "syo")
        yield "pwm", [*self._bus(self.gclk, "gcki"), *self._bus(self.osc, "osc")]
        yield "oe", self._bus(self.oe, "oei")
        yield "fb", [*self._series(self.fbi, "fbi", "fbo"), (self.fbo, self.cores[-1].fbo)]
