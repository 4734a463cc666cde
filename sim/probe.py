"""Checks the pins of your own design while it runs in Amaranth's simulator."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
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

_FS_HZ = 1e15  # Amaranth's simulator counts femtoseconds.
_SAME_CLOCK = 1e-3  # Rates that differ by less than this share differ only by rounding.
_MAX_WIRES = 63  # All wires share one 64-bit value of a trace.


class Probe:
    """Records the pins of your own controller in an Amaranth simulation, and checks them.

    A probe applies the checks of `ledchain check` without a capture file. Attach it to a simulator,
    run the simulator as usual, and ask for the report.

    Parameters
    ----------
    chain
        The chips, and how they are wired. They power on at time 0.
    sys_hz
        The rate of the design's clock on real hardware. If the simulator runs the clock at another
        rate, all times are scaled to this one. By default, simulated times are taken as they are.
    pins
        One keyword argument for each role in `chain.outputs`, such as `clk` or `latch`. Each is a
        signal, a port, an expression or a constant. A role with several wires takes a vector or a
        list, with lane 0, row pin A or band 0 first. An SCT2518's `gclk`, `fbi` and single `oe` may
        be left out.

    Raises
    ------
    InputError
        If a role is missing or unknown, or its value has the wrong width.

    Examples
    --------
    A counter makes a minimal controller, which shifts in 16 bits and latches them.

    >>> from amaranth import Module, Signal
    >>> from amaranth.sim import Simulator
    >>> from ledchain.gateware import DATASHEETS, Chain
    >>> from ledchain.sim import Probe
    >>> m, count = Module(), Signal(6)
    >>> m.d.sync += count.eq(count + 1)
    >>> simulator = Simulator(m)
    >>> simulator.add_clock(1 / 10e6)
    >>> chain = Chain(chip=DATASHEETS["sct2024"], chips=1)
    >>> probe = Probe(chain, clk=count[0] & count[5], data=count[1], latch=count == 1, oe=0)
    >>> probe.attach(simulator)
    >>> simulator.run_until(30e-6)
    >>> probe.report(engine="amaranth")
    <CaptureReport: 156,250.0 Hz, no violations>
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
        self._levels: dict[int, tuple[int, ...]] = {}  # Each role's value, by the time in fs.
        self._rises: dict[str, list[int]] = {}  # The first two rising edges of each clock domain.

    def attach(self, simulator: Simulator) -> None:
        """Start to watch a simulator. The probe never keeps `run()` from ending.

        Parameters
        ----------
        simulator
            The simulator of your design. It must not have run yet.
        """
        if self._now_fs:
            raise RunError("this probe is attached already; make one for each simulator")
        # Amaranth 0.5 has no public way to the time, the domains or the signals in a value.
        domains, engine = simulator._design.fragment.domains, simulator._engine
        try:
            values = [DomainLowerer(domains).on_value(value) for value in self._values]
            # If all pins are constants, a dummy signal gives `changed` something to wait for.
            signals = list(Cat(values)._rhs_signals()) or [Signal()]
        except (DomainError, TypeError):
            raise InputError(
                "a probe cannot follow a memory row, or the clock or reset of an inner domain: "
                "drive a Signal from it, and watch that"
            ) from None

        async def watch(ctx: SimulatorContext) -> None:
            self._levels.clear()  # `Simulator.reset` starts this process again.
            async for sampled in ctx.changed(*signals).sample(*values):
                # A value may glitch within one instant. The last entry for that time stays.
                self._levels[engine.now] = sampled[len(signals) :]

        async def time_clock(name: str, ctx: SimulatorContext) -> None:
            self._rises[name] = rises = []
            for _ in range(2):
                await ctx.posedge(domains[name].clk)
                rises.append(engine.now)

        try:
            for process in watch, *(partial(time_clock, name) for name in domains):
                simulator.add_process(process)
        except RuntimeError:
            raise RunError("the simulator has started; attach the probe before it runs") from None
        self._now_fs = lambda: engine.now

    def trace(self) -> Trace:
        """The recorded pins, from time 0 until the simulator's present time."""
        if not self._now_fs or not self._levels or not self._now_fs():
            raise RunError("the probe has seen no time pass: attach it, then run the simulator")
        ps_per_fs = self._scale() / 1e3
        times = np.rint(np.array([*self._levels, self._now_fs()]) * ps_per_fs)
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
        # Keep the last entry of each picosecond, and of those only the ones that change a pin.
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
        """Check all that has been recorded so far, and measure the light.

        Parameters
        ----------
        engine
            The simulator for the chip cores: "amaranth", "verilator", or None to choose
            automatically.
        """
        report = check_trace(self._chain, self.trace(), engine=engine)
        notes = [*report.notes, *self._clock_notes()]
        return replace(report, notes=notes, resolution_from="a simulation")

    def _mismatched_clock(self) -> tuple[str, int] | None:
        """The main clock domain and its period in fs, if no domain is simulated at `sys_hz`."""
        periods = {name: r[1] - r[0] for name, r in self._rises.items() if len(set(r)) == 2}
        if not self._sys_hz or not periods:
            return None
        if any(abs(fs * self._sys_hz / _FS_HZ - 1) < _SAME_CLOCK for fs in periods.values()):
            return None
        name = "sync" if "sync" in periods else min(periods, key=periods.__getitem__)
        return name, periods[name]

    def _scale(self) -> float:
        """The factor that turns simulated time into the time on real hardware."""
        if not self._sys_hz or not (clock := self._mismatched_clock()):
            return 1
        name, period = clock
        # Scaling is right only if the clock times every pin. A pin that changes between clock edges
        # is timed by something else, such as a test bench's delay. Edges come every half period.
        offsets = np.array([time for time in self._levels if time]) - self._rises[name][0]
        return 1 if (2 * offsets % period).any() else _FS_HZ / self._sys_hz / period

    def _clock_notes(self) -> Iterator[str]:
        if clock := self._mismatched_clock():
            name, period = clock
            outcome = "so times are scaled to sys_hz"
            if self._scale() == 1:
                outcome = "but pins change between its edges, so times are not scaled to sys_hz"
            yield f"the simulator runs {name} at {_FS_HZ / period / 1e6:g} MHz, {outcome}"


def _wires(count: int) -> str:
    return f"{count} wire{'s' * (count != 1)}"


def _unwrapped(given: Any) -> Any:
    """The output of a simulated port, a NumPy number as a Python one, or else `given` itself."""
    if isinstance(given, SimulationPort) and given.direction is not Direction.Input:
        return given.o
    return given.item() if isinstance(given, np.generic) else given


def _cast(role: str, given: Any, width: int) -> Value:
    """Turn what the user gave for a role into an Amaranth value of at least `width` bits.

    A wider value, such as `word & 1`, is accepted. `Probe.trace` checks that its upper bits stay
    low.
    """
    given = _unwrapped(given)
    try:
        if isinstance(given, list | tuple):
            value = Cat(Value.cast(_unwrapped(part)) for part in given)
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
            f"{role} has {_wires(width)}, which {given!r} does not fit: give one bit for each"
        )
    return value
