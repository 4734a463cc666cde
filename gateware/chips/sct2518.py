"""The SCT2518: eight PWM outputs behind SPI+, with feedback to the LED supply."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out

from ..datasheets import DATASHEETS
from .core import Core, pin_domain

__all__ = ["SCT2518"]

CHIP = DATASHEETS["sct2518"]
assert CHIP.pwm_bits
OUTPUTS, BITS = CHIP.outputs, CHIP.pwm_bits
PERIOD = (1 << BITS) - 1
ALL = (1 << OUTPUTS) - 1


class SCT2518(Core):
    """One backlight driver.

        SYI  _/~\\__________________________________   arms the chip, and starts again at OUT0
        CKI  ____ 8 edges  8 edges ... 8 edges ____   MSB first; further edges change nothing
        DI        OUT0     OUT1        OUT7
        SYO  _________________________________/~~\\_   until the second rising PWM clock

    The PWM clock is `osc` until the first rising GCKI, and GCKI from then on. Each rising edge
    samples OEI and sets the outputs. An output is on for the first D of 255 clocks, counted from
    the first edge after its byte was loaded. All bytes are 255 at power-on.

    The power-on reset lasts until the first PWM clock. Once it is over and FBI is high, the
    outputs under 0.3 V are recorded as open, for good. Until then all outputs are on and FBO is
    low. Afterwards FBO is FBI, pulled low while OEI is high and an output that is not open is
    under 1 V.

    Members
    -------
    di, cki, syi, fbi, oei, gcki, do, cko, syo, fbo, out: the pins.
    osc: the chip's oscillator, to be driven at `Timing.oscillator_hz`.
    under_0v3, under_1v: the two comparators of each output.
    hot, cool: the thermal sensor.
    """

    chip = CHIP

    def __init__(self) -> None:
        super().__init__(
            {
                "di": In(1),
                "cki": In(1),
                "syi": In(1),
                "fbi": In(1, init=1),
                "oei": In(1, init=1),
                "gcki": In(1),
                "osc": In(1),
                "under_0v3": In(OUTPUTS),
                "under_1v": In(OUTPUTS),
                "do": Out(1),
                "cko": Out(1),
                "syo": Out(1),
                "fbo": Out(1),
                "out": Out(OUTPUTS, init=ALL),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        external = Signal()
        pin_domain(m, "wire", self.cki)
        pin_domain(m, "token", self.syi)
        pin_domain(m, "switch", self.gcki)
        pin_domain(m, "pwm", self.gcki | (self.osc & ~external))
        m.d.switch += external.eq(1)

        # An event crosses domains as a pair of bits, and is pending while they differ. The
        # sender writes the inverse of the receiver's bit, so a second event cannot undo the first.
        levels = [Signal(BITS, init=PERIOD, name=f"level{n}") for n in range(OUTPUTS)]
        loaded = Signal(OUTPUTS)
        restarted = Signal(OUTPUTS)
        self._receive(m, levels, loaded, restarted)
        lit = self._modulate(m, levels, loaded, restarted)
        detected = self._feed_back(m)

        m.d.comb += [
            self.do.eq(self.di),
            self.cko.eq(self.cki),
            self.out.eq(Mux(self._shutdown(m), 0, Mux(detected, lit, ALL))),
        ]
        return m

    def _receive(self, m: Module, levels: list[Signal], loaded: Signal, restarted: Signal) -> None:
        armed = Signal()
        begun = Signal()
        passed = Signal()
        passed_seen = Signal()
        passed_done = Signal()
        register = Signal(BITS - 1)
        count = Signal(range(OUTPUTS * BITS))  # bits taken so far; it wraps to 0, which is idle

        m.d.token += armed.eq(~begun)
        m.d.wire += register.eq(Cat(self.di, register[:-1]))
        with m.If(armed != begun):
            m.d.wire += [begun.eq(armed), count.eq(1)]
        with m.Elif(count != 0):
            m.d.wire += count.eq(count + 1)
            for n, level in enumerate(levels):
                with m.If(count == (n + 1) * BITS - 1):
                    m.d.wire += [level.eq(Cat(self.di, register)), loaded[n].eq(~restarted[n])]
            # SYO follows this edge through a flip-flop and CKO does not, so the next chip is
            # armed too late to count it.
            with m.If(count == OUTPUTS * BITS - 1):
                m.d.wire += passed.eq(~passed_done)

        m.d.pwm += [passed_seen.eq(passed), passed_done.eq(passed_seen)]
        m.d.comb += self.syo.eq(passed != passed_done)

    def _modulate(
        self, m: Module, levels: list[Signal], loaded: Signal, restarted: Signal
    ) -> Value:
        """Returns the outputs that are on."""
        lit = Signal(OUTPUTS, init=ALL)
        restarted_before = Signal(OUTPUTS)
        m.d.pwm += [restarted.eq(loaded), restarted_before.eq(restarted)]
        for n, level in enumerate(levels):
            # The counter learns of a load one clock late, from a single flip-flop. A load that
            # races the PWM clock can then spoil one clock, and never a whole period.
            counter = Signal(range(PERIOD), name=f"counter{n}")
            phase = Mux(restarted[n] != restarted_before[n], 1, counter)
            on = Mux(loaded[n] != restarted[n], level != 0, phase < level)
            m.d.pwm += [
                counter.eq(Mux(phase == PERIOD - 1, 0, phase + 1)),
                lit[n].eq(on & self.oei),
            ]
        return lit

    def _feed_back(self, m: Module) -> Value:
        """Returns whether open detection has happened."""
        powered = Signal()
        detected = Signal()
        open_mask = Signal(OUTPUTS)
        m.d.pwm += powered.eq(1)
        pin_domain(m, "detect", self.fbi & powered)
        with m.If(~detected):
            m.d.detect += [detected.eq(1), open_mask.eq(self.under_0v3)]

        # FBO does not wait for those flip-flops. A ripple through a thousand chips is then one
        # combinational path, and not more clock edges in one instant than a simulator allows.
        starved = self.under_1v & ~Mux(detected, open_mask, self.under_0v3)
        m.d.comb += self.fbo.eq(self.fbi & powered & (~self.oei | (starved == 0)))
        return detected
