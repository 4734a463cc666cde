"""Checks the pins of your own design while it runs in Amaranth's simulator."""

from collections.abc import Callable, Coroutine, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from amaranth import Cat, Const, Signal, Value
from amaranth.hdl import DomainError
from amaranth.hdl._xfrm import DomainLowerer
from amaranth.lib.io import Direction, SimulationPort
from amaranth.sim import Simulator, SimulatorContext

from ..gateware.chain import Chain, pin_names
from ..gateware.errors import InputError, RunError, require_number
from .check import CaptureReport, check_trace
from .engine import Engine
from .families.table import optional_pins
from .trace import Trace

__all__ = ["Probe"]

_FS_HZ = 1e15  # the simulator counts femtoseconds
_SAME_CLOCK = 1e-3
_MAX_WIRES = 63


class Probe:
    """Records a controller's pins in a simulation, for the checks of `check_capture`.

        probe = Probe(chain, sys_hz=10e6, clk=dut.sck, data=dut.mosi, latch=dut.le, oe=dut.oe_n)
        probe.attach(simulator)
        simulator.run_until(1e-3)
        assert not probe.report().violations

    Parameters
    ----------
    chain: the chips, which power on at time 0.
    sys_hz: the design's clock. If the simulator runs it at another rate, times are scaled.
    pins: a value for each role of `chain.outputs`: a signal, port, expression or constant.
        A role with several wires takes a vector or a list, with lane 0, pin A or band 0 first.
        An SCT2518's `gclk`, `fbi` and single `oe` may be left out.
    """

    def __init__(self, chain: Chain, sys_hz: float | None = None, **pins: Any) -> None:
        if not isinstance(chain, Chain):
            raise InputError(
                f"a probe takes a Chain, not a {type(chain).__name__}: "
                "give one such as load_display(name).chain"
            )
        if sys_hz is not None:
            require_number("sys_hz", sys_hz, 1, 1e11)
        self._chain, self._sys_hz = chain, sys_hz
        optional = optional_pins(chain)
        widths = chain.outputs | dict.fromkeys(optional, 1)
        roles = ", ".join(widths)
        if unknown := [role for role in pins if role not in widths]:
            raise InputError(f"this chain has no pin {unknown[0]!r}; its roles are {roles}")
        if missing := [role for role in widths if role not in pins and role not in optional]:
            raise InputError(
                f"the probe lacks {', '.join(missing)}: give each of {roles} a value, "
                "or 0 or 1 if the pin is tied"
            )
        self._widths = {role: width for role, width in widths.items() if role in pins}
        if sum(self._widths.values()) > _MAX_WIRES:
            raise InputError(f"a probe watches at most {_MAX_WIRES} wires: lower lanes or scan")
        self._values = [_cast(role, pins[role], width) for role, width in self._widths.items()]
        self._now_fs: Callable[[], int] | None = None
        self._levels: dict[int, tuple[int, ...]] = {}  # by time
        self._rises: dict[str, list[int]] = {}  # the first two of each domain's clock

    def attach(self, simulator: Simulator) -> None:
        """Watch a simulator that has not started. The probe never keeps `run()` from ending."""
        if self._now_fs:
            raise RunError("this probe is attached already; make one for each simulator")
        # Amaranth 0.5 has no public way to the time, the domains or the signals in a value.
        domains, engine = simulator._design.fragment.domains, simulator._engine
        try:
            values = [DomainLowerer(domains).on_value(value) for value in self._values]
            signals = list(Cat(values)._rhs_signals()) or [Signal()]
        except (DomainError, TypeError):
            raise InputError(
                "a probe cannot follow a memory row, or the clock or reset of an inner domain: "
                "drive a Signal from it, and watch that"
            ) from None

        async def watch(ctx: SimulatorContext) -> None:
            self._levels.clear()  # after `Simulator.reset`
            async for sampled in ctx.changed(*signals).sample(*values):
                self._levels[engine.now] = sampled[len(signals) :]  # the settled levels come last

        def timer(name: str) -> Callable[[SimulatorContext], Coroutine]:
            async def time_clock(ctx: SimulatorContext) -> None:
                self._rises[name] = rises = []
                for _ in range(2):
                    await ctx.posedge(domains[name].clk)
                    rises.append(engine.now)

            return time_clock

        try:
            for process in watch, *map(timer, domains):
                simulator.add_process(process)
        except RuntimeError:
            raise RunError("the simulator has started; attach the probe before it runs") from None
        self._now_fs = lambda: engine.now

    def trace(self) -> Trace:
        """The pins from time 0 until now."""
        if not self._now_fs or not self._levels or not self._now_fs():
            raise RunError("the probe has seen no time pass: attach it, then run the simulator")
        times = np.rint(np.array([*self._levels, self._now_fs()]) * (self._scale() / 1e3))
        words, shift = np.zeros(len(self._levels), np.uint64), 0
        columns = zip(*self._levels.values(), strict=True)
        for (role, width), levels in zip(self._widths.items(), columns, strict=True):
            if max(levels) >> width:
                raise InputError(
                    f"{role} has {_wires(width)}, and its value reached {max(levels)}: "
                    "give only the bits that are wired"
                )
            words |= np.array(levels, np.uint64) << np.uint64(shift)
            shift += width
        settled = np.append(np.diff(times[:-1]) > 0, True)
        starts, words = times[:-1][settled].astype(np.int64), words[settled]
        changed = np.append(True, words[1:] != words[:-1])
        return Trace(
            names=tuple(pin_names(self._widths)),
            times_ps=starts[changed],
            values=words[changed],
            end_ps=int(times[-1]),
        )

    def report(self, *, engine: Engine | str | None = None) -> CaptureReport:
        """The light and the violations so far. `engine` runs the chip cores."""
        report = check_trace(self._chain, self.trace(), engine=engine)
        notes = [*report.notes, *self._clock_notes()]
        return replace(report, notes=notes, resolution_from="a simulation")

    def _other_clock(self) -> tuple[str, int] | None:
        """The main domain and its period in fs, if `sys_hz` is the rate of none."""
        periods = {name: r[1] - r[0] for name, r in self._rises.items() if len(set(r)) == 2}
        if not self._sys_hz or not periods:
            return None
        if any(
            abs(period * self._sys_hz / _FS_HZ - 1) < _SAME_CLOCK for period in periods.values()
        ):
            return None
        name = "sync" if "sync" in periods else min(periods, key=periods.__getitem__)
        return name, periods[name]

    def _scale(self) -> float:
        """Real time over simulated time."""
        if not self._sys_hz or not (clock := self._other_clock()):
            return 1
        name, period = clock
        # Pins that keep a time of their own, as a test bench's delays do, are taken as they are.
        offsets = np.array([time for time in self._levels if time]) - self._rises[name][0]
        return 1 if (2 * offsets % period).any() else _FS_HZ / self._sys_hz / period

    def _clock_notes(self) -> Iterator[str]:
        if clock := self._other_clock():
            name, period = clock
            outcome = "so times are scaled to sys_hz"
            if self._scale() == 1:
                outcome = "but pins change between its edges, so times are not scaled to sys_hz"
            yield f"the simulator runs {name} at {_FS_HZ / period / 1e6:g} MHz, {outcome}"


def _wires(count: int) -> str:
    return f"{count} wire{'s' * (count != 1)}"


def _plain(given: Any) -> Any:
    if isinstance(given, SimulationPort) and given.direction is not Direction.Input:
        return given.o
    return given.item() if isinstance(given, np.generic) else given


def _cast(role: str, given: Any, width: int) -> Value:
    """A wider value will do for as long as its upper bits stay low, as those of `word & 1` do."""
    given = _plain(given)
    try:
        if isinstance(given, list | tuple):
            value = Cat(Value.cast(_plain(part)) for part in given)
            fits = len(value) == len(given) == width
        elif isinstance(given, int):
            value, fits = Const(given % (1 << width), width), 0 <= given < 1 << width
        else:
            value = Value.cast(given).as_unsigned()
            fits = len(value) >= width
    except TypeError:
        raise InputError(f"{role} must be an Amaranth value, 0 or 1, not {given!r}") from None
    if not fits:
        raise InputError(
            f"{role} has {_wires(width)}, which {given!r} does not fit: a bit for each"
        )
    return value
