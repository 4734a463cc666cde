"""The ports and the base class that the transmitters of all chip families share."""

from dataclasses import replace
from typing import Any, ClassVar

from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..chain import Chain
from ..errors import require_instance, require_whole
from .plan import Plan

__all__ = ["FetchSignature", "PinSignature", "Transmitter"]

# Every plan leaves room for this latency, which is the most that the frame store needs.
MAX_LATENCY = 4


class FetchSignature(wiring.Signature):
    """The port through which a transmitter reads levels, one bit at a time from every lane.

    There is no back-pressure, because the pins cannot wait.

    Parameters
    ----------
    chain
        Gives the widths of the members.

    Members
    -------
    start : Out(1)
        Pulses once in each refresh cycle, after the last `en` of the old cycle and before the
        first of the new, in a tick without `en`. This is the only moment to change frames.
    en : Out(1)
        Asks for bit `plane` of LED `index`. It is never high in two ticks running, so a
        single-port memory can be written in between.
    index : Out(range(leds))
        The LED's index on its lane, as `Chain` defines it.
    plane : Out(range(bits))
        The bit of the LED's level, where 0 is the least significant.
    data : In(lanes)
        The answer, one bit for each lane. It is read exactly `latency` ticks after `en`.
    """

    def __init__(self, chain: Chain) -> None:
        require_instance("chain", chain, Chain)
        super().__init__(
            {
                "start": Out(1),
                "en": Out(1),
                "index": Out(range(chain.leds)),
                "plane": Out(range(chain.bits)),
                "data": In(chain.lanes),
            }
        )


class PinSignature(wiring.Signature):
    """The wires between a transmitter and the chips, at their electrical levels.

    There is one member for each role in `Chain.outputs` and `Chain.inputs`. Outputs start at
    `Chain.idle` and do not glitch, and inputs may be asynchronous. `Chain.invert` turns the levels
    below into their opposites.

    Parameters
    ----------
    chain
        Decides which of the members exist.

    Members
    -------
    clk : Out(1)
        The wire clock. The chips sample `data` as it rises.
    data : Out(lanes)
        The serial data of each lane.
    latch : Out(1)
        On shift-register chips, a high level passes the shifted bits to the outputs.
    oe : Out(1)
        The output enable: OE/ (active low) on shift-register chips, and OEI (active high) on an
        SCT2518, which may have one for each band.
    addr : Out(addr_pins)
        Selects the row of a scanned panel.
    sync, gclk : Out(1)
        The SCT2518's SYI and GCKI.
    """

    def __init__(self, chain: Chain) -> None:
        require_instance("chain", chain, Chain)
        super().__init__(
            {
                role: Out(width, init=chain.idle[role] * ((1 << width) - 1))
                for role, width in chain.outputs.items()
            }
            | {role: In(width) for role, width in chain.inputs.items()}
        )


class Transmitter(wiring.Component):
    """Refreshes a chain for ever, from the levels that it fetches.

    This is the base class. `make_transmitter` returns the subclass for a plan's chips.

    Parameters
    ----------
    plan
        The timing, which `make_plan` made for the frequency of the `sync` domain.
    latency
        The ticks from `fetch.en` until the answer is on `fetch.data`, from 1 to 4.
    dimmable
        Adds the `prescaler` member, if the chip has a prescaler.

    Members
    -------
    fetch : Out(FetchSignature)
        Reads the levels.
    pins : Out(PinSignature)
        The wires to the chips.
    prescaler : In(range(largest prescaler + 1))
        The SCT2007's PS for this refresh cycle, one of `plan.prescalers`. It may change only in
        the two ticks after `fetch.start`, together with the frame.
    """

    _plan_type: ClassVar[type[Plan]] = Plan

    def __init__(self, plan: Plan, *, latency: int = 1, dimmable: bool = False) -> None:
        require_instance("plan", plan, self._plan_type)
        require_whole("latency", latency, 1, MAX_LATENCY)
        self.latency = latency
        self._plan = plan
        members = {"fetch": Out(FetchSignature(plan.chain)), "pins": Out(PinSignature(plan.chain))}
        if dimmable and plan.prescalers:
            members["prescaler"] = In(range(plan.prescalers.stop), init=plan.prescalers[-1])
        super().__init__(members)

    def _chip_pins(self, m: Module) -> Any:
        """Return the pins with the polarity that the datasheet shows.

        A subclass drives these, and the inverters that `Chain.invert` asks for are added here.
        """
        chain = self._plan.chain
        if not chain.invert:
            return self.pins
        plain = PinSignature(replace(chain, invert=())).create(path=("chip",))
        for role in chain.outputs:
            level = getattr(plain, role)
            m.d.comb += getattr(self.pins, role).eq(~level if role in chain.invert else level)
        m.d.comb += [getattr(plain, role).eq(getattr(self.pins, role)) for role in chain.inputs]
        return plain
