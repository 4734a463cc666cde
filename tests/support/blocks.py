"""Test benches for single blocks of the controller, in Amaranth's own simulator."""

from amaranth.sim import Simulator


def run(design, bench, *background, sys_hz=1e6):
    """Simulate until `bench` ends, and return what it returns."""
    results = []

    async def main(ctx):
        results.append(await bench(ctx))

    simulator = Simulator(design)
    simulator.add_clock(1 / sys_hz)
    simulator.add_testbench(main)
    for other in background:
        simulator.add_testbench(other, background=True)
    simulator.run()
    return results[0]


async def pulse(ctx, signal, then=0):
    """Raise a signal for one tick, and wait `then` more."""
    ctx.set(signal, 1)
    await ctx.tick()
    ctx.set(signal, 0)
    if then:
        await ctx.tick().repeat(then)


def bits_of(data):
    """The bits of some bytes, each from bit 0."""
    return [byte >> place & 1 for byte in data for place in range(8)]


def number_of(bits):
    return sum(bit << place for place, bit in enumerate(bits))


async def send_bits(ctx, port, bits, pace=4):
    """Drive a `PacedBitSignature`. Between bits the payload is wrong, as it is allowed to be."""
    for bit in bits:
        ctx.set(port.payload, bit)
        await pulse(ctx, port.valid)
        if pace > 1:
            ctx.set(port.payload, not bit)
            await ctx.tick().repeat(pace - 1)


async def send_bytes(ctx, port, data, pace=4):
    """Drive a `BitsSignature`."""
    for byte in data:
        await send_bits(ctx, port.bits, bits_of([byte]), pace)
        await pulse(ctx, port.byte, then=pace - 1)


class TurnStore:
    """Stands in for the arbiter and the frame store behind a source's `turn`. Add `serve`.

    `frames` has the levels of each committed frame, `ticks` the time of its commit, and
    `prescalers` its prescaler. While `taken` is true, a writer of higher priority has the store.
    """

    def __init__(self, turn, chain):
        self.turn, self.chain = turn, chain
        self.frames, self.ticks, self.prescalers = [], [], []
        self.taken, self.now = False, 0

    async def serve(self, ctx):
        turn, frame, chain = self.turn, self.turn.frame, self.chain
        plane_bits, bits, answered = chain.lanes * chain.leds, [], None
        wires = frame.open, frame.bits.valid, frame.bits.payload, frame.commit
        sampled = ctx.tick().sample(*wires, turn.granted, frame.form.prescaler)
        async for _, _, is_open, valid, bit, commit, granted, prescaler in sampled:
            self.now += 1
            bits = bits + [bit] * valid if is_open and granted else []
            is_full = len(bits) >= chain.bits * plane_bits
            if commit and granted:
                assert is_full
                levels = [number_of(bits[n::plane_bits][: chain.bits]) for n in range(plane_bits)]
                self.frames.append([levels[lane :: chain.lanes] for lane in range(chain.lanes)])
                self.ticks.append(self.now)
                self.prescalers.append(prescaler)
            # Setting a signal is slow, so it is done only for a change.
            if answered != (is_open, self.taken, is_full):
                answered = is_open, self.taken, is_full
                ctx.set(turn.granted, is_open and not self.taken)
                ctx.set(turn.refused, self.taken)
                ctx.set(frame.full, is_full)
