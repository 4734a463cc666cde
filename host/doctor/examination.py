"""Runs the doctor's tests, in an order that keeps the LEDs dark."""

from ...gateware.chain import role_of
from ...gateware.transmit.plan import Plan
from .chain import ChainTests
from .diagnosis import Diagnosis
from .instrument import Instrument
from .pins import PinTests

__all__: list[str] = []

# No probe reaches the chips if one of these is faulty.
_CLOCKS = ("clk", "sync", "gclk")


def examine(instrument: Instrument, plan: Plan) -> Diagnosis:
    """Test a display's wiring. `plan` is the display's own timing.

    The pins come first, so that no later pattern drives a short. The guards, which enable the
    LEDs, come last, and only if all signs are that the chips have taken a dark frame.
    """
    config = instrument.config
    diagnosis = Diagnosis(chips_by_lane=[None] * config.echoes)
    pins, chain = PinTests(instrument, diagnosis), ChainTests(instrument, plan, diagnosis)
    pins.test_signals()
    sound = not instrument.parked

    guards_hold = all(
        instrument.rest_level(wire) == config.rest >> config.wires.index(wire) & 1
        for wire in config.guards
    )
    clocks_work = not any(role_of(wire) in _CLOCKS for wire in instrument.parked)
    if not config.echoes:
        diagnosis.notes.append(
            "The chips were not counted and the clock was not tested. For that, wire the chain's "
            "far end to a free pin, at 3.3 V at most, and name that pin as `echo` in [pins]."
        )
    elif guards_hold and clocks_work:
        sound &= chain.run()
    else:
        diagnosis.notes.append("The chain was not tested: mend the pins, and test again.")
    # With a faulty data pin, the dark frame could arrive as a bright one.
    if clocks_work and not any(role_of(wire) == "data" for wire in instrument.parked):
        chain.darken()

    if config.guards and sound:
        pins.test_guards()
    elif config.guards:
        diagnosis.notes.append(
            f"The test of {', '.join(config.guards)} was left out, since it could light the LEDs "
            "while other faults remain."
        )
    return diagnosis
