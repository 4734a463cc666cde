"""What all cores share: ports made from the chip's record, pin clocks, and thermal shutdown.

Chips name the same pin differently, so the cores refer to a pin by its *role*: the role "data" is
SDI on one chip and DI on another. `ledchain.gateware.pinouts` lists each chip's pins and roles.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

from amaranth import ClockDomain, Const, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..datasheets import Datasheet
from ..errors import InputError, require_instance

__all__: list[str] = []

Wires = Iterable[tuple[Value, Value]]  # each is a signal and the value that drives it
Nets = Iterator[tuple[str, Wires]]  # groups of wires, each with a name


def pin_domain(
    m: Module, name: str, clock: Value, *, edge: str = "pos", clear: Value | None = None
) -> None:
    """Add a clock domain that is clocked by a pin, with an asynchronous `clear` or with no reset.

    The domain is local to the module, so each core of a chain has its own.

    Simulators disagree on whether a clock that starts high has an edge at time 0. Write the
    domain's logic so that an edge with idle inputs leaves the power-on state as it is.
    """
    domain = ClockDomain(
        name, clk_edge=edge, reset_less=clear is None, async_reset=clear is not None, local=True
    )
    m.domains += domain
    m.d.comb += domain.clk.eq(clock)
    if clear is not None:
        m.d.comb += domain.rst.eq(clear)


def bus(source: Value, cores: Sequence["Core"], role: str) -> Wires:
    """Return the wires that take one signal to the same pin of every chip."""
    return [(core.pin(role), source) for core in cores]


def series(source: Value, cores: Sequence["Core"], role: str, onward: str) -> Wires:
    """Return the wires from a signal to the first chip, and from each `onward` pin to the next."""
    links = [(farther.pin(role), nearer.pin(onward)) for nearer, farther in pairwise(cores)]
    return [(cores[0].pin(role), source), *links]


class Core(wiring.Component):
    """The base class of the cores. It has a port for each pin in the chip's record, and these.

    Parameters
    ----------
    chip
        The record of a chip that works like this one, such as one from `Driver.sibling_of`. The
        default is the chip that the class is named after.

    Members
    -------
    out : Out(chip.outputs)
        Bit n is high while OUTn sinks current.
    hot : In(1)
        Only with thermal shutdown: the die is above the upper threshold. The outputs are off from
        then until `cool`, and everything else carries on.
    cool : In(1, init=1)
        Only with thermal shutdown: the die is below the lower threshold.

    Raises
    ------
    InputError
        If the record lacks a pin or a figure that this core needs.
    """

    chip: Datasheet

    def __init__(self, chip: Datasheet | None = None) -> None:
        if chip is not None:
            self._check_record(chip)
        self.chip = chip = chip or self.chip
        pins = {
            pin.port: Out(1) if pin.feeds else In(1, init=int(pin.pulled or pin.active_low))
            for pin in chip.pinout
        }
        sensor = {"hot": In(1), "cool": In(1, init=1)} if chip.thermal_c else {}
        members = pins | {"out": Out(chip.outputs)} | self._own_members() | sensor
        super().__init__(members, src_loc_at=1)

    def _check_record(self, chip: Datasheet) -> None:
        """Refuse a record that lacks a pin or a PWM that the class's own chip has."""
        require_instance("chip", chip, Datasheet)
        own = getattr(self, "chip", chip)
        missing = [f"a {role} pin" for role in own.pins if role not in chip.pins]
        widths = ("pwm_bits", "prescaler_bits")
        missing += [name for name in widths if getattr(own, name) and not getattr(chip, name)]
        if missing:
            raise InputError(
                f"the {chip.name} lacks {missing[0]}, which the {own.name}'s core needs: "
                "complete its record, or let make_core choose the core"
            )

    def pin(self, role: str) -> Any:
        """Return the signal of a pin, whatever this chip calls it.

        Parameters
        ----------
        role
            What the pin does, such as "data", "clk" or "oe".
        """
        return getattr(self, self.chip.pin(role).port)

    def _own_members(self) -> dict[str, wiring.Member]:
        """Return the chip's analog ports, and any output pins that do not start low."""
        return {}

    def chain_members(self) -> dict[str, wiring.Member]:
        """Return the ports that a `Cascade` of this chip has beside the controller's wires."""
        return {}

    @staticmethod
    def nets(ports: Mapping[str, Value], cores: Sequence["Core"]) -> Nets:
        """Yield the wires that join a `Cascade` of this chip, in named groups.

        Parameters
        ----------
        ports
            The cascade's ports, by name.
        cores
            The chips, nearest first.
        """
        raise NotImplementedError

    def notes(self) -> list[str]:
        """Return the sentences that this chip adds to the header of its exported Verilog."""
        return []

    def _shutdown(self, m: Module) -> Value:
        """Return a flag that is high from `hot` until `cool`. It needs no running clock."""
        if not self.chip.thermal_c:
            return Const(0)
        # This is a set/reset latch, made of two flip-flops that `hot` clocks and `cool` clears.
        # The first is set before `hot` ends, so the flag has no gap. The second covers a chip
        # that is powered up hot, where `hot` never rises.
        got_hot = Signal()
        was_hot = Signal()
        pin_domain(m, "heating", self.hot, clear=self.cool)
        pin_domain(m, "cooling", self.hot, clear=self.cool, edge="neg")
        m.d.heating += got_hot.eq(1)
        m.d.cooling += was_hot.eq(1)
        return self.hot | got_hot | was_hot
