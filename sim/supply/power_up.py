"""What decides how a chain of SCT2518 starts: the order of its supplies, and its inputs' levels.

Open detection happens once, when FBI first rises. If the LED supply is not up by then, every string
is recorded as open. The classes here describe the parts of a circuit that decide that race.
"""

import bisect
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from ...gateware.datasheets import DATASHEETS
from ...gateware.errors import InputError, require_number
from ...gateware.settings import check_settings, setting

__all__ = ["FpgaWiring", "PowerOrder", "Supervisor"]

CHIP = DATASHEETS["sct2518"]
RATINGS = CHIP.ratings
FPGA_V = 3.3
# Until its bitstream runs, an iCE40 pulls each pin up with as much as 128 uA.
FPGA_PULL_UP_OHM = FPGA_V / 128e-6
GCKI_PULL_DOWN_OHM = 300e3  # inside each chip, by its datasheet
PULLED_ROLES = ("oe", "gclk", "fbi")


def on_for_s(switched_s: Sequence[float], now_s: float) -> float | None:
    """Return how long a supply has been on, or None if it is off.

    `switched_s` lists the times at which it is switched: on, off, on again, and so on.
    """
    count = bisect.bisect_right(switched_s, now_s)
    return now_s - switched_s[count - 1] if count % 2 else None


@dataclass(frozen=True, kw_only=True)
class PowerOrder:
    """When each supply is switched, as a list of times: on, off, on again, and so on.

    A supply with an empty list stays off.

    Parameters
    ----------
    vdd_s
        The times for the chips' logic supply.
    vled_s
        The times for the LED supply.
    fpga_s
        The times for the FPGA. To model flashing it, switch it off and on at the same time.

    Examples
    --------
    The LED supply comes 0.2 s late, and the FPGA is flashed after 1 s:

    >>> from ledchain.sim.supply import PowerOrder
    >>> order = PowerOrder(vled_s=[0.2], fpga_s=[0, 1, 1])
    """

    vdd_s: Sequence[float] = (0,)
    vled_s: Sequence[float] = (0,)
    fpga_s: Sequence[float] = (0,)

    def __post_init__(self) -> None:
        for name, times in vars(self).items():
            if not isinstance(times, Sequence):
                raise InputError(f"{name} must be a list of times, such as [0.2], not {times!r}")
            for time_s in times:
                require_number(name, time_s, 0, 1e6)
            if any(later < earlier for earlier, later in pairwise(times)):
                raise InputError(f"{name} goes back in time: sort it")


@dataclass(frozen=True, kw_only=True)
class Supervisor:
    """A voltage supervisor that runs on VDD and drives the first FBI, in place of an RC delay.

    It watches the LED supply, so open detection is safe in any order of the supplies.

    Parameters
    ----------
    trip_v
        FBI is low while the LED supply is under this voltage.
    delay_s
        How long the supply must stay above `trip_v` before FBI rises.
    """

    trip_v: float = setting(low=0, high=1e3)
    delay_s: float = setting(low=0, high=1e3)

    def __post_init__(self) -> None:
        check_settings(self)


@dataclass(frozen=True, kw_only=True)
class FpgaWiring:
    """A controller that shows full white, and what lies between it and the chips.

    Parameters
    ----------
    load_s
        The time from the FPGA's power until its bitstream runs. Give `math.inf` for a blank flash.
    buffered
        Whether the FPGA's signals pass a buffer that runs on the chips' VDD.
    pull_down_ohm
        The resistors from the FPGA's pins to ground, by role: "oe", "gclk" and "fbi".
    fbi_s
        If the FPGA drives the first FBI, how long after its bitstream starts it raises that pin.
    """

    load_s: float = setting(0.1, low=0)
    buffered: bool = True
    pull_down_ohm: Mapping[str, float] = field(default_factory=dict)
    fbi_s: float | None = setting(None, low=0, high=1e3)

    def __post_init__(self) -> None:
        check_settings(self)
        for role, ohm in self.pull_down_ohm.items():
            if role not in PULLED_ROLES:
                raise InputError(f"pull_down_ohm takes {', '.join(PULLED_ROLES)}, not {role!r}")
            require_number(f"pull_down_ohm of {role}", ohm, 1, 1e12)

    def runs(self, powered_s: float | None) -> bool:
        """Return whether the bitstream is running.

        Parameters
        ----------
        powered_s
            How long the FPGA has had power, or None if it has none.
        """
        return powered_s is not None and powered_s >= self.load_s

    def level(self, role: str, powered_s: float | None, *, vdd: float, chips: int) -> bool:
        """Return whether the chips may take a pin for high. Only a safely low pin counts as low.

        Until the bitstream runs, the pin's voltage is set by all the resistors that pull on it.

        Parameters
        ----------
        role
            The pin: "oe", "gclk" or "fbi".
        powered_s
            How long the FPGA has had power, or None if it has none.
        vdd
            The chips' supply, in volts.
        chips
            How many chips share the pin. Without a buffer, their own resistors all pull on it.
        """
        if powered_s is not None and self.runs(powered_s):
            return role != "fbi" or powered_s >= self.load_s + (self.fbi_s or 0)
        assert RATINGS.oe_pull_up_ohm and RATINGS.fbi_pull_up_ohm and RATINGS.input_low_v
        # Each pull is a voltage, and the resistance through which it reaches the pin.
        pulls = [(0.0, self.pull_down_ohm.get(role, math.inf))]
        if powered_s is not None:
            pulls.append((FPGA_V, FPGA_PULL_UP_OHM))
        low_v = RATINGS.input_low_v
        if not self.buffered:
            own = {
                "oe": (vdd, RATINGS.oe_pull_up_ohm / chips),
                "gclk": (0.0, GCKI_PULL_DOWN_OHM / chips),
                "fbi": (vdd, RATINGS.fbi_pull_up_ohm),
            }
            pulls.append(own[role])
            low_v = RATINGS.input_low_share * vdd if role == "fbi" else low_v
        siemens = sum(1 / ohm for _, ohm in pulls)
        return not siemens or sum(volts / ohm for volts, ohm in pulls) / siemens > low_v
