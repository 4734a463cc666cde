"""A transmitter in a design of your own: levels from a memory, shown on two SCT2024 cores.

The memory gives LED n the level (brightness) n. The test bench measures how long each of the 32
LEDs is on, and works the levels out again from that. So the script prints the numbers 0 to 31.
"""

from amaranth import Module, Signal
from amaranth.lib.memory import Memory
from amaranth.sim import Simulator

from ledchain.gateware import DATASHEETS, Chain, make_plan, make_transmitter
from ledchain.gateware.chips import Cascade

SYS_HZ = 24e6
chain = Chain(chip=DATASHEETS["sct2024"], chips=2, depth=5)  # Levels have 5 bits: `chain.bits`.
plan = make_plan(chain, SYS_HZ)  # The plan has all the timing, in ticks of the system clock.

m = Module()
m.submodules.transmitter = transmitter = make_transmitter(plan, latency=1)
m.submodules.levels = levels = Memory(shape=chain.bits, depth=chain.leds, init=range(chain.leds))

# The transmitter asks for bit `fetch.plane` of the level of LED `fetch.index`. The memory answers a
# tick later, hence `latency=1` above. The bit's number is delayed by a tick too, to match.
fetch, port = transmitter.fetch, levels.read_port()
plane = Signal.like(fetch.plane)
m.d.sync += plane.eq(fetch.plane)
m.d.comb += [port.addr.eq(fetch.index), fetch.data.eq(port.data.bit_select(plane, 1))]

# A `Cascade` is cores in series. Its inputs have the same names as the transmitter's pins, which
# are called roles: "clk", "data", "latch" and "oe".
m.submodules.chips = chips = Cascade(chain.chip, chain.chips)
for role in chain.outputs:
    m.d.comb += getattr(chips, role).eq(getattr(transmitter.pins, role))


async def measure(ctx):
    # Skip the first refresh cycle, in which the chips start empty, and measure the second.
    await ctx.tick().repeat(plan.cycle_ticks)
    on_ticks = [0] * chain.leds
    for _ in range(plan.cycle_ticks):
        await ctx.tick()
        out = ctx.get(chips.out)
        on_ticks = [ticks + (out >> led & 1) for led, ticks in enumerate(on_ticks)]
    # An LED is on for its level times `step_ticks` in each refresh cycle.
    print(*(f"{ticks / plan.step_ticks:g}" for ticks in on_ticks))


simulator = Simulator(m)
simulator.add_clock(1 / SYS_HZ)
simulator.add_testbench(measure)
simulator.run()
