"""Describes a backlight's supply circuit, and runs it. The package's docstring has the model."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby

import numpy as np

from ...gateware.errors import InputError, require_instance, require_number
from ...gateware.settings import check_settings, setting
from .cores import Cores, power_on
from .parts import Converter, LedString, positive
from .power_up import CHIP, RATINGS, FpgaWiring, PowerOrder, Supervisor, on_for_s
from .record import SupplyRecord

__all__: list[str] = []

MAX_SAMPLES = 20_000_000  # time steps times outputs, at about 20 bytes each


@dataclass(frozen=True, kw_only=True)
class SupplyLoop:
    """A chain of SCT2518 with its LED strings and its converter, all outputs at full level.

    Parameters
    ----------
    strings
        One string for each output in chain order, so eight for each chip.
    converter
        The DC/DC converter that feeds the strings.
    rext_ohm
        The resistor that sets each chip's output current.
    vdd
        The chips' logic supply, in volts.
    ambient_c
        The temperature of the air.
    fbi_ohm, fbi_uf
        The resistor from VDD to the first FBI, and the capacitor from there to ground. They delay
        open detection. The defaults are the datasheet's, and the pin's own pull-up is added.
    thermal_time_constant_s
        How fast a die follows its power. The datasheet gives no figure, so the default is a guess.
    order
        When each supply is switched on and off. By default all come on at time 0.
    supervisor
        A voltage supervisor that drives the first FBI, in place of the resistor and capacitor.
    fpga
        The controller and its wiring. Without one, OEI is left high and GCKI low.

    Raises
    ------
    InputError
        If a value is out of range, the strings do not fill whole chips, or two parts drive FBI.

    Examples
    --------
    The supply first rises towards 14.4 V. After open detection it falls to what the strings need,
    which is their 12 V and 1 V for the chip:

    >>> from ledchain.sim.supply import Converter, LedString, SupplyLoop
    >>> converter = Converter(vref=1.25, r1_ohm=100e3, r2_ohm=12.4e3, r3_ohm=40.2e3)
    >>> record = SupplyLoop(strings=[LedString(vf=12)] * 8, converter=converter).run(0.2)
    >>> print(f"{record.vled.max():.1f} V, and then {record.vled[-1]:.1f} V")
    14.4 V, and then 13.0 V
    """

    strings: Sequence[LedString]
    converter: Converter
    rext_ohm: float = positive(900)
    vdd: float = 5.0
    ambient_c: float = setting(25, low=-273, high=300)
    fbi_ohm: float = positive(22_000)
    fbi_uf: float = positive(4.7)
    thermal_time_constant_s: float = positive(0.5)
    order: PowerOrder = PowerOrder()  # noqa: RUF009
    supervisor: Supervisor | None = None
    fpga: FpgaWiring | None = None

    def __post_init__(self) -> None:
        check_settings(self)
        for string in self.strings:
            require_instance("each of strings", string, LedString)
        if not self.strings or len(self.strings) % CHIP.outputs:
            raise InputError(
                f"each chip needs {CHIP.outputs} strings, not {len(self.strings)} in all: "
                "fill unused outputs with opens_at_s=0"
            )
        CHIP.timing(self.vdd)  # refuses a voltage at which the chip does not work
        if self.supervisor and self.fpga and self.fpga.fbi_s is not None:
            raise InputError("the supervisor and the FPGA both drive FBI: remove fbi_s")

    def run(self, seconds: float, step_s: float = 2e-4) -> SupplyRecord:
        """Simulate the circuit from time 0, and return its state at every time step.

        Parameters
        ----------
        seconds
            How long to simulate.
        step_s
            The time step. It is the only delay in the loop, so the supply's ripple grows with it.
        """
        require_number("step_s", step_s, 1e-7, 1)
        require_number("seconds", seconds, step_s, MAX_SAMPLES / len(self.strings) * step_s)
        return _Circuit(self, round(seconds / step_s), step_s).run()


class _Circuit:
    """The changing state of a `SupplyLoop`, for one run of `steps` time steps of `step_s`.

    In each step, the outputs' voltages follow from the LED supply. The cores then see those
    voltages through their comparators, and decide which outputs are on and whether FBO is high.
    Last, the supply and each die's temperature move a little way towards the values that those
    decisions lead to.
    """

    def __init__(self, loop: SupplyLoop, steps: int, step_s: float) -> None:
        self._loop, self._step_s = loop, step_s
        self._chips = len(loop.strings) // CHIP.outputs
        time_s = np.arange(0, steps, dtype=np.float64) * step_s
        self._record = SupplyRecord.blank(time_s, self._chips, len(loop.strings))
        self._vled = 0.0
        self._junction_c = np.full(self._chips, float(loop.ambient_c))
        self._back_fed_s = 0.0

    def run(self) -> SupplyRecord:
        """Run every time step. The cores start afresh each time that VDD comes on."""
        time_s, vdd_s = self._record.time_s.tolist(), self._loop.order.vdd_s
        spans = groupby(range(len(time_s)), lambda n: on_for_s(vdd_s, time_s[n]) is not None)
        for powered, steps in spans:
            if powered:
                power_on(self._chips, partial(self._run_powered, list(steps)))
            else:
                self._run_unpowered(list(steps))
        return replace(self._record, back_fed_s=self._back_fed_s)

    def _run_unpowered(self, steps: list[int]) -> None:
        fpga = self._loop.fpga
        for step in steps:
            self._measure(step)
            if fpga and not fpga.buffered and fpga.runs(self._fpga_s(step)):
                self._back_fed_s += self._step_s
            # The switch that adds R3 runs on VDD too, so the supply is at its lower set point.
            self._advance(step, self._loop.converter.vled_min, idd_ma=0)

    def _run_powered(self, steps: list[int], cores: Cores) -> None:
        converter, record = self._loop.converter, self._record
        record.detected_s[:] = np.nan
        self._cores = cores
        self._rc_v = self._tripped_s = 0.0
        self._controls: tuple[bool, bool, bool] | None = None
        self._fbo = np.zeros(self._chips, np.bool_)
        cores.drive("fbi", False)
        for step in steps:
            self._measure(step)
            self._sense(step)
            self._clock(step)
            record.fbi_v[step] = self._first_fbi_v(step)
            self._pass_feedback(step)
            record.on[step] = cores.read("out")
            set_point = converter.vled_min if self._fbo[-1] else converter.vled_max
            self._advance(step, set_point, idd_ma=RATINGS.idd_ma)

    def _fpga_s(self, step: int) -> float | None:
        """Return how long the FPGA has had power, or None if it has none."""
        return on_for_s(self._loop.order.fpga_s, self._record.time_s[step])

    def _from_fpga(self, role: str, step: int) -> bool:
        """Return whether a chip's input is high. With no FPGA, the chip's own resistor decides."""
        loop = self._loop
        if loop.fpga is None:
            return bool(CHIP.pin(role).pulled)
        return loop.fpga.level(role, self._fpga_s(step), vdd=loop.vdd, chips=self._chips)

    def _share_per_step(self, time_constant_s: float) -> float:
        """Return the share of the way to its target that a first-order lag covers in one step."""
        return -math.expm1(-self._step_s / time_constant_s)

    def _measure(self, step: int) -> None:
        """Record the analog state. An output has what its string leaves of the LED supply."""
        record = self._record
        vf = np.array([each.vf_at(record.time_s[step]) for each in self._loop.strings])
        record.vled[step], record.junction_c[step] = self._vled, self._junction_c
        record.vout[step] = np.maximum(self._vled - vf, 0)

    def _sense(self, step: int) -> None:
        """Drive the cores' comparators and thermal sensors."""
        assert RATINGS.feedback_v and CHIP.thermal_c
        (open_v, starved_v), (hot_c, cool_c) = RATINGS.feedback_v, CHIP.thermal_c
        vout = self._record.vout[step]
        self._cores.drive("under_0v3", vout < open_v)
        self._cores.drive("under_1v", vout < starved_v)
        self._cores.drive("cool", self._junction_c < cool_c)
        self._cores.drive("hot", self._junction_c > hot_c)

    def _clock(self, step: int) -> None:
        """Drive OEI, and give one PWM clock whenever the controller's pins have changed.

        At full level an output is on at every PWM clock, so further clocks would change nothing.
        """
        fpga, cores = self._loop.fpga, self._cores
        clocked = fpga is not None and fpga.runs(self._fpga_s(step))
        oei, gcki = self._from_fpga("oe", step), self._from_fpga("gclk", step)
        if self._controls == (clocked, oei, gcki):
            return
        self._controls = clocked, oei, gcki
        cores.drive("oei", oei)
        # A running controller pulses GCKI. Otherwise GCKI rests where its resistors pull it.
        for level in (False, True) if clocked else (gcki,):
            cores.drive("gcki", level)
        for level in (True, False):
            cores.drive("osc", level)

    def _first_fbi_v(self, step: int) -> float:
        """Return the voltage on the first FBI, and move the supervisor or the RC one step on."""
        loop = self._loop
        if loop.supervisor:
            over = self._vled >= loop.supervisor.trip_v
            self._tripped_s = (self._tripped_s + self._step_s) if over else 0
            return loop.vdd * (self._tripped_s > loop.supervisor.delay_s)
        if loop.fpga and loop.fpga.fbi_s is not None:
            return loop.vdd * self._from_fpga("fbi", step)
        assert RATINGS.fbi_pull_up_ohm
        rc_s = 1e-6 * loop.fbi_uf / (1 / loop.fbi_ohm + 1 / RATINGS.fbi_pull_up_ohm)
        volts = self._rc_v
        self._rc_v += (loop.vdd - volts) * self._share_per_step(rc_s)
        return volts

    def _pass_feedback(self, step: int) -> None:
        """Pass each FBO to the next chip's FBI, again and again until nothing changes."""
        record, vdd = self._record, self._loop.vdd
        first = record.fbi_v[step] >= RATINGS.input_high_share * vdd
        hop_s = CHIP.timing(vdd).feedback_ns / 1e9
        for hop in range(self._chips):
            fbi = np.append(first, self._fbo[:-1])
            self._cores.drive("fbi", fbi)
            record.detected_s[fbi & np.isnan(record.detected_s)] = record.time_s[step] + hop * hop_s
            before, self._fbo = self._fbo, self._cores.read("fbo")
            if (self._fbo == before).all():
                break
        record.fbo[step] = self._fbo

    def _advance(self, step: int, set_point_v: float, *, idd_ma: float) -> None:
        """Work out the currents, and move the temperatures and the LED supply one step on."""
        loop, record = self._loop, self._record
        ((_, dropout_v),) = RATINGS.dropout_v
        vout, full_ma = record.vout[step], CHIP.current_ma_ohm / loop.rext_ohm
        # Under its dropout voltage, an output's current is taken to fall in proportion.
        record.current_ma[step] = record.on[step] * np.minimum(vout / dropout_v, 1) * full_ma

        outputs_mw = (vout * record.current_ma[step]).reshape(self._chips, -1).sum(axis=1)
        power_w = (outputs_mw + loop.vdd * idd_ma) / 1e3
        steady_c = loop.ambient_c + power_w * CHIP.packages[0].theta_c_per_w
        self._junction_c += (steady_c - self._junction_c) * self._share_per_step(
            loop.thermal_time_constant_s
        )
        if on_for_s(loop.order.vled_s, record.time_s[step]) is None:
            set_point_v = 0
        self._vled += (set_point_v - self._vled) * self._share_per_step(
            loop.converter.time_constant_s
        )
