r"""The SCT2518: a backlight driver with eight PWM outputs, and feedback to the LED supply.

The chip has three parts, which are the three private methods of its core.

**Loading.** All chips of a chain see the same CKI and DI. Only the chip that holds the *token*
listens, and the token is a rising edge on SYI. That chip takes a byte for each output, and then
passes the token on through SYO. So the first bytes go to the nearest chip::

    SYI  _/~\__________________________________   arms the chip
    CKI  ____ 8 edges  8 edges ... 8 edges ____   MSB first; further edges change nothing
    DI        OUT0     OUT1        OUT7
    SYO  _________________________________/~~\_   arms the next chip

**PWM.** An output with the byte D is on for the first D of every 255 clocks, and loading a byte
restarts that output's period. The *PWM clock* is the chip's own oscillator until GCKI first rises,
and GCKI from then on. OEI low turns all outputs off. Every byte is 255 at power-on.

**Feedback.** FBO tells the LED supply whether it may fall. FBO is FBI, but is pulled low while OEI
is high and an output has less than 1 V, which is too little to regulate its current. Each FBO feeds
the next FBI, so the last one speaks for the whole chain.

An output with no LEDs would hold FBO low for ever. *Open detection* prevents that. From power-on,
all outputs are forced on and FBO is low, so the supply rises to its highest voltage. When FBI first
rises, the outputs that still have less than 0.3 V are recorded as open, and ignored from then on.

The datasheet leaves some things open, and no capture of a real chip is known. The core assumes:

- A rising SYI in the middle of a load starts again at OUT0.
- SYO falls at the second rising PWM clock after it rose.
- The rising PWM clock samples OEI and sets the outputs. A period starts at the first such edge
  after its byte was loaded, and runs on while OEI is low.
- The power-on reset lasts until the first PWM clock. An FBI that is high by then counts as rising.

The core has no `m.FSM`, because each of its states is entered on one pin's edge and left on
another's. An event passes between two such clocks as a *handshake* of two bits, one in each domain,
and is pending while they differ. The sender writes the inverse of the receiver's bit, and the
receiver copies the sender's. Unlike with a toggle, a second event cannot undo the first.
"""

from collections.abc import Mapping, Sequence

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..datasheets import DATASHEETS, Datasheet
from .core import Core, Nets, bus, pin_domain, series

__all__ = ["SCT2518"]


class SCT2518(Core):
    """StarChips' SCT2518: eight outputs with an 8-bit PWM, and feedback to the LED supply.

    A rising SYI arms the chip, and the next 64 rising CKI load a byte for each output, OUT0 and the
    most significant bit first. An output with the byte D is on for D of every 255 PWM clocks.

    All outputs are on at power-on. Drive `osc` or `gcki`, or the core never leaves that state.

    Parameters
    ----------
    chip
        The record of a chip that works like this one. The default is the SCT2518's.

    Members
    -------
    di : In(1)
        DI, the serial data.
    cki : In(1)
        CKI. Each rising edge takes a bit from `di`.
    syi : In(1)
        SYI. A rising edge starts a load at OUT0.
    fbi : In(1, init=1)
        FBI, the feedback from the previous chip. Its first rise runs open detection.
    oei : In(1, init=1)
        OEI. Low turns all outputs off, from the next PWM clock.
    gcki : In(1)
        GCKI, the external PWM clock. It replaces `osc` for good when it first rises.
    do : Out(1)
        DO, a copy of `di` for the next chip.
    cko : Out(1)
        CKO, a copy of `cki` for the next chip.
    syo : Out(1)
        SYO. It rises after the 64th bit, and arms the next chip.
    fbo : Out(1)
        FBO. Low asks for a higher LED supply.
    out : Out(8, init=0xFF)
        Bit n is high while OUTn sinks current.
    osc : In(1)
        The chip's oscillator, which is no pin. It runs at 100 kHz on 5 V and 120 kHz on 3.3 V.
    under_0v3 : In(8)
        Bit n is high while OUTn has less than 0.3 V.
    under_1v : In(8)
        Bit n is high while OUTn has less than 1 V.
    hot : In(1)
        The die is above 180 °C. The outputs are off from then until `cool`.
    cool : In(1, init=1)
        The die is below 120 °C.

    Examples
    --------
    Load eight levels, and count the clocks of one PWM period for which each output is on:

    >>> from amaranth.sim import Simulator
    >>> from ledchain.gateware.chips import SCT2518
    >>> chip, clocks_on = SCT2518(), [0] * 8
    >>> def pulse(ctx, pin):
    ...     ctx.set(pin, 1)
    ...     ctx.set(pin, 0)
    >>> async def bench(ctx):
    ...     pulse(ctx, chip.syi)
    ...     for bit in "".join(f"{level:08b}" for level in (0, 1, 2, 7, 64, 128, 254, 255)):
    ...         ctx.set(chip.di, int(bit))
    ...         pulse(ctx, chip.cki)
    ...     for _ in range(255):
    ...         pulse(ctx, chip.gcki)
    ...         for n in range(8):
    ...             clocks_on[n] += ctx.get(chip.out[n])
    >>> simulator = Simulator(chip)
    >>> simulator.add_testbench(bench)
    >>> simulator.run()
    >>> clocks_on
    [0, 1, 2, 7, 64, 128, 254, 255]
    """

    chip = DATASHEETS["sct2518"]

    def __init__(self, chip: Datasheet | None = None) -> None:
        super().__init__(chip)
        assert self.chip.pwm_bits
        self._bits = self.chip.pwm_bits
        self._period = (1 << self._bits) - 1

    @property
    def _all_on(self) -> int:
        return (1 << self.chip.outputs) - 1

    def _own_members(self) -> dict[str, wiring.Member]:
        outputs = self.chip.outputs
        return {
            "out": Out(outputs, init=self._all_on),
            "osc": In(1),
            "under_0v3": In(outputs),
            "under_1v": In(outputs),
        }

    def elaborate(self, platform: object) -> Module:
        m = Module()
        uses_gcki = Signal()
        pin_domain(m, "wire", self.pin("clk"))
        pin_domain(m, "token", self.pin("sync"))
        pin_domain(m, "switch", self.pin("gclk"))
        pin_domain(m, "pwm", self.pin("gclk") | (self.osc & ~uses_gcki))
        m.d.switch += uses_gcki.eq(1)

        levels = [
            Signal(self._bits, init=self._period, name=f"level{n}")
            for n in range(self.chip.outputs)
        ]
        # A handshake for each output, from CKI to the PWM clock: "your byte is new, so restart".
        loaded = Signal(self.chip.outputs)
        restarted = Signal(self.chip.outputs)
        self._load(m, levels, loaded, restarted)
        lit = self._modulate(m, levels, loaded, restarted)
        detected = self._feed_back(m)

        m.d.comb += [
            self.pin("data_out").eq(self.pin("data")),
            self.pin("clk_out").eq(self.pin("clk")),
            self.out.eq(Mux(self._shutdown(m), 0, Mux(detected, lit, self._all_on))),
        ]
        return m

    def _load(self, m: Module, levels: list[Signal], loaded: Signal, restarted: Signal) -> None:
        """After each rising SYI, fill `levels` from DI and then raise SYO."""
        di, length = self.pin("data"), self.chip.outputs * self._bits
        register = Signal(self._bits - 1)  # the last bit of a byte comes straight from DI
        count = Signal(range(length))  # the bits of this load so far, or 0 outside a load
        # A handshake from SYI to CKI: "the next bit is the first of a load".
        armed = Signal()
        begun = Signal()
        # A handshake from CKI to the PWM clock, which takes two clocks to answer. It is SYO.
        passed = Signal()
        passed_seen = Signal()
        passed_done = Signal()

        m.d.token += armed.eq(~begun)
        m.d.wire += register.eq(Cat(di, register[:-1]))
        with m.If(armed != begun):
            m.d.wire += [begun.eq(armed), count.eq(1)]
        with m.Elif(count != 0):
            m.d.wire += count.eq(count + 1)
            for n, level in enumerate(levels):
                with m.If(count == (n + 1) * self._bits - 1):
                    m.d.wire += [level.eq(Cat(di, register)), loaded[n].eq(~restarted[n])]
            # The next chip must not count this last edge. It does not, because the edge reaches
            # it through CKO at once, and SYO only through a flip-flop.
            with m.If(count == length - 1):
                m.d.wire += [passed.eq(~passed_done), count.eq(0)]

        m.d.pwm += [passed_seen.eq(passed), passed_done.eq(passed_seen)]
        m.d.comb += self.pin("sync_out").eq(passed != passed_done)

    def _modulate(
        self, m: Module, levels: list[Signal], loaded: Signal, restarted: Signal
    ) -> Value:
        """Run a PWM counter for each output. Returns the outputs that are on."""
        lit = Signal(self.chip.outputs, init=self._all_on)
        restarted_before = Signal(self.chip.outputs)
        m.d.pwm += [restarted.eq(loaded), restarted_before.eq(restarted)]
        for n, level in enumerate(levels):
            # A load may race the PWM clock. If all bits of the counter looked at the handshake,
            # some might restart and others not, which would spoil a whole period. So in a new
            # period's first clock only `lit` looks at it, and the counter restarts a clock later.
            in_first_clock = loaded[n] != restarted[n]
            in_second_clock = restarted[n] != restarted_before[n]
            counter = Signal(range(self._period), name=f"counter{n}")
            phase = Mux(in_second_clock, 1, counter)
            on = Mux(in_first_clock, level != 0, phase < level)
            m.d.pwm += [
                counter.eq(Mux(phase == self._period - 1, 0, phase + 1)),
                lit[n].eq(on & self.pin("oe")),
            ]
        return lit

    def _feed_back(self, m: Module) -> Value:
        """Record the open outputs once, and drive FBO. Returns whether they have been recorded."""
        powered = Signal()  # the power-on reset is over
        detected = Signal()
        open_mask = Signal(self.chip.outputs)
        m.d.pwm += powered.eq(1)
        pin_domain(m, "detect", self.pin("fbi") & powered)
        with m.If(~detected):
            m.d.detect += [detected.eq(1), open_mask.eq(self.under_0v3)]

        # An output is *starved* if it has under 1 V and is not open. Until `open_mask` is stored,
        # `under_0v3` stands in for it, so FBO can rise in the same instant as FBI. If FBO waited
        # for the flip-flops, each chip of a chain would clock the next, and a long chain would make
        # more clock edges in one instant than a simulator allows.
        starved = self.under_1v & ~Mux(detected, open_mask, self.under_0v3)
        m.d.comb += self.pin("fbo").eq(
            self.pin("fbi") & powered & (~self.pin("oe") | (starved == 0))
        )
        return detected

    def chain_members(self) -> dict[str, wiring.Member]:
        return {"osc": In(1), "fbo": Out(1)}

    @staticmethod
    def nets(ports: Mapping[str, Value], cores: Sequence[Core]) -> Nets:
        first, *rest = cores
        yield "serial", [(first.pin(role), ports[role]) for role in ("clk", "data")]
        # CKO and DO are buffers with no delay here, so every chip repeats what the first puts out.
        # Taking them from the first spares Amaranth's simulator a ripple along the chain.
        cko, do = first.pin("clk_out"), first.pin("data_out")
        yield "buffered", [*bus(cko, rest, "clk"), *bus(do, rest, "data")]
        yield "sync", series(ports["sync"], cores, "sync", "sync_out")
        oscillators = [(core.osc, ports["osc"]) for core in cores]
        yield "pwm", [*bus(ports["gclk"], cores, "gclk"), *oscillators]
        yield "oe", bus(ports["oe"], cores, "oe")
        fbo = ports["fbo"], cores[-1].pin("fbo")
        yield "fb", [*series(ports["fbi"], cores, "fbi", "fbo"), fbo]

    def notes(self) -> list[str]:
        at_5v, at_3v = (t.oscillator_hz / 1e3 for t in (self.chip.timing_5v, self.chip.timing_3v))
        return [
            f"OSC is the chip's oscillator and must run: {at_5v:g} kHz at 5 V, "
            f"{at_3v:g} kHz at 3.3 V."
        ]
